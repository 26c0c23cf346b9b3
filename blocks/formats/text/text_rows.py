"""The rows of a text table as numbers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.errors import UserError
from ...core.stream import Array
from .cells import is_number, parse_complex
from .clock_times import parse_clock
from .text_file import TextTable, is_content

DAMAGED = math.inf
"""Fills the row of a line that cannot be read."""
_MOST_DAMAGED_SHARE = 0.05


class _Damage(UserError):
    """A line that a serial link or a restart may have garbled."""


@dataclass(frozen=True)
class TextRows:
    """Iterating gives `columns` as numbers, batch by batch.

    A column with `labels` gives indices into them, and the column `clock` gives its clock times in seconds. With
    `forgiving`, a few lines that cannot be read become rows of DAMAGED.
    """

    text: TextTable
    columns: Sequence[int]
    labels: Mapping[int, Sequence[str]] = field(default_factory=dict)
    clock: int | None = None
    forgiving: bool = False

    def __iter__(self) -> Iterator[Array]:
        is_plain, seen, damaged = not self.labels and self.clock is None and self._dtype is float, 0, 0
        for number, lines in self.text.batches():
            if not any(map(is_content, lines)):
                continue
            rows = self._parse_quickly(lines) if is_plain else None
            rows, faults = self._parse_by_cell(number, lines) if rows is None else (rows, [])
            rows[np.isinf(rows)] = np.nan
            seen, damaged = seen + len(rows), damaged + len(faults)
            if faults and (not self.forgiving or damaged > _MOST_DAMAGED_SHARE * seen):
                raise UserError(faults[0][1])
            rows[[row for row, _ in faults]] = DAMAGED
            if len(rows):
                yield rows

    @property
    def _dtype(self) -> type:
        return complex if self.text.complex.intersection(self.columns) else float

    def _parse_quickly(self, lines: list[str]) -> Array | None:
        """None unless the lines are plain numbers in rows of one length."""
        table, text = self.text, "".join(lines)
        first = table.cells(next(filter(is_content, lines)))
        if "#" in text or any(first[len(table.names) :]) or (table.decimal == "comma" and "." in text):
            return None
        if table.decimal == "comma" and table.separator != ",":
            lines = text.replace(",", ".").split("\n")
        try:
            rows = np.loadtxt(lines, delimiter=table.separator, usecols=list(self.columns), ndmin=2, quotechar='"')
        except ValueError:
            return None
        cells = text.count(table.separator) + len(rows) if table.separator else len(text.split())
        return rows if cells == len(rows) * len(first) else None

    def _parse_by_cell(self, first: int, lines: list[str]) -> tuple[Array, list[tuple[int, str]]]:
        """The rows, and the index of each damaged one with its fault."""
        rows: list[list[complex]] = []
        faults = []
        for number, line in enumerate(lines, start=first):
            if is_content(line):
                try:
                    rows.append(self._row(number, self.text.cells(line)))
                except _Damage as fault:
                    faults.append((len(rows), str(fault)))
                    rows.append([math.nan] * len(self.columns))
        return np.array(rows, self._dtype).reshape(-1, len(self.columns)), faults

    def _row(self, line: int, cells: list[str]) -> list[complex]:
        width = len(self.text.names)
        if any(cells[width:]):
            hint = " If its commas are decimal marks, set decimal=comma." if width == 1 else ""
            raise _Damage(
                f"{self.text.path}:{line}: The row has {len(cells)} cells, but the first row has {width}. "
                f"Correct the row, or start the file with one that names every column.{hint}"
            )
        cells += [""] * (width - len(cells))
        return [self._value(cells[k], line, k) for k in self.columns]

    def _value(self, cell: str, line: int, column: int) -> complex:
        is_clock, labels = column == self.clock, self.labels.get(column, ())
        if is_clock and (moment := parse_clock(cell)):
            return moment[0]
        value = labels.index(cell) if cell in labels else self.text.number(cell)
        if value is not None and (not is_clock or math.isnan(value)):
            return value
        if column in self.text.complex and (pair := parse_complex(cell)) is not None:
            return pair
        place = f"{self.text.path}:{line}: {cell[:40]!r} in column {self.text.names[column][:40]!r}"
        if is_number(cell) and not is_clock:
            raise UserError(
                f"{place} may have a decimal or a thousands comma. "
                "Save the file with plain numbers or, for a recording, set decimal=comma or decimal=point."
            )
        raise _Damage(f"{place} is not a {'clock time' if is_clock else 'number'}. Correct it or leave the cell blank.")
