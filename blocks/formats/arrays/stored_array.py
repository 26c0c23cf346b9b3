"""An array in a file, read a few rows at a time."""

import contextlib
import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...core.errors import UserError
from ...core.stream import Array

_BATCH_VALUES, _AHEAD_BYTES = 1 << 20, 1 << 25
_PAIRS = (("real", "imag"), ("re", "im"))


def _as_complex(pairs: Array) -> Array:
    real, imaginary = pairs.dtype.names or _PAIRS[0]
    return np.asarray(pairs[real] + 1j * pairs[imaginary]).astype(np.result_type(pairs.dtype[0], np.complex64))


@dataclass(frozen=True)
class StoredArray:
    """An array that is read on demand.

    `rows(first, stop)` reads along the first dimension, and `cut(dimension, first, stop)` along any.

    `rate` is set where a format keeps one for each array.
    """

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    rows: Callable[[int, int], Array]
    cut: Callable[[int, int, int], Array] | None = None
    rate: float | None = None

    @classmethod
    def of(cls, array: Any) -> "StoredArray":
        """From anything sliced as a NumPy array is. Pairs of fields named real and imag become complex."""
        is_pair = array.dtype.names in _PAIRS

        def read(index: Any) -> Array:
            values = np.asarray(array[index if array.shape else ()])
            return _as_complex(values) if is_pair else values

        return cls(
            tuple(array.shape),
            np.result_type(array.dtype[0], np.complex64) if is_pair else array.dtype,
            lambda first, stop: read(np.s_[first:stop]),
            lambda dimension, first, stop: read((*[np.s_[:]] * dimension, np.s_[first:stop])),
        )

    @classmethod
    def in_file(cls, file: IO[bytes], shape: tuple[int, ...], dtype: np.dtype[Any]) -> "StoredArray":
        """From bare items in C order, starting where the file now stands."""
        start = file.tell()

        def cut(dimension: int, first: int, stop: int) -> Array:
            step = math.prod(shape[dimension + 1 :]) * dtype.itemsize
            pieces = []
            for outer in range(math.prod(shape[:dimension])):
                file.seek(start + (outer * (shape[dimension] if shape else 1) + first) * step)
                pieces.append(file.read((stop - first) * step))
            return np.frombuffer(b"".join(pieces), dtype).reshape(
                *shape[:dimension], stop - first, *shape[dimension + 1 :]
            )

        return cls(shape, dtype, lambda first, stop: cut(0, first, stop), cut)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "iufc"

    def whole(self) -> Array:
        return self.rows(0, self.shape[0] if self.shape else 1)

    def batches(self, count: int) -> Iterator[Array]:
        for first in range(0, self.shape[0], count):
            yield self.rows(first, min(first + count, self.shape[0]))

    def slab(self, dimension: int, first: int, stop: int) -> Array:
        """A stretch of one dimension, and all of the others."""
        if not dimension:
            return self.rows(first, stop)
        if self.cut:
            return self.cut(dimension, first, stop)
        batches = self.batches(max(1, _BATCH_VALUES // math.prod(self.shape[1:])))
        return np.concatenate([batch.take(range(first, stop), dimension) for batch in batches])

    def transposed(self) -> "StoredArray":
        last = len(self.shape) - 1

        def cut(dimension: int, first: int, stop: int) -> Array:
            return self.slab(last - dimension, first, stop).T

        return replace(self, shape=self.shape[::-1], rows=lambda first, stop: cut(0, first, stop), cut=cut).read_ahead()

    def read_ahead(self) -> "StoredArray":
        """For an array whose rows are scattered over the file: it reads many at a time, and keeps them."""
        count = max(1, _AHEAD_BYTES // max(1, math.prod(self.shape[1:]) * self.dtype.itemsize))
        held: dict[int, Array] = {}

        def rows(first: int, stop: int) -> Array:
            if not any(start <= first and stop <= start + len(block) for start, block in held.items()):
                held.clear()
                # The first rows are often read alone, to describe the array.
                held[first] = self.rows(first, max(stop, min(self.shape[0], first + count * (first > 0))))
            ((start, block),) = held.items()
            return np.asarray(block[first - start : stop - start])

        return replace(self, rows=rows) if len(self.shape) > 1 else self

    def in_one_row(self) -> "StoredArray":
        """All values as one dimension, in the order of the rows."""
        width = math.prod(self.shape[1:])

        def rows(first: int, stop: int) -> Array:
            return self.rows(first // width, -(-stop // width)).ravel()[first % width :][: stop - first]

        return StoredArray((self.size,), self.dtype, rows, rate=self.rate)

    def squeezed(self) -> "StoredArray":
        """Without its dimensions of size 1."""
        kept = [dimension for dimension, size in enumerate(self.shape) if size > 1] or [0]

        def cut(dimension: int, first: int, stop: int) -> Array:
            shape = [stop - first if each == kept[dimension] else self.shape[each] for each in kept]
            return self.slab(kept[dimension], first, stop).reshape(shape)

        shape = tuple(self.shape[each] for each in kept)
        return replace(self, shape=shape, rows=lambda first, stop: cut(0, first, stop), cut=cut)

    def fields(self, name: str) -> Iterator[tuple[str, "StoredArray"]]:
        """The array itself or, of a structured one, each field as `name/field`."""
        if not (self.dtype.names and self.shape):
            yield name, self
            return
        if self.dtype.names in _PAIRS:
            yield name, self.mapped(_as_complex)
            return
        for field in self.dtype.names:
            yield from self.mapped(operator.itemgetter(field)).fields(f"{name}/{field}")

    def mapped(self, convert: Callable[[Array], Array]) -> "StoredArray":
        """The array that results from converting each batch of rows."""
        example = convert(np.zeros((1, *self.shape[1:]), self.dtype))
        shape = (self.shape[0], *example.shape[1:])
        return StoredArray(shape, example.dtype, lambda first, stop: convert(self.rows(first, stop)), rate=self.rate)

    def column(self, index: int) -> "StoredArray":
        return self.mapped(lambda rows: rows[:, index])

    def channels(self) -> dict[str, "StoredArray"]:
        """The columns, named from 1."""
        return {str(index + 1): self.column(index) for index in range(self.shape[1])}

    def flat(self) -> "StoredArray":
        """A row or column vector as a 1-D array; any other array as it is."""
        if len(self.shape) != 2 or 1 not in self.shape:
            return self
        return self.squeezed()

    def with_quadrature(self, other: "StoredArray") -> "StoredArray":
        def cut(dimension: int, first: int, stop: int) -> Array:
            values = self.slab(dimension, first, stop).astype(dtype)
            values.imag = other.slab(dimension, first, stop)
            return values

        dtype = np.result_type(self.dtype, other.dtype, np.complex64)
        return StoredArray(self.shape, dtype, lambda first, stop: cut(0, first, stop), cut, self.rate)


@contextlib.contextmanager
def damage_reported(path: Path) -> Iterator[None]:
    """Report any exception as a damaged file, since the parsing libraries raise almost any type for one."""
    try:
        with np.errstate(all="ignore"):
            yield
    except UserError:
        raise
    except Exception as error:
        raise UserError(
            f"{path} is damaged or cut short ({type(error).__name__}: {error}). "
            "Copy it again, or record again and let the recorder close the file."
        ) from error
