"""LabVIEW's measurement files: .lvm (text) and .tdms."""

import codecs
import contextlib
import itertools
import math
from collections.abc import Generator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import UserError, import_extra
from ...core.stream import Array
from ..arrays.named_arrays import NamedArrays
from ..arrays.stored_array import StoredArray
from ..recording import Match, Options
from .text_file import encoding_of

_SIGNATURE = b"LabVIEW Measurement"
FILE_HEADER_LINES = 8
_HEAD_BYTES = 1 << 16


class TdmsFile(NamedArrays):
    format_name = "LabVIEW TDMS"
    takes = ("kind", "signal", "time_unit")

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        return Match.CERTAIN if head.startswith((b"TDSm", b"TDSh")) else Match.NO

    def arrays(self, stack: contextlib.ExitStack) -> dict[str, StoredArray]:
        raw = stack.enter_context(self.path.open("rb"))
        if raw.read(4) == b"TDSh":
            raise UserError(f"{self.path} is only an index. Name the .tdms file beside it.")
        raw.seek(0)
        file = stack.enter_context(import_extra("nptdms", "tdms", "Reading TDMS files").TdmsFile.open(raw))
        if file.file_status.incomplete_final_segment:
            self.notes.append("The file was cut short; what it holds is read.")
        channels = (channel for group in file.groups() for channel in group.channels())
        return {f"{channel.group_name}/{channel.name}": self._array(channel) for channel in channels if len(channel)}

    @staticmethod
    def _array(channel: Any) -> StoredArray:
        step_s = channel.properties.get("wf_increment")
        # LabVIEW writes a step of 1 for a waveform without timing.
        rate = 1 / step_s if step_s and step_s != 1 else None
        return StoredArray((len(channel),), channel.dtype, lambda first, stop: channel[first:stop], rate=rate)


@dataclass
class _Layout:
    """What the headers of an .lvm file say, and how many values each column has."""

    names: list[str] = field(default_factory=list)
    header: dict[str, list[str]] = field(default_factory=dict)
    lengths: dict[int, int] = field(default_factory=dict)


def _number(cell: str) -> float:
    # LabVIEW writes no thousands separators, so a comma within a cell is the decimal mark.
    return float(cell.replace(",", ".")) if cell.strip() else math.nan


def _data_rows(path: Path, layout: _Layout) -> Generator[list[str]]:
    """The rows of all segments. The first segment's headers are put in `layout`."""
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(_HEAD_BYTES))
    with path.open(encoding=encoding, errors="replace") as file:
        start = list(itertools.islice(file, FILE_HEADER_LINES))
        separator = "," if any(line.startswith("Separator,") for line in start) else "\t"
        in_header, in_special = True, False
        for line in itertools.chain(start, file):
            cells = line.rstrip("\n").split(separator)
            if cells[0] in ("***Start_Special***", "***End_Special***"):
                in_special = "Start" in cells[0]
            elif in_special or not any(cells):
                continue
            elif cells[0] == "X_Value":
                if layout.names and cells != layout.names:
                    raise UserError(f"The channels of {path} change between segments. Save each to its own file.")
                layout.names, in_header = cells, False
            elif in_header or cells[0][:1].isalpha() or cells[0].startswith("*"):
                in_header = True
                if layout.header.setdefault(cells[0], cells) != cells and cells[0] == "Delta_X":
                    raise UserError(f"The sample rate of {path} changes between segments. Save each to its own file.")
            else:
                yield cells


class _Column:
    """Reads one column onwards, starting again only when asked for earlier rows."""

    def __init__(self, path: Path, index: int, stack: contextlib.ExitStack) -> None:
        self._path, self._index, self._stack = path, index, stack
        self._rows: Generator[list[str]] | None = None
        self._position = 0

    def __call__(self, first: int, stop: int) -> Array:
        if self._rows is None or first < self._position:
            self._rows = self._stack.enter_context(contextlib.closing(_data_rows(self._path, _Layout())))
            self._position = 0
        rows = itertools.islice(self._rows, first - self._position, stop - self._position)
        self._position = stop
        return np.array([_number(row[self._index]) if self._index < len(row) else math.nan for row in rows])


class LvmFile(NamedArrays):
    format_name = "LabVIEW measurement (.lvm)"
    takes = ("kind", "signal")

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        return Match.CERTAIN if head.removeprefix(codecs.BOM_UTF8).startswith(_SIGNATURE) else Match.NO

    def arrays(self, stack: contextlib.ExitStack) -> dict[str, StoredArray]:
        layout = _Layout()
        for count, row in enumerate(_data_rows(self.path, layout), 1):
            layout.lengths.update((index, count) for index, cell in enumerate(row) if cell.strip())
        arrays: dict[str, StoredArray] = {}
        time_column = 0
        for index, name in enumerate(layout.names):
            if name == "X_Value":
                time_column = index
            elif name != "Comment" and index in layout.lengths:
                unique = name if name and name not in arrays else f"{name} {index}".strip()
                shape = (layout.lengths[index],)
                # Delta_X is rounded, so a time column is preferred.
                rate = None if time_column in layout.lengths else self._rate(layout, index)
                if time_column in layout.lengths:
                    times = _Column(self.path, time_column, stack)
                    arrays[f"{unique}/time_s"] = StoredArray(shape, np.dtype(float), times)
                arrays[unique] = StoredArray(shape, np.dtype(float), _Column(self.path, index, stack), rate=rate)
        return arrays

    def _rate(self, layout: _Layout, index: int) -> float | None:
        """LabVIEW writes a step of 1 where the timing is unknown."""
        steps = layout.header.get("Delta_X", [])
        step_s = _number(steps[index]) if index < len(steps) else math.nan
        return 1 / step_s if step_s > 0 and step_s != 1 else None
