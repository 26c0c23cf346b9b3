"""The main window: the editor above, then the scopes, then the timeline."""

import functools
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QByteArray, QSettings, QSize, Qt, QTimer
from PyQt5.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt5.QtWidgets import (
    QAction,
    QActionGroup,
    QApplication,
    QHBoxLayout,
    QInputDialog,
    QMainWindow,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from ..analysis.evaluation.references import is_reference
from ..flowgraphs import Flowgraph
from ..flowgraphs.runtime.run_request import RunRequest
from .description import scope_wires, source_paths, sources
from .editor.editor import Editor
from .files import Files
from .live_panel import LivePanel
from .menus import make_menus, make_toolbar
from .monitor import Monitor
from .overrides import Overrides
from .player import Player
from .recorder import Recorder
from .results import ResultActions
from .runner import Runner
from .start.start_page import StartPage
from .status_row import StatusRow
from .theme import DARK, LIGHT, Theme, apply_theme
from .timeline.timeline import Timeline
from .trust import ask_to_trust
from .widgets import action, ask, plain_label, plain_tip, transport_icon, window_style
from .workbench import Workbench

EDITOR, BOTH, MONITOR, START = VIEWS = ("Editor", "Both", "Monitor", "Start page")
_ROOM_FOR_BOTH = 900  # pixels of height
_EDITOR_SHARE, _TIMELINE_SHARE = 0.3, 0.21
_LARGEST_AT_FIRST = QSize(1920, 1080)
_SCREEN_SHARE = 0.9  # leaves room for the title bar, whose size is not known before the window is shown
_NAME_WIDTH = 300


class MainWindow(QMainWindow):
    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self._settings = settings
        self.editor, self.monitor, self.timeline = Editor(), Monitor(settings), Timeline()
        self.live_panel, self.status_row, self.input_label = LivePanel(), StatusRow(), plain_label()
        self.banner = banner = self.status_row.banner
        self.workbench, self.overrides = Workbench(self.editor), Overrides(self.editor)
        self.runner = runner = Runner(self, self.editor, self.monitor, self.live_panel, self.status_row)
        self.player = Player(runner, self.monitor, self.timeline)
        self.recorder = Recorder(self, runner, self.timeline.marks, banner)
        self.results = ResultActions(self, runner, self.player, self.timeline, banner)
        self.files = files = Files(self, self.editor, banner, settings, self.may_end_run)
        self.start_page = StartPage([files.play_action, files.device_action, files.demo_action, files.new_action])
        self.transport = [runner.start_action, runner.stop_action, self.player.pause_action, self.recorder.action]
        self.view = ""
        self._lay_out()
        self._make_actions()
        self.setMenuBar(make_menus(self))
        self.toolbar = make_toolbar(self)
        self.addToolBar(self.toolbar)
        self._connect()
        self.setAcceptDrops(True)
        self.set_theme(LIGHT if settings.value("theme") == LIGHT.name else DARK)
        geometry = settings.value("geometry")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            screen = self.screen()
            self.resize(_LARGEST_AT_FIRST.boundedTo(screen.availableSize() * _SCREEN_SHARE if screen else self.size()))
        self.open_graph(Flowgraph())
        self.show_view(START)

    def open_graph(self, graph: Flowgraph, request: RunRequest | None = None) -> None:
        """Replace the flowgraph, and run it if there is a `request`."""
        self.runner.close()
        self.banner.hide()
        self.show_view(self._watching_view() if request else EDITOR)
        self._show_graph(graph, request or RunRequest())
        if graph.path and not graph.is_builtin:
            self.files.remember(graph.path)
        if request:
            self.runner.start(paced=bool(request.record), ask_first=False)
            if request.record:
                self.recorder.record_from_the_start(Path(request.record))

    def may_end_run(self) -> bool:
        """Whether the run and its timeline may be discarded. The user is asked if anything would be lost for good."""
        runner, description = self.runner, self.runner.description
        if self.recorder.is_recording and self.recorder.copy:
            question = f"Stop recording to {self.recorder.copy.path.name}?"
            return ask(self, question, "What has been recorded so far is kept.", "Stop recording", "Cancel") != "Cancel"
        is_kept = bool(self.timeline.marks.homes) or any(
            b["settings"].get("path") for b in description.get("blocks", {}).values() if not b["outputs"]
        )
        if self.results.unsaved_rows and runner.has_live_source and not is_kept:
            lost = "The results of this live run have not been saved, and cannot be computed again."
        elif self.timeline.marks.unsaved:
            lost = "Some marks lie in no recording, and have not been saved."
        else:
            return not runner.is_live or ask(self, "End the live run?", "", "End it", "Cancel") != "Cancel"
        answers = ["Save results…"] * (self.timeline.results is not None) + ["Discard", "Cancel"]
        answer = ask(self, "End the live run?" if runner.is_live else "Leave this run?", lost, *answers)
        return answer == "Discard" or (answer != "Cancel" and self.results.save())

    def show_view(self, view: str) -> None:
        changed, self.view = view != self.view, view
        self.view_actions[view].setChecked(True)
        if view == START:
            self.start_page.show_lists(self.files.recent())
        self.start_page.setVisible(view == START)
        self._splitter.setVisible(view != START)
        self.workbench.setVisible(view in (EDITOR, BOTH))
        self._scopes.setVisible(view in (BOTH, MONITOR))
        self.timeline.setVisible(view in (BOTH, MONITOR))
        self.workbench.set_compact(view == BOTH)
        if changed:
            self._share_height(round(self.height() * _EDITOR_SHARE * (view == BOTH)))
            self._fit_soon.start()

    def _share_height(self, upper: int) -> None:
        """Give the editor `upper` pixels, the timeline its share, and the scopes the rest."""
        lower = min(round(self.height() * _TIMELINE_SHARE), self.timeline.maximumHeight())
        self._splitter.setSizes([upper or self.height(), self._splitter.height() - upper - lower, lower])

    def set_theme(self, theme: Theme) -> None:
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        apply_theme(application, theme)
        self.setStyleSheet(window_style(theme))
        for part in (self.editor, self.monitor, self.banner, self.player, self.timeline):
            part.set_theme(theme)
        self.runner.start_action.setIcon(transport_icon("start", theme.good))
        self.runner.stop_action.setIcon(transport_icon("stop", theme.text))
        self.recorder.action.setIcon(transport_icon("record", theme.error))
        self.dark_action.setChecked(theme is DARK)
        self._settings.setValue("theme", theme.name)

    def choose_port(self) -> None:
        port, chosen = QInputDialog.getText(self, "Attach", "Port of the run's control socket:")
        if chosen and port.strip() and self.files.may_discard():
            self.runner.attach(port.strip())

    def allow_code(self) -> None:
        if ask_to_trust(self, self.editor.graph):
            self.editor.reload()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        assert event
        if self.player.timer.isActive() and not self.files.may_discard():
            event.ignore()
            return
        self._settings.setValue("geometry", self.saveGeometry())
        self.monitor.clear()
        self._settings.sync()
        self.player.timer.stop()
        self.hide()
        self.runner.close()
        self.runner.wait_for_exit()

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _dropped_paths(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (paths := _dropped_paths(event)):
            event.acceptProposedAction()
            QTimer.singleShot(0, lambda: self._take(paths))  # a prompt here would hold up the file manager

    def _take(self, paths: list[Path]) -> None:
        references = [path for path in paths if path.is_file() and is_reference(path)]
        others = sorted((path for path in paths if path not in references), key=lambda p: p.suffix.lower() == ".cfg")
        if others:
            self.files.take(others[0])
        elif not self.runner.tapes:
            return self.banner.tell(
                f"{paths[0].name} holds rates or beats. Play a recording first, to compare it with."
            )
        for path in references:
            self.timeline.references.add(path)

    def _show_graph(self, graph: Flowgraph, request: RunRequest) -> None:
        graph.trusted = False
        ask_to_trust(self, graph)
        self.monitor.clear()
        self.live_panel.hide()
        self.runner.request = request
        self.runner.paced_action.setChecked(request.paced)
        self.player.show_speed(request.speed)
        self.player.forget_input()
        self.overrides.use(graph, request.settings)
        self.editor.set_graph(graph)
        self._show_title()

    def _run_input(self, graph: Flowgraph | None) -> None:
        if graph:
            return self.open_graph(graph, RunRequest())
        self.runner.close()
        self.player.forget_input()
        self.overrides.use(self.editor.graph, {})
        if self.view in (EDITOR, START):
            self.show_view(self._watching_view())
        self.runner.start()

    def _show_title(self) -> None:
        description = self.runner.description
        paths = source_paths(description)
        name = ", ".join([path.name for path in paths] or [block["type"] for block in sources(description).values()])
        self.input_label.setText(self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, _NAME_WIDTH))
        self.input_label.setToolTip(plain_tip(*map(str, paths)))
        self.setWindowTitle(" – ".join(filter(None, [name, f"{self.editor.graph.short_name}[*]", "vitalflow"])))
        self.setWindowModified(self.editor.is_modified())

    def _show_modified(self, is_clean: bool) -> None:
        self.setWindowModified(not is_clean)

    def _watching_view(self) -> str:
        return BOTH if self.height() >= _ROOM_FOR_BOTH else MONITOR

    def _show_attached(self, description: dict[str, Any]) -> None:
        if origin := description["origin"]:
            graph = Flowgraph.parse(origin["yaml"], Path(origin["path"]) if origin["path"] else None)
            self.show_view(self._watching_view())
            self._show_graph(graph, RunRequest(origin["settings"]))
        else:  # a program started it, so there is no YAML
            self.show_view(MONITOR)
            self._show_graph(Flowgraph(), RunRequest())

    def _run_started(self) -> None:
        is_worth_seeing = scope_wires(self.runner.description) or self.player.result_wire
        if self.view in (EDITOR, START) and is_worth_seeing and not self.runner.is_repeat:
            self.show_view(BOTH)
        self._show_live_panel()
        self._show_title()

    def _run_ended(self) -> None:
        if self.runner.state == "failed" and not self.monitor.panels:
            self.show_view(EDITOR)

    def _toggle_live_panel(self) -> None:
        if self.view == EDITOR and self.runner.description and self.live_action.isChecked():
            self.show_view(BOTH)
        self._show_live_panel()

    def _show_live_panel(self) -> None:
        self.live_panel.setVisible(self.live_action.isChecked() and bool(self.runner.description))

    def _show_editor(self) -> None:
        if self.view in (MONITOR, START):
            self.show_view(EDITOR)

    def _probe(self, wire: str) -> None:
        if self.runner.description:
            self.show_view(BOTH)
            self.runner.probe(wire)

    def _block_placed(self, type_name: str) -> None:
        """React to a new block after the drop has finished, since a prompt during the drop would hold the mouse."""
        if self.editor.model.library.interface(type_name).missing:
            self.allow_code()

    def _connect(self) -> None:
        editor, runner, files = self.editor, self.runner, self.files
        runner.may_replace = self.may_end_run
        files.chosen.connect(self.open_graph)
        files.saved.connect(self._show_title)
        files.inputs.ready.connect(self._run_input)
        self.start_page.chosen.connect(files.take)
        editor.block_placed.connect(self._block_placed, Qt.ConnectionType.QueuedConnection)  # type: ignore[call-arg]
        editor.undo_stack.cleanChanged.connect(self._show_modified)
        editor.wire_clicked.connect(self._probe)
        editor.open_requested.connect(files.open)
        editor.search_started.connect(self._show_editor)
        runner.attached.connect(self._show_attached)
        runner.started.connect(self._run_started)
        runner.ended.connect(self._run_ended)
        self.recorder.finished.connect(files.remember)
        self.timeline.lanes_changed.connect(lambda: self._share_height(self._splitter.sizes()[0]))
        self.timeline.marks.failed.connect(self.banner.tell)
        self.timeline.references.failed.connect(self.banner.tell)
        self.player.timer.timeout.connect(self.recorder.follow)
        self.player.timer.timeout.connect(self.results.follow)

    def _lay_out(self) -> None:
        self._scopes, central = QWidget(), QWidget()
        row, column = QHBoxLayout(self._scopes), QVBoxLayout(central)
        row.addWidget(self.monitor, 1)
        row.addWidget(self.live_panel)
        self._splitter = QSplitter(Qt.Orientation.Vertical)
        self._splitter.setChildrenCollapsible(False)
        for place, part in enumerate((self.workbench, self._scopes, self.timeline)):
            self._splitter.addWidget(part)
            self._splitter.setStretchFactor(place, int(part is not self.timeline))
        column.addWidget(self.start_page, 1)
        column.addWidget(self._splitter, 1)
        column.addWidget(self.status_row)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(0)
        column.setContentsMargins(4, 4, 4, 2)
        column.setSpacing(2)
        self.setCentralWidget(central)
        self._fit_soon = QTimer(self)  # once the canvas has its new size
        self._fit_soon.setSingleShot(True)
        self._fit_soon.timeout.connect(self.editor.canvas.fit)

    def _make_actions(self) -> None:
        self.view_actions: dict[str, QAction] = {}
        group = QActionGroup(self)
        for key, view in zip("1230", VIEWS, strict=True):
            self.view_actions[view] = action(group, view, functools.partial(self.show_view, view), f"Alt+{key}")
        self.live_action = action(self, "Live parameters", self._toggle_live_panel, "Alt+4")
        self.dark_action = action(
            self, "Dark theme", lambda: self.set_theme(DARK if self.dark_action.isChecked() else LIGHT)
        )
        for switch in (*self.view_actions.values(), self.live_action, self.dark_action):
            switch.setCheckable(True)


def _dropped_paths(event: QDropEvent) -> list[Path]:
    dropped = event.mimeData()
    return [Path(url.toLocalFile()) for url in (dropped.urls() if dropped else ()) if url.isLocalFile()]
