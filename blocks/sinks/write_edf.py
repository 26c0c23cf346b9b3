"""Results as EDF+, for sleep-scoring software."""

import datetime
import math
import os
from pathlib import Path

import numpy as np

from ..core.block import Sink
from ..core.errors import ParameterError, UserError, import_extra
from ..core.parameters import param
from ..core.ports import Port
from ..core.stored_files import cannot_write
from ..core.stream import Array, Stream
from ..events.list_events import Event, EventFinder, has_verdict, shows_movement
from .outputs import has_content, set_aside

_MOST_RATE_HZ = 200
# Each column's label, unit and highest value.
_CHANNELS = {
    "present": ("Presence", "", 1),
    "breathing_bpm": ("Resp rate", "1/min", 300),
    "heart_bpm": ("Heart rate", "1/min", 300),
}
_FOR_EVENTS = ("state", "moving", "motion", "pause_s")


class WriteEdf(Sink):
    """Writes the chest's movement, presence and rates as EDF+, with the events as annotations.

    EDF has no value for "missing", so a blank rate is 0, and lost samples of the chest are bridged and annotated.
    The file is written when the run ends. An existing one is kept under a numbered name. Needs the `edf` extra.
    """

    inputs = (Port("chest", values="real", scalar=True), Port("rows", kinds=("table",), columns=("present",)))

    path: Path | None = param(None, "The .edf file to write. Without it, nothing is written.", writes=True)
    began: str = param("", "When the recording began, as in 2026-03-01T22:30:00. By default, no date is given.")

    def describe(self, chest: Stream, rows: Stream) -> tuple[()]:
        if self.path is not None:
            import_extra("edfio", "edf", "Writing EDF")
            self._began_at(chest)
            if self.path.suffix.lower() != ".edf" or self.path.is_dir():
                raise ParameterError("path", f"{self.path} is no name for an EDF file. End it in .edf.")
            if not os.access(self.path.parent, os.W_OK):
                raise ParameterError("path", f"There is no folder {self.path.parent} that can be written to.")
        return ()

    def start(self, chest: Stream, rows: Stream) -> None:
        self._chest, self._names, self._seen = chest, rows.column_names, 0
        self._samples: list[Array] = []
        self._seconds: list[Array] = []

    def process(self, chest: Array, rows: Array) -> None:
        if self.path is not None:
            times = np.arange(self._seen - 1, self._seen + len(chest)) / self._chest.sample_rate - self._chest.delay_s
            seconds = np.floor(np.maximum(times, -1) + 1e-9)
            self._samples.append(chest.copy())
            self._seconds.append(rows[np.diff(seconds) > 0])
            self._seen += len(chest)

    def close(self) -> None:
        length_s = sum(map(len, self._seconds))
        if self.path is None or not length_s:
            return
        edfio, began = import_extra("edfio", "edf", "Writing EDF"), self._began_at(self._chest)
        chest, columns = (
            np.concatenate(self._samples),
            dict(zip(self._names, np.concatenate(self._seconds).T, strict=True)),
        )
        rate, known = min(_MOST_RATE_HZ, math.ceil(self._chest.sample_rate - 1e-6)), np.flatnonzero(np.isfinite(chest))
        places = (np.arange(length_s * rate) / rate + self._chest.delay_s) * self._chest.sample_rate
        even = np.interp(places, known, chest[known]) if len(known) else np.zeros(len(places))
        signals = [edfio.EdfSignal(even, rate, label="Resp chest", physical_dimension=_ascii(self._chest.unit))]
        for name, (label, unit, most) in _CHANNELS.items():
            if name in columns:
                values = np.clip(np.nan_to_num(columns[name]), 0, most)
                signals.append(
                    edfio.EdfSignal(values, 1, label=label, physical_dimension=unit, physical_range=(0, most))
                )
        events = [*_events(columns), *self._losses(chest)]
        notes = [
            edfio.EdfAnnotation(
                round(max(0.0, e.start_s), 3), None if math.isnan(e.duration_s) else round(e.duration_s, 3), e.kind
            )
            for e in events
        ]
        recording = edfio.Recording(startdate=began and began.date(), equipment_code="vitalflow")
        edf = edfio.Edf(signals, recording=recording, starttime=began and began.time(), annotations=notes)
        try:
            if has_content(self.path):
                set_aside(self.path, "since it may be the only copy")
            edf.write(self.path)
        except OSError as error:
            raise UserError(cannot_write(self.path, error)) from error

    def _losses(self, chest: Array) -> list[Event]:
        edges = np.flatnonzero(np.diff(np.isnan(chest), prepend=False, append=False)) / self._chest.sample_rate
        return [Event("no chest signal", first, end - first) for first, end in edges.reshape(-1, 2).tolist()]

    def _began_at(self, chest: Stream) -> datetime.datetime | None:
        """The time of the file's first sample."""
        try:
            began = datetime.datetime.fromisoformat(self.began) if self.began else None
        except ValueError:
            began = datetime.datetime.min
        if began and not 1985 <= began.year <= 2084:  # all that EDF can hold
            raise ParameterError("began", f"'{self.began}' is no date and time. Write it as in 2026-03-01T22:30:00.")
        return began and began.replace(tzinfo=None) + datetime.timedelta(seconds=chest.start_s)


def _events(columns: dict[str, Array]) -> list[Event]:
    present = columns["present"]
    state, moving, motion, pause_s = (columns.get(name, np.full(len(present), np.nan)) for name in _FOR_EVENTS)
    present = np.where(has_verdict(present, state), present, np.nan)
    finder, rows = EventFinder(1.0), zip(present, shows_movement(present, state, moving, motion), pause_s, strict=True)
    return [
        event for second, row in enumerate(rows) for event in finder.push(float(second), *row)
    ] + finder.unfinished()


def _ascii(unit: str) -> str:
    return unit.encode("ascii", "ignore").decode()[:8]
