"""Tables on disk."""

import contextlib
import io
import json
import os
from pathlib import Path
from typing import Literal

import numpy as np

from ..core.block import Sink
from ..core.errors import ParameterError, UserError
from ..core.parameters import param
from ..core.stored_files import cannot_write
from ..core.stream import Array, Column, Stream
from ..formats.text.text_file import spreadsheet_safe
from .cells import cells, flat_columns, flat_rows, number_format
from .outputs import claim, has_content, is_replaceable, set_aside

_FORMAT_OF_SUFFIX = {"": "csv", ".csv": "csv", ".txt": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl"}
_TIME = Column("time_s", "s")


def _csv_text(text: str) -> str:
    text = spreadsheet_safe(text)
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;\t"\r\n') else text


def _append_lines(file: io.FileIO, text: str) -> None:
    """Append whole rows. If the disk fills, a partial row is removed, since a number cut short would be misread."""
    content, done = text.encode(), 0
    try:
        while done < len(content):
            done += file.write(content[done:])
    except OSError:
        unfinished = done - (content.rfind(b"\n", 0, done) + 1)
        with contextlib.suppress(OSError):
            file.truncate(file.tell() - unfinished)
        raise


class WriteTable(Sink):
    """Writes a table, or any narrow stream, as CSV or JSON Lines.

    The first column is time_s. Complex samples become i and q, and a missing value is blank or null.
    An existing file stays until there is a row to write. A table that an earlier run computed from a file is then
    replaced, unless it has been changed. Any other file is kept under a numbered name, such as rates.1.csv.
    A second run on the same file is refused.
    """

    path: Path | None = param(None, "The file to write. Without it, nothing is written.", writes=True)
    format: Literal["auto", "csv", "jsonl"] = param("auto", "The file's format; auto goes by its extension.")
    overwrite: bool = param(False, "Replace any existing file, instead of keeping it under a numbered name.")
    skip_blank: bool = param(False, "Leave out rows without any value, as between events.")

    def describe(self, stream: Stream) -> tuple[()]:
        if self.path is not None:
            flat_columns(stream)
            try:
                self._check_target(self.path)
            except OSError as error:
                raise ParameterError("path", cannot_write(self.path, error)) from error
            self._format_of(self.path)
        return ()

    def start(self, stream: Stream) -> None:
        self._stream = stream
        self._file: io.FileIO | None = None
        self._written = 0
        self._held = claim(self.path) if self.path else contextlib.ExitStack()

    def process(self, chunk: Array) -> None:
        if self.path is None or not len(chunk):
            return
        try:
            file = self._file or self._open(self.path)
            _append_lines(file, self._lines(chunk))
        except OSError as error:
            kept = " The rows so far are kept." if self._file else ""
            raise UserError(cannot_write(self.path, error) + kept) from error
        self._written += len(chunk)

    def close(self) -> None:
        self._file = None
        self._held.close()

    def _open(self, path: Path) -> io.FileIO:
        self._columns = flat_columns(self._stream)
        self._is_json = self._format_of(path) == "jsonl"
        if has_content(path) and not self.overwrite and not is_replaceable(path):
            set_aside(path, "since it may be the only copy")
        self._file = self._held.enter_context(io.FileIO(path, "w"))
        if not self._is_json:
            _append_lines(self._file, ",".join(_csv_text(column.name) for column in (_TIME, *self._columns)) + "\n")
        return self._file

    def _lines(self, chunk: Array) -> str:
        stream = self._stream
        blank, quote = ("null", json.dumps) if self._is_json else ("", _csv_text)
        times, table = stream.times(self._written, len(chunk)), flat_rows(stream, chunk)
        if self.skip_blank:
            kept = np.isfinite(table).any(axis=1)
            times, table = times[kept], table[kept]
        texts = [cells(times.round(7), _TIME, ".15g", blank, quote)]
        for column, values in zip(self._columns, table.T, strict=True):
            texts.append(cells(values, column, number_format(stream, column), blank, quote))
        rows = zip(*texts, strict=True)
        if not self._is_json:
            return "".join(",".join(row) + "\n" for row in rows)
        keys = [f"{json.dumps(column.name)}: " for column in (_TIME, *self._columns)]
        return "".join("{" + ", ".join(map(str.__add__, keys, row)) + "}\n" for row in rows)

    def _format_of(self, path: Path) -> str:
        chosen = _FORMAT_OF_SUFFIX.get(path.suffix.lower()) if self.format == "auto" else self.format
        if chosen is None:
            raise ParameterError("path", f"Cannot write a '{path.suffix}' file. End the name in .csv or .jsonl.")
        return chosen

    def _check_target(self, path: Path) -> None:
        if path.is_dir():
            raise ParameterError("path", f"{path} is a folder. Name a file, such as {path / 'results.csv'}.")
        if not path.parent.is_dir():
            raise ParameterError("path", f"There is no folder {path.parent} to write {path.name} in. Create it first.")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise ParameterError("path", f"There is no permission to write {path}. Choose another place.")
