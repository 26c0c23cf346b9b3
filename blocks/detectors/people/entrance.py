"""Detects someone walking in, from successive power maps."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from ...core.stream import Array

_USUAL_S, _SHORTEST_S = 20.0, 3.0
_FRESH = 4.0  # motion is fresh above this multiple of a range's usual power
_STIRRED = 10.0  # the same at a known person's range; higher, because breathing varies the power too
_BODY_M = 0.3
_REACH_M, _REACH_DEG = 0.7, 25.0  # a walk that starts this near a person is theirs
_WALKED_M, _WALKED_BINS = 0.2, 1.5  # a walk must cover more than a starting fan or a curtain can
_GROWING = 0.1  # the least growth from one map to the next, as a share of the strongest fresh power
_PAUSE_S = 2.0


class Entrance:
    """Follows motion that appears at a quiet range, and reports it if it travels and no known person explains it."""

    def __init__(self, angles: Array, ranges: Array, step_s: float) -> None:
        self._angles, self._ranges, self._step_s = angles, ranges, step_s
        self._past: deque[Array] = deque(maxlen=math.ceil(_USUAL_S / step_s))
        self._walked_m = max(_WALKED_M, _WALKED_BINS * np.diff(ranges).max(initial=0))
        self._origin_m = math.nan
        self._is_accounted_for = False
        self.quiet_s = math.inf
        """Seconds since fresh motion was last seen away from all known people."""

    def someone_enters(self, power: Array, places: Sequence[tuple[float, float]]) -> bool:
        """Take the next map and each known person's range and angle. Returns True once for each new walk."""
        by_range, past = power.max(axis=0), list(self._past)
        self._past.append(by_range)
        self.quiet_s += self._step_s
        if len(past) * self._step_s < _SHORTEST_S:
            return False
        usual = np.median(past, axis=0)
        is_taken = np.zeros(len(by_range), bool)
        for range_m, _ in places:
            is_taken |= np.abs(self._ranges - range_m) <= _BODY_M
        is_fresh = (by_range > _FRESH * usual) & ~is_taken
        if not is_fresh.any():
            return False
        # A map spans several seconds of a walk, so the walker is now where the power has grown most.
        growth = np.where(is_fresh, by_range - past[-1], -np.inf)
        now = int(growth.argmax())
        if self.quiet_s > _PAUSE_S:
            self._origin_m = self._ranges[now]
            # When a known person moves, multipath can show that motion anywhere in the room.
            is_stirring = (is_taken & (by_range > _STIRRED * usual)).any()
            self._is_accounted_for = is_stirring or any(self._reaches(place, power[:, now]) for place in places)
        self.quiet_s = 0
        has_walked = abs(self._ranges[now] - self._origin_m) > self._walked_m
        if self._is_accounted_for or not has_walked or growth[now] < _GROWING * by_range[is_fresh].max():
            return False
        self._is_accounted_for = True
        return True

    def _reaches(self, place: tuple[float, float], by_angle: Array) -> bool:
        range_m, angle_deg = place
        is_aside = np.ptp(by_angle) > 0 and abs(self._angles[by_angle.argmax()] - angle_deg) > _REACH_DEG
        return bool(abs(range_m - self._origin_m) < _REACH_M and not is_aside)
