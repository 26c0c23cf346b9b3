"""Smoothing by local polynomial fits."""

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError
from ..core.parameters import param
from ..core.stream import Array, Stream
from ..dsp.channels import check_filterable
from ..dsp.convolver import MAX_TAPS, Convolver


class SavitzkyGolay(Block):
    """Smooth with a sliding least-squares polynomial, which keeps the height of peaks.

    The fit is read at the middle of its window, so the delay is half of `window_s`. The response is 3 dB down near
    1.1 / `window_s` hertz for order 2 or 3. A window of no more than `order` + 1 samples changes nothing.
    """

    window_s: float = param(0.5, "Length of the fit; rounded to an odd number of samples.", above=0)
    order: int = param(3, "Degree of the polynomial.", min=0, max=12)

    def describe(self, stream: Stream) -> Stream:
        check_filterable(stream)
        half = self._half_length(stream)
        if 2 * half >= MAX_TAPS:
            raise ParameterError("window_s", f"{self.window_s:g} s is too many samples. Shorten it, or decimate first.")
        return stream.replace(delay_s=stream.delay_s + half / stream.sample_rate)

    def _half_length(self, stream: Stream) -> int:
        return round(self.window_s * stream.sample_rate) // 2

    def start(self, stream: Stream) -> None:
        half = self._half_length(stream)
        # An orthonormal basis on [-1, 1] stays exact for long windows, where powers of the sample index do not.
        basis = np.linalg.qr(np.vander(np.linspace(-1, 1, 2 * half + 1), self.order + 1, increasing=True))[0]
        taps = basis @ basis[half]
        self._convolver = Convolver(stream, taps[None, :])

    def process(self, x: Array) -> Array:
        return self._convolver.push(x)
