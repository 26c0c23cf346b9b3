"""The parameters that can change during a run."""

import functools
from collections.abc import Iterator
from typing import Any

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QComboBox, QFormLayout, QFrame, QHBoxLayout, QLineEdit, QScrollArea, QScrollBar, QWidget

from .slider import Slider
from .widgets import plain_label, plain_tip

_FIELD_WIDTH = 76
_UNIT_WIDTH = 36


class LivePanel(QScrollArea):
    """A form of the live parameters. It is built from the run's description, so it needs none of the blocks' code."""

    edited = pyqtSignal(str, object)

    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.fields: dict[str, QLineEdit | QComboBox] = {}
        self.sliders: dict[str, Slider] = {}
        self._targets: dict[str, tuple[str, str]] = {}

    def build(self, description: dict[str, Any]) -> None:
        self.fields, self.sliders, self._targets = {}, {}, {}
        page = QWidget()
        form = QFormLayout(page)
        form.setVerticalSpacing(4)
        group_shown = None
        for group, name, block, control in _controls(description):
            if group != group_shown:
                heading = plain_label(group)
                heading.setStyleSheet(f"font-weight: bold; padding-top: {8 if group_shown else 0}px")
                heading.setIndent(0)
                form.addRow(heading)
                group_shown = group
            self._targets[name] = block, control["name"]
            label, row = plain_label(name.rpartition(".")[2]), self._row(name, control)
            for widget in (label, row):
                widget.setToolTip(plain_tip(control["help"], control["limits"]))
            form.addRow(label, row)
            field = self.fields[name]
            slider = Slider.within(control.get("bounds"), control["type"] == "integer")
            if slider and isinstance(field, QLineEdit):
                self.sliders[name] = slider
                slider.previewed.connect(field.setText)
                slider.chosen.connect(functools.partial(self.edited.emit, name))
                form.addRow(slider)
        if not self.fields:
            form.addRow(plain_label("Nothing can change during this run."))
        place = bar.value() if (bar := self.verticalScrollBar()) else 0
        self.setWidget(page)
        if bar:
            bar.setValue(place)
        self.setFixedWidth(page.sizeHint().width() + QScrollBar(Qt.Orientation.Vertical).sizeHint().width())
        self.show_values(description)

    def show_values(self, description: dict[str, Any]) -> None:
        for name, (block, parameter) in self._targets.items():
            value = description["blocks"][block]["settings"].get(parameter)
            field, text = self.fields[name], _as_text(value)
            if name in self.sliders:
                self.sliders[name].show_value(value)
            if isinstance(field, QComboBox):
                field.setCurrentText(text)
            elif not field.isModified():
                field.setText(text)
                field.setCursorPosition(0)

    def _row(self, name: str, control: dict[str, Any]) -> QWidget:
        field: QLineEdit | QComboBox
        if control["type"] in ("choice", "boolean"):
            field = QComboBox()
            field.addItems([_as_text(choice) for choice in control["choices"] or (True, False)])
            field.textActivated.connect(lambda text: self.edited.emit(name, text))
        else:
            field = QLineEdit()
            field.setPlaceholderText("none")
            field.editingFinished.connect(lambda: self._typed(name))
        field.setFixedWidth(_FIELD_WIDTH)
        self.fields[name] = field
        unit = plain_label(control["unit"])
        unit.setMinimumWidth(_UNIT_WIDTH)
        row = QWidget()
        layout = QHBoxLayout(row)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addStretch()
        layout.addWidget(field)
        layout.addWidget(unit)
        return row

    def _typed(self, name: str) -> None:
        field = self.fields.get(name)
        if isinstance(field, QLineEdit) and field.isModified():
            field.setModified(False)
            self.edited.emit(name, field.text())


def _controls(description: dict[str, Any]) -> Iterator[tuple[str, str, str, dict[str, Any]]]:
    """Heading, name to set, block and control: the flowgraph's live variables, then every other live parameter."""
    controls = {
        (name, control["name"]): control
        for name, block in description["blocks"].items()
        for control in block["controls"]
        if block["worker"] and (block["inputs"] or control["name"] != "speed")  # the toolbar has the speed
    }
    covered = set()
    for variable, bound in description["variables"].items():
        targets = [(block, parameter) for block, parameter in bound]
        if "/" not in variable and all(target in controls for target in targets):
            covered |= set(targets)
            yield "Variables", variable, targets[0][0], controls[targets[0]]
    for (block, parameter), control in controls.items():
        if (block, parameter) not in covered:
            yield block, f"{block}.{parameter}", block, control


def _as_text(value: Any) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case float():
            return f"{value:.10g}"
        case list():
            return ", ".join(map(_as_text, value))
    return str(value)
