"""How much each range bin moves, and how much of that is as slow as breathing."""

import math
from collections import deque

import numpy as np

from ..core.kernels import kernel
from ..core.stream import Array

_STATIC_S = 1.5  # passes 6 breaths a minute, and little of any drift
_SLOW_HZ = 1.5
_POWER_S = 3.0  # about one breath
_USUAL_STEPS = 20
# a bin is disturbed at this multiple of its usual change, and stays so for this many steps
_STIRRED, _STIRRED_STEPS = 2.0, 4
_INTRUDED = 20.0  # at this multiple of a bin's usual change, something has entered it
_CAME_IN = 6.0  # the same for a vacant room; lower, since a wrong guess there loses nobody
_STEADY, _STEADY_STEPS = 0.3, 12  # a steady bin's change stays above this share of its mean for this many steps
_LEFT_BEHIND = 10.0  # the new bin must change this many times more than the one that was left
_STRIDE_M = (0.15, 1.2)  # how far a walker gets in a step or two


@kernel
def _measure(profiles: Array, shares: Array, seen: int, filters: Array, powers: Array, recent: Array) -> int:
    static, smoothed, slow = filters[0], filters[1], filters[2]
    for profile in profiles:
        if not np.isfinite(profile.sum()):
            continue
        seen += 1
        static_share, slow_share, power_share = max(shares[0], 1 / seen), shares[1], max(shares[2], 1 / seen)
        for b in range(len(profile)):
            static[b] += static_share * (profile[b] - static[b])
            moving = profile[b] - static[b]
            smoothed[b] += slow_share * (moving - smoothed[b])
            slow[b] += slow_share * (smoothed[b] - slow[b])
            slow_power = slow[b].real ** 2 + slow[b].imag ** 2
            powers[0, b] += power_share * (moving.real**2 + moving.imag**2 - powers[0, b])
            powers[1, b] += power_share * (slow_power - powers[1, b])
            recent[b] += slow_power
    return seen


class MotionMeter:
    """Running powers of the moving part of each bin: `total`, and the `slow` part of it."""

    def __init__(self, bins: int, sample_rate: float) -> None:
        time_constants = np.array([_STATIC_S, 1 / (2 * math.pi * _SLOW_HZ), _POWER_S])
        self._shares = -np.expm1(-1 / (sample_rate * time_constants))
        self._filters = np.zeros((3, bins), complex)
        self._powers = np.zeros((2, bins))
        self._recent = np.zeros(bins)
        self._taken = 0
        self.seen = 0
        self.total: Array = self._powers[0]
        self.slow: Array = self._powers[1]
        pole = (1 - self._shares[1]) ** 2
        self.white_slowness = float(self._shares[1] ** 4 * (1 + pole) / (1 - pole) ** 3)
        """The share of white noise that counts as slow."""

    def push(self, profiles: Array) -> None:
        self.seen = _measure(profiles, self._shares, self.seen, self._filters, self._powers, self._recent)

    def restart(self) -> None:
        """Forget the past: the next profile replaces every running mean."""
        self._filters[:] = self._powers[:] = self._recent[:] = 0
        self.seen = self._taken = 0

    def slowness(self) -> Array:
        """The slow share of each bin's motion."""
        return np.asarray(self.slow / np.maximum(self.total, np.finfo(float).tiny))

    def take_recent(self) -> Array:
        """The mean slow power since the last call."""
        recent = self._recent / max(1, self.seen - self._taken)
        self._recent[:] = 0
        self._taken = self.seen
        return recent


class WalkWatcher:
    """Detects walking: the target's bin is disturbed, and then motion appears in another bin.

    It compares only the power of frame-to-frame changes, so it works even when the motion is fast enough to alias.
    """

    def __init__(self, distances: Array) -> None:
        self._distances = distances
        self._usual = np.zeros(len(distances))
        self._changes: deque[Array] = deque(maxlen=_STEADY_STEPS)
        self._steps = 0
        self._stirred_at = -math.inf

    def destination(self, profiles: Array, current: int, is_vacant: bool) -> int | None:
        """The bin that the target has walked to from `current` during this step, or None.

        With `is_vacant` there is no target, and it looks for a bin that someone has entered.
        """
        changes = profiles[1:] - profiles[:-1]
        powers = changes.real**2 + changes.imag**2
        change = powers.mean(axis=0)
        if not np.isfinite(change.sum()):
            return None
        found = None
        if self._steps >= _STIRRED_STEPS and change[current] > _STIRRED * self._usual[current]:
            self._stirred_at = self._steps
        if self._steps - self._stirred_at <= _STIRRED_STEPS or (is_vacant and self._steps >= _STIRRED_STEPS):
            third = max(1, len(powers) // 3)
            earliest, latest = powers[:third].sum(axis=0), powers[-third:].sum(axis=0)
            entered = self._come_into(change, current) if is_vacant else self._walked_into(change, latest, current)
            if entered.any():
                was, now = (int(np.where(entered, power, -1).argmax()) for power in (earliest, latest))
                # Aim ahead, or the walker will have left the bin before the next step has begun.
                ahead = now + int(np.sign(now - was)) * math.ceil(abs(now - was) / 2)
                found, self._stirred_at = min(max(ahead, 0), len(latest) - 1), self._steps
        self._steps += 1
        self._changes.append(change)
        # One step may raise the usual change only so far, or a walker's approach would hide their arrival.
        limited = np.minimum(change, _INTRUDED * self._usual) if self._usual.all() else change
        self._usual += (limited - self._usual) / min(self._steps, _USUAL_STEPS)
        return found

    def is_steady(self, index: int) -> bool:
        """Whether a bin has moved without a pause, as noise and fans do. A chest stops between breaths."""
        past = [float(change[index]) for change in self._changes]
        return len(past) < _STIRRED_STEPS or min(past) > _STEADY * sum(past) / len(past)

    def contrast(self, loud: int, quiet: int) -> float:
        """How many times larger one bin's changes were than another's, before the last few steps."""
        before = np.mean(list(self._changes)[: 1 - _STIRRED_STEPS], axis=0)
        return math.sqrt(before[loud] / before[quiet]) if before[quiet] > 0 else 1.0

    def _come_into(self, change: Array, current: int) -> Array:
        """Which bins exceed their usual change by a much larger factor than the current bin does."""
        usual = self._usual[current]
        return np.asarray(change * usual > _CAME_IN * self._usual * max(change[current], usual))

    def _walked_into(self, change: Array, latest: Array, current: int) -> Array:
        away = np.abs(self._distances - self._distances[current])
        is_entered = (change > _INTRUDED * self._usual) & (latest > _LEFT_BEHIND * latest[current])
        return np.asarray(is_entered & (away >= _STRIDE_M[0]) & (away <= _STRIDE_M[1]))
