"""Values from the command line, which lie on top of the flowgraph and are not saved."""

from collections.abc import Mapping
from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QLabel, QSizePolicy

from ..flowgraphs import Flowgraph
from .editor.editor import Editor
from .widgets import plain_tip


class Overrides(QLabel):
    """Shows the command line's values in the toolbar.

    Each is dropped once the user edits the value that it overrides.
    """

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self._replaced: dict[str, str] = {}
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setEnabled(False)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Preferred)
        self.setMinimumWidth(1)  # it takes whatever is left, and no more
        editor.changed.connect(self._drop_edited)

    def use(self, graph: Flowgraph, settings: Mapping[str, Any]) -> None:
        self._replaced = {name: _written(graph, name) for name in settings}
        self._editor.set_run_settings(settings)
        given = ", ".join(f"{name}={value}" for name, value in settings.items())
        self.setText(given and f"With {given}")
        self.setToolTip(plain_tip(given and f"Given at the start, and not saved: {given}"))

    def _drop_edited(self) -> None:
        graph, settings = self._editor.graph, self._editor.model.settings
        kept = {name: value for name, value in settings.items() if _written(graph, name) == self._replaced[name]}
        if kept != settings:
            self.use(graph, kept)


def _written(graph: Flowgraph, name: str) -> str:
    """What the flowgraph itself says in the place that a setting replaces."""
    if name in graph.variables:
        return repr(graph.variables[name][0])
    block, dot, parameter = name.partition("/") if "/" in name else name.rpartition(".")
    entries = [graph.section("blocks").get(block)] if dot else graph.section("blocks").values()
    values = [entry.get(parameter if dot else "path") for entry in entries if isinstance(entry, Mapping)]
    return repr([value for value in values if value is not None])
