"""A result table as the report sees it: each person's columns, spans and events."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ...blocks.core.errors import UserError
from ...blocks.core.state import State
from ...blocks.core.stream import Array
from ...blocks.events.list_events import KINDS, Event, EventFinder, has_verdict, shows_movement
from ..evaluation.tables import TIME, Results

_WANTED = re.compile(
    rf"{TIME}|(present|moving|motion|range_m|pause_s|rmssd_ms|sdnn_ms|\w+_bpm|(?:\w+_)?state)(?:_(\d+))?"
)
_GAP_STEPS = 1.5
NO_REASON = -1


@dataclass(frozen=True)
class Person:
    """One person's columns, without their `_2` or `_3`. A row stands for the `step_s` before its time."""

    number: int
    times: Array
    step_s: float
    columns: Mapping[str, Array]
    states: tuple[str, ...] = State.column().labels

    def reason_label(self, reason: float) -> str:
        return "no estimate" if reason == NO_REASON else self.states[int(reason)]

    def column(self, name: str) -> Array:
        return self.columns.get(name, np.full(len(self.times), np.nan))

    @property
    def rates(self) -> list[str]:
        return [name for name in self.columns if name.endswith("_bpm")]

    @cached_property
    def present(self) -> Array:
        """1, 0, or NaN without a verdict."""
        present = self.column("present")
        return np.where(has_verdict(present, self.column("state")), present != 0, np.nan)

    @cached_property
    def moving(self) -> Array:
        return shows_movement(self.present, self.column("state"), self.column("moving"), self.column("motion"))

    @property
    def shows_movement(self) -> bool:
        """Whether the flowgraph looked for movement: if not, a count of 0 would mislead."""
        return bool({"motion", "moving"} & set(self.columns) or self.moving.any())

    def reasons(self, rate: str) -> Array:
        """The State of each row for one rate, or NO_REASON for a blank that the table does not explain."""
        state = self.columns.get(rate.removesuffix("bpm") + "state", self.column("state"))
        # A row that is measuring, but lacks this rate, found it unclear.
        state = np.where(state == State.MEASURING, State.WEAK_SIGNAL, state)
        state = np.where(
            np.isin(state, range(len(self.states))), state, np.where(self.present == 0, State.NOBODY, NO_REASON)
        )
        return np.where(np.isfinite(self.columns[rate]), State.MEASURING, state)

    def runs(self, chosen: Array) -> list[Array]:
        """The indices of each unbroken run of chosen rows."""
        rows = np.flatnonzero(chosen)
        breaks = (np.diff(rows) > 1) | (np.diff(self.times[rows]) > _GAP_STEPS * self.step_s)
        return np.split(rows, np.flatnonzero(breaks) + 1) if len(rows) else []

    def spans(self, chosen: Array) -> list[tuple[float, float]]:
        return [(self.times[run[0]] - self.step_s, self.times[run[-1]]) for run in self.runs(chosen)]

    def seconds(self, chosen: Array) -> float:
        return int(np.count_nonzero(chosen)) * self.step_s

    @cached_property
    def events(self) -> list[Event]:
        finder = EventFinder(self.step_s)
        rows = zip(self.times, self.present, self.moving, self.column("pause_s"), strict=True)
        events = [event for row in rows for event in finder.push(*row)]
        return sorted(events + finder.unfinished(), key=lambda event: (event.start_s, KINDS.index(event.kind)))


def read_people(path: Path) -> tuple[Results, list[Person]]:
    results = Results.read(path, _WANTED)
    if not len(results.times):
        raise UserError(f"{path} has no rows. Run the flowgraph on a longer recording.")
    return results, people_in(results)


def people_in(results: Results) -> list[Person]:
    """Split a table into its people. Any person after the first is left out if they never appear."""
    by_number: dict[int, dict[str, Array]] = {}
    for name, values in results.columns.items():
        if match := _WANTED.fullmatch(name):
            by_number.setdefault(int(match[2] or 1), {})[match[1]] = np.where(np.isfinite(values), values, np.nan)
    first, *others = (
        Person(n, results.times, results.step_s or 1.0, by_number[n], results.states) for n in sorted(by_number)
    )
    return [first, *(person for person in others if _appears(person))]


def _appears(person: Person) -> bool:
    return bool((person.present == 1).any()) or any(np.isfinite(person.columns[rate]).any() for rate in person.rates)
