"""Several people's rows in one table."""

import dataclasses
import math

import numpy as np

from ..core.block import Block
from ..core.errors import WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.state import State, holds_states
from ..core.stream import Array, Column, Stream
from .slots import in_slot, slot_count

_PLACE = (Column("id"), Column("present"), Column("range_m", "m"), Column("angle_deg", "deg"))


class JoinPeople(Block):
    """Joins the tracks from `track_people` with one table of vitals for each slot.

    Wire the tables in slot order. The columns are `people`, then for each slot `id`, `present`, `range_m`, `angle_deg`
    and the rest of that slot's table. The names end in `_2` for the second slot, `_3` for the third, and so on.

    The tracks decide who is present. An empty slot has `present` 0 and blank values. Someone who is still walking in
    has the state `moving`. A newcomer's estimates are blank until `forget_s` after the slot's previous occupant left,
    because the estimators still hold that person's signal.
    """

    inputs = (
        Port("tracks", columns=("people", "id", "range_m", "angle_deg")),
        Port("vitals", columns=("state",), many=True),
    )

    forget_s: float = param(
        55.0,
        "How long estimates stay blank after a slot's last occupant left. Use at least the longest window.",
        min=0,
        live=True,
    )

    def describe(self, tracks: Stream, *vitals: Stream) -> Stream:
        if len(vitals) != slot_count(tracks):
            raise WireError(
                f"The tracks have {slot_count(tracks)} slot(s), but {len(vitals)} table(s) of vitals are wired. "
                "Wire one for each slot, or change 'slots' of track_people."
            )
        columns = [Column("people")]
        for slot, table in enumerate(vitals, 1):
            own = (*_PLACE, *(table.columns[index] for index in _estimates(table)))
            columns += [dataclasses.replace(column, name=in_slot(column.name, slot)) for column in own]
        return tracks.table(*columns)

    def start(self, tracks: Stream, *vitals: Stream) -> None:
        self._people = tracks.column("people")
        self._slots = [_Slot(tracks, table, slot) for slot, table in enumerate(vitals, 1)]
        self._has_looked = False

    def process(self, tracks: Array, *vitals: Array) -> Array:
        rows = []
        for track, *people in zip(tracks, *vitals, strict=True):
            blind = None
            if np.isfinite(track[self._people]):
                self._has_looked = True
            else:
                blind = State.DATA_LOST if self._has_looked else State.WARMING_UP
            row = [track[self._people]]
            for slot, person in zip(self._slots, people, strict=True):
                row += slot.cells(track, person, blind, self.forget_s)
            rows.append(row)
        return np.array(rows)


def _estimates(vitals: Stream) -> list[int]:
    replaced = [*(column.name for column in _PLACE), "presence_probability"]  # the tracks decide who is present
    return [index for index, name in enumerate(vitals.column_names) if name not in replaced]


class _Slot:
    def __init__(self, tracks: Stream, vitals: Stream, slot: int) -> None:
        self._place = [tracks.column(in_slot(name, slot)) for name in ("id", "range_m", "angle_deg")]
        self._estimates = _estimates(vitals)
        self._is_state = np.array([holds_states(vitals.columns[k]) for k in self._estimates])
        self._step_s = 1 / tracks.sample_rate
        self._id = math.nan
        self._since_seen_s = self._since_other_s = math.inf
        self._has_measured = np.zeros(len(self._estimates), bool)

    def cells(self, track: Array, vitals: Array, blind: State | None, forget_s: float) -> list[float]:
        person, range_m, angle_deg = track[self._place]
        self._since_seen_s += self._step_s
        self._since_other_s += self._step_s
        if math.isnan(person):
            present = math.nan if blind == State.DATA_LOST else 0
            return [math.nan, present, math.nan, math.nan, *self._blank(blind or State.NOBODY)]
        if math.isnan(range_m):  # the estimators have seen nothing of someone who is still walking in
            return [person, 1, math.nan, math.nan, *self._blank(blind or State.MOVING)]
        if person != self._id:
            self._id, self._since_other_s = person, self._since_seen_s
            self._has_measured[:] = False
        self._since_seen_s = 0
        place = [person, 1, range_m, angle_deg]
        if blind or self._since_other_s < forget_s:
            return [*place, *self._blank(blind or State.WARMING_UP)]
        cells = vitals[self._estimates]
        self._has_measured |= (cells == State.MEASURING) | (cells == State.WEAK_SIGNAL)
        # Until an estimator has measured this person, its "data lost" refers only to the time before they arrived.
        cells[self._is_state & (cells == State.DATA_LOST) & ~self._has_measured] = State.WARMING_UP
        cells[self._is_state & (cells == State.NOBODY)] = State.WEAK_SIGNAL
        return [*place, *cells]

    def _blank(self, reason: State) -> Array:
        return np.where(self._is_state, reason, np.nan)
