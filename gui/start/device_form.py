"""Connect a device: the kinds of live source, the ports that were found, and the chosen source's settings."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QComboBox, QFormLayout, QListWidget

from ...analysis.setup_check import LENGTH_S, Verdict, check_setup, source_to_check
from ...blocks.core.block import Source
from ...blocks.core.catalogue import catalogue_entry
from ...blocks.core.registry import block_types
from ...blocks.devices.discovery import find_devices
from ...blocks.formats.ti.config import shipped_names
from ..editor.editor import Editor
from ..widgets import button, in_window_words
from .source_form import SourceForm, Values

_MAIN_SETTINGS = 3
_FOUND_ROWS = 4
_POLL_MS = 100


class DeviceForm(SourceForm):
    """The Connect a device dialog. `remembered` holds the settings last used with each kind, the newest last."""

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
        self.check_button = button("Check the set-up", self._start_check)
        self.buttons.addButton(self.check_button, self.buttons.ButtonRole.ActionRole)
        self._checker = ThreadPoolExecutor(1)
        self._check: Future[Verdict] | None = None
        self._is_closed = False
        self._poll = QTimer(self)
        self._poll.timeout.connect(self._show_verdict)
        self.kind_box.setCurrentText(next(reversed(remembered), ""))
        self.kind_box.activated.connect(lambda: self._show_kind({}))
        self._search()

    @property
    def kind(self) -> str:
        return self.kind_box.currentText()

    def done(self, result: int) -> None:
        """Close the dialog, after waiting for a set-up check to release the device."""
        self._is_closed = True
        self._checker.shutdown()
        super().done(result)

    def _start_check(self) -> None:
        self._editor.commit_typing()
        cls, values = self._kinds[self.kind], dict(self.values)
        self._check = self._checker.submit(
            lambda: check_setup(source_to_check(cls, values), cancelled=lambda: self._is_closed)
        )
        self.intro.setText(f"Checking for {LENGTH_S:g} s. Sit still in front of the radar.")
        self.check_button.setEnabled(False)
        self._poll.start(_POLL_MS)

    def _show_verdict(self) -> None:
        if not (self._check and self._check.done()):
            return
        self._poll.stop()
        self.check_button.setEnabled(True)
        error = self._check.exception()
        self.error.setText(in_window_words(str(error or "")))
        self.intro.setText("" if error else str(self._check.result()))
        rate, field = None if error else self._check.result().measured_rate, self.fields.get("sample_rate")
        if rate and field and field.parameter.required and "sample_rate" not in self.values:
            field.edited.emit("sample_rate", float(f"{rate:.4g}"))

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
        suggestions |= {"config": shipped_names()}
        self.intro.setText(catalogue_entry(cls)["summary"])
        self.ask_for(
            parameters,
            {k: v for k, v in self._remembered.get(self.kind, {}).items() if k != "dump"} | values,
            first,
            suggestions,
        )
