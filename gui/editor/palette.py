"""The searchable list of everything that can be placed."""

import re
from collections.abc import Iterable
from pathlib import Path

from PyQt5.QtCore import QEvent, QMimeData, QObject, Qt, pyqtSignal
from PyQt5.QtGui import QKeyEvent
from PyQt5.QtWidgets import QLineEdit, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from ...blocks.core.errors import UserError
from ...blocks.core.plugin_declarations import declarations
from ...blocks.core.registry import FAMILIES, block_types
from ...blocks.core.reserved_types import RESERVED_TYPES
from ...blocks.core.yaml_file import read_text
from ...flowgraphs.document.model import BUILTIN_FOLDER, builtin_names
from ..widgets import plain_tip
from .diagram import Interface
from .model import Model
from .text import label

BLOCK_MIME_TYPE = "application/x-vitalflow-block"
_PYTHON_ONLY = ("array_source", "memory_sink")
_SHORT_QUERY = 5  # letters; it would be found in nearly every long description
_ARROWS = (Qt.Key.Key_Up, Qt.Key.Key_Down)
_MAX_NEIGHBOURS, _MAX_NEIGHBOUR_BYTES = 40, 1 << 16


class _Tree(QTreeWidget):
    def mimeTypes(self) -> list[str]:
        return [BLOCK_MIME_TYPE]

    def mimeData(self, items: Iterable[QTreeWidgetItem]) -> QMimeData:
        mime = QMimeData()
        mime.setData(BLOCK_MIME_TYPE, next(iter(items)).text(0).encode())
        return mime


class Palette(QWidget):
    chosen = pyqtSignal(str)

    def __init__(self, model: Model) -> None:
        super().__init__()
        self._model = model
        self._types: dict[str, Interface] = {}
        self.search = QLineEdit()
        self.search.setPlaceholderText("Search blocks")
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(self._fill)
        self.search.returnPressed.connect(lambda: self._choose(self.tree.currentItem()))
        self.search.installEventFilter(self)
        self.tree = _Tree()
        self.tree.setHeaderHidden(True)
        self.tree.setIndentation(12)
        self.tree.setDragEnabled(True)
        self.tree.itemActivated.connect(self._choose)
        self.tree.currentItemChanged.connect(self._describe)
        self._summary = label(role="muted")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        for widget in (self.search, self.tree, self._summary):
            layout.addWidget(widget)

    def reload(self) -> None:
        graph, library = self._model.graph, self._model.library
        types = {name: library.interface(name) for name in [*block_types(), *graph.types]}
        types = {name: interface for name, interface in types.items() if name not in _PYTHON_ONLY}
        for name, path in graph.plugins_beside().items():  # listed without being run
            if name not in RESERVED_TYPES:
                summary = f"{declarations(path).get(name, '')} Defined in {path.name}."
                types[name] = Interface("plugins", summary.strip())
        for name in [*self._flowgraphs(), *self._neighbours()]:
            if (interface := library.interface(name)).flowgraph and (interface.inputs or interface.outputs):
                types[name] = interface
        if types != self._types:
            self._types = types
            self._fill()

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        """The arrow keys move through the matches while the search box keeps the focus."""
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key() in _ARROWS:
            self.tree.keyPressEvent(event)
            return True
        return False

    def _flowgraphs(self) -> list[str]:
        """The built-in flowgraphs that can be used as blocks.

        Their text is searched, since parsing them all is slow.
        """
        return [name for name in builtin_names() if _has_ports(BUILTIN_FOLDER / f"{name}.yaml")]

    def _neighbours(self) -> list[str]:
        graph = self._model.graph
        if graph.path is None or graph.is_builtin:
            return []
        paths = sorted(path for pattern in ("*.yaml", "*.yml") for path in graph.folder.glob(pattern))
        return [path.name for path in paths if path.name != graph.path.name and _has_ports(path)][:_MAX_NEIGHBOURS]

    def _fill(self) -> None:
        words = [_joined(word) for word in self.search.text().split()]
        query = "".join(words)
        self.tree.clear()
        matches: list[tuple[tuple[bool, ...], QTreeWidgetItem]] = []
        for family in (*FAMILIES, "flowgraphs", "plugins"):
            heading = "Plug-ins" if family == "plugins" else family.capitalize()
            group = QTreeWidgetItem([heading])
            group.setFlags(Qt.ItemFlag.ItemIsEnabled)
            font = self.tree.font()
            font.setBold(True)
            group.setFont(0, font)
            for name, interface in sorted(self._types.items()):
                about = _joined(f"{name}|{family}|{heading}|{interface.summary}")
                is_in_details = len(query) > _SHORT_QUERY and query in _joined(interface.details)
                if interface.family == family and (is_in_details or all(word in about for word in words)):
                    item = QTreeWidgetItem(group, [name])
                    item.setToolTip(0, plain_tip(interface.summary))
                    own = _joined(name)
                    rank = own != query, not own.startswith(query), query not in own, query not in about
                    matches.append((rank, item))
            if group.childCount():
                self.tree.addTopLevelItem(group)
                group.setExpanded(bool(query) or family in (FAMILIES[0], "plugins"))
        if query and matches:
            self.tree.setCurrentItem(min(matches, key=lambda match: match[0])[1])
        self._describe(self.tree.currentItem())

    def _describe(self, item: QTreeWidgetItem | None) -> None:
        summary = self._types[item.text(0)].summary if item and item.parent() else ""
        self._summary.setText(summary if self.tree.topLevelItemCount() else "No block matches.")
        self._summary.setVisible(bool(self._summary.text()))

    def _choose(self, item: QTreeWidgetItem | None) -> None:
        if item and item.parent():
            self.chosen.emit(item.text(0))
            self.search.selectAll()


def _joined(text: str) -> str:
    """Remove spaces and hyphens, so that "band pass", "band-pass" and "bandpass" match."""
    return re.sub(r"[\s_-]", "", text.lower())


def _has_ports(path: Path) -> bool:
    try:
        is_small = path.is_file() and path.stat().st_size < _MAX_NEIGHBOUR_BYTES
        return is_small and bool(re.search(r"^(in|out)puts\s*:", read_text(path), re.MULTILINE))
    except (OSError, UserError):
        return False
