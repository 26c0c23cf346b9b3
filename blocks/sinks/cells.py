"""Any stream as columns of text."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from ..core.errors import WireError
from ..core.stream import Array, Column, Stream

MAX_COLUMNS = 1024


def flat_columns(stream: Stream) -> tuple[Column, ...]:
    """A column for each real number in a sample."""
    parts = ["i", "q"] if stream.is_complex else [stream.name]
    width = math.prod(stream.shape) * len(parts)
    if width > MAX_COLUMNS:
        raise WireError(f"A row of {stream} would have {width} columns; the most is {MAX_COLUMNS}. Reduce it first.")
    if stream.columns:
        return stream.columns
    places = [[f"{axis.name}{k}" for k in range(len(axis))] for axis in stream.axes]
    return tuple(Column("_".join([part, *at]), stream.unit) for at in itertools.product(*places) for part in parts)


def flat_rows(stream: Stream, chunk: Array) -> Array:
    """The chunk, which is not empty, with the columns of `flat_columns`."""
    return np.ascontiguousarray(chunk, stream.dtype).reshape(len(chunk), -1).view(stream.real_dtype)


def number_format(stream: Stream, column: Column) -> str:
    if column.name.endswith("_bpm"):
        return ".2f"
    if stream.columns:
        return ".7g"
    return ".9g" if stream.real_dtype == "float32" else ".12g"


def cells(values: Array, column: Column, spec: str, blank: str, quote: Callable[[str], str]) -> list[str]:
    if column.labels:
        texts = {float(index): quote(label) for index, label in enumerate(column.labels)}
        return [texts.get(value, blank) for value in values.tolist()]
    return [format(value, spec) if math.isfinite(value) else blank for value in values.tolist()]
