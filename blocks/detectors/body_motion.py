"""Whether the body moves more than breathing explains."""

import math
from collections import deque

import numpy as np

from ..core.block import Block
from ..core.errors import WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Column, Stream
from ..core.windows import Windower
from ..dsp.conditioning import bridge_gaps, radians_per_mm, without_trend

MOVING_LEVEL = 5.0
_MIN_RATE_HZ = 4.0
_HISTORY_S = 30
_PARABOLA = 2


class Motion(Block):
    """Measures body motion each second, and flags motion that would spoil a rate.

    One second of breathing is close to a parabola, so the block subtracts a parabola and takes the RMS of the rest.
    `motion` is that RMS divided by its level at rest, and `moving` is 1 when `motion` is above `threshold`.

    For displacement, and for phase with a known carrier frequency, the level at rest is `rest_mm`. Other inputs cannot
    be converted to millimetres, so the median of the last 30 s is used instead, and motion that never stops goes
    unnoticed. The phase of pure noise also reads as motion, so use this block together with `presence`.
    """

    inputs = (Port(kinds=("iq", "cw", "phase", "displacement", "signal"), scalar=True),)

    threshold: float = param(
        MOVING_LEVEL, "The body counts as moving above this multiple of the level at rest.", above=0, live=True
    )
    rest_mm: float = param(0.1, "RMS motion of a body at rest, mostly its heartbeat.", above=0, live=True)

    def describe(self, stream: Stream) -> Stream:
        if stream.sample_rate < _MIN_RATE_HZ:
            raise WireError(
                f"Motion needs at least {_MIN_RATE_HZ:g} samples a second, but the wire carries {stream}. "
                "Record faster, or check the sample rate."
            )
        return Windower(stream, 1.0, 1.0, partial=True).clock.table(Column("motion"), Column("moving"))

    def start(self, stream: Stream) -> None:
        self._windows = Windower(stream, 1.0, 1.0, partial=True)
        self._units_per_mm = _units_per_mm(stream)
        self._history: deque[float] = deque(maxlen=_HISTORY_S)

    def process(self, samples: Array) -> Array:
        levels = [self._level(window) for window in self._windows.push(samples)]
        return np.array([(level, math.nan if math.isnan(level) else level > self.threshold) for level in levels])

    def _level(self, window: Array) -> float:
        samples = bridge_gaps(window)
        if samples is None or len(samples) <= _PARABOLA + 1:
            return math.nan
        rest = without_trend(samples, _PARABOLA)
        rms = math.sqrt(np.vdot(rest, rest).real / len(rest))
        if self._units_per_mm:
            return rms / (self.rest_mm * self._units_per_mm)
        if rms == 0:
            return 0.0
        self._history.append(rms)
        return rms / float(np.median(self._history))


def _units_per_mm(stream: Stream) -> float | None:
    if stream.kind == "displacement":
        return 1.0
    return radians_per_mm(stream) if stream.kind == "phase" else None
