"""The form of the selected block, or of the flowgraph itself when none is selected."""

from collections.abc import Mapping
from typing import Any, Literal

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QFrame, QScrollArea, QVBoxLayout, QWidget

from ...blocks.core.block import RESERVED_KEYS
from ...blocks.core.parameters import Parameter
from ...blocks.core.stream import Kind
from ...flowgraphs.document import editing
from ...flowgraphs.document.editing import UNSET
from ...flowgraphs.document.model import Document
from ..widgets import in_window_words
from .fields import Entry, Field
from .model import Model
from .text import label

_TUNED = "A parameter of a block inside. Clear it to go back to that flowgraph's own value."
_SWITCHES = (
    Parameter(None, "Bypassed unless its input is of these kinds.", name="when", annotation=tuple[Kind, ...]),
    Parameter(False, "Pass the first input straight through.", name="bypass", annotation=bool),
    Parameter(False, "Leave it out, with all that needs its output.", name="disabled", annotation=bool),
    Parameter("", "Blocks of one group share a process.", name="group", annotation=str),
)
_TOP_LEVEL = (
    Parameter("", "What the flowgraph is for.", name="description", annotation=str),
    Parameter(
        "auto",
        "How blocks are spread over threads and processes.",
        name="placement",
        annotation=Literal["auto", "single", "threads", "processes"],
    ),
)


class Inspector(QScrollArea):
    rename_wanted = pyqtSignal(str, str)

    def __init__(self, model: Model) -> None:
        super().__init__()
        self._model = model
        self._block = ""
        self._form: object = None
        self.fields: dict[str, Field] = {}
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(220)

    def show_block(self, name: str) -> None:
        """The form is built anew only for another block, so that the focus stays where the user is typing."""
        node, inside = self._model.diagram.nodes.get(name), self._model.inside
        parameters = dict(node.interface.parameters) if node else {p.name: p for p in _TOP_LEVEL if not inside}
        if node:
            note = "" if node.interface.missing else "This block has no such parameter. Clear it to remove it."
            for key in self._model.level.written(name):
                if key not in RESERVED_KEYS and isinstance(key, str):
                    is_tuned = node.interface.flowgraph and "." in key
                    parameters.setdefault(key, Parameter(None, _TUNED if is_tuned else note, name=key))
            parameters |= {p.name: p for p in _SWITCHES if node.inputs or p.name in ("disabled", "group")}
        form = (inside, name, node and node.interface, list(parameters))
        if form != self._form:
            self._form, self._block = form, name
            self._build(parameters)
        self.refresh()

    def forget(self) -> None:
        """Build the next form anew, whichever block it is for."""
        self._form = None

    def refresh(self) -> None:
        model, block = self._model, self._block
        values = model.level.written(block) if block else model.graph.yaml
        self.name.display(block)
        for key, field in self.fields.items():
            value = model.graph.description if not block and key == "description" else values.get(key, UNSET)
            field.display(value, field.parameter.live or model.is_live(f"{model.level.prefix}{block}/{key}"))
        problems = model.problems_of(block)
        self._problems.setText(in_window_words("\n".join(problems)))
        self._problems.setVisible(bool(problems))

    def _build(self, parameters: Mapping[str, Parameter]) -> None:
        block, node = self._block, self._model.diagram.nodes.get(self._block)
        if old := self.takeWidget():
            old.setParent(self)  # it may be the sender of the signal being handled
            old.hide()
            old.deleteLater()
        page = QWidget()
        layout = QVBoxLayout(page)
        layout.setContentsMargins(8, 6, 8, 6)
        self.name = Entry()
        self.name.setAccessibleName("Block name")
        font = self.name.font()
        font.setBold(True)
        self.name.setFont(font)
        self.name.committed.connect(lambda text: self.rename_wanted.emit(block, text.strip()))
        self._problems = label(role="error")
        layout.addWidget(self.name)
        self.name.setVisible(bool(node))
        if node:
            layout.addWidget(label(f"{node.type_name}: {node.interface.summary}".strip(": "), "muted"))
        else:
            layout.addWidget(label("Flowgraph", "heading"))
            layout.addWidget(label(self._model.level.document.description or "Select a block to edit it.", "muted"))
        layout.addWidget(self._problems)
        self.fields = {}
        for key, parameter in parameters.items():
            if key in RESERVED_KEYS and not self.fields.keys() & set(RESERVED_KEYS):
                layout.addWidget(label("In the flowgraph", "heading"))
            field = self.fields[key] = Field(
                parameter, self._model, offers_variables=bool(node) and not self._model.inside
            )
            field.edited.connect(lambda key, value: self._set(block, key, value))
            field.variable_wanted.connect(lambda key: self._make_variable(block, parameters[key]))
            layout.addWidget(field)
        if node and node.interface.details:
            layout.addWidget(label("About", "heading"))
            paragraphs = node.interface.details.split("\n\n")
            layout.addWidget(label("\n\n".join(" ".join(text.split()) for text in paragraphs), "muted"))
        layout.addStretch()
        self.setWidget(page)

    def _set(self, block: str, key: str, value: Any) -> None:
        if not block:
            self.forget()  # the description is shown above the form too
            self._model.edit(f"set {key}", lambda document: editing.set_top(document, key, value))
        elif block in editing.entries(self._model.level.document):
            self._model.tune(f"{self._model.level.prefix}{block}.{key}", value)

    def _make_variable(self, block: str, parameter: Parameter) -> None:
        def change(document: Document) -> None:
            value = editing.entries(document)[block].get(parameter.name, parameter.default)
            name = editing.add_variable(document, parameter.name, None if value is UNSET else value, parameter.help)
            editing.set_key(document, block, parameter.name, f"${name}")

        self._model.edit("add a variable", change)
