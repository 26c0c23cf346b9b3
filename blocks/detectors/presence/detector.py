"""Whether someone is there."""

import math
from collections import deque

import numpy as np

from ...core.block import Block
from ...core.errors import WireError
from ...core.parameters import param
from ...core.ports import Port
from ...core.state import State
from ...core.stream import Array, Column, Stream
from ...core.windows import Windower
from ...dsp.conditioning import bridge_gaps, is_sound, radians_per_mm, thinned, without_stuck
from .arrival import SweepWatcher, echo_surges, jitter, phase_locks
from .fans import MachineWatcher
from .signs_of_life import echo_shows_life, phase_shows_life

_MIN_RATE_HZ = 4.0
_AMPLE_RATE_HZ = 200.0  # faster input is thinned to no less than this
_SHORTEST_S = 3.0
_USUAL_S, _SETTLED_S = 30, 12
_UPSET = 3.0  # times the power of the steps in a lively second of breathing
_LIVELY_QUANTILE = 0.75
_UPSET_LASTS_S = 12  # a walk to the door, and the window that still holds it
_FADED = 0.02  # of a lively second; so clear a signal would still show the heartbeat in a breath hold
_SAME_JITTER = 2.0  # a breath hold leaves the noise and the heartbeat as they were
_TO_STAY = 0.6  # of the threshold, for someone who has been there a while
_DOUBT_S = 3  # a restless body hides its breathing for about this long


class Presence(Block):
    """Says each second whether someone is there, from motion as slow as breathing and heartbeat.

    It compares the power at 0.15-3 Hz with the noise floor above it, so it needs no calibration and gain does not
    matter. Phase and displacement are judged by their steps, in which the random walk of unwrapped noise is flat.
    A sudden surge of power counts as an arrival, as does a phase that suddenly steadies or sweeps. Vibration does not
    count unless it aliases into the band, and a fan that does is mostly told by its quickly repeating echo. A curtain,
    or anything that sways as slowly as a person, counts.
    Nobody leaves without moving, so evidence that fades calmly is taken for a breath hold, for up to `still_s`.

    `present` is 0 or 1. It is blank for the first 2 s and once the data has been lost for longer than `hold_s`.
    `presence_state` is `measuring` while there is evidence and `weak signal` while presence is only held. It is
    `data lost` for a second with lost samples, or in which the signal rests at zero or at a rail.
    """

    inputs = (Port(kinds=("iq", "cw", "phase", "displacement", "signal"), scalar=True),)

    threshold_db: float = param(10.0, "How far motion must stand above the noise floor.", min=3, max=80, live=True)
    window_s: float = param(6.0, "Length of signal judged at a time.", min=_SHORTEST_S, max=120)
    hold_s: float = param(7.0, "How long presence outlasts its last evidence.", min=0, live=True)
    still_s: float = param(22.0, "The same, for someone who fell still without moving away.", min=0, live=True)

    def describe(self, stream: Stream) -> Stream:
        if stream.sample_rate < _MIN_RATE_HZ:
            raise WireError(
                f"Presence needs at least {_MIN_RATE_HZ:g} samples a second to tell breathing from noise, but the "
                f"wire carries {stream}. Record faster, or check the sample rate."
            )
        clock = Windower(stream, self.window_s, 1.0, partial=True).clock
        return clock.table(Column("present"), State.column("presence_state"))

    def start(self, stream: Stream) -> None:
        self._windows = Windower(stream, self.window_s, 1.0, partial=True)
        self._rate, self._second = float(stream.sample_rate), round(stream.sample_rate)
        self._is_echo = stream.kind not in ("phase", "displacement")
        self._radians_per_unit = {"phase": 1.0, "displacement": radians_per_mm(stream)}.get(stream.kind)
        self._stride = max(1, int(self._rate / _AMPLE_RATE_HZ))
        self._machines = MachineWatcher(stream.sample_rate, stream.is_complex, self._radians_per_unit is not None)
        self._sweeps = SweepWatcher(self._rate)
        self._is_occupied = False
        self._activity: deque[float] = deque(maxlen=_USUAL_S)
        self._jitters: deque[float] = deque(maxlen=_USUAL_S)
        self._quiet_s = self._since_upset_s = math.inf
        self._may_have_left = True

    def process(self, samples: Array) -> Array:
        return np.array([self._decide(window) for window in self._windows.push(samples)], float)

    def _decide(self, window: Array) -> tuple[float, State]:
        if is_sound(window, self._rate) and len(window) >= int(_SHORTEST_S * self._rate):
            is_lost = False
            samples: Array | None = window.astype(complex if window.dtype.kind == "c" else float)
        else:
            window = without_stuck(window, self._rate)
            is_lost = not np.isfinite(window[-self._second :]).all()
            samples = self._usable(window)
        self._quiet_s += 1
        self._since_upset_s += 1
        has_faded = False
        if samples is None:
            self._may_have_left = True
        else:
            has_faded = self._weigh(samples)
        self._is_occupied = self._quiet_s <= (self.hold_s if self._may_have_left else max(self.hold_s, self.still_s))
        if self._is_occupied:
            present, state = 1.0, State.WEAK_SIGNAL if has_faded or self._quiet_s > _DOUBT_S else State.MEASURING
        else:
            self._activity.clear()
            self._jitters.clear()
            present, state = (math.nan, State.WARMING_UP) if samples is None else (0.0, State.NOBODY)
        return present, State.DATA_LOST if is_lost else state

    def _usable(self, window: Array) -> Array | None:
        """What follows the last long gap, with short ones bridged: a long bridge would pass for slow motion."""
        lost = ~np.isfinite(window)
        if lost.any():
            longest = max(2, self._second // 4)
            gaps = np.flatnonzero(np.convolve(lost, np.ones(longest), "valid") == longest)
            window = window[gaps[-1] + longest :] if len(gaps) else window
        return bridge_gaps(window) if len(window) >= int(_SHORTEST_S * self._rate) else None

    def _weigh(self, samples: Array) -> bool:
        """Take in the evidence. Returns whether the signal has died away after a stir, as when someone walks off."""
        ratio = 10 ** (self.threshold_db / 10)
        steps = samples[-self._second :] - samples[-self._second - 1 : -1]
        activity = float(np.vdot(steps, steps).real)
        is_settled = len(self._activity) >= _SETTLED_S
        lively = sorted(self._activity)[int(_LIVELY_QUANTILE * len(self._activity))] if is_settled else 0.0
        if activity > _UPSET * lively:
            self._since_upset_s = 0
            self._may_have_left = True
        is_upset = self._since_upset_s <= _UPSET_LASTS_S
        has_faded = activity < _FADED * lively
        sparse = samples[:: self._stride]
        if self._shows_person(samples, ratio, ratio * (_TO_STAY if is_settled else 1)):
            self._quiet_s = 0
            self._may_have_left = is_upset
            self._activity.append(activity)
            self._jitters.append(jitter(sparse))
        elif self._quiet_s > _DOUBT_S and not self._may_have_left:
            usual = float(np.median(self._jitters))
            self._may_have_left = has_faded or not usual / _SAME_JITTER <= jitter(sparse) <= usual * _SAME_JITTER
        return self._is_echo and has_faded and (is_upset or self._quiet_s > 0)

    def _shows_person(self, samples: Array, ratio: float, needed: float) -> bool:
        is_sudden = self._arrives(samples, ratio)
        rate = self._rate / self._stride
        if self._is_echo:
            echo = samples
            has_signs = is_sudden or echo_shows_life(echo, self._stride, rate, needed)
        else:
            samples = thinned(samples, self._stride)
            echo = np.exp(1j * self._radians_per_unit * samples) if self._radians_per_unit else samples
            is_seated = self._is_occupied and not self._may_have_left
            has_signs = is_sudden or phase_shows_life(samples, echo, rate, needed, is_seated)
        return self._machines.is_person(echo, has_signs, is_sudden, self._is_occupied)

    def _arrives(self, samples: Array, ratio: float) -> bool:
        if self._is_echo:
            return echo_surges(samples, self._second, ratio)
        if phase_locks(samples, self._second, ratio):
            return True
        if self._is_occupied:  # the phase also runs wild when its echo has gone
            return False
        sweeps = self._radians_per_unit is not None and self._sweeps.sweeps(self._radians_per_unit * samples)
        return sweeps or echo_surges(samples, self._second, ratio)
