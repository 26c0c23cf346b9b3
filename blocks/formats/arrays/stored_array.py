"""An array in a file, read a few rows at a time."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...core.errors import UserError
from ...core.stream import Array


@dataclass(frozen=True)
class StoredArray:
    """`rows(first, stop)` reads along the first dimension. `rate` is set where a format keeps one for each array."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    rows: Callable[[int, int], Array]
    transposed_rows: Callable[[int, int], Array] | None = None
    rate: float | None = None

    @classmethod
    def of(cls, array: Any) -> "StoredArray":
        """From anything sliced as a NumPy array is. Pairs of fields named real and imag become complex."""
        is_pair = array.dtype.names in (("real", "imag"), ("re", "im"))

        def read(index: Any) -> Array:
            values = np.asarray(array[index if array.shape else ()])
            return values[array.dtype.names[0]] + 1j * values[array.dtype.names[1]] if is_pair else values

        return cls(
            tuple(array.shape),
            np.result_type(array.dtype[0], np.complex64) if is_pair else array.dtype,
            lambda first, stop: read(np.s_[first:stop]),
            lambda first, stop: read(np.s_[..., first:stop]).T,
        )

    @classmethod
    def in_file(cls, file: IO[bytes], shape: tuple[int, ...], dtype: np.dtype[Any]) -> "StoredArray":
        """From bare items in C order, starting where the file now stands."""
        start, row_bytes = file.tell(), math.prod(shape[1:]) * dtype.itemsize

        def rows(first: int, stop: int) -> Array:
            file.seek(start + first * row_bytes)
            return np.frombuffer(file.read((stop - first) * row_bytes), dtype).reshape(stop - first, *shape[1:])

        return cls(shape, dtype, rows)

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

    def transposed(self) -> "StoredArray":
        whole = functools.cache(self.whole)
        rows = self.transposed_rows or (lambda first, stop: whole().T[first:stop])
        return replace(self, shape=self.shape[::-1], rows=rows, transposed_rows=self.rows)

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
        return (self if self.shape[1] == 1 else self.transposed()).column(0)

    def with_quadrature(self, other: "StoredArray") -> "StoredArray":
        def rows(first: int, stop: int) -> Array:
            values = self.rows(first, stop).astype(dtype)
            values.imag = other.rows(first, stop)
            return values

        dtype = np.result_type(self.dtype, other.dtype, np.complex64)
        return StoredArray(self.shape, dtype, rows, rate=self.rate)


@contextlib.contextmanager
def damage_reported(path: Path) -> Iterator[None]:
    """The libraries that parse these formats raise almost any exception on a damaged file."""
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
