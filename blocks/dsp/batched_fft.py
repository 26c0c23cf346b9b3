"""Many short complex64 transforms at once, one in each lane of the processor's vectors.

SciPy's wheels use only the narrowest vectors, and numba's compiler does not find this arrangement by itself, so the
butterfly is written in LLVM's portable vector operations. It is a radix-4 decimation in frequency.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..core.kernels import kernel
from ..core.stream import Array

LANES = 8
_FLOATS = 2 * LANES
_MIN_POINTS, _MAX_POINTS = 16, 2048  # longer ones leave the cache


class _Lanes:
    """Emits arithmetic on one complex number of each transform, with real and imaginary parts interleaved."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder
        self.type = ir.VectorType(ir.FloatType(), _FLOATS)

    def address(self, data: Any, row: Any) -> Any:
        return self.builder.gep(self.builder.bitcast(data, self.type.as_pointer()), [row])

    def load(self, address: Any) -> Any:
        return self.builder.load(address, align=4)

    def _shuffled(self, value: Any, order: list[int]) -> Any:
        return self.builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(ir.IntType(32), _FLOATS), order))

    def zipped(self, first: Any, second: Any, start: int) -> Any:
        """Interleave the complex numbers of two vectors, from lane `start` on."""
        numbers = [start + lane // 2 + lane % 2 * LANES for lane in range(LANES)]
        order = [2 * number + part for number in numbers for part in (0, 1)]
        return self.builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), _FLOATS), order))

    def times_i(self, value: Any) -> Any:
        exchanged = self._shuffled(value, [k ^ 1 for k in range(_FLOATS)])
        return self.builder.fmul(exchanged, ir.Constant(self.type, [-1.0, 1.0] * LANES))

    def times(self, value: Any, factors: Any, index: Any) -> Any:
        """The product with one complex number of an array."""
        builder = self.builder
        pair_type = ir.VectorType(ir.FloatType(), 2)
        pair = self.load(builder.gep(builder.bitcast(factors, pair_type.as_pointer()), [index]))
        real, imaginary = (self._shuffled(pair, [part] * _FLOATS) for part in (0, 1))
        return builder.fadd(builder.fmul(value, real), builder.fmul(self.times_i(value), imaginary))


def _emit_butterfly(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    work, roots = (context.make_array(signature.args[k])(context, builder, arguments[k]).data for k in (0, 1))
    row, step, turn = arguments[2:]
    lanes = _Lanes(builder)
    places = [lanes.address(work, builder.add(row, builder.mul(step, step.type(k)))) for k in range(4)]
    a, b, c, d = map(lanes.load, places)
    even_sum, even_difference = builder.fadd(a, c), builder.fsub(a, c)
    odd_sum, odd_difference = builder.fadd(b, d), lanes.times_i(builder.fsub(b, d))
    harmonics = {  # in bit-reversed order
        0: builder.fadd(even_sum, odd_sum),
        2: builder.fsub(even_sum, odd_sum),
        1: builder.fsub(even_difference, odd_difference),
        3: builder.fadd(even_difference, odd_difference),
    }
    for place, (harmonic, value) in zip(places, harmonics.items(), strict=True):
        turned = lanes.times(value, roots, builder.mul(turn, turn.type(harmonic))) if harmonic else value
        builder.store(turned, place, align=4)
    return context.get_dummy_value()


def _type_butterfly(context: Any, work: Any, roots: Any, row: Any, step: Any, turn: Any) -> Any:
    return types.void(work, roots, types.intp, types.intp, types.intp), _emit_butterfly


_butterfly = intrinsic(_type_butterfly)


def _emit_transpose(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Read a square from the vectors at `at + offsets`, and write it transposed to those at `to + step * k`."""
    source, offsets, target = (
        context.make_array(signature.args[k])(context, builder, arguments[k]).data for k in (0, 2, 3)
    )
    at, to, step = arguments[1], arguments[4], arguments[5]
    lanes = _Lanes(builder)
    rows = [builder.add(at, builder.load(builder.gep(offsets, [at.type(k)]))) for k in range(LANES)]
    square = [lanes.load(lanes.address(source, row)) for row in rows]
    half = LANES // 2
    for _ in range(half.bit_length()):  # this many perfect shuffles make a transpose
        square = [lanes.zipped(square[k], square[k + half], start) for k in range(half) for start in (0, half)]
    for k, value in enumerate(square):
        builder.store(value, lanes.address(target, builder.add(to, builder.mul(step, step.type(k)))), align=4)
    return context.get_dummy_value()


def _type_transpose(context: Any, source: Any, at: Any, offsets: Any, target: Any, to: Any, step: Any) -> Any:
    return types.void(source, types.intp, offsets, target, types.intp, types.intp), _emit_transpose


_transpose = intrinsic(_type_transpose)


@kernel
def _transform_rows(rows: Array, roots: Array, reversed_bits: Array) -> None:
    count, points = rows.shape
    work = np.empty((points, LANES), np.complex64)
    row_vectors = points // LANES
    row_offsets = np.arange(LANES) * row_vectors
    for first in range(0, count * row_vectors, points):
        for k in range(row_vectors):
            _transpose(rows, first + k, row_offsets, work, k * LANES, 1)
        span = points
        while span >= 4:
            step, turn = span // 4, points // span
            for start in range(0, points, span):
                for k in range(step):
                    _butterfly(work, roots, start + k, step, k * turn)
            span = step
        if span == 2:
            for k in range(0, points, 2):
                for lane in range(LANES):
                    upper, lower = work[k, lane], work[k + 1, lane]
                    work[k, lane], work[k + 1, lane] = upper + lower, upper - lower
        for k in range(row_vectors):
            _transpose(work, reversed_bits[k * LANES], reversed_bits, rows, first + k, row_vectors)


class BatchedFft:
    """Transforms each row of a contiguous complex64 array in place."""

    @staticmethod
    def suits(dtype: str, points: int) -> bool:
        return dtype == "complex64" and _MIN_POINTS <= points <= _MAX_POINTS and points.bit_count() == 1

    def __init__(self, points: int) -> None:
        self._roots = np.exp(-2j * np.pi * np.arange(points) / points).astype(np.complex64)
        bits = points.bit_length() - 1
        self._reversed_bits = np.arange(points, dtype=np.intp).reshape((2,) * bits).T.ravel()

    def __call__(self, rows: Array) -> Array:
        if (
            rows.shape[1:] != self._roots.shape
            or rows.dtype != np.complex64
            or not (rows.flags.c_contiguous and rows.flags.writeable)
        ):
            raise ValueError(f"Expected contiguous, writable complex64 rows of {len(self._roots)} points.")
        whole = len(rows) - len(rows) % LANES
        _transform_rows(rows[:whole], self._roots, self._reversed_bits)
        if rest := len(rows) - whole:
            padded = np.zeros((LANES, rows.shape[1]), np.complex64)
            padded[:rest] = rows[whole:]
            _transform_rows(padded, self._roots, self._reversed_bits)
            rows[whole:] = padded[:rest]
        return rows
