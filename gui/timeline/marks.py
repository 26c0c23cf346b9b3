"""Moments that the user has marked with a note. They are kept in a file beside the recording."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from PyQt5.QtCore import QObject, pyqtSignal

from ...blocks.core.errors import UserError
from ...blocks.core.stored_files import load_json, save_json

_WHAT, _VERSION = "list of marks", 1


class Mark(NamedTuple):
    time_s: float
    note: str


def marks_path(recording: Path) -> Path:
    return recording.absolute().with_name(f"{recording.absolute().name}.marks.json")


def read_marks(recording: Path) -> list[Mark]:
    if not (path := marks_path(recording)).exists():
        return []
    try:
        entries = load_json(path, _WHAT, _VERSION, "vitalflow gui")["marks"]
        marks = [Mark(float(entry["time_s"]), str(entry["note"])) for entry in entries]
        if all(math.isfinite(mark.time_s) for mark in marks):
            return sorted(marks)
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    raise UserError(f"{path} is damaged: each mark needs a time_s and a note. Correct the file, or remove it.")


@dataclass
class Home:
    """A file that keeps the marks from `first_s` to `last_s` of the run. Its own clock starts at `origin_s`."""

    path: Path
    first_s: float = -math.inf
    last_s: float = math.inf
    origin_s: float = 0.0


class Marks(QObject):
    """The marks of a run. Every change is saved at once in each of the `homes`."""

    changed = pyqtSignal()
    failed = pyqtSignal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.all: list[Mark] = []
        self.homes: list[Home] = []
        self._saved: set[Mark] = set()

    @property
    def unsaved(self) -> list[Mark]:
        return [mark for mark in self.all if mark not in self._saved]

    def open(self, recording: Path | None) -> None:
        """Start afresh, with the marks of a recording if there is one. A damaged file is left as it is."""
        self.all, self.homes = [], []
        if recording:
            try:
                self.all, self.homes = read_marks(recording), [Home(recording)]
            except UserError as error:
                self.failed.emit(str(error))
        self._saved = set(self.all)
        self.changed.emit()

    def change(self, old: Mark | None, new: Mark | None) -> None:
        self.all = sorted([mark for mark in self.all if mark != old] + ([new] if new else []))
        for home in self.homes:
            self.save(home)
        self.changed.emit()

    def save(self, home: Home) -> None:
        kept, path = [mark for mark in self.all if home.first_s <= mark.time_s <= home.last_s], marks_path(home.path)
        entries = [{"time_s": round(mark.time_s - home.origin_s, 3), "note": mark.note} for mark in kept]
        try:
            if kept or path.exists():
                save_json(path, _WHAT, _VERSION, {"marks": entries})
            self._saved |= set(kept)
        except UserError as error:
            self.failed.emit(f"The marks are not saved. {error}")
