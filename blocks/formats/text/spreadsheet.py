"""Workbooks of Excel and LibreOffice."""

import csv
import dataclasses
from datetime import date, datetime, time, timedelta
from pathlib import Path

from ...core.errors import ParameterError, UserError
from ..converted import Converted
from ..recording import Match, Options

_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_MAGICS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Spreadsheet(Converted):
    format_name = "spreadsheet (.xlsx, .xls, .ods)"

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        return Match.CERTAIN if head.startswith(_MAGICS) and path.suffix.lower() in _SUFFIXES else Match.NO

    @classmethod
    def convert(cls, path: Path, options: Options, folder: Path, notes: list[str]) -> tuple[Path, Options]:
        from python_calamine import CalamineError, CalamineWorkbook

        try:
            with CalamineWorkbook.from_path(path) as book:
                sheets = [sheet for sheet in map(book.get_sheet_by_name, book.sheet_names) if sheet.height]
        except CalamineError as error:
            raise UserError(f"Cannot read the workbook {path}: {error}. Save it again, or as CSV.") from error
        if not sheets:
            raise UserError(f"{path} has no sheet with anything in it. Check that it was saved.")
        if options.part is not None and options.part >= len(sheets):
            listed = "; ".join(f"{number}: {sheet.name}" for number, sheet in enumerate(sheets))
            raise ParameterError("part", f"{path} has no part {options.part}. Its sheets are {listed}.")
        sheet = max(sheets, key=lambda each: each.height) if options.part is None else sheets[options.part]
        if len(sheets) > 1:
            listed = "; ".join(f"{number}: {each.name}" for number, each in enumerate(sheets))
            notes.append(f"Read the sheet '{sheet.name}'. Set part for another ({listed}).")
        with (copy := folder / "sheet.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([_text(cell) for cell in row] for row in sheet.iter_rows())
        return copy, dataclasses.replace(options, part=None, decimal=None)


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        return f"PT{cell.total_seconds():f}S"
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="microseconds")
    if isinstance(cell, date):  # the library gives a time of exactly midnight as a plain date
        return f"{cell.isoformat()}T00:00:00"
    return " ".join(str(cell).split())
