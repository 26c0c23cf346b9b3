"""The input for one setting, made from its Parameter."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QEvent, QObject, Qt, pyqtSignal
from PyQt5.QtGui import QKeyEvent, QKeySequence
from PyQt5.QtWidgets import QComboBox, QFileDialog, QHBoxLayout, QLineEdit, QMenu, QToolButton, QVBoxLayout, QWidget

from ...blocks.core.errors import UserError
from ...blocks.core.parameters import Parameter
from ...flowgraphs.document.editing import UNSET
from ..slider import Slider
from ..widgets import in_window_words, literal, plain_tip
from .model import Model
from .text import label, shown, tag, typed


class Entry(QLineEdit):
    """A line that reports its text once it has been changed and left, or before a shortcut saves or runs."""

    committed = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.editingFinished.connect(self.commit)

    def commit(self) -> None:
        if self.isModified():
            self.setModified(False)
            self.committed.emit(self.text())

    def display(self, text: str) -> None:
        if not self.isModified():
            self.setText(text)
            self.setCursorPosition(len(text) if self.hasFocus() else 0)

    def event(self, event: QEvent | None) -> bool:
        if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.ShortcutOverride:
            return super().event(event)
        is_history = event.matches(QKeySequence.StandardKey.Undo) or event.matches(QKeySequence.StandardKey.Redo)
        if is_history and not self.isModified():
            return False  # nothing is being typed, so it is the flowgraph's history that is meant
        handled = super().event(event)
        is_command = bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier) and event.key() < Qt.Key.Key_Escape
        if not event.isAccepted() and (is_command or Qt.Key.Key_F1 <= event.key() <= Qt.Key.Key_F12):
            self.commit()
        return handled


class Field(QWidget):
    """A name, an input, and help. An empty input means the default."""

    edited = pyqtSignal(str, object)
    variable_wanted = pyqtSignal(str)

    def __init__(
        self, parameter: Parameter, model: Model, offers_variables: bool = True, suggestions: Sequence[str] = ()
    ) -> None:
        super().__init__()
        self.parameter, self._model = parameter, model
        self._choices = () if parameter.is_list else (True, False) if parameter.item_type is bool else parameter.choices
        self.title, self.error = label(parameter.name), label(role="error")
        self.live = tag("live", "live")
        self.live.setToolTip("Takes effect at once while the flowgraph runs.")
        self.error.hide()
        self._value: Any = UNSET
        self._help = label(role="muted")
        self.input: QComboBox | Entry = QComboBox() if self._choices else Entry()
        self.input.setAccessibleName(parameter.name)
        heading, self._row = QHBoxLayout(), QHBoxLayout()
        heading.addWidget(self.title, 1)
        heading.addWidget(self.live)
        self._row.addWidget(self.input, 1)
        if isinstance(self.input, QComboBox):
            self.input.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            self.input.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            self.input.installEventFilter(self)
            self.input.activated[int].connect(self._pick)
        else:
            default = "none" if parameter.default in (None, "", ()) else shown(parameter.default)
            self.input.setPlaceholderText("required" if parameter.required else default)
            self.input.committed.connect(self._commit)
        if parameter.unit:
            self._row.addWidget(tag(parameter.unit, "muted"))
        if parameter.item_type is Path:
            self._button("…", "Choose a file").clicked.connect(self._offer_dialogs)
        if suggestions:
            self._button("▾", "Choose from those found").clicked.connect(lambda: self._offer(suggestions))
        if offers_variables:
            self._button("$", "Use a variable").clicked.connect(self._offer_variables)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 4)
        layout.setSpacing(2)
        layout.addLayout(heading)
        layout.addLayout(self._row)
        self.slider = Slider.within(parameter.bounds if parameter.live else None, parameter.item_type is int)
        if self.slider:
            self.slider.previewed.connect(self._preview)
            self.slider.chosen.connect(self._commit)
            layout.addWidget(self.slider)
        layout.addWidget(self.error)
        layout.addWidget(self._help)

    def display(self, value: Any, live: bool = False) -> None:
        parameter = self.parameter
        self.live.setVisible(live)
        if value == self._value and not self.error.isHidden():
            return  # what was refused stays, with its reason, to be corrected
        self._value = value
        self.error.hide()
        if isinstance(self.input, QComboBox):
            self.input.clear()
            default = "default" if parameter.default is None else f"{shown(parameter.default)} (default)"
            self.input.addItem("choose…" if parameter.required else default)
            self.input.addItems(list(dict.fromkeys(shown(v) for v in (*self._choices, value) if v is not UNSET)))
            self.input.setCurrentIndex(max(0, self.input.findText(shown(value))))
        else:
            self.input.display(shown(value))
        if self.slider:
            self.slider.show_value(parameter.default if value is UNSET else self._resolve(value))
        notes = [
            self._resolved(value),
            in_window_words(parameter.help),
            f"{parameter.limits.capitalize()}." if parameter.limits else "",
        ]
        if parameter.is_list:
            notes.append(f"Any of: {', '.join(map(str, parameter.choices))}." if parameter.choices else "Use commas.")
        self._help.setText(" ".join(filter(None, notes)))
        self._help.setVisible(any(notes))
        self.input.setToolTip(plain_tip(shown(value)))

    def browse(self, for_folder: bool = False) -> None:
        folder = self._model.graph.folder.resolve()
        dialog = QFileDialog.getSaveFileName if self.parameter.writes else QFileDialog.getOpenFileName
        asking = self, f"Choose {self.parameter.name}", str(folder)
        if chosen := QFileDialog.getExistingDirectory(*asking) if for_folder else dialog(*asking)[0]:
            path, graph = Path(chosen), self._model.graph
            if graph.path and not graph.is_builtin and path.is_relative_to(folder):
                path = path.relative_to(folder)
            self.edited.emit(self.parameter.name, path.as_posix().replace("$", "$$"))

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        """Scrolling the form must not change the choices that pass under the pointer."""
        if event and event.type() == QEvent.Type.Wheel:
            event.ignore()
            return True
        return False

    def _resolve(self, value: Any) -> Any:
        """The value with variables filled in, or the reason why they cannot be."""
        try:
            return self._model.level.scope.value([value], 0).raw
        except UserError as error:
            return error

    def _resolved(self, value: Any) -> str:
        if not isinstance(value, str) or not value.startswith("$"):
            return ""
        if isinstance(resolved := self._resolve(value), UserError):
            return str(resolved)
        return "Now empty." if resolved is None else f"Now {shown(resolved)}."

    def _preview(self, text: str) -> None:
        if isinstance(self.input, Entry):
            self.input.setText(text)

    def _button(self, text: str, hint: str) -> QToolButton:
        button = QToolButton()
        button.setText(text)
        button.setToolTip(hint)
        button.setAutoRaise(True)
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._row.addWidget(button)
        return button

    def _pick(self, index: int) -> None:
        assert isinstance(self.input, QComboBox)
        self._commit(self.input.itemText(index) if index else "")

    def _commit(self, text: str) -> None:
        try:
            value = typed(text, self.parameter)
        except UserError as error:
            self.error.setText(str(error))
            self.error.show()
        else:
            self.error.hide()
            self.edited.emit(self.parameter.name, value)

    def _offer_dialogs(self) -> None:
        if self.parameter.writes:
            return self.browse()
        menu = self._menu()
        menu.addAction("A file…", self.browse)
        menu.addAction("A folder…", lambda: self.browse(for_folder=True))
        self._pop_up(menu)

    def _offer(self, values: Sequence[str], extra: str = "") -> None:
        menu, key = self._menu(), self.parameter.name
        for value in values:
            menu.addAction(literal(value), lambda value=value: self.edited.emit(key, value))
        if extra:
            menu.addSeparator()
            menu.addAction(extra, lambda: self.variable_wanted.emit(key))
        self._pop_up(menu)

    def _offer_variables(self) -> None:
        self._offer([f"${name}" for name in self._model.graph.variables], "New variable from this value")

    def _menu(self) -> QMenu:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        return menu

    def _pop_up(self, menu: QMenu) -> None:
        menu.popup(self.input.mapToGlobal(self.input.rect().bottomLeft()))
