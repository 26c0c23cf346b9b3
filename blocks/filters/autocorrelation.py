"""How a window resembles its own past."""

import numpy as np

from ..core.block import Block
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Axis, Stream


class Autocorrelation(Block):
    """The autocorrelation of each window, along a last axis `lag`, scaled to 1 at lag 0.

    The value at lag k is the sum of x[n] x[n + k]. Longer lags have fewer terms and so come out smaller, which makes
    the peak at one period higher than those at its multiples. A window of zeros gives zeros. Put `detrend` first.
    """

    inputs = (Port(kinds=("window",), values="real", axes=("time",)),)

    unbiased: bool = param(
        False, "Divide each lag by its number of terms, so that long lags do not come out smaller.", live=True
    )

    def describe(self, stream: Stream) -> Stream:
        axes = (*stream.axes[:-1], Axis("lag", stream.axes[-1].coords, "s"))
        return stream.replace(kind="signal", dtype="float64", unit="", name="correlation", axes=axes)

    @np.errstate(all="ignore")
    def process(self, windows: Array) -> Array:
        length = windows.shape[-1]
        size = 1 << (2 * length - 1).bit_length()  # room for every lag, so that none wraps round
        power = np.abs(np.fft.rfft(windows.astype(float), size)) ** 2
        sums = np.fft.irfft(power, size)[..., :length]
        if self.unbiased:
            sums *= length / np.arange(length, 0, -1)
        energy = sums[..., :1]
        return np.asarray(sums / np.where(energy == 0, 1, energy))
