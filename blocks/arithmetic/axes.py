"""Blocks that take an axis away."""

from typing import Literal

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError, suggest
from ..core.parameters import param
from ..core.stream import Array, Stream
from ..dsp.selection import nearest_positions, take_positions
from .units import derived

_DEFINING_AXIS = {"chirps": "sample", "profile": "range", "window": "time", "spectrum": "frequency"}


class _AlongAxis(Block):
    axis: str = param(..., "Name of the axis, such as rx or range.")

    def describe(self, stream: Stream) -> Stream:
        if self.axis not in stream.axis_names:
            hint = suggest(self.axis, stream.axis_names)
            raise ParameterError("axis", f"The wire has no axis '{self.axis}': it carries {stream}. {hint}".strip())
        rest = stream.without_axis(self.axis)
        if stream.kind == "chirps" or _DEFINING_AXIS.get(stream.kind) == self.axis:
            return rest.replace(kind="iq" if stream.kind == "profile" and stream.is_complex else "signal")
        return rest

    def start(self, stream: Stream) -> None:
        self._dimension = stream.dimension(self.axis)


class Reduce(_AlongAxis):
    """Combine the values along an axis into one. If any is lost, so is the result."""

    stateless = True

    operation: Literal["mean", "sum", "max", "min", "std", "rms"] = param("mean", "How to combine them.")

    def describe(self, stream: Stream) -> Stream:
        rest = super().describe(stream)
        if stream.is_complex and self.operation in ("max", "min"):
            raise ParameterError("operation", f"Complex values have no {self.operation}. Put 'magnitude' first.")
        return derived(rest, f"{self.operation}_{rest.name}", rest.unit) if self.operation in ("std", "rms") else rest

    @np.errstate(all="ignore")
    def process(self, x: Array) -> Array:
        if self.operation == "rms":
            return np.asarray(np.sqrt(np.mean(np.abs(x) ** 2, axis=self._dimension)))
        return np.asarray(getattr(np, self.operation)(x, axis=self._dimension))


class Select(_AlongAxis):
    """Keep one position on an axis, given by `index` or by `at`.

    Use it for a fixed position on any axis. To follow a distance that changes, use `select_range`. To pick a receiver
    from a stream that may have no axis `rx`, use `one_receiver`.
    """

    stateless = True

    index: int | None = param(None, "The position, counted from 0.", min=0, live=True)
    at: float | None = param(None, "A coordinate in the axis's unit; the nearest position is kept.", live=True)

    def describe(self, stream: Stream) -> Stream:
        rest = super().describe(stream)
        axis = stream.axis(self.axis)
        if (self.index is None) == (self.at is None):
            raise ParameterError("index", "Set exactly one of 'index' and 'at'.")
        if self.index is not None and self.index >= len(axis):
            raise ParameterError("index", f"'{self.axis}' has positions 0 to {len(axis) - 1}. Choose one of them.")
        low, high = min(axis.coords), max(axis.coords)
        margin = (high - low) / len(axis) / 2
        if self.at is not None and not low - margin <= self.at <= high + margin:
            raise ParameterError("at", f"'{self.axis}' runs from {low:g} to {high:g}. Choose a value in between.")
        return rest

    def start(self, stream: Stream) -> None:
        self._stream = stream

    def process(self, x: Array) -> Array:
        if self.at is None:
            return take_positions(x, self._stream, self.axis, self.index or 0)
        return take_positions(
            x, self._stream, self.axis, nearest_positions(self._stream, self.axis, np.array([self.at]))
        )
