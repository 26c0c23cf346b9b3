"""Text files as people save them: the encoding, the separator, the header, and rows as numbers."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

from ...core.errors import UserError
from ..recording import CHUNK_BYTES
from .cells import SPREADSHEET_ERRORS, decimal_mark, is_number, is_unit, parse_complex, parse_number, plain_name
from .clock_times import parse_clock

_HEAD_BYTES = 1 << 16
_HEAD_ROWS, _FEWEST_HEAD_LINES = 400, 4
_BODY_ROWS = 40
_MOST_CONTROL_SHARE = 0.005
_LINE_END = re.compile(r"\r\n|\r|\n")
_SPACED_COMPLEX = re.compile(r"(?<=[\d.]) ([+-]) ([-+\d.eE]+[ij])")
_MONITOR_ARROW = " -> "  # follows the stamp in Arduino's serial monitor
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def encoding_of(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def is_text(head: bytes) -> bool:
    """A serial log may hold a few control characters, from a reset or noise on the line."""
    text = head.decode(encoding_of(head), "replace")
    return len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) <= _MOST_CONTROL_SHARE * len(text)


def spreadsheet_safe(text: str) -> str:
    """Keep a spreadsheet from running the text as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def is_content(line: str) -> bool:
    """Whether the line is neither blank nor a comment."""
    line = line.strip().lower()
    return bool(line) and (not line.startswith(("#", "```", "sep=", '"sep=')) or line.startswith(SPREADSHEET_ERRORS))


def _is_value(cell: str) -> bool:
    return is_number(cell) or parse_clock(cell) is not None or parse_complex(cell) is not None


def _joined_complex(line: str) -> str:
    """`1 + 2i` as one cell."""
    return _SPACED_COMPLEX.sub(r"\1\2", line) if " + " in line or " - " in line else line


def _separator(lines: Sequence[str], decimal: str | None) -> str | None:
    """The separator that most of the last lines contain. None stands for spaces."""
    bare = [re.sub(r'"[^"]*"', "x", _joined_complex(line)) for line in lines]
    body = [line for line in bare[-_BODY_ROWS:] if line.strip(",;|\t ")] or bare
    for mark in "\t;|,":
        if 2 * sum(mark in line for line in body) >= len(body):
            spaced = all(re.fullmatch(r"\s*(?:[-+\d]\S*(?<!,) +)+[-+\d]\S*\s*", line) for line in body[-2:])
            is_decimal = ":" not in body[-1] and (spaced or (decimal == "comma" and '"' not in lines[-1]))
            if mark != "," or not is_decimal:
                return mark
    if len(body[-1].split()) > 1 and (_MONITOR_ARROW not in body[-1] or len(body[-1].split()) > 3):
        return None
    # One column, whose name may hold spaces, unless the header alone has separators.
    return next((mark for mark in ";|," if mark in bare[0] and not is_number(bare[0].strip())), "\t")


class TextTable:
    """The layout of a delimited file. `names` are in lower case; without a header they are 1, 2, 3...

    With `skip_titles`, the header may come below other text. In a table without numbers, the header is found by the
    column names in `known`.

    `numeric` lists the columns that hold numbers or clock times, and `complex` those with complex numbers. `sample`
    holds the first rows.
    """

    def __init__(
        self, path: Path, decimal: str | None = None, skip_titles: bool = False, known: Collection[str] = ()
    ) -> None:
        self.path = path
        self._drops_last_line = False
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
            while max(head.count(b"\n"), head.count(b"\r")) < _FEWEST_HEAD_LINES and (more := file.read(len(head))):
                head += more
        self.encoding = encoding_of(head)
        lines = _LINE_END.split(head.decode(self.encoding, "replace"))
        if len(head) < path.stat().st_size and len(lines) > 1:
            lines.pop()  # cut short
        content = [(number, line) for number, line in enumerate(lines, start=1) if is_content(line)][:_HEAD_ROWS]
        self.separator = _separator([line for _, line in content], decimal) if content else None
        rows = {number: cells for number, line in content if any(cells := self.cells(line))}
        if not rows:
            raise UserError(f"{path} holds no rows. Check that the recording was saved.")
        body = list(rows.values())[-min(_BODY_ROWS, (len(rows) + 1) // 2) :]
        values = Counter(k for cells in body for k, cell in enumerate(cells) if _is_value(cell))
        filled = Counter(k for cells in body for k, cell in enumerate(cells) if cell)
        self.numeric = sorted(k for k in values if 2 * values[k] >= filled[k])
        named = (number for number, cells in rows.items() if any(plain_name(cell) in known for cell in cells))
        start = next(named, None) or (self._find_start(rows) if skip_titles else min(rows))
        self.skipped = sum(number < start for number in rows)
        self._read_header(lines, rows, start)
        self.sample = [cells for number, cells in rows.items() if number >= self.first_line]
        self.decimal = decimal or decimal_mark(cell for cells in self.sample for cell in cells)
        self.complex = {k for cells in body for k, cell in enumerate(cells) if parse_complex(cell) is not None}

    def _is_text(self, cell: str) -> bool:
        return parse_number(cell, "point") is None and not _is_value(cell)

    def _is_data(self, cells: Sequence[str]) -> bool:
        chosen = [cells[k] for k in self.numeric if k < len(cells)]
        return sum(map(_is_value, chosen)) >= min(2, len(self.numeric)) and not any(map(self._is_text, chosen))

    def _find_start(self, rows: Mapping[int, list[str]]) -> int:
        """The line of the header, or of the first row if there is none."""
        first = next((number for number, cells in rows.items() if self._is_data(cells)), min(rows))
        above = [number for number in rows if number < first]
        width = max(self.numeric, default=0) + 1
        wide = [number for number in above if sum(map(bool, rows[number])) >= max(len(self.numeric), width - 1)]
        worded = [number for number in wide if not any(map(_is_value, rows[number]))]
        if len(worded) > 1 and worded[-2:] == above[-2:] and self._is_units(rows[worded[-1]]):
            worded.pop()
        if above and not wide and self.separator == ",":
            last = rows[above[-1]]
            if not any(map(_is_value, last)) and (width == 2 or sum(map(bool, last)) > 1):
                return above[-1]  # it may be the header of rows with decimal commas; keep it, so that they are refused
        return max(worded or wide or [first])

    def _is_units(self, cells: Sequence[str]) -> bool:
        """Whether the row could give units and not names: `s, V, V` does, and `ms, i, q` does not."""
        filled = [cell for cell in cells if cell]
        return not any(map(_is_value, filled)) and 2 * sum(map(is_unit, filled)) > len(filled)

    def _read_header(self, lines: Sequence[str], rows: Mapping[int, list[str]], start: int) -> None:
        cells = _trimmed(rows[start])
        self.has_header = any(map(self._is_text, cells)) and not (self.numeric and self._is_data(cells))
        self.first_line = start + self.has_header
        if not self.has_header and start > 1 and lines[start - 2].startswith("#"):
            commented = self.cells(lines[start - 2].lstrip("# "))  # as numpy.savetxt writes a header
            if len(commented) == len(cells):
                cells, self.has_header = commented, True
        if not self.has_header:
            width = max(len(cells), max(self.numeric, default=0) + 1)
            self.names = [str(k + 1) for k in range(width)]
            return
        self.names = [cell.lower() for cell in cells]
        units = rows.get(self.first_line, [])
        if self.numeric and self._is_units(units):
            self.first_line += 1
            for k, (name, unit) in enumerate(zip(self.names, units, strict=False)):
                if plain_name(unit) and not plain_name(name).endswith(f"_{plain_name(unit)}"):
                    self.names[k] = f"{name} ({plain_name(unit)})"

    def cells(self, line: str) -> list[str]:
        if _MONITOR_ARROW in line and parse_clock(line.partition(_MONITOR_ARROW)[0]):
            line = line.replace(_MONITOR_ARROW, self.separator or " ", 1)
        if '"' not in (line := _joined_complex(line)):
            return [cell.strip() for cell in line.split(self.separator)]
        try:
            row = next(csv.reader([line.strip("\r\n")], delimiter=self.separator or " ", skipinitialspace=True))
        except csv.Error as error:
            raise UserError(f"{self.path} is not a table: {error}. Save it as CSV.") from error
        return [cell.strip() for cell in row]

    def number(self, cell: str) -> float | None:
        """The cell's value: NaN if it is blank, None if it is text."""
        return parse_number(cell, self.decimal)

    def batches(self) -> Iterator[tuple[int, list[str]]]:
        """The lines after the header, in batches, each with the number of its first line."""
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            for _ in range(self.first_line - 1):
                file.readline()
            number = self.first_line
            held: list[str] = []  # rows of bare separators count only if data follows
            while fresh := file.readlines(CHUNK_BYTES):
                if self._drops_last_line and not fresh[-1].endswith("\n"):
                    fresh.pop()
                end = len(fresh)
                while end and not fresh[end - 1].strip(',;|" \t\n'):
                    end -= 1
                if end:
                    yield number, held + fresh[:end]
                    number += len(held) + end
                    held = []
                held += fresh[end:]

    def drop_unfinished_line(self, cells_needed: int) -> bool:
        """Leave out a last line that lacks both cells and its line end, as when a logger is stopped. True if so."""
        last = self._last_lines()[-1]
        self._drops_last_line = is_content(last) and len(self.cells(last)) < cells_needed
        return self._drops_last_line

    def last_cells(self) -> list[str]:
        lines = self._last_lines()[: -1 if self._drops_last_line else None]
        return next((cells for line in reversed(lines) if is_content(line) and any(cells := self.cells(line))), [])

    def _last_lines(self) -> list[str]:
        """The lines at the end of the file. The last is empty if the file ends in a newline."""
        with self.path.open("rb") as file:
            mark = file.read(2)
            file.seek(max(0, self.path.stat().st_size - _HEAD_BYTES) // 2 * 2)
            tail = (mark if self.encoding == "utf-16" else b"") + file.read()
        return _LINE_END.split(tail.decode(self.encoding, "replace"))


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(k for k, cell in enumerate(cells) if cell) + 1]
