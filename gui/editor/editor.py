"""The editor: a canvas, and the panels that a window docks around it."""

from collections.abc import Mapping
from typing import Any

from PyQt5.QtCore import QEvent, QTimer, pyqtSignal, pyqtSlot
from PyQt5.QtWidgets import QApplication, QVBoxLayout, QWidget

from ...blocks.core.registry import forget_plugins
from ...flowgraphs import Flowgraph
from ..theme import LIGHT, Theme
from ..widgets import raise_dock
from .actions import Actions
from .canvas import Canvas
from .commands import Commands
from .fields import Entry
from .inspector import Inspector
from .model import Model
from .palette import Palette
from .panels import Problems, Variables
from .scene import Scene

_SLOW_CHECK_MS = 400
_SMALL_TYPE = 0.9
_STYLE = """
QLabel[role="muted"] {{ color: {0.muted}; font-size: {1}pt; }}
QLabel[role="error"] {{ color: {0.error}; }}
QLabel[role="live"] {{ color: {0.good}; }}
#notice {{ background: {0.panel}; border: 1px solid {0.error}; border-radius: 6px; }}
#breadcrumb {{ background: {0.window}; border-bottom-right-radius: 6px; }}
QLabel[role="heading"] {{ font-weight: bold; }}
"""


class Editor(QWidget):
    changed = pyqtSignal()
    live_edit = pyqtSignal(str, object)
    """A live setting changed during a run: its name for `Controller.set`, and its value."""
    block_placed = pyqtSignal(str)
    """A block of this type was taken from the palette."""
    wire_clicked = pyqtSignal(str)
    open_requested = pyqtSignal(str)
    """An inner flowgraph is to be opened on its own: its built-in name or its path."""
    search_started = pyqtSignal()

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        model = self.model = Model(self)
        self.undo_stack = model.undo_stack
        self.saved_text = ""
        """The YAML as it was opened or last saved."""
        self.scene = Scene(model, self)
        self.canvas = Canvas(self.scene, self)
        self.commands = Commands(self.canvas)
        self.palette_panel, self.inspector_panel = Palette(model), Inspector(model)
        self.variables_panel, self.problems_panel = Variables(model), Problems(model)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.canvas)
        self.setFocusProxy(self.canvas)
        self._slow_check = QTimer(self)
        self._slow_check.setSingleShot(True)
        self.menu_actions = Actions(self)
        self._connect()
        self.set_graph(model.graph)
        self.set_theme(LIGHT)

    @property
    def graph(self) -> Flowgraph:
        return self.model.graph

    def set_graph(self, graph: Flowgraph) -> None:
        """Edit another flowgraph, with an empty history."""
        self.scene.select([])
        self.model.open(graph)
        self.saved_text = graph.to_yaml()
        self.palette_panel.reload()
        self.enter(())

    def enter(self, inside: tuple[str, ...]) -> None:
        """Show a flowgraph that is used as a block, or with no blocks the outermost one. A run goes on."""
        self.canvas.cancel_wire()
        self.scene.select([])
        self.model.enter(inside)
        self.scene.show_stats({})
        self.canvas.notice.say("")
        self.canvas.breadcrumb.show_path(self.graph.short_name, self.model.inside)
        self.scene.lay_out(self.canvas.width(), self.canvas.height())
        self.canvas.fit()
        self.inspector_panel.forget()
        self._show_selection()
        self._show_check()

    def reload(self) -> None:
        """Read plug-ins and inner flowgraphs again, as after a change of the graph's `trusted` or `path`."""
        forget_plugins()
        self.model.reload()
        self.palette_panel.reload()
        self.scene.sync()

    def commit_typing(self) -> None:
        """Take what is typed in a field that has not been left yet."""
        if isinstance(entry := QApplication.focusWidget(), Entry):
            entry.commit()

    def is_modified(self) -> bool:
        return not self.undo_stack.isClean()

    def mark_saved(self) -> None:
        self.undo_stack.setClean()
        self.saved_text = self.graph.to_yaml()
        self.reload()

    def set_theme(self, theme: Theme) -> None:
        self.scene.theme = theme
        for widget in (self.canvas, self.palette_panel, self.inspector_panel, self.variables_panel):
            widget.setStyleSheet(self.form_style)
        self._show_check()

    @property
    def form_style(self) -> str:
        return _STYLE.format(self.scene.theme, round(self.fontInfo().pointSizeF() * _SMALL_TYPE))

    def set_run_settings(self, settings: Mapping[str, Any]) -> None:
        """Settings on top of the file, such as `input`, to check it with."""
        self.model.settings = dict(settings)
        self.model.check()
        self.scene.sync()

    def set_running(self, description: dict[str, Any] | None) -> None:
        """Take `Controller.describe()`, or None once the run is over. A failure shows until the next edit or run."""
        self.model.set_running(description)
        if description:
            self.scene.show_stats({})
        for block in self.scene.blocks.values():
            block.activity = None
        self._show_check()

    def show_stats(self, status: dict[str, Any]) -> None:
        self.scene.show_stats(status)

    def focus_block(self, name: str) -> None:
        """Select a block and bring it into view. For `outer/inner`, that is the outer one."""
        if not self.model.shown_block(name):
            self.enter(())
        if block := self.scene.blocks.get(self.model.shown_block(name)):
            self.scene.select([block.node.name])
            self.canvas.ensureVisible(block, 8, 8)
            raise_dock(self.inspector_panel)

    def event(self, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.WindowActivate:
            self.reload()  # a plug-in or an inner flowgraph may have been edited in another window
        return super().event(event)

    def _connect(self) -> None:
        model, canvas = self.model, self.canvas
        model.changed.connect(self._show_edit)
        model.checked.connect(self._show_check)
        model.refused.connect(canvas.notice.say)
        model.live_edit.connect(self.live_edit)
        self._slow_check.timeout.connect(self._show_problems)
        self.scene.selectionChanged.connect(self._show_selection)
        canvas.block_dropped.connect(self.commands.place)
        canvas.block_dropped.connect(self.block_placed)
        canvas.blocks_moved.connect(self.commands.store_positions)
        canvas.block_opened.connect(self._open_block)
        canvas.wire_clicked.connect(lambda wire: self.wire_clicked.emit(model.level.prefix + wire))
        canvas.breadcrumb.chosen.connect(self.enter)
        canvas.breadcrumb.open_wanted.connect(self._open_inner)
        model.mismatched.connect(self.commands.offer_bridges)
        canvas.resized.connect(self._follow_size)
        self.palette_panel.chosen.connect(self.commands.place)
        self.palette_panel.chosen.connect(self.block_placed)
        self.inspector_panel.rename_wanted.connect(self.commands.rename)
        self.problems_panel.block_chosen.connect(self.focus_block)

    def _follow_size(self) -> None:
        if self.canvas.keeps_fit:
            if self.scene.is_arranged:
                self.scene.lay_out(self.canvas.width(), self.canvas.height())
            self.canvas.fit()

    def _show_edit(self) -> None:
        before = self.scene.blocks.keys() | self.scene.wires.keys()
        is_placed = any(node.position for node in self.model.diagram.nodes.values())
        if is_placed or before != {*self.model.diagram.nodes, *self.model.diagram.links}:
            self.scene.is_arranged = False
        if self.scene.is_arranged:  # a block may have grown by a line
            self.scene.lay_out(*self.scene.arranged_for)
        else:
            self.scene.sync()
        self.canvas.breadcrumb.show_path(self.graph.short_name, self.model.inside)
        if not self.model.running:
            self.scene.show_stats({})
        self.canvas.make_room()
        self.canvas.notice.say("")
        self.variables_panel.refresh(self.scene.theme)
        self._slow_check.start(_SLOW_CHECK_MS)
        self.changed.emit()

    def _show_check(self) -> None:
        self.scene.annotate()
        self.inspector_panel.refresh()
        self.variables_panel.refresh(self.scene.theme)
        self._show_problems()

    def _show_problems(self) -> None:
        self.problems_panel.refresh(self.scene.theme)

    @pyqtSlot()  # so that Qt disconnects it before the scene, in being destroyed, drops its selection
    def _show_selection(self) -> None:
        names = [name for name in self.scene.selected if name in self.model.diagram.nodes]
        self.inspector_panel.show_block(names[0] if len(names) == 1 else "")
        self.menu_actions.follow_selection()

    def _open_block(self, name: str) -> None:
        if self.model.diagram.nodes[name].interface.flowgraph:
            self.enter((*self.model.inside, name))
        else:
            self.focus_block(self.model.level.prefix + name)

    def _open_inner(self) -> None:
        self.open_requested.emit(self.model.level.document.origin)
