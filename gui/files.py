"""The File menu: opening and saving flowgraphs without losing work."""

import functools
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
from .widgets import Banner, action, ask, literal, plain_tip, submenu

SAVE, DISCARD, REPLACE, CANCEL = "Save", "Discard", "Replace", "Cancel"
_YAML_SUFFIXES = (".yaml", ".yml")
_FILTER = "Flowgraphs (*.yaml *.yml);;All files (*)"
_RECENT_FILES = 8


class Files(QObject):
    """`chosen` carries a flowgraph to show, and a RunRequest if it is to run. Unsaved work is safe by then."""

    chosen = pyqtSignal(object, object)
    saved = pyqtSignal()

    def __init__(self, window: QWidget, editor: Editor, banner: Banner, settings: QSettings) -> None:
        super().__init__(window)
        self._window, self._editor, self._banner, self._settings = window, editor, banner, settings
        self.menu = QMenu("&File", window)
        self.menu.addAction(action(self, "&New", self.new, "Ctrl+N"))
        self.builtin_menu = submenu(self.menu, "New from a &built-in")
        self.builtin_menu.setToolTipsVisible(True)
        self.builtin_menu.aboutToShow.connect(self._list_builtins)
        self.menu.addAction(action(self, "&Open…", self._choose_flowgraph, "Ctrl+O"))
        self.recent_menu = submenu(self.menu, "Open &recent")
        self.menu.aboutToShow.connect(self._list_recent)
        self.menu.addAction(action(self, "&Play a recording…", self._choose_recording, "Ctrl+Shift+O"))
        self.menu.addSeparator()
        self.menu.addAction(action(self, "&Save", self.save, "Ctrl+S"))
        self.menu.addAction(action(self, "Save &as…", self.save_as, "Ctrl+Shift+S"))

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
        """Run `vitals` on it. It becomes the flowgraph's own input, so that a saved copy plays it too."""
        if self.may_discard():
            graph = Flowgraph.load("vitals")
            graph.yaml["variables"]["input"]["default"] = recording.absolute().as_posix().replace("$", "$$")
            self.chosen.emit(graph, RunRequest())

    def take(self, path: Path) -> None:
        """Open a flowgraph; play anything else, a scene file included."""
        if path.suffix.lower() in _YAML_SUFFIXES and not _is_scene(path):
            self.open(str(path))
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
        chosen, _ = QFileDialog.getSaveFileName(self._window, "Save the flowgraph", str(graph.folder / name), _FILTER)
        if not chosen:
            return False
        path = Path(chosen)
        if path.suffix.lower() not in _YAML_SUFFIXES:
            path = path.with_name(f"{path.name}.yaml")
            if path.exists() and ask(self._window, "Replace this file?", str(path), REPLACE, CANCEL) == CANCEL:
                return False
        return self._write(path)

    def may_discard(self) -> bool:
        """Whether the editor's flowgraph can go: it is unchanged, has just been saved, or the user says so."""
        self._editor.commit_typing()
        if not self._editor.is_modified():
            return True
        question = f"Save the changes to {title_of(self._editor.graph)}?"
        answer = ask(self._window, question, "They are lost otherwise.", SAVE, DISCARD, CANCEL)
        return self.save() if answer == SAVE else answer == DISCARD

    def recent(self) -> list[str]:
        return [str(path) for path in self._settings.value("recent", [], list)]

    def remember(self, graph: Flowgraph) -> None:
        if graph.path and not graph.is_builtin:
            paths = dict.fromkeys([str(graph.path.absolute()), *self.recent()])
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
        self.remember(graph)
        self.saved.emit()
        return True

    def _choose_flowgraph(self) -> None:
        chosen, _ = QFileDialog.getOpenFileName(self._window, "Open", str(self._editor.graph.folder), _FILTER)
        if chosen:
            self.open(chosen)

    def _choose_recording(self) -> None:
        chosen, _ = QFileDialog.getOpenFileName(self._window, "Run vitals on", str(self._editor.graph.folder))
        if chosen:
            self.play(Path(chosen))

    def _list_builtins(self) -> None:
        for name in builtin_names() if self.builtin_menu.isEmpty() else ():
            entry = action(self.builtin_menu, name, functools.partial(self.open, name))
            entry.setToolTip(plain_tip(Flowgraph.load(name).description))
            self.builtin_menu.addAction(entry)

    def _list_recent(self) -> None:
        self.recent_menu.clear()
        self.recent_menu.setEnabled(bool(self.recent()))
        for path in self.recent():
            self.recent_menu.addAction(action(self.recent_menu, literal(path), functools.partial(self.open, path)))


def title_of(graph: Flowgraph) -> str:
    if graph.path is None:
        return "Untitled"
    return graph.origin if graph.is_builtin else graph.path.name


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
