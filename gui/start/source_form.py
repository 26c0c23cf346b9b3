"""A dialog with the settings of a source."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from PyQt5.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QFrame, QScrollArea, QVBoxLayout, QWidget

from ...blocks.core.parameters import Parameter
from ...flowgraphs.document.editing import UNSET
from ..editor.editor import Editor
from ..editor.fields import Field
from ..editor.text import label
from ..widgets import in_window_words

Values = dict[str, Any]


class SourceForm(QDialog):
    """A form that can be accepted only once `objection` finds nothing wrong with its `values`."""

    def __init__(self, editor: Editor, title: str, go: str, objection: Callable[[Values], str]) -> None:
        super().__init__(editor.window())
        self._editor, self._objection = editor, objection
        self.values: Values = {}
        self.fields: dict[str, Field] = {}
        self._first: Collection[str] = ()
        self.setWindowTitle(title)
        self.setStyleSheet(editor.form_style)
        self.intro, self.error, self.more = label(), label(role="error"), QCheckBox("Show all settings")
        self.more.toggled.connect(self._show_fields)
        self._area = QScrollArea()
        self._area.setWidgetResizable(True)
        self._area.setFrameShape(QFrame.Shape.NoFrame)
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.go_button = self.buttons.addButton(go, QDialogButtonBox.ButtonRole.AcceptRole)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.column = QVBoxLayout(self)
        for widget in (self.intro, self._area, self.more, self.error, self.buttons):
            self.column.addWidget(widget, int(widget is self._area))
        self.resize(560, 600)

    def ask_for(
        self,
        parameters: Mapping[str, Parameter],
        values: Values,
        first: Collection[str],
        suggestions: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        """Only the `first` parameters, and those that have a value, are shown until the user asks for all."""
        self.values, self._first = {key: values[key] for key in values if key in parameters}, [*first, *values]
        page, self.fields = QWidget(), {}
        layout = QVBoxLayout(page)
        for name in dict.fromkeys([*first, *parameters]):
            field = self.fields[name] = Field(
                parameters[name], self._editor.model, False, (suggestions or {}).get(name, ())
            )
            field.edited.connect(self._set)
            layout.addWidget(field)
            field.display(self.values.get(name, UNSET))
        layout.addStretch()
        self._area.setWidget(page)
        self.error.setText("")
        self._show_fields()
        if first:
            self.fields[next(iter(first))].input.setFocus()

    def is_sound(self) -> bool:
        """Whether the values are acceptable. If not, the form says why."""
        self._editor.commit_typing()
        if any(not field.error.isHidden() for field in self.fields.values()):
            return False
        self.error.setText(in_window_words(self._objection(self.values)))
        self._first = [*self._first, *named_in(self.error.text(), self.fields)]
        self._show_fields()
        return not self.error.text()

    def accept(self) -> None:
        if self.is_sound():
            super().accept()

    def _set(self, name: str, value: Any) -> None:
        self.values = {key: each for key, each in (self.values | {name: value}).items() if each is not UNSET}
        self.fields[name].display(value)

    def _show_fields(self) -> None:
        for name, field in self.fields.items():
            field.setVisible(self.more.isChecked() or name in self._first)


def named_in(message: str, names: Collection[str]) -> list[str]:
    """The parameters that a message asks for."""
    asked = re.findall(r"(?:\b[Ss]et |\bsetting |')(\w+)|(\w+)=|(\w+_\w+)", message)
    return [name for name in dict.fromkeys("".join(words) for words in asked) if name in names]
