"""The File menu: opening recordings and flowgraphs, and saving without losing work."""

import functools
from collections.abc import Callable
from pathlib import Path

from PyQt5.QtCore import QObject, QSettings, pyqtSignal
from PyQt5.QtWidgets import QFileDialog, QMenu, QWidget

from ..blocks.core.errors import UserError
from ..blocks.core.yaml_file import read_text
from ..flowgraphs import Flowgraph
from ..flowgraphs.document.model import builtin_names
from ..flowgraphs.runtime.run_request import RunRequest
from .editor.editor import Editor
from .relocation import relocated
from .start.inputs import Inputs
from .status_row import Banner
from .widgets import action, ask, choose_target, fill_menu, literal, plain_tip, submenu

SAVE, DISCARD, REPLACE, CANCEL = "Save", "Discard", "Replace", "Cancel"
_YAML_SUFFIXES = (".yaml", ".yml")
_FILTER = "Flowgraphs (*.yaml *.yml);;All files (*)"
_RECENT_FILES = 12
_DEMO_SPEED = 4.0


class Files(QObject):
    """Opens and saves files.

    Once unsaved work is safe, `chosen` emits the flowgraph, and a RunRequest if it is to run.
    """

    chosen = pyqtSignal(object, object)
    saved = pyqtSignal()

    def __init__(
        self, window: QWidget, editor: Editor, banner: Banner, settings: QSettings, may_end_run: Callable[[], bool]
    ) -> None:
        super().__init__(window)
        self._window, self._editor, self._banner, self._settings = window, editor, banner, settings
        self._may_end_run = may_end_run
        self.inputs = Inputs(editor, banner, settings, lambda closes: self.may_discard() if closes else may_end_run())
        self.play_action = action(self, "&Play a recording…", self._choose_recording, "Ctrl+Shift+O")
        self.device_action = action(self, "&Connect a device…", self.inputs.connect_device, "Ctrl+Shift+K")
        self.demo_action = action(self, "Watch the &demo", self._play_demo)
        self.new_action = action(self, "&New flowgraph", self.new, "Ctrl+N")
        self.play_action.setToolTip("Analyse a file from your radar. You can also drop a file or a folder here.")
        self.device_action.setToolTip("See live readings from a radar on the bench, and record them.")
        self.demo_action.setToolTip("Someone walks into a simulated room, sits down, and leaves again.")
        self.new_action.setToolTip("Wire blocks together on an empty canvas.")
        self.menu = QMenu("&File", window)
        play_folder = action(self, "Play a fo&lder…", self._choose_folder)
        fill_menu(
            self.menu, [self.play_action, play_folder, self.device_action, self.demo_action, None, self.new_action]
        )
        self.builtin_menu = submenu(self.menu, "New from a &built-in")
        self.builtin_menu.setToolTipsVisible(True)
        self.builtin_menu.aboutToShow.connect(self._list_builtins)
        self.menu.addAction(action(self, "&Open a flowgraph…", self._choose_flowgraph, "Ctrl+O"))
        self.recent_menu = submenu(self.menu, "&Recent files")
        self.menu.aboutToShow.connect(self._list_recent)
        self.menu.addAction(action(self, "&Save the flowgraph", self.save, "Ctrl+S"))
        self.menu.addAction(action(self, "Save the flowgraph &as…", self.save_as, "Ctrl+Shift+S"))

    def new(self) -> None:
        if self.may_discard():
            self.chosen.emit(Flowgraph(), None)

    def open(self, name: str) -> None:
        """A path, or the name of a built-in."""
        if not self.may_discard():
            return
        try:
            graph = Flowgraph.load(name)
        except UserError as error:
            self._banner.tell(str(error))
        else:
            self.chosen.emit(graph, None)

    def play(self, recording: Path) -> None:
        if self.inputs.play(recording):
            self.remember(recording)

    def take(self, name: str | Path) -> None:
        """Open a flowgraph; play anything else, a scene file included."""
        path = Path(name)
        if name in builtin_names() or (path.suffix.lower() in _YAML_SUFFIXES and not _is_scene(path)):
            self.open(str(name))
        else:
            self.play(path)

    def save(self) -> bool:
        self._editor.commit_typing()
        graph = self._editor.graph
        if graph.path is None or graph.is_builtin:
            return self.save_as()
        if _differs(graph.path, self._editor.saved_text):
            question = f"Another program has changed {graph.path.name}. Replace it?"
            if ask(self._window, question, "Those changes are lost. Save as keeps both.", REPLACE, CANCEL) == CANCEL:
                return False
        return self._write(graph.path)

    def save_as(self) -> bool:
        self._editor.commit_typing()
        graph = self._editor.graph
        name = (
            "flowgraph.yaml" if graph.path is None else f"my-{graph.path.name}" if graph.is_builtin else graph.path.name
        )
        path = choose_target(self._window, "Save the flowgraph", graph.folder / name, _FILTER, _YAML_SUFFIXES)
        return path is not None and self._write(path)

    def may_discard(self) -> bool:
        """Whether the run may be ended and the flowgraph closed. The user is asked about anything unsaved."""
        self._editor.commit_typing()
        if not self._may_end_run():
            return False
        if not self._editor.is_modified():
            return True
        question = f"Save the changes to {self._editor.graph.short_name}?"
        answer = ask(self._window, question, "They are lost otherwise.", SAVE, DISCARD, CANCEL)
        return self.save() if answer == SAVE else answer == DISCARD

    def recent(self) -> list[str]:
        return [str(path) for path in self._settings.value("recent", [], list)]

    def remember(self, path: Path) -> None:
        paths = dict.fromkeys([str(path.absolute()), *self.recent()])
        self._settings.setValue("recent", list(paths)[:_RECENT_FILES])

    def _write(self, path: Path) -> bool:
        graph = self._editor.graph
        moves = graph.folder.resolve() != path.parent.resolve()
        enters_folder = moves or graph.path is None or graph.is_builtin
        try:
            copy = relocated(graph, path.parent) if moves else None
            (copy or graph).save(path)
        except UserError as error:
            self._banner.tell(str(error))
            return False
        graph.path = path
        graph.trusted = graph.trusted and not enters_folder  # the new folder has Python files of its own
        if copy:
            copy.trusted = False
            self._editor.set_graph(copy)  # undoing would bring back paths that now lead nowhere
        self._editor.mark_saved()
        self.remember(path)
        self.saved.emit()
        return True

    def _choose_flowgraph(self) -> None:
        chosen, _ = QFileDialog.getOpenFileName(self._window, "Open", str(self._editor.graph.folder), _FILTER)
        if chosen:
            self.open(chosen)

    def _choose_recording(self) -> None:
        if chosen := QFileDialog.getOpenFileName(self._window, "Play a recording", self._last_folder())[0]:
            self.play(Path(chosen))

    def _choose_folder(self) -> None:
        if chosen := QFileDialog.getExistingDirectory(
            self._window, "Play a recording that is a folder", self._last_folder()
        ):
            self.play(Path(chosen))

    def _last_folder(self) -> str:
        return next((str(Path(path).parent) for path in self.recent()), "")

    def _play_demo(self) -> None:
        if self.may_discard():
            self.chosen.emit(Flowgraph.load("vitals"), RunRequest(speed=_DEMO_SPEED))

    def _list_builtins(self) -> None:
        for name in builtin_names() if self.builtin_menu.isEmpty() else ():
            entry = action(self.builtin_menu, name, functools.partial(self.open, name))
            entry.setToolTip(plain_tip(Flowgraph.load(name).description))
            self.builtin_menu.addAction(entry)

    def _list_recent(self) -> None:
        self.recent_menu.clear()
        self.recent_menu.setEnabled(bool(self.recent()))
        for path in self.recent():
            self.recent_menu.addAction(action(self.recent_menu, literal(path), functools.partial(self.take, path)))


def _differs(path: Path, text: str) -> bool:
    try:
        return read_text(path) != text
    except UserError:  # gone, or no file: writing will tell
        return False


def _is_scene(path: Path) -> bool:
    try:
        sections = Flowgraph.load(path).yaml
    except UserError:
        return False
    return "blocks" not in sections and any(name in sections for name in ("radar", "people"))
