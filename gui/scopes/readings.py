"""What the read-outs say of a row of results, or of all rows."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...blocks.core.state import State
from ...blocks.core.stream import Array, Stream
from ...blocks.scopes.results import rate_columns

DASH = "—"
_MOST_PLAIN_COLUMNS = 6
_UNDECIDED = (State.WARMING_UP.label, State.DATA_LOST.label)


@dataclass(frozen=True)
class Reading:
    """One large figure. When `value` is a dash, `note` is the reason."""

    title: str
    value: str
    unit: str = ""
    note: str = ""
    confidence: float = math.nan


def arrange(stream: Stream, further: Sequence[str]) -> list[list[str]]:
    """The columns to show, in a list for each person."""
    names = [name for name in stream.column_names if _split(name)[0] == "present"] + rate_columns(stream)
    names += [name for name in further if name not in names]
    people: dict[str, list[str]] = {}
    for name in names or stream.column_names[:_MOST_PLAIN_COLUMNS]:
        people.setdefault(_split(name)[1], []).append(name)
    return list(people.values())


def _split(name: str) -> tuple[str, str]:
    """`heart_bpm_2` as `heart_bpm` and `_2`."""
    base = re.sub(r"_\d+$", "", name)
    return base, name[len(base) :]


class Row:
    """A row of a table. With a `blank_reason`, it reads as dashes whatever it holds."""

    def __init__(self, stream: Stream, values: Array, blank_reason: str = "") -> None:
        self._columns = {column.name: column for column in stream.columns}
        self._values: dict[str, float] = {} if blank_reason else dict(zip(self._columns, values.tolist(), strict=True))
        self._blank_reason = blank_reason

    def read(self, name: str) -> Reading:
        base, person = _split(name)
        if base == "present":
            return self._presence(person)
        column, value = self._columns[name], self._number(name)
        is_rate = base.endswith("_bpm")
        stem = base.removesuffix("_bpm").removesuffix(f"_{column.unit}")
        title = f"{stem}{'' if f'present{person}' in self._columns else person}".replace("_", " ").capitalize()
        if math.isnan(value):
            return Reading(title, DASH, note=self._reason(f"{stem}_state{person}", f"state{person}", "state"))
        if column.labels:
            return Reading(title, self.label(name).capitalize() or DASH)
        if not is_rate:
            return Reading(title, f"{value:.4g}", column.unit)
        confidence = self._number(f"{stem}_confidence{person}")
        note = "" if math.isnan(confidence) else f"confidence {confidence:.0%}"
        return Reading(title, f"{value:.{0 if stem == 'heart' else 1}f}", "/min", note, confidence)

    def label(self, name: str) -> str:
        """The text of a labelled column; empty if there is none."""
        labels = self._columns[name].labels if name in self._columns else ()
        value = self._number(name)
        return labels[int(value)] if 0 <= value < len(labels) else ""

    def _number(self, name: str) -> float:
        return self._values.get(name, math.nan)

    def _reason(self, *states: str) -> str:
        reasons = (label for label in map(self.label, states) if label not in ("", State.MEASURING.label))
        return self._blank_reason or next(reasons, "no estimate")

    def _presence(self, person: str) -> Reading:
        identity, present = self._number(f"id{person}"), self._number(f"present{person}")
        title = "Presence" if math.isnan(identity) else f"Person {identity:.0f}"
        reason = self._reason(f"presence_state{person}", f"state{person}")
        if math.isnan(present) or (not present and reason in _UNDECIDED):
            return Reading(title, DASH, note=reason)
        if not present:
            return Reading(title, "Nobody")
        range_m, angle_deg = self._number(f"range_m{person}"), self._number(f"angle_deg{person}")
        notes = [] if math.isnan(range_m) else [f"at {range_m:.2f} m"]
        notes += [] if math.isnan(angle_deg) else [f"{round(angle_deg)}°"]
        notes += [reason] if reason == State.MOVING.label else []
        return Reading(title, "Present", note=", ".join(notes))


class Summary:
    """All rows of a table: the share of them in which someone is present, and the median of anything else."""

    def __init__(self, stream: Stream, rows: Array) -> None:
        self._stream, self._rows = stream, rows
        known = [column[np.isfinite(column)] for column in rows.T]
        medians = [np.quantile(values, 0.5, method="lower") if len(values) else math.nan for values in known]
        self._medians = Row(stream, np.array(medians))

    def read(self, name: str) -> Reading:
        values, reading = self._rows[:, self._stream.column(name)], self._medians.read(name)
        if _split(name)[0] == "present":
            return Reading(
                f"Present{_split(name)[1].replace('_', ' ')}", f"{np.mean(values == 1):.0%}", note="of the time"
            )
        if reading.value == DASH:
            return Reading(reading.title, DASH, note="never measured")
        return Reading(
            f"{reading.title}, median", reading.value, reading.unit, f"in {np.isfinite(values).mean():.0%} of rows"
        )
