"""Result tables and references, read whole."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...blocks.core.errors import UserError
from ...blocks.core.state import State
from ...blocks.core.stream import Array, Signal
from ...blocks.formats.archives import Compressed
from ...blocks.formats.recording import Options
from ...blocks.formats.text.cells import SECONDS_PER_UNIT, is_time_name, plain_name, split_unit
from ...blocks.formats.text.spreadsheet import Spreadsheet
from ...blocks.formats.text.text_file import TextTable, encoding_of, is_text
from ...blocks.formats.text.text_rows import TextRows

TIME = "time_s"
ROUNDING_S = 1e-3
_HEAD_BYTES = 1 << 12
_MOST_STATES = 64
_SCORED = re.compile(r"time_s|start_s|end_s|present|\w+_bpm(_\d+)?|rmssd_ms|sdnn_ms|beat_s|beat_interval_s")
_ESTIMATE = re.compile(r"(present|\w+_bpm)(_\d+)?|beat_interval_s|rmssd_ms")
_STATE = re.compile(r"(\w+_)?state(_\d+)?")
_STATE_WORDS = State.column().labels
_TRUTH_WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


@dataclass(frozen=True)
class Results:
    """Columns of estimates, with the rising time of each row."""

    times: Array
    columns: Mapping[str, Array]
    states: tuple[str, ...] = _STATE_WORDS
    """What each value of a column of states means: the built-in states, and then any that a plug-in has added."""

    @classmethod
    def of(cls, table: Signal) -> "Results":
        columns, states = {}, list(_STATE_WORDS)
        for column, values in zip(table.stream.columns, table.data.T, strict=True):
            if column.labels and _STATE.fullmatch(column.name):
                numbers = np.array([*(_state_number(word, states) for word in column.labels), np.nan])
                values = numbers[column.label_indices(values)]
            columns[column.name] = values
        return cls(table.times, columns, tuple(states))

    @classmethod
    def read(cls, path: Path, wanted: re.Pattern[str] = _SCORED) -> "Results":
        """A table that a flowgraph wrote: by default its times, verdicts and rates."""
        states = list(_STATE_WORDS)
        columns = read_columns(path, wanted, states)
        if TIME not in columns or not any(map(_ESTIMATE.fullmatch, columns)):
            raise UserError(
                f"{path} is not a result table: it needs time_s, and present or a column ending in _bpm. "
                "Make one with `vitalflow run FLOWGRAPH --input RECORDING --output TABLE.csv`."
            )
        return cls(rising_times(path, columns.pop(TIME)), columns, tuple(states))

    @property
    def step_s(self) -> float:
        return float(np.median(np.diff(self.times))) if len(self.times) > 1 else 0.0

    def at(self, times: Array, max_age_s: float) -> dict[str, Array]:
        """What a user would have seen at those times: the newest row, or NaN if that is too old."""
        rows = np.searchsorted(self.times, times + ROUNDING_S) - 1
        # Row -1, before the first, finds the appended NaN.
        fresh = times - np.append(self.times, np.nan)[rows] <= max_age_s
        return {name: np.where(fresh, np.append(values, np.nan)[rows], np.nan) for name, values in self.columns.items()}


def rising_times(path: Path, times: Array) -> Array:
    if not np.isfinite(times).all():
        raise UserError(f"A row of {path} has no time. Fill it in or delete the row.")
    if len(wrong := np.flatnonzero(np.diff(times) <= 0)):
        raise UserError(
            f"The time in {path} does not rise after {times[wrong[0]]:.12g} s. Sort the rows and remove repeats."
        )
    return times


@contextmanager
def _as_text(path: Path) -> Iterator[tuple[Path, bytes]]:
    """Return a plain text version of the file and its first bytes.

    A workbook or a compressed file is converted first.
    """
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        if packed := next((each for each in (Spreadsheet, Compressed) if each.match(path, head, Options())), None):
            copy = packed.copy_of(path, Options())
            with copy.named_as(path), _as_text(copy.path) as plain:
                yield plain
        elif is_text(head):
            yield path, head
        else:
            raise UserError(f"{path} is not a text table. Save it as CSV.")
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def read_columns(path: Path, wanted: re.Pattern[str] = _SCORED, states: list[str] | None = None) -> dict[str, Array]:
    """The wanted columns of a CSV or JSON Lines file, or of a workbook. A lone column without a name is `time_s`.

    A state is read as its place in `states`, to which words that are new are added.
    """
    states = list(_STATE_WORDS) if states is None else states
    with _as_text(path) as (text, head):
        encoding = encoding_of(head)
        is_json = head.decode(encoding, "replace").lstrip().startswith("{")
        return _read_json_lines(text, encoding, wanted, states) if is_json else _read_delimited(text, wanted, states)


def column_names(path: Path, *, as_written: bool = False) -> list[str]:
    """The names of all columns of a delimited table, in their standard form or, with `as_written`, as in the file."""
    with _as_text(path) as (text, _):
        names = TextTable(text, skip_titles=True).names
    return names if as_written else [TIME] if names == ["1"] else [_usual_name(name, _SCORED)[0] for name in names]


class _TableWithTruthWords(TextTable):
    def number(self, cell: str) -> float | None:
        return _TRUTH_WORDS.get(cell.lower(), super().number(cell))


def _usual_name(name: str, wanted: re.Pattern[str]) -> tuple[str, float]:
    """A column's standard name and the factor to its unit. For example, `Time (ms)` gives time_s and 0.001."""
    stem, unit = split_unit(name)
    if unit in SECONDS_PER_UNIT and (is_time_name(name) or stem in ("start", "end")):
        return TIME if is_time_name(name) else f"{stem}_s", SECONDS_PER_UNIT[unit]
    return stem if wanted.fullmatch(stem) else plain_name(name), 1.0


def _read_delimited(path: Path, wanted: re.Pattern[str], states: list[str]) -> dict[str, Array]:
    table = _TableWithTruthWords(path, skip_titles=True, known=(TIME, "start_s"))
    usual = [(TIME, 1.0)] if table.names == ["1"] else [_usual_name(name, wanted) for name in table.names]
    names = [name for name, _ in usual]
    kept = [index for index, name in enumerate(names) if wanted.fullmatch(name)]
    if not kept:
        return {}
    if repeated := [names[index] for index in kept if names.count(names[index]) > 1]:
        raise UserError(f"{path} has several columns for {repeated[0]}. Keep one, and rename or delete the others.")
    labels = {index: states for index in kept if _STATE.fullmatch(names[index])}
    for cells in (table.cells(line) for _, lines in (table.batches() if labels else ()) for line in lines):
        for word in (cells[index] for index in labels if index < len(cells)):
            if word and word not in states and table.number(word) is None:
                _state_number(word, states)
    rows = np.concatenate([np.empty((0, len(kept))), *TextRows(table, kept, labels)])
    rows = rows[np.isfinite(rows).any(axis=1)]  # spreadsheets leave rows of bare separators
    return {names[index]: values * usual[index][1] for index, values in zip(kept, rows.T, strict=True)}


def _state_number(word: str, states: list[str]) -> int:
    if word not in states:
        if len(states) >= _MOST_STATES:
            raise UserError(f"A column of states has over {_MOST_STATES} different words. Give it another name.")
        states.append(word)
    return states.index(word)


def _json_number(name: str, cell: Any, states: list[str]) -> float:
    if isinstance(cell, str) and _STATE.fullmatch(name):
        return _state_number(cell, states)
    return math.nan if cell is None else float(cell)


def _read_json_lines(path: Path, encoding: str, wanted: re.Pattern[str], states: list[str]) -> dict[str, Array]:
    rows: list[dict[str, float]] = []
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(file, start=1):
            if not line.strip():
                continue
            try:
                cells = json.loads(line).items()
                rows.append({name: _json_number(name, cell, states) for name, cell in cells if wanted.fullmatch(name)})
            except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
                raise UserError(f"{path}:{number}: This is not a JSON row of numbers. Correct or delete it.") from error
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([row.get(name, math.nan) for row in rows]) for name in names}
