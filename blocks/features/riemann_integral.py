"""The area under a rectified signal."""

import numpy as np

from ..core.block import Block
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Stream


class RiemannIntegral(Block):
    """The sum of the magnitudes in each window.

    It grows with the sample rate and with any offset, so fix the rate with `resample` and put `detrend` first.
    """

    inputs = (Port(kinds=("window",), axes=("time",)),)

    name: str = param("integral", "What the result is called.")

    def describe(self, stream: Stream) -> Stream:
        return stream.without_axis("time").replace(kind="signal", dtype=stream.real_dtype, name=self.name)

    @np.errstate(all="ignore")
    def process(self, windows: Array) -> Array:
        return np.asarray(np.abs(windows).sum(axis=-1))
