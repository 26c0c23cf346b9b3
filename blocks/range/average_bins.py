"""One echo from a fixed stretch of range."""

import numpy as np

from ..core.block import Block
from ..core.errors import WireError
from ..core.ports import Port
from ..core.stream import Array, Stream


class AverageBins(Block):
    """Average the range bins into one I/Q signal, for a person at a known distance.

    Put `one_receiver` and `range_gate` first. Give `range_fft` no taper: with one, neighbouring bins have opposite
    signs and cancel.
    """

    inputs = (Port(kinds=("profile",), values="complex", axes=("range",)),)

    def describe(self, stream: Stream) -> Stream:
        if stream.axis_names != ("range",):
            raise WireError(f"It takes the axis 'range' alone, not {stream}. Add average_chirps or one_receiver.")
        return stream.replace(kind="iq", axes=())

    @np.errstate(invalid="ignore")
    def process(self, profiles: Array) -> Array:
        echoes: Array = profiles.mean(axis=1)
        return echoes
