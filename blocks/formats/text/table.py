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
from ..recording import KIND_OF_NAME, NAME_AND_UNIT, Match, Options, Recording, file_version, kind_of_name
from .cells import is_number, plain_name, split_unit
from .text_array import advice_for_lines
from .text_file import TextTable, is_content, is_text
from .text_rows import TextRows
from .time_column import find_time, read_unit
from .timed_rows import TimedRows

SIGNAL_NAMES = {"i", "q", *KIND_OF_NAME}
MAX_LABELS, _MOST_CHANNELS = 256, 15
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
        return Match.POSSIBLE if is_text(head) and not options.axes else Match.NO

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
        column = None if time is None else read_unit(text, time, options, is_table, self.notes)
        labels = _labels(path, file_version(path), tuple(self._columns), options.decimal) if is_table else {}
        rows = self._rows = TimedRows(
            TextRows(text, self._columns, labels, forgiving=not is_table), column, options.sample_rate
        )
        self.notes += rows.notes
        self.samples = rows.samples if rows.clock else _count_rows(path, file_version(path), options.decimal)
        rate = self.required_rate(rows.clock.rate if rows.clock else 1.0 if is_table else None)  # results: one a second
        self._scale = 1.0
        if is_table:
            words = [labels.get(k, ()) for k in self._columns]
            columns = tuple(map(Column, chosen, map(unit_from_name, chosen), words))
            self.stream = Stream("table", rate, columns=columns, start_s=rows.start_s)
        elif len(chosen) == 2 or self._columns[0] in text.complex:
            self.stream = self.scalar_stream("iq", rate, "complex128")
        else:
            self.stream = self.scalar_stream(chosen[0], rate, "float64")
            self._scale = self._scale_of(self._columns[0])
        if not is_table and not asked and (len(others) > len(chosen) or not text.has_header) and len(others) > 1:
            read = " and ".join(repr(text.names[k]) for k in self._columns)
            role = " as I and Q" if len(chosen) == 2 else ""
            self.notes.append(f"Read column {read}{role}. Set signal to read other columns.")

    def chunks(self) -> Iterator[Array | Gap]:
        for item in self._rows:
            if isinstance(item, Gap) or self.stream.columns:
                yield item
            else:
                samples = np.ascontiguousarray(item).view(self.stream.dtype)[:, 0]
                if self._scale != 1:
                    samples = samples * self._scale
                yield np.where(np.isnan(samples), self.stream.blank(1), samples)

    def _scale_of(self, column: int) -> float:
        unit = split_unit(self._text.names[column])[1]
        if self.stream.kind == "phase" and not unit and not self.options.kind:
            values = next(iter(TextRows(self._text, [column], forgiving=True)))[:, 0]
            values = values[np.isfinite(values)]
            is_wrapped = np.abs(np.diff(values)).max(initial=0) > 180 and np.ptp(values) <= 360
            unit = "deg" if is_wrapped else "rad"
            self.notes.append(f"Took the phase as in {unit}. If it is not, add the unit to its name: 'phase (deg)'.")
        scale = _SCALES.get(self.stream.kind, {}).get(unit, 1.0)
        if scale != 1:
            self.notes.append(f"Converted {unit} to {self.stream.unit}.")
        return scale

    def _column_called(self, name: str, usual: Sequence[str]) -> int:
        """Find a column by its name as written or in plain form, or else by its number, counted from 1."""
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
        for likely in (self._text.complex.intersection(columns), [k for k in columns if kind_of_name(names[k])]):
            if len(likely) == 1:
                return list(likely)
        rows = self._text.sample
        numeric = [k for k in columns if k in self._text.numeric]
        dense = [k for k in numeric if 2 * sum(any(cells[k : k + 1]) for cells in rows) > len(rows)]
        follows_time = not self._text.has_header and len(self._text.numeric) > len(columns)
        is_half_a_pair = bool({"i", "q"} & set(column_of))
        return dense if (len(dense) == 1 and not is_half_a_pair) or (len(dense) == 2 and follows_time) else []

    def _check_choice(self, others: Sequence[int], names: list[str], is_table: bool) -> None:
        if not self._columns and len(others) > _MOST_CHANNELS:
            raise ParameterError("axes", advice_for_lines(self.path, self._text, others))
        most = 1 if self._text.complex.intersection(self._columns) else 2
        if not self._columns or (len(self._columns) > most and not is_table):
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
