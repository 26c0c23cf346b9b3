"""Record: saves what a run's source gives, from a minute before the click, while the run goes on."""

import threading
import time
from pathlib import Path

from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtWidgets import QWidget

from ..blocks.core.errors import UserError
from ..blocks.core.runner import Runner as BlockRunner
from ..blocks.core.runner import fill_gap
from ..blocks.core.stream import Gap
from ..blocks.sinks.record import Record
from ..flowgraphs.runtime.tape import Tape
from .description import sources
from .keeping import refuse_if_used
from .runner import Runner
from .session import Session
from .status_row import Banner
from .timeline.marks import Home, Marks
from .widgets import action, choose_target, clock

BEFORE_S = 60.0
_POLL_S = 0.05
_PIECE_BYTES = 1 << 22


class Copy(threading.Thread):
    """Copies a tape to a recording as it grows, from the sample `first` until `finish` is called."""

    def __init__(self, tape: Tape, first: int, path: Path, overwrite: bool) -> None:
        super().__init__(name="vitalflow recording")
        self.path, self.failure, self.length_s = path, "", 0.0
        self._next, self._finishing = first, threading.Event()
        block = Record(path=path, overwrite=overwrite)
        block.began_ago_s = (tape.span[1] - first) / tape.stream.sample_rate
        self._sink = BlockRunner(block, [tape.stream.replace(start_s=0.0)])
        self._tape = Tape(tape.path, tape.stream)  # a file of its own, as it reads in another thread

    def finish(self) -> None:
        self._finishing.set()

    def run(self) -> None:
        try:
            self._sink.start()
            while not self._finishing.wait(_POLL_S):
                self._catch_up()
            self._catch_up()
            self._sink.block.close()
        except UserError as error:
            self.failure = str(error)
        finally:
            self._tape.close()

    def _catch_up(self) -> None:
        tape, end = self._tape, self._tape.span[1]
        while self._next < end:
            piece = tape.read(self._next, min(end, self._next + 1 + _PIECE_BYTES // tape.stream.sample_bytes))
            lost = tape.count_until(piece.stream.start_s) - 1 - self._next
            if lost:
                self.failure = f"The disk was too slow, so {self.path.name} has gaps. Record to a faster one."
            for chunk in (*fill_gap(tape.stream, Gap(lost)), piece.data):
                self._sink.push(0, chunk)
                self._next += len(chunk)
                self.length_s += len(chunk) / tape.stream.sample_rate


class Recorder(QObject):
    finished = pyqtSignal(Path)

    def __init__(self, window: QWidget, runner: Runner, marks: Marks, banner: Banner) -> None:
        super().__init__(window)
        self._window, self._runner, self._marks, self._banner = window, runner, marks, banner
        self.action = action(self, "Record", self._toggle, "Ctrl+R")
        self.action.setCheckable(True)
        self.action.setToolTip("Save what the source gives, from a minute ago until you click again")
        self.copy: Copy | None = None
        self.folder = Path()
        self._wanted: tuple[Path, bool, Session | None] | None = None
        self._is_finishing = False
        runner.started.connect(self._run_started)
        runner.ended.connect(self.stop)
        runner.leaving.connect(self.wait)

    @property
    def is_recording(self) -> bool:
        return self.copy is not None and not self._is_finishing

    def record_from_the_start(self, path: Path, *, overwrite: bool = False) -> None:
        """Record the run that has just been started."""
        self._wanted = path, overwrite, self._runner.session

    def stop(self) -> None:
        if self.copy and not self._is_finishing:
            self._is_finishing = True
            self._home.last_s = self._tape.time_of(self._tape.span[1])
            self.copy.finish()

    def wait(self) -> None:
        self.stop()
        if self.copy:
            self.copy.join()
        self.follow()

    def follow(self) -> None:
        """Show how the recording is doing."""
        runner, copy = self._runner, self.copy
        self.action.setEnabled(runner.is_own or not runner.session)
        self.action.setChecked(self.is_recording)
        if copy and copy.is_alive():
            runner.show_remark(f"Recording to {copy.path.name}, {clock(copy.length_s)}")
        elif copy:
            self.stop()
            self.copy = None
            runner.show_remark(f"Recorded {clock(copy.length_s)} to {copy.path.name}" if copy.path.exists() else "")
            if copy.failure:
                self._banner.tell(copy.failure)
            if copy.path.exists():
                self.finished.emit(copy.path)

    def _toggle(self) -> None:
        if self.is_recording:
            return self.stop()
        runner, tapes = self._runner, self._runner.tapes
        joins_run = runner.is_under_way and runner.is_paced
        clicked_s = runner.time_s
        name = self.folder / time.strftime("recording-%Y%m%d-%H%M%S.h5")
        path = choose_target(
            self._window,
            "Record to" if joins_run else "Start and record to",
            name,
            "Recordings (*.h5 *.hdf5)",
            (".h5", ".hdf5"),
        )
        if path and joins_run and tapes is runner.tapes:
            self._begin(path, overwrite=True, first_s=clicked_s - BEFORE_S)
        elif path and runner.may_replace():
            runner.start(paced=True)
            self.record_from_the_start(path, overwrite=True)

    def _run_started(self) -> None:
        wanted, self._wanted = self._wanted, None
        if wanted and wanted[2] is self._runner.session:
            self._begin(*wanted[:2], first_s=0.0)

    def _begin(self, path: Path, overwrite: bool, first_s: float) -> None:
        """Start recording at `first_s`, which counts from the source's first sample."""
        self.wait()
        runner, blocks = self._runner, list(sources(self._runner.description).values())
        tape = runner.tapes.of(blocks[0]["outputs"][0]) if runner.tapes and len(blocks) == 1 else None
        try:
            if tape is None:
                raise UserError(
                    f"There are {len(blocks)} sources. Wire a `record` block to each one that you want to keep."
                )
            refuse_if_used(path, runner.description)
            first = max(tape.span[0], round(first_s * tape.stream.sample_rate))
            self.copy = Copy(tape, first, path, overwrite)
        except UserError as error:
            return self._banner.tell(f"Nothing is being recorded. {error}")
        self._tape, self._is_finishing, self.folder = tape, False, path.parent
        self._home = Home(path, first_s=tape.time_of(first), origin_s=tape.time_of(first))
        self._marks.homes = [*(home for home in self._marks.homes if home.path != path), self._home]
        self._marks.save(self._home)
        self.copy.start()
        if not runner.is_under_way:
            self.stop()
