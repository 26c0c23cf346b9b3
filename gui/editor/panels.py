"""The table of variables and the list of problems."""

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtGui import QColor, QResizeEvent
from PyQt5.QtWidgets import (
    QHBoxLayout,
    QHeaderView,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...blocks.core.registry import plugin_problems
from ...flowgraphs.document import editing
from ..theme import Theme
from ..widgets import in_window_words, plain_tip
from .model import Model
from .text import label, shown, typed

_NAME, _VALUE, _LIVE, _HELP = range(4)
_VALUE_WIDTH, _ROOM_FOR_HELP = 140, 480


class Variables(QWidget):
    def __init__(self, model: Model) -> None:
        super().__init__()
        self._model = model
        self.table = QTableWidget(0, 4)
        self.table.setHorizontalHeaderLabels(["Name", "Value", "Live", "Help"])
        self.table.setWordWrap(False)
        self.table.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        columns, rows = self.table.horizontalHeader(), self.table.verticalHeader()
        assert columns is not None and rows is not None
        columns.setSectionResizeMode(_NAME, QHeaderView.ResizeMode.ResizeToContents)
        columns.setSectionResizeMode(_LIVE, QHeaderView.ResizeMode.ResizeToContents)
        columns.resizeSection(_VALUE, _VALUE_WIDTH)
        columns.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        columns.setStretchLastSection(True)
        rows.setDefaultSectionSize(self.fontMetrics().height() + 8)
        rows.hide()
        self.table.itemChanged.connect(self._edited)
        self._help = label(role="muted")
        self.table.currentCellChanged.connect(self._show_help)
        self.add_button, self.remove_button = QPushButton("Add"), QPushButton("Remove")
        self.add_button.clicked.connect(self._add)
        self.remove_button.clicked.connect(self._remove)
        buttons = QHBoxLayout()
        buttons.addWidget(self.add_button)
        buttons.addWidget(self.remove_button)
        buttons.addStretch()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addWidget(self.table)
        layout.addWidget(self._help)
        layout.addLayout(buttons)

    def refresh(self, theme: Theme) -> None:
        model, variables = self._model, self._model.graph.variables
        self.table.blockSignals(True)
        self.table.setRowCount(len(variables))
        for row, (name, (default, help)) in enumerate(variables.items()):
            live = "Live: takes effect at once while the flowgraph runs." if model.is_live(name) else ""
            replaced = f"This run uses {model.settings[name]} instead." if name in model.settings else ""
            for column, text in enumerate((name, shown(default), "live" if live else "", help)):
                if (item := self.table.item(row, column)) is None:
                    item = QTableWidgetItem()
                    if column == _LIVE:
                        item.setFlags(Qt.ItemFlag.ItemIsEnabled)
                    self.table.setItem(row, column, item)
                if item.text() != text:  # which would wipe what is being typed
                    item.setText(text)
                item.setToolTip(plain_tip(help, live, replaced))
                colour = theme.good if column == _LIVE else theme.text
                item.setForeground(QColor(theme.muted if column == _HELP or replaced else colour))
        self.table.blockSignals(False)
        self.remove_button.setEnabled(bool(variables))
        self._show_help()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        """A narrow panel shows the current row's help under the table."""
        super().resizeEvent(event)
        is_narrow = self.width() < _ROOM_FOR_HELP
        self.table.setColumnHidden(_HELP, is_narrow)
        self._help.setVisible(is_narrow)
        if (columns := self.table.horizontalHeader()) is not None:
            modes = QHeaderView.ResizeMode
            columns.setStretchLastSection(not is_narrow)
            columns.setSectionResizeMode(_VALUE, modes.Stretch if is_narrow else modes.Interactive)

    def _show_help(self) -> None:
        item = self.table.item(self.table.currentRow(), _HELP)
        self._help.setText(item.text() if item else "")

    def _edited(self, item: QTableWidgetItem) -> None:
        name, text = list(self._model.graph.variables)[item.row()], item.text().strip()
        if item.column() != _NAME:
            field, value = ("help", text) if item.column() == _HELP else ("default", typed(text or "null"))
            self._model.edit(f"set {name}", lambda document: editing.set_variable(document, name, field, value))
        elif text != name and not self._model.edit(f"rename {name}", lambda d: editing.rename_variable(d, name, text)):
            item.setText(name)

    def _add(self) -> None:
        if self._model.edit("add a variable", lambda document: editing.add_variable(document, "variable")):
            self.table.setCurrentCell(self.table.rowCount() - 1, _NAME)
            self.table.editItem(self.table.currentItem())

    def _remove(self) -> None:
        if self.table.currentRow() >= 0:
            name = list(self._model.graph.variables)[self.table.currentRow()]
            self._model.edit(f"remove {name}", lambda document: editing.remove_variable(document, name))


class Problems(QListWidget):
    block_chosen = pyqtSignal(str)

    def __init__(self, model: Model) -> None:
        super().__init__()
        self._model = model
        self.setWordWrap(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.itemClicked.connect(self._choose)
        self.itemActivated.connect(self._choose)

    def refresh(self, theme: Theme) -> None:
        model = self._model
        self.clear()
        for problem in model.plan.problems:
            self._add(": ".join(filter(None, [problem.block, problem.message])), theme.error, problem.block)
        for message in plugin_problems():
            self._add(message, theme.warning)
        if model.checker.busy:
            self._add("Checking…", theme.muted)
        elif not self.count():
            self._add("No problems.", theme.muted)
        for block, note in model.notes:
            self._add(f"{block}: {note}", theme.warning, block)

    def _add(self, text: str, colour: str, block: str = "") -> None:
        item = QListWidgetItem(in_window_words(text), self)
        item.setForeground(QColor(colour))
        item.setData(Qt.ItemDataRole.UserRole, block)

    def _choose(self, item: QListWidgetItem) -> None:
        if block := item.data(Qt.ItemDataRole.UserRole):
            self.block_chosen.emit(block)
