"""The table that lists labelled recordings for training."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...blocks.core.errors import UserError
from ...blocks.detectors.svm_model import Label
from ...blocks.formats.text.cells import plain_name
from ...blocks.formats.text.text_file import TextTable, is_content

_WORDS = {
    Label.ABSENT: ("absent", "empty", "0", "0.0", "false", "no"),
    Label.PRESENT: ("present", "1", "1.0", "true", "yes"),
    Label.RESTING: ("resting", "rest"),
    Label.WALKING: ("walking", "walk"),
}
_LABEL_OF_WORD = {word: label for label, words in _WORDS.items() for word in words}


@dataclass(frozen=True)
class Span:
    """A labelled stretch of a recording. `subject` may be empty, and `origin` is the file and line that gave it."""

    file: Path
    subject: str
    label: Label
    start_s: float
    end_s: float
    origin: str


@dataclass(frozen=True)
class Manifest:
    """The labelled spans, and the `files` they depend on: the manifest, its recordings and their tables of spans."""

    spans: list[Span]
    files: set[Path]


def read_manifest(path: Path) -> Manifest:
    """Read a table with the columns `file`, `subject`, and either `label` or `presence`.

    A `label` covers the whole recording, or the part from `start_s` to `end_s`. `presence` names a table of spans.
    """
    table = _open(path)
    if not {"file", "subject"} <= set(table.names) or not {"label", "presence"} & set(table.names):
        raise UserError(f"{path} is not a manifest. Its first row must name the columns: file,subject,label")
    spans, files = [], {path}
    for origin, row in _rows(table):
        if not row.get("file"):
            raise UserError(f"{origin}: The row names no file. Fill it in, or delete the row.")
        if bool(row.get("label")) == bool(row.get("presence")):
            raise UserError(f"{origin}: Give either a label, or under 'presence' a table of spans.")
        file, subject = _beside(path, row["file"]), row.get("subject", "")
        files.add(file)
        if row.get("label"):
            spans.append(_span(file, subject, table, origin, row))
            continue
        if row.get("start_s") or row.get("end_s"):
            raise UserError(f"{origin}: start_s and end_s go with a label. Put them in the table of spans.")
        inner = _open(_beside(path, row["presence"]))
        if not {"start_s", "end_s"} <= set(inner.names) or not {"label", "present"} & set(inner.names):
            raise UserError(f"{inner.path} needs the columns start_s, end_s, and present or label.")
        files.add(inner.path)
        spans += [_span(file, subject, inner, *each) for each in _rows(inner)]
    if not spans:
        raise UserError(f"{path} lists no recording. Add a row for each, as in: take1.csv,anna,resting")
    return Manifest(spans, files)


def _beside(manifest: Path, name: str) -> Path:
    if name.startswith("scene:"):
        return Path(name)
    try:
        return (manifest.parent / Path(name.replace("\\", "/")).expanduser()).resolve()
    except (ValueError, RuntimeError, OSError) as error:
        raise UserError(f"{manifest}: {name[:80]!r} is not a usable path ({error}). Correct that row.") from error


def _open(path: Path) -> TextTable:
    try:
        table = TextTable(path, known=("subject", "start_s"))
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check the name and the folder.") from error
    table.names = [plain_name(name) for name in table.names]
    return table


def _rows(table: TextTable) -> Iterator[tuple[str, dict[str, str]]]:
    for first, lines in table.batches():
        for number, line in enumerate(lines, start=first):
            cells = table.cells(line) if is_content(line) else []
            if any(cells[len(table.names) :]):
                raise UserError(f"{table.path}:{number}: The row has too many cells. Quote a name that holds a comma.")
            if any(cells):
                yield f"{table.path}:{number}", dict(zip(table.names, cells, strict=False))


def _span(file: Path, subject: str, table: TextTable, origin: str, row: dict[str, str]) -> Span:
    word = row.get("label") or row.get("present", "")
    if word.lower() not in _LABEL_OF_WORD:
        raise UserError(f"{origin}: {word[:40]!r} is not a label. Use absent, resting, walking or present.")
    start_s, end_s = table.number(row.get("start_s") or "-inf"), table.number(row.get("end_s") or "inf")
    if start_s is None or end_s is None or math.isnan(start_s) or not start_s < end_s:
        raise UserError(f"{origin}: start_s and end_s must be seconds, in that order. Leave one blank for no limit.")
    return Span(file, subject, _LABEL_OF_WORD[word.lower()], start_s, end_s, origin)
