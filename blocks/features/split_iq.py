"""Splits a quadrature signal into its two channels."""

import numpy as np

from ..core.block import Block
from ..core.errors import WireError
from ..core.stream import Array, Stream


class SplitIq(Block):
    """Gives I and Q as two real signals, so that features can be computed from each."""

    outputs = ("i", "q")

    def describe(self, stream: Stream) -> tuple[Stream, ...]:
        if stream.kind != "iq" or stream.axes:
            raise WireError(
                f"This needs the I and Q of a CW radar or of one range bin, but the wire carries {stream}. "
                "Give a recording with columns i and q, or use the flowgraph vitals, which takes every kind."
            )
        return tuple(stream.replace(kind="cw", name=name, dtype=stream.real_dtype) for name in self.outputs)

    def process(self, x: Array) -> tuple[Array, Array]:
        lost = ~np.isfinite(x)
        return np.where(lost, np.nan, x.real), np.where(lost, np.nan, x.imag)
