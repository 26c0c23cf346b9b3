"""Keeping each person's identity from map to map."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.block import Block
from ...core.errors import WireError
from ...core.parameters import param
from ...core.ports import Port
from ...core.stream import Array, Column, Stream
from ...tables.slots import in_slot
from .entrance import Entrance

_FOLLOW_S = 4.0  # time constant for smoothing a track's position and level
_STEADY = 0.5  # share of the gate within which a newcomer must stay from one map to the next
_BLINK_S = 2.0
_FAINT = 0.01  # share of the strongest peak below which a peak may be a body's stray echo
_FAINT_PATIENCE = 3  # a faint peak must last this many times confirm_s
_STRIDE_M = 1.2  # someone who walks off is seen within this distance of their place
_WALKER = 0.003  # a walker's least share of the track's level; low, as walking smears the echo over many bins
_VACANT = 0.03  # a track's position is vacant when its power is below this share of the track's level
_WALK_OFF_S = 3.0  # a walker seen this soon before a track fell quiet is taken to be that person
_GONE_S = 3.0
_RESTLESS_S = 120.0  # drop a track this long (plus hold_s) after its last smooth peak, or a fan could keep it alive
_COPYING_S = 30.0  # drop a track that copies a nearer one this long; real people move in step only briefly
_SLOT_REST_S = 60.0  # a slot freed more recently is taken only if there is no other
_SETTLING_S = 4.0  # from the end of a walk to the first smooth peak
_COLUMNS = (Column("id"), Column("range_m", "m"), Column("angle_deg", "deg"))


class _Peak(NamedTuple):
    range_m: float
    angle_deg: float
    power: float
    is_smooth: bool
    is_copy: bool


@dataclass(eq=False)
class _Track:
    range_m: float
    angle_deg: float
    level: float
    age_s: float = 0.0
    id: int = 0
    unseen_s: float = 0.0
    restless_s: float = 0.0
    vacant_s: float = 0.0
    copying_s: float = 0.0
    since_walker_s: float = math.inf


class TrackPeople(Block):
    """Follow the people who stay in one place, and give each an id and a slot of columns.

    The inputs are the peaks from `cfar`, both outputs of `motion_map` and, optionally, the output of `find_multipath`.
    A peak becomes a person once it has stayed in one place for `confirm_s` with smooth motion, which rules out fans.
    Its motion must not copy that of someone nearer, as a multipath echo does. A peak more than 20 dB below the
    strongest must stay three times as long. Someone who is seen walking in is counted and given an id at once, and gets
    a position after settling.

    Someone who walks off is dropped within seconds. Someone whose echo fades in place, as in a breath hold, is kept for
    `hold_s`. Ids count from 1 and are never reused, so a person who changes seats or comes back gets a new one.

    The columns are `people` (the count), then `id`, `range_m` and `angle_deg` for each slot. The names end in `_2` for
    the second slot, `_3` for the third, and so on. An empty slot is blank. `people` is blank while there is no map, and
    `angle_deg` is blank if the map has no angle information.
    """

    inputs = (
        *(Port(name, values="real", axes=("angle", "range")) for name in ("peaks", "power", "smoothness")),
        Port("likeness", values="real", axes=("range",), optional=True),
    )

    slots: int = param(3, "The most people followed at once.", min=1, max=16)
    confirm_s: float = param(4.0, "How long a newcomer must stay in place.", min=0, max=60, live=True)
    hold_s: float = param(30.0, "How long to keep someone who fades without walking off.", min=0, live=True)
    min_smoothness: float = param(0.75, "Motion less smooth than this is not breathing.", min=0, max=1, live=True)
    max_likeness: float = param(
        0.5, "A peak whose `likeness` to someone nearer is above this is taken for multipath.", min=0, max=1, live=True
    )
    gate_m: float = param(
        0.4, "How far in range a peak may be from a person and still be matched to them.", above=0, live=True
    )
    gate_deg: float = param(
        15.0, "How far in angle a peak may be from a person and still be matched to them.", above=0, live=True
    )

    def describe(self, peaks: Stream, power: Stream, smoothness: Stream, likeness: Stream | None) -> Stream:
        if peaks.axis_names != ("angle", "range") or not peaks.axes == power.axes == smoothness.axes:
            raise WireError("The three inputs must be maps by angle and range from one motion_map.")
        if likeness and likeness.axes != peaks.axes[1:]:
            raise WireError("'likeness' must have the ranges of the map. Feed find_multipath and motion_map alike.")
        slots = range(1, self.slots + 1)
        return peaks.table(Column("people"), *(Column(in_slot(c.name, s), c.unit) for s in slots for c in _COLUMNS))

    def start(self, peaks: Stream, power: Stream, smoothness: Stream, likeness: Stream | None) -> None:
        self._angles, self._ranges = peaks.axis("angle").values, peaks.axis("range").values
        self._step_s = 1 / peaks.sample_rate
        self._share = -math.expm1(-self._step_s / _FOLLOW_S)
        self._slots: list[_Track | None] = [None] * self.slots
        self._free_s = np.full(self.slots, _SLOT_REST_S)
        self._newcomers: list[_Track] = []
        self._entrance = Entrance(self._angles, self._ranges, self._step_s)
        self._walkers: dict[int, int] = {}  # reserved slot -> id of the person who is walking in
        self._last_id = 0

    def process(self, peaks: Array, power: Array, smoothness: Array, likeness: Array | None) -> Array:
        copies = np.zeros((len(peaks), len(self._ranges)), bool) if likeness is None else likeness > self.max_likeness
        return np.array([self._step(*maps) for maps in zip(peaks, power, smoothness, copies, strict=True)])

    @property
    def _people(self) -> list[_Track]:
        return [track for track in self._slots if track]

    def _step(self, peak_map: Array, power: Array, smoothness: Array, copies: Array) -> list[float]:
        has_map = all(np.isfinite(each).all() for each in (peak_map, power, smoothness))
        peaks = []
        for a, r in np.argwhere(peak_map > 0) if has_map else ():
            angle_deg = self._angles[a] if np.ptp(power[:, r]) > 0 else math.nan
            is_smooth = smoothness[a, r] >= self.min_smoothness
            peaks.append(_Peak(self._ranges[r], angle_deg, peak_map[a, r], is_smooth, copies[r]))
        matches = self._match(peaks)
        self._free_s += self._step_s
        for slot, track in enumerate(self._slots):
            if track:
                self._free_s[slot] = 0
                self._update(track, matches.get(track), peaks, power if has_map else None)
                if self._has_gone(track):
                    self._slots[slot] = None
        self._admit(peaks)
        if has_map:
            self._reserve(power)

        row: list[float] = [len(self._people) + len(self._walkers) if has_map else math.nan]
        for slot, track in enumerate(self._slots):
            if track:
                row += [track.id, track.range_m, track.angle_deg]
            else:
                row += [self._walkers.get(slot, math.nan), math.nan, math.nan]
        return row

    def _distance(self, track: _Track, other: _Peak | _Track) -> float:
        """The distance in multiples of `gate_m` or `gate_deg`, whichever is larger. An unknown angle is ignored."""
        in_range, in_angle = abs(track.range_m - other.range_m), abs(track.angle_deg - other.angle_deg)
        return max(in_range / self.gate_m, 0 if math.isnan(in_angle) else in_angle / self.gate_deg)

    def _match(self, peaks: list[_Peak]) -> dict[_Track, _Peak]:
        pairs = [(track, peak) for track in self._people for peak in peaks if self._distance(track, peak) < 1]
        matches: dict[_Track, _Peak] = {}
        for track, peak in sorted(pairs, key=lambda pair: self._distance(*pair)):
            if track not in matches and peak not in matches.values():
                matches[track] = peak
        return matches

    def _update(self, track: _Track, match: _Peak | None, peaks: list[_Peak], power: Array | None) -> None:
        track.unseen_s = 0 if match else track.unseen_s + self._step_s
        track.restless_s += self._step_s
        track.since_walker_s += self._step_s
        if power is None:
            return
        for peak in peaks:
            is_near = abs(peak.range_m - track.range_m) < _STRIDE_M and peak.power > _WALKER * track.level
            is_aside = abs(peak.angle_deg - track.angle_deg) > 2 * self.gate_deg
            if is_near and not is_aside and not peak.is_smooth and track.unseen_s <= _WALK_OFF_S:
                track.since_walker_s = 0
        if match and match.is_smooth:
            track.restless_s = 0
            track.copying_s = track.copying_s + self._step_s if match.is_copy else 0
            # A faint peak, as in a breath hold, gives a poor position, so it moves the track less.
            share = self._share * min(1.0, match.power / track.level)
            track.range_m += share * (match.range_m - track.range_m)
            track.angle_deg += share * (match.angle_deg - track.angle_deg)
            if math.isnan(track.angle_deg):
                track.angle_deg = match.angle_deg
            track.level += self._share * (match.power - track.level)
        by_angle = power[:, np.abs(self._ranges - track.range_m).argmin()]
        here = by_angle.max()
        if math.isfinite(track.angle_deg):
            # Neighbours at the same range raise the floor at every angle.
            here = by_angle[np.abs(self._angles - track.angle_deg).argmin()] - by_angle.min()
        track.vacant_s = track.vacant_s + self._step_s if not match and here < _VACANT * track.level else 0

    def _has_gone(self, track: _Track) -> bool:
        walked_off = track.vacant_s >= _GONE_S and track.since_walker_s <= track.unseen_s + _WALK_OFF_S
        is_no_person = track.restless_s > _RESTLESS_S + self.hold_s or track.copying_s > _COPYING_S
        return walked_off or is_no_person or track.unseen_s > self.hold_s

    def _admit(self, peaks: list[_Peak]) -> None:
        waiting, self._newcomers = self._newcomers, []
        for track in waiting:
            # A shallow breather's peak fades between breaths, so a newcomer may vanish briefly. One whose peak is there
            # but no longer smooth starts over.
            if track.unseen_s < _BLINK_S and all(self._distance(track, peak) >= 1 for peak in peaks):
                track.unseen_s += self._step_s
                self._newcomers.append(track)
        for peak in sorted(peaks, key=lambda peak: -peak.power):
            if not peak.is_smooth or peak.is_copy or any(self._distance(track, peak) < 1 for track in self._people):
                continue
            ages = [track.age_s for track in waiting if self._distance(track, peak) <= _STEADY]
            track = _Track(peak.range_m, peak.angle_deg, peak.power, max(ages, default=0) + self._step_s)
            is_faint = peak.power < _FAINT * max(other.power for other in peaks)
            if track.age_s < self.confirm_s * (_FAINT_PATIENCE if is_faint else 1) or all(self._slots):
                self._newcomers.append(track)
                continue
            slot = next(iter(self._walkers)) if self._walkers else self._open_slot()
            track.id, self._slots[slot] = self._walkers.pop(slot), track

    def _reserve(self, power: Array) -> None:
        """Keep a slot for someone who walks in, until they settle or are gone."""
        places = [(track.range_m, track.angle_deg) for track in self._people]
        if self._entrance.someone_enters(power, places) and len(places) + len(self._walkers) < self.slots:
            self._open_slot()
        if self._entrance.quiet_s > _SETTLING_S and not self._newcomers:
            self._walkers.clear()

    def _open_slot(self) -> int:
        free = [slot for slot, taken in enumerate(self._slots) if not taken and slot not in self._walkers]
        slot = max(free, key=lambda slot: min(self._free_s[slot], _SLOT_REST_S))
        self._last_id += 1
        self._walkers[slot] = self._last_id
        return slot
