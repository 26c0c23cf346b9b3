"""Bridging a few lost samples."""

import math

import numpy as np

from ..core.block import Block
from ..core.kernels import kernel
from ..core.parameters import param
from ..core.stream import CLOCK_TOLERANCE, Array, Stream
from ..dsp.channels import check_filterable, from_channels, to_channels


@kernel
def _bridge(x: Array, longest: int) -> None:
    for channel in range(x.shape[1]):
        last = -1
        for k in range(len(x)):
            if math.isfinite(x[k, channel]):
                if last >= 0 and k - last <= longest + 1:
                    for lost in range(last + 1, k):
                        x[lost, channel] = x[last, channel] + (x[k, channel] - x[last, channel]) * (lost - last) / (
                            k - last
                        )
                last = k


class FillGaps(Block):
    """Fill short runs of lost samples with a straight line.

    This keeps a brief dropout from blanking the results of later blocks. Longer gaps stay lost. A gap can be filled
    only once it has ended, so the output is delayed by `longest_s`.
    """

    longest_s: float = param(
        0.1, "The longest gap that is filled. A single lost sample is always filled.", above=0, max=10
    )

    def describe(self, stream: Stream) -> Stream:
        check_filterable(stream)
        return stream.replace(delay_s=stream.delay_s + self._longest(stream) / stream.sample_rate)

    def start(self, stream: Stream) -> None:
        self._held = stream.blank(self._longest(stream) + 1)
        self._lost, self._has_begun = stream.blank(1), False

    def process(self, x: Array) -> Array:
        if len(x) and not self._has_begun:
            self._held[:], self._has_begun = x[0], True
        joined = np.concatenate([self._held, x])
        if not np.isfinite(joined).all():
            channels = to_channels(np.where(np.isfinite(joined), joined, self._lost))
            _bridge(channels, len(self._held) - 1)
            joined = from_channels(channels, joined)
        self._held = joined[len(x) :].copy()
        return joined[1 : len(x) + 1]

    def _longest(self, stream: Stream) -> int:
        return max(1, int(self.longest_s * stream.sample_rate + CLOCK_TOLERANCE))
