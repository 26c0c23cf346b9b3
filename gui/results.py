"""The menu entries for a run's results, which work during the run and after it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QObject, QUrl
from PyQt5.QtGui import QDesktopServices
from PyQt5.QtWidgets import QFileDialog, QWidget

from ..analysis.report.page import page
from ..blocks.core.errors import UserError
from ..blocks.core.stored_files import write_atomically
from ..blocks.sinks.origins import describe_origin, note_origin
from .description import source_paths
from .keeping import refuse_if_used, write_whole
from .player import Player
from .runner import Runner
from .status_row import Banner
from .timeline.marks import Home
from .timeline.timeline import Timeline
from .widgets import action, choose_target


class ResultActions(QObject):
    def __init__(self, window: QWidget, runner: Runner, player: Player, timeline: Timeline, banner: Banner) -> None:
        super().__init__(window)
        self._window, self._runner, self._player, self._timeline, self._banner = (
            window,
            runner,
            player,
            timeline,
            banner,
        )
        self.save_action = action(self, "Save r&esults…", self.save, "Ctrl+Shift+E")
        self.report_action = action(self, "&Make report…", self.report, "Ctrl+Shift+M")
        self.reference_action = action(self, "Compare with a re&ference…", self._choose_reference)
        self.all = [self.save_action, self.report_action, self.reference_action]
        self.saved_rows = 0
        runner.started.connect(self._forget_saved)

    @property
    def unsaved_rows(self) -> int:
        results = self._timeline.results
        return len(results.times) - self.saved_rows if results else 0

    def follow(self) -> None:
        for entry in self.all:
            entry.setEnabled(self._timeline.results is not None)

    def save(self) -> bool:
        return self._write("Save the results", (".csv", ".jsonl"), "Tables", self._save_to)

    def report(self) -> bool:
        return self._write("Make a report", (".html", ".htm"), "Web pages", self._report_to)

    def _forget_saved(self) -> None:
        self.saved_rows = 0

    def _write(self, title: str, endings: tuple[str, ...], kind: str, write: Callable[[Path], None]) -> bool:
        inputs = [path for path in source_paths(self._runner.description) if path.exists()]
        name = inputs[0].with_name(f"{inputs[0].stem}-results{endings[0]}") if inputs else Path(f"results{endings[0]}")
        if not (path := choose_target(self._window, title, name, f"{kind} (*{' *'.join(endings)})", endings)):
            return False
        try:
            refuse_if_used(
                path, {"paths": [*self._runner.description.get("paths", []), *self._timeline.references.paths]}
            )
            write(path)
        except UserError as error:
            self._banner.tell(str(error))
            return False
        self._banner.hide()
        self._banner.mention(f"Wrote {path}.")
        return True

    def _save_to(self, path: Path) -> None:
        assert self._runner.tapes and self._player.result_wire
        write_whole(self._runner.tapes, self._player.result_wire, path)
        note_origin(path, self._origin())
        self.saved_rows += self.unsaved_rows
        self._timeline.marks.save(Home(path))

    def _report_to(self, path: Path) -> None:
        timeline, inputs = self._timeline, source_paths(self._runner.description)
        title = (inputs[0].name if inputs else path.stem).encode(errors="replace").decode()
        write_atomically(
            path,
            page(
                title, timeline.chart.picture.people, timeline.references.comparison, timeline.marks.all, self._origin()
            ),
        )
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(path.absolute())))

    def _origin(self) -> dict[str, Any]:
        return describe_origin(*self._runner.origin())

    def _choose_reference(self) -> None:
        inputs = source_paths(self._runner.description)
        chosen, _ = QFileDialog.getOpenFileName(self._window, "Compare with", str(inputs[0].parent) if inputs else "")
        if chosen:
            self._timeline.references.add(Path(chosen))
