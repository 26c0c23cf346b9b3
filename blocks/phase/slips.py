"""Repair of the jumps that a fading echo leaves in unwrapped phase."""

import numpy as np

from ..core.block import Block
from ..core.kernels import kernel
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Stream
from ..dsp.steps import clip_step

_TREND_S = 0.5
_SPREAD_S = 2.0
_MEDIAN_TO_SIGMA = 1.4826
_RECURRING_S, _RECURRING_SHARE = 0.07, 0.8  # steps that recur this often are normal, as in a staircase signal


@kernel
def _place_of(value: float, ordered: Array) -> int:
    """Like `np.searchsorted`, which takes several times as long to compile."""
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < value else (low, middle)
    return low


@kernel
def _median_with(value: float, ring: Array, ordered: Array, seen: int) -> float:
    """Put a value in a ring that is also kept sorted, and return the ring's median."""
    count = min(seen, len(ring))
    at = count if seen < len(ring) else _place_of(ring[seen % len(ring)], ordered)
    count = min(count + 1, len(ring))
    while at > 0 and ordered[at - 1] > value:
        ordered[at] = ordered[at - 1]
        at -= 1
    while at < count - 1 and ordered[at + 1] < value:
        ordered[at] = ordered[at + 1]
        at += 1
    ordered[at] = ring[seen % len(ring)] = value
    return float(ordered[count // 2])


@kernel
def _repair(
    x: Array, limit: float, steps: Array, spreads: Array, peaks: Array, sizes: Array, state: Array, out: Array
) -> None:
    previous, total, seen = state[0], state[1], int(state[2])
    length = steps.shape[1]
    for k in range(len(x)):
        step = x[k] - previous
        previous = x[k]
        trend = _median_with(step if np.isfinite(step) else 0.0, steps[0], steps[1], seen)
        excess = steps[0, max(0, seen - length // 2) % length] - trend
        bound = limit * _MEDIAN_TO_SIGMA * _median_with(abs(excess), spreads[0], spreads[1], seen)
        sizes[seen % len(sizes)] = abs(excess)
        bound = max(bound, limit * _RECURRING_SHARE * _median_with(sizes.max(), peaks[0], peaks[1], seen))
        total += trend + clip_step(excess, bound)
        out[k] = total if np.isfinite(x[k]) else np.nan
        seen += 1
    state[0], state[1], state[2] = previous, total, seen


class RepairSlips(Block):
    """Reduce phase slips and jerks to the size of an ordinary step.

    A step is the change from one sample to the next. Each is compared with the median step of the half second around
    it, and the difference is limited to `limit` times its usual size. Large steps that recur many times a second are
    kept, such as those of a sensor that is read faster than it updates.

    Breathing passes unchanged, delayed by a quarter of a second. The output starts at 0.
    """

    inputs = (Port(values="real", scalar=True),)

    limit: float = param(
        3.0, "How far a step may differ from those around it, in standard deviations.", above=0, live=True
    )

    def describe(self, stream: Stream) -> Stream:
        delay_s = self._length(stream, _TREND_S) // 2 / stream.sample_rate
        return stream.replace(dtype="float64", delay_s=stream.delay_s + delay_s)

    def start(self, stream: Stream) -> None:
        self._steps = np.zeros((2, self._length(stream, _TREND_S)))
        self._spreads = np.zeros((2, self._length(stream, _SPREAD_S)))
        self._peaks, self._sizes = self._spreads.copy(), np.zeros(max(1, int(_RECURRING_S * stream.sample_rate)))
        self._state = np.array([np.nan, 0.0, 0.0])

    def process(self, x: Array) -> Array:
        out = np.empty(len(x))
        _repair(
            x.astype(np.float64), self.limit, self._steps, self._spreads, self._peaks, self._sizes, self._state, out
        )
        return out

    @staticmethod
    def _length(stream: Stream, seconds: float) -> int:
        return max(3, int(seconds * stream.sample_rate) | 1)
