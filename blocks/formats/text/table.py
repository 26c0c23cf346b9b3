"""Delimited text with named columns: recordings, and result tables."""

import functools
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...core.errors import ParameterError, UserError, suggest
from ...core.parameters import unit_from_name
from ...core.state import State
from ...core.stream import Array, Column, Gap, Stream
from ..recording import CHUNK_BYTES, KIND_OF_NAME, NAME_AND_UNIT, Match, Options, Recording
from ..time_stamps import Clock
from .cells import is_number, parse_clock, plain_name, split_unit
from .text_file import TextTable, is_content, is_text
from .time_column import TimeColumn, find_time, read_unit

SIGNAL_NAMES = {"i", "q", *KIND_OF_NAME}
MAX_LABELS = 256
_SCALES = {
    "displacement": {"m": 1e3, "cm": 10.0, "mm": 1.0, "um": 1e-3},
    "phase": {"rad": 1.0, "deg": math.pi / 180},
}
_CHANNEL_NAME = re.compile(r"(?:(?:ch|channel|adc|raw|signal|if)_?)?([iq])(?:_(?:data|raw|channel))?|.*_([iq])_y")
_RESULT_NAME = re.compile(r"(present|moving|range_m|rmssd_ms|sdnn_ms|(.*_)?(bpm|state|confidence|probability))(_\d+)?")


def is_result_column(name: str) -> bool:
    return bool(_RESULT_NAME.fullmatch(name))


class Table(Recording):
    format_name = "text table (CSV)"
    takes = ("kind", "signal", "decimal", "time_unit")

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        return Match.POSSIBLE if is_text(head) else Match.NO

    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        text = self._text = TextTable(path, options.decimal, skip_titles=True)
        if not text.sample:
            raise UserError(f"{path} has a header but no rows. Check that the recording was saved.")
        if not text.numeric and options.kind != "table":
            example = " ".join(text.sample[0]).strip()[:60]
            raise UserError(
                f"{path} holds no column of numbers, only lines like {example!r}. "
                "Record the radar's raw signal (I and Q, phase or displacement), one row per sample."
            )
        if text.skipped:
            self.notes.append(f"Skipped {text.skipped} row(s) above the table.")
        names = [_usual_name(name) for name in text.names]
        asked = [self._column_called(name, names) for name in options.signal or ()]
        time = find_time(text, asked)
        others = [k for k, name in enumerate(names) if k != time and name and (text.has_header or k in text.numeric)]
        found = {names[k] for k in others}
        looks_like_results = any(map(is_result_column, found)) and not SIGNAL_NAMES & found
        is_table = options.kind == "table" or (looks_like_results and not options.kind and not options.signal)
        self._columns = asked or (others if is_table else self._usual_signal(others, names))
        self._check_choice(others, names, is_table)
        chosen = [names[k] for k in self._columns]
        if not is_table:
            self._note_missing_values(time)
        self._time = None if time is None else read_unit(text, time, options, is_table, self.notes)
        self._labels = _labels(path, _version_of(path), tuple(self._columns), options.decimal) if is_table else {}
        start_s = self._fit_clock()
        untimed_rate = 1.0 if is_table and self.samples else None  # results come a row a second
        rate = self.required_rate(self._clock.rate if self._clock else untimed_rate)
        self._scale = 1.0
        if is_table:
            labels = [self._labels.get(k, ()) for k in self._columns]
            columns = tuple(map(Column, chosen, map(unit_from_name, chosen), labels))
            self.stream = Stream("table", rate, columns=columns, start_s=start_s)
        elif len(chosen) == 2:
            self.stream = self.scalar_stream("iq", rate, "complex128")
        else:
            self.stream = self.scalar_stream(chosen[0], rate, "float64")
            unit = split_unit(text.names[self._columns[0]])[1]
            self._scale = _SCALES.get(self.stream.kind, {}).get(unit, 1.0)
            if self._scale != 1:
                self.notes.append(f"Converted {unit} to {self.stream.unit}.")
        if not is_table and not asked and (len(others) > len(chosen) or not text.has_header) and len(others) > 1:
            read = " and ".join(repr(text.names[k]) for k in self._columns)
            role = " as I and Q" if len(chosen) == 2 else ""
            self.notes.append(f"Read column {read}{role}. Set signal to read other columns.")

    def chunks(self) -> Iterator[Array | Gap]:
        if self._clock is None or self._time is None:
            items: Iterator[Array | Gap] = self._text.values(self._columns, self._labels)
        else:
            items = self._clock.place(self.path, self._timed_rows(self._time))
        for item in items:
            if isinstance(item, Gap) or self.stream.columns:
                yield item
            else:
                samples = np.ascontiguousarray(item).view(self.stream.dtype)[:, 0]
                if self._scale != 1:
                    samples = samples * self._scale
                yield np.where(np.isnan(samples), self.stream.blank(1), samples)

    def _column_called(self, name: str, usual: Sequence[str]) -> int:
        """By its name as written or in plain form, or else by its place, from 1."""
        written, name = self._text.names, name.strip().lower()
        for names in (written, usual, [split_unit(each)[0] for each in written]):
            if names.count(name) > 1:
                raise UserError(f"{self.path} has {names.count(name)} columns called '{name}'. Rename them.")
            if name in names:
                return names.index(name)
        if name.isdecimal() and 1 <= int(name) <= len(written):
            return int(name) - 1
        raise ParameterError("signal", f"{self.path} has no column '{name}'. {suggest(name, written)}")

    def _usual_signal(self, columns: Sequence[int], names: Sequence[str]) -> list[int]:
        column_of = {names[k]: k for k in columns}
        for usual in (["i", "q"], ["displacement_mm"], ["phase_rad"]):
            if set(usual) <= set(column_of):
                return [column_of[name] for name in usual]
        if len(columns) == 1:
            return list(columns)
        rows = self._text.sample
        numeric = [k for k in columns if k in self._text.numeric]
        dense = [k for k in numeric if 2 * sum(any(cells[k : k + 1]) for cells in rows) > len(rows)]
        follows_time = not self._text.has_header and len(self._text.numeric) > len(columns)
        is_half_a_pair = bool({"i", "q"} & set(column_of))
        return dense if (len(dense) == 1 and not is_half_a_pair) or (len(dense) == 2 and follows_time) else []

    def _check_choice(self, others: Sequence[int], names: list[str], is_table: bool) -> None:
        if not self._columns or (len(self._columns) > 2 and not is_table):
            listed = ", ".join(repr(self._text.names[k][:30]) for k in others[:16]) or "none but time"
            could_be_decimals = self._text.separator == "," and self._text.names == ["1", "2"]
            raise ParameterError(
                "signal",
                f"Cannot tell which columns of {self.path} hold the signal. It has: {listed}. "
                "Set signal to one column, or to the I and the Q column, as in signal=a,b."
                + (" If it is one column with decimal commas, set decimal=comma." if could_be_decimals else ""),
            )
        for name in (names[k] for k in self._columns):
            if names.count(name) > 1 and (is_table or not self.options.signal):
                raise UserError(f"{self.path} has {names.count(name)} columns called '{name}'. Rename them.")

    def _note_missing_values(self, time: int | None) -> None:
        text = self._text
        # A stamp that was cut short would read as a jump back in time.
        if time is not None and text.drop_unfinished_line(max(time, *self._columns) + 1):
            self.notes.append("The last line is cut short, and is left out.")
        for k in self._columns:
            if not any(cells[k] for cells in text.sample if k < len(cells)):
                self.notes.append(f"Column {text.names[k]!r} is blank in the first rows, which are read as a gap.")

    def _timed_rows(self, time: TimeColumn) -> Iterator[Array]:
        clock = None if time.period_s is None else time.index
        previous_s = math.nan
        for rows in self._text.values([time.index, *self._columns], self._labels, clock):
            if np.isnan(rows[:, 0]).any():
                rows = rows[~np.isnan(rows).all(axis=1)]  # the stamps tell whether an empty row was a sample
            rows[:, 0] = time.seconds(rows[:, 0], previous_s)
            stamps = rows[np.isfinite(rows[:, 0]), 0]
            previous_s = float(stamps[-1]) if len(stamps) else previous_s
            if len(rows):
                yield rows

    def _fit_clock(self) -> float:
        """Find the rate from the first batch of rows and the length from the last row. Returns the first time."""
        self._clock: Clock | None = None
        batches = self._text.values(self._columns, self._labels) if self._time is None else self._timed_rows(self._time)
        rows = next(batches, None)
        if rows is None:
            raise UserError(f"{self.path} has a header but no rows. Check that the recording was saved.")
        if self._time is None:
            self.samples = _count_rows(self.path, _version_of(self.path), self.options.decimal)
            return 0.0
        clock = self._clock = Clock.fit(self.path, rows[:, 0])
        stamps = rows[np.isfinite(rows[:, 0]), 0]
        start_s = float(stamps[0]) if len(stamps) else 0.0
        if clock is None:
            self.samples = len(rows)
            return start_s
        placed = list(clock.place(self.path, [rows]))
        if gaps := [item.samples for item in placed if isinstance(item, Gap)]:
            self.notes.append(f"The time jumps: at least {sum(gaps)} samples are lost, in {len(gaps)} gap(s).")
        if not clock.is_even:
            self.notes.append(f"The time stamps are uneven. Rows are taken as evenly spaced, at {clock.rate:.6g} Hz.")
        if (np.diff(stamps) < -clock.jump_s).any():
            self.notes.append("The time steps back. Rows are kept in their order, and the one at the step is a gap.")
        if self.path.stat().st_size <= CHUNK_BYTES:
            self.samples = sum(item.samples if isinstance(item, Gap) else len(item) for item in placed)
        elif (end_s := self._last_time(self._time, float(stamps[-1]))) >= stamps[-1]:
            self.samples = round((end_s - start_s) * clock.rate) + 1
        return start_s

    def _last_time(self, time: TimeColumn, previous_s: float) -> float:
        cell = "".join(self._text.last_cells()[time.index : time.index + 1])
        if time.period_s is not None and (moment := parse_clock(cell)):
            return previous_s + (moment[0] - previous_s) % time.period_s
        value = self._text.number(cell)
        return value * time.seconds_per_unit if value is not None and math.isfinite(value) else math.nan


def _usual_name(name: str) -> str:
    """The name by which a column is known here, as `displacement_mm` for `Displacement (cm)`."""
    stem, unit = split_unit(name)
    if unit in _SCALES.get(stem, ()):
        return NAME_AND_UNIT[stem][0]
    if channel := _CHANNEL_NAME.fullmatch(stem):
        return channel[1] or channel[2]
    for plain in (plain_name(name), stem):
        if plain in SIGNAL_NAMES or (plain.isascii() and is_result_column(plain)):
            return plain
    return name


def _version_of(path: Path) -> tuple[int, ...]:
    """Keeps a cached scan from outliving the file's content."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


@functools.lru_cache(maxsize=16)
def _count_rows(path: Path, version: tuple[int, ...], decimal: str | None) -> int:
    return sum(sum(map(is_content, lines)) for _, lines in TextTable(path, decimal, skip_titles=True).batches())


@functools.lru_cache(maxsize=16)
def _labels(
    path: Path, version: tuple[int, ...], columns: tuple[int, ...], decimal: str | None
) -> dict[int, tuple[str, ...]]:
    """The texts of each column that holds no numbers."""
    text = TextTable(path, decimal, skip_titles=True)
    found: dict[int, dict[str, None]] = {k: {} for k in columns}
    for _, lines in text.batches():
        for cells in (text.cells(line) for line in lines if is_content(line)):
            for k in [k for k in found if k < len(cells) and cells[k]]:
                value = text.number(cells[k])
                if value is None and not is_number(cells[k]):
                    found[k][cells[k]] = None
                if len(found[k]) > MAX_LABELS or not (value is None or math.isnan(value)):
                    del found[k]
    states = State.column().labels
    return {k: states if texts.keys() <= set(states) else tuple(texts) for k, texts in found.items() if texts}
