"""What the window offers before anything is open."""

from collections.abc import Iterable
from pathlib import Path

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QAction, QCommandLinkButton, QGridLayout, QHBoxLayout, QListWidget, QListWidgetItem, QWidget

from ...blocks.core.yaml_file import parse_yaml
from ...flowgraphs.document.model import builtin_names, builtin_text
from ..widgets import plain_label

_WIDEST = 1150
_NAME = Qt.ItemDataRole.UserRole


class StartPage(QWidget):
    chosen = pyqtSignal(str)
    """The name of a built-in flowgraph, or the path of a recent file."""

    def __init__(self, ways: Iterable[QAction]) -> None:
        """Each of the `ways` becomes a large button, with its tooltip under its name."""
        super().__init__()
        self.buttons: dict[QAction, QCommandLinkButton] = {}
        self.builtin_list, self.recent_list, content = QListWidget(), QListWidget(), QWidget()
        grid, row = QGridLayout(content), QHBoxLayout()
        for way in ways:
            self.buttons[way] = QCommandLinkButton(way.iconText(), way.toolTip())
            self.buttons[way].clicked.connect(way.trigger)
            row.addWidget(self.buttons[way], 1)
        grid.addLayout(row, 0, 0, 1, 2)
        for column, (title, names) in enumerate(
            {"Built-in flowgraphs": self.builtin_list, "Recent files": self.recent_list}.items()
        ):
            heading = plain_label(title)
            heading.setStyleSheet("font-weight: bold; padding-top: 10px")
            names.setWordWrap(True)
            names.setAlternatingRowColors(True)
            names.setStyleSheet("QListWidget::item { padding: 5px; }")
            names.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
            names.setResizeMode(QListWidget.ResizeMode.Adjust)
            names.itemClicked.connect(self._choose)
            names.itemActivated.connect(self._choose)
            grid.addWidget(heading, 1, column)
            grid.addWidget(names, 2, column)
            grid.setColumnStretch(column, 2 - column)
        content.setMaximumWidth(_WIDEST)
        QHBoxLayout(self).addWidget(content)

    def show_lists(self, recent: Iterable[str]) -> None:
        if not self.builtin_list.count():
            for name in sorted(builtin_names(), key=lambda name: not name.startswith("vitals")):
                fields = parse_yaml(builtin_text(name), name)
                if "inputs" not in fields:
                    _add(self.builtin_list, name, f"{name}\n{fields['description'].strip().replace('`', '')}")
        self.recent_list.clear()
        for path in map(Path, recent):
            _add(self.recent_list, str(path), f"{path.name}\n{path.parent}")

    def _choose(self, item: QListWidgetItem) -> None:
        if self.isVisible():  # a double click has been taken at its first click
            self.chosen.emit(item.data(_NAME))


def _add(names: QListWidget, name: str, text: str) -> None:
    QListWidgetItem(text, names).setData(_NAME, name)
