"""The main window: the editor above, the monitor below."""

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
    QMenu,
    QMenuBar,
    QSplitter,
    QToolBar,
    QVBoxLayout,
    QWidget,
)

from ..flowgraphs import Flowgraph
from ..flowgraphs.runtime.run_request import RunRequest
from .editor.editor import Editor
from .files import Files, title_of
from .live_panel import LivePanel
from .monitor import Monitor
from .overrides import Overrides
from .runner import Runner
from .session import scope_wires
from .theme import DARK, LIGHT, Theme, apply_theme
from .trust import ask_to_trust, awaits_trust
from .widgets import Banner, action, fill_menu, plain_label, submenu, window_style
from .workbench import Workbench

EDITOR, BOTH, MONITOR = VIEWS = ("Editor", "Both", "Monitor")
_ROOM_FOR_BOTH = 900  # pixels of height
_EDITOR_SHARE = 0.38
_LARGEST_AT_FIRST = QSize(1920, 1080)


class MainWindow(QMainWindow):
    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self._settings = settings
        self.editor, self.monitor, self.live_panel, self.banner = Editor(), Monitor(settings), LivePanel(), Banner()
        self.workbench, self.overrides = Workbench(self.editor), Overrides(self.editor)
        self.runner = Runner(self, self.editor, self.monitor, self.live_panel, self.banner)
        self.files = Files(self, self.editor, self.banner, settings)
        self.view = EDITOR
        self._lay_out()
        self._make_actions()
        self._make_menus()
        self._make_toolbar()
        self.files.chosen.connect(self.open_graph)
        self.files.saved.connect(self._show_title)
        self.editor.block_placed.connect(self._block_placed, Qt.ConnectionType.QueuedConnection)  # type: ignore[call-arg]
        self.editor.undo_stack.cleanChanged.connect(self._show_modified)
        self.editor.wire_clicked.connect(self._probe)
        self.editor.open_requested.connect(self.files.open)
        self.runner.attached.connect(self._show_attached)
        self.runner.started.connect(self._run_started)
        self.runner.ended.connect(self._run_ended)
        self.setAcceptDrops(True)
        self.set_theme(LIGHT if settings.value("theme") == LIGHT.name else DARK)
        geometry = settings.value("geometry")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            screen = self.screen()
            self.resize(_LARGEST_AT_FIRST.boundedTo(screen.availableSize()) if screen else _LARGEST_AT_FIRST)
        self.open_graph(Flowgraph())

    def open_graph(self, graph: Flowgraph, request: RunRequest | None = None) -> None:
        """Replace the flowgraph, and run it if there is a `request`."""
        self.runner.close()
        self.banner.hide()
        self.show_view(self._watching_view() if request else EDITOR)
        self._show_graph(graph, request or RunRequest())
        self.files.remember(graph)
        if request:
            self.runner.show_speed(request.speed)
            self.runner.start(request.record, ask_first=False)

    def show_view(self, view: str) -> None:
        changed, self.view = view != self.view, view
        self.view_actions[view].setChecked(True)
        self.workbench.setVisible(view != MONITOR)
        self._lower.setVisible(view != EDITOR)
        self.workbench.set_compact(view == BOTH)
        if changed and view == BOTH:
            upper = round(self._splitter.height() * _EDITOR_SHARE)
            self._splitter.setSizes([upper, self._splitter.height() - upper])
        if changed and view != MONITOR:
            self._fit_soon.start()

    def set_theme(self, theme: Theme) -> None:
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        apply_theme(application, theme)
        self.setStyleSheet(window_style(theme))
        for part in (self.editor, self.monitor, self.banner, self.runner):
            part.set_theme(theme)
        self.dark_action.setChecked(theme is DARK)
        self._settings.setValue("theme", theme.name)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        assert event
        if not self.files.may_discard():
            event.ignore()
            return
        self._settings.setValue("geometry", self.saveGeometry())
        self.monitor.clear()
        self._settings.sync()
        self.runner.timer.stop()
        self.runner.close()
        self.hide()
        self.runner.wait_for_exit()

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _dropped_paths(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (paths := _dropped_paths(event)):
            event.acceptProposedAction()
            path = next((path for path in paths if path.suffix.lower() != ".cfg"), paths[0])
            QTimer.singleShot(0, lambda: self.files.take(path))  # a prompt here would hold up the file manager

    def _show_graph(self, graph: Flowgraph, request: RunRequest) -> None:
        graph.trusted = False
        ask_to_trust(self, graph)
        self.monitor.clear()
        self.live_panel.hide()
        self.runner.request = request
        self.overrides.use(graph, request.settings)
        self.editor.set_graph(graph)
        self._show_title()

    def _show_title(self) -> None:
        self.setWindowTitle(f"{title_of(self.editor.graph)}[*] – vitalflow")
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
        if self.view == EDITOR and scope_wires(self.runner.description):
            self.show_view(BOTH)
        self._show_live_panel()

    def _run_ended(self) -> None:
        if self.runner.state == "failed" and not self.monitor.panels:
            self.show_view(EDITOR)

    def _toggle_live_panel(self) -> None:
        if self.view == EDITOR and self.runner.description and self.live_action.isChecked():
            self.show_view(BOTH)
        self._show_live_panel()

    def _show_live_panel(self) -> None:
        self.live_panel.setVisible(self.live_action.isChecked() and self.live_panel.widget() is not None)

    def _probe(self, wire: str) -> None:
        if self.runner.description:
            self.show_view(BOTH)
            self.runner.probe(wire)

    def _choose_port(self) -> None:
        port, chosen = QInputDialog.getText(self, "Attach", "Port of the run's control socket:")
        if chosen and port.strip() and self.files.may_discard():
            self.runner.attach(port.strip())

    def _block_placed(self, type_name: str) -> None:
        """Queued, since a prompt in the middle of a drop would hold the mouse."""
        if self.editor.model.library.interface(type_name).missing:
            self._allow_code()

    def _allow_code(self) -> None:
        if ask_to_trust(self, self.editor.graph):
            self.editor.reload()

    def _lay_out(self) -> None:
        self._lower, central = QWidget(), QWidget()
        row, column = QHBoxLayout(self._lower), QVBoxLayout(central)
        row.addWidget(self.monitor, 1)
        row.addWidget(self.live_panel)
        self._splitter = QSplitter(Qt.Orientation.Vertical)
        self._splitter.setChildrenCollapsible(False)
        self._splitter.addWidget(self.workbench)
        self._splitter.addWidget(self._lower)
        column.addWidget(self.banner)
        column.addWidget(self._splitter, 1)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(0)
        column.setContentsMargins(4, 4, 4, 4)
        self.setCentralWidget(central)
        self._fit_soon = QTimer(self)  # once the canvas has its new size
        self._fit_soon.setSingleShot(True)
        self._fit_soon.timeout.connect(self.editor.canvas.fit)

    def _make_actions(self) -> None:
        self.view_actions: dict[str, QAction] = {}
        group = QActionGroup(self)
        for number, view in enumerate(VIEWS, 1):
            self.view_actions[view] = action(group, view, functools.partial(self.show_view, view), f"Alt+{number}")
        self.live_action = action(self, "Live parameters", self._toggle_live_panel, "Alt+4")
        self.dark_action = action(
            self, "Dark theme", lambda: self.set_theme(DARK if self.dark_action.isChecked() else LIGHT)
        )
        for switch in (*self.view_actions.values(), self.live_action, self.dark_action):
            switch.setCheckable(True)

    def _make_menus(self) -> None:
        bar, runner = QMenuBar(), self.runner
        self.setMenuBar(bar)
        bar.addMenu(self.files.menu)
        allow = action(self, "Allow Python beside this file…", self._allow_code)
        self.files.menu.aboutToShow.connect(lambda: allow.setEnabled(awaits_trust(self.editor.graph)))
        fill_menu(self.files.menu, [None, allow, None, action(self, "&Quit", self.close, "Ctrl+Q")])
        fill_menu(submenu(bar, "&Edit"), self.editor.menu_actions.edit)
        view = submenu(bar, "&View")
        fill_menu(view, [*self.view_actions.values(), None, *self.editor.menu_actions.view, None, self.live_action])
        panels = submenu(view, "Panels")
        panels.aboutToShow.connect(lambda: self._list_panels(panels))
        fill_menu(view, [action(self, "Arrange scopes in a grid", self.monitor.arrange), None, self.dark_action])
        self._transport = [runner.start_action, runner.pause_action, runner.stop_action, runner.record_action]
        fill_menu(submenu(bar, "&Run"), [*self._transport, None, action(self, "Attach to a run…", self._choose_port)])

    def _list_panels(self, menu: QMenu) -> None:
        menu.clear()
        fill_menu(menu, [dock.toggleViewAction() for dock in (*self.workbench.docks, *self.monitor.panels.values())])

    def _make_toolbar(self) -> None:
        self.toolbar = bar = QToolBar("Run")
        self.addToolBar(bar)
        bar.setMovable(False)
        bar.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        bar.setIconSize(QSize(14, 14))
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar.addActions(self._transport)
        bar.addSeparator()
        bar.addWidget(plain_label("Speed"))
        bar.addWidget(self.runner.speed_box)
        bar.addSeparator()
        bar.addWidget(self.runner.status_label)
        bar.addWidget(self.overrides)
        bar.addActions(self.view_actions.values())
        bar.addSeparator()
        bar.addAction(self.live_action)


def _dropped_paths(event: QDropEvent) -> list[Path]:
    dropped = event.mimeData()
    return [Path(url.toLocalFile()) for url in (dropped.urls() if dropped else ()) if url.isLocalFile()]
