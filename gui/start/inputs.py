"""Gives the flowgraph a recording or a device as its source, asking for whatever else that needs."""

import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QObject, QSettings, Qt, pyqtSignal
from PyQt5.QtWidgets import QApplication

from ...blocks.core.block import RESERVED_KEYS
from ...blocks.core.errors import UserError
from ...blocks.sources.file import File
from ...flowgraphs import Flowgraph
from ...flowgraphs.document import editing
from ...flowgraphs.document.model import Document
from ...flowgraphs.planning.overrides import best_settings, replace_source, source_names
from ...flowgraphs.planning.planner import make_plan
from ..editor.checker import twin
from ..editor.editor import Editor
from ..editor.levels import Level
from ..status_row import Banner
from .device_form import DeviceForm
from .source_form import SourceForm, Values, named_in

_USUALLY_MISSING = ("sample_rate", "signal", "axes")
_OF_ONE_FILE = ("path", "part", "start_s", "end_s")
_MOST_REMEMBERED = 50


def set_source(document: Document, type_name: str, values: Mapping[str, Any]) -> None:
    """Make the one source a block of this type with exactly these values. Variables that it uses stay in use."""
    replace_source(document, type_name)
    (name,) = source_names(document)
    values = {**best_settings(document, document.block_class(type_name)), **values}
    entry = editing.entries(document)[name]
    if "path" in values and "path" not in entry and "input" in document.variables:
        editing.set_key(document, name, "path", "$input")
    for key in dict.fromkeys([*(key for key in entry if key not in (*RESERVED_KEYS, "speed")), *values]):
        variable = re.fullmatch(r"\$\{?(\w+)\}?", str(entry.get(key)))
        target = variable[1] if variable and variable[1] in document.variables else f"{name}.{key}"
        editing.set_by_name(document, target, values.get(key, editing.UNSET))


class Inputs(QObject):
    """The open flowgraph is kept if it can take the input, and `vitals` takes its place otherwise."""

    ready = pyqtSignal(object)
    """The flowgraph to open and run, or None if the editor's now has the input."""

    def __init__(self, editor: Editor, banner: Banner, settings: QSettings, may_leave: Callable[[bool], bool]) -> None:
        """`may_leave` asks whether the run may end.

        Called with True, it also asks whether the flowgraph may be closed.
        """
        super().__init__(editor)
        self._editor, self._banner, self._settings, self._may_leave = editor, banner, settings, may_leave
        self._answered: set[str] = set()

    def play(self, recording: Path) -> bool:
        path, answers = {"path": recording.absolute().as_posix().replace("$", "$$")}, self._recall("recordings")
        values, own = answers.get(path["path"], {}), self._own_settings()
        if not own or self._objection("file", own | values | path):
            own = {}
            if objection := self._objection("file", values | path):
                if (asked := self._ask(recording, objection, values, path)) is None:
                    return False
                values = asked
                self._remember("recordings", path["path"], values)
        return self._use("file", own | values | path, answered=set(values))

    def connect_device(self) -> None:
        form = DeviceForm(self._editor, self._recall("devices"), self._objection)
        if form.exec():
            self._remember("devices", form.kind, form.values)
            self._use(form.kind, form.values, answered=set())
        form.deleteLater()

    def _ask(self, recording: Path, objection: str, values: Values, path: Values) -> Values | None:
        parameters = {name: each for name, each in File.parameters.items() if name not in ("path", "speed")}
        if not (recording.exists() and (named := named_in(objection, parameters))):
            self._banner.tell(objection)
            return None
        form = SourceForm(self._editor, recording.name, "Play", lambda given: self._objection("file", given | path))
        form.intro.setText(f"{recording.name} does not say all that is needed to read it.")
        form.ask_for(parameters, values, [*named, *_USUALLY_MISSING])
        form.is_sound()
        answers = form.values if form.exec() else None
        form.deleteLater()
        return answers

    def _own_settings(self) -> Values:
        """The settings of the open flowgraph's `file` block that apply to any file, not only to its current one."""
        model = self._editor.model
        for name in source_names(model.graph)[:1]:
            if editing.entries(model.graph)[name].get("type") == "file":
                values = Level.top(model.graph, model.library, {}).values(name).items()
                return {k: v.raw for k, v in values if v.raw is not None and k not in (*_OF_ONE_FILE, *self._answered)}
        return {}

    def _objection(self, type_name: str, values: Values) -> str:
        trial = twin(self._editor.graph, "version: 1")
        trial.add(type_name, **values)
        return _first_problem(trial)

    def _use(self, type_name: str, values: Values, answered: set[str]) -> bool:
        model = self._editor.model
        own, usual = twin(model.graph, model.graph.to_yaml()), Flowgraph.load("vitals")
        tried = (own, usual, Flowgraph.load("device-rates"))
        graph = next((graph for graph in tried if _takes(graph, type_name, values)), usual)
        is_kept = not isinstance(graph, Flowgraph)
        if not self._may_leave(not is_kept):
            return False
        self._answered, replaced = answered, "" if is_kept or not model.diagram.nodes else model.graph.short_name
        if is_kept:
            was_untouched = model.graph.is_builtin and model.undo_stack.isClean()
            model.edit("change the input", lambda document: set_source(document, type_name, values))
            if was_untouched:
                model.undo_stack.clear()  # trying inputs on a built-in is no work that would need saving
        self.ready.emit(None if is_kept else graph)
        if replaced:
            self._banner.tell(f"{replaced} cannot take this input, so {graph.short_name} runs instead.", is_error=False)
        return True

    def _recall(self, what: str) -> dict[str, Values]:
        try:
            return {str(key): dict(values) for key, values in json.loads(self._settings.value(what, "{}")).items()}
        except (ValueError, TypeError, AttributeError):
            return {}

    def _remember(self, what: str, key: str, values: Values) -> None:
        kept = [(other, each) for other, each in self._recall(what).items() if other != key]
        self._settings.setValue(what, json.dumps(dict([*kept, (key, values)][-_MOST_REMEMBERED:]), default=str))


def _takes(document: Document, type_name: str, values: Values) -> bool:
    try:
        set_source(document, type_name, values)
    except UserError:
        return False
    return not _first_problem(document)


def _first_problem(document: Document) -> str:
    QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)  # describing a long table takes a while
    try:
        return next((problem.message for problem in make_plan(document, {}).problems), "")
    finally:
        QApplication.restoreOverrideCursor()
