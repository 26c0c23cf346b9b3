"""Connect a device: the kinds of live source, the ports that were found, and the chosen source's settings."""

from collections.abc import Callable

from PyQt5.QtWidgets import QComboBox, QFormLayout, QListWidget

from ...blocks.core.block import Source
from ...blocks.core.catalogue import catalogue_entry
from ...blocks.core.registry import block_types
from ...blocks.devices.discovery import find_devices
from ..editor.editor import Editor
from ..widgets import button
from .source_form import SourceForm, Values

_MAIN_SETTINGS = 3
_FOUND_ROWS = 3


class DeviceForm(SourceForm):
    """`remembered` holds the settings last used with each kind, the newest last."""

    def __init__(self, editor: Editor, remembered: dict[str, Values], objection: Callable[[str, Values], str]) -> None:
        super().__init__(editor, "Connect a device", "Connect", lambda values: objection(self.kind, values))
        self._remembered = remembered
        self._kinds = {name: cls for name, cls in block_types().items() if issubclass(cls, Source) and cls.live}
        self.kind_box, self.found_list = QComboBox(), QListWidget()
        self.kind_box.addItems(self._kinds)
        self.found_list.setFixedHeight(_FOUND_ROWS * (self.fontMetrics().height() + 4) + 4)
        self.found_list.currentRowChanged.connect(self._take_found)
        top = QFormLayout()
        top.addRow("Found", self.found_list)
        top.addRow("Kind", self.kind_box)
        self.column.insertLayout(0, top)
        self.buttons.addButton(button("Search again", self._search), self.buttons.ButtonRole.ResetRole)
        self.kind_box.setCurrentText(next(reversed(remembered), ""))
        self.kind_box.activated.connect(lambda: self._show_kind({}))
        self._search()

    @property
    def kind(self) -> str:
        return self.kind_box.currentText()

    def _search(self) -> None:
        self._found = find_devices()
        self.found_list.clear()
        self.found_list.addItems(
            [f"{each.place}: {each.name}" for each in self._found] or ["No serial port or sound input."]
        )
        self.found_list.setEnabled(bool(self._found))
        self._show_kind(self.values)

    def _take_found(self, row: int) -> None:
        if 0 <= row < len(self._found):
            self.kind_box.setCurrentText(self._found[row].source)
            self._show_kind(self._found[row].settings)

    def _show_kind(self, values: Values) -> None:
        cls = self._kinds[self.kind]
        parameters = {name: parameter for name, parameter in cls.parameters.items() if name != "speed"}
        first = [
            name for k, (name, parameter) in enumerate(parameters.items()) if k < _MAIN_SETTINGS or parameter.required
        ]
        ports = [port for each in self._found for port in each.ports]
        suggestions = {
            name: ports for name, each in parameters.items() if name.endswith("port") and each.item_type is str
        }
        self.intro.setText(catalogue_entry(cls)["summary"])
        self.ask_for(parameters, self._remembered.get(self.kind, {}) | values, first, suggestions)
