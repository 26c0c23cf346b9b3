"""One cell of a table: numbers in either decimal mark, complex numbers, and names with units."""

import math
import re
from collections.abc import Iterable

SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
    "days": 86_400.0,
}
SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
_BLANKS = ("", "na", "n/a", "null", "none", "-", "--", *SPREADSHEET_ERRORS)
_OTHER_UNITS = ("v", "mv", "volt", "volts", "m", "cm", "mm", "um", "rad", "deg", "bpm", "hz", "n", "au", "counts", "db")
_TIME_WORDS = ("t", "time", "times", "timestamp", "datetime", "elapsed", "zeit", "temps", "tiempo", "tempo", "时间")
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'\u00a0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_COMPLEX = re.compile(r"\(?([-+ ]*[\d.][-+ \d.,eE]*)[ijIJ]\)?")


def parse_number(cell: str, decimal: str | None) -> float | None:
    """NaN if the cell is blank; None if it is text, or like 1,234 with no known decimal mark."""
    if decimal != "comma" or "." not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    if cell.lower() in _BLANKS:
        return math.nan
    cell = cell.replace("\u2212", "-")
    if grouped := _GROUPED.fullmatch(cell):
        mark = grouped[1]
        if not _EITHER_MARK.fullmatch(cell) or (mark, decimal) in ((",", "point"), (".", "comma")):
            cell = cell.replace(mark, "")
        elif mark == "," and decimal is None:
            return None
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    return cell.lower() not in _BLANKS and parse_number(cell, "point") is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, `point` or `comma`. None if no cell shows it clearly, or the cells disagree."""
    found = set()
    for cell in cells:
        marks = re.findall(r"[.,]", cell)
        if marks and is_number(cell) and not _EITHER_MARK.fullmatch(cell):
            groups_only = marks.count(marks[-1]) > 1
            found.add("comma" if (marks[-1] == ",") != groups_only else "point")
    return found.pop() if len(found) == 1 else None


def parse_complex(cell: str) -> complex | None:
    """A number as MATLAB, NumPy and spreadsheets write it: `1+2i`, `(1-2j)` or `1 + 2i`."""
    if not (found := _COMPLEX.fullmatch(cell)):
        return None
    try:
        return complex(found[1].replace(" ", "").replace("+-", "-").replace(",", ".") + "j")
    except ValueError:
        return None


def plain_name(name: str) -> str:
    """`Heart (BPM)` as heart_bpm."""
    return re.sub(r"[\W_]+", "_", re.sub("[\u00b5\u03bc]", "u", name.lower()).replace("°", "deg")).strip("_")


def is_unit(cell: str) -> bool:
    return cell.startswith(("(", "[")) or plain_name(cell) in (*SECONDS_PER_UNIT, *_OTHER_UNITS, "a_u", "")


def split_unit(name: str) -> tuple[str, str]:
    """The plain name without its unit, and the unit, which may be empty."""
    if found := _BRACKETED.fullmatch(name):
        return plain_name(found[1]), plain_name(found[2])
    stem, _, last = plain_name(name).rpartition("_")
    return (stem, last) if last in SECONDS_PER_UNIT or (stem and last in _OTHER_UNITS) else (plain_name(name), "")


def is_time_name(name: str) -> bool:
    stem, unit = split_unit(name)
    if not stem:
        return unit in SECONDS_PER_UNIT and len(unit) > len("min")
    return stem in (*_TIME_WORDS, "time_s", "time_stamp", "date_time", "elapsed_time", "unix_time")
