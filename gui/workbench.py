"""The editor's canvas with its panels around it."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QDockWidget, QMainWindow, QTabWidget, QWidget

from .editor.editor import Editor
from .widgets import Dock

_PALETTE_WIDTH, _INSPECTOR_WIDTH, _PROBLEMS_HEIGHT = 220, 320, 100


class Workbench(QMainWindow):
    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self.setWindowFlags(Qt.WindowType.Widget)
        self.setCentralWidget(editor)
        self._compact = False
        areas = Qt.DockWidgetArea
        self.setCorner(Qt.Corner.BottomLeftCorner, areas.LeftDockWidgetArea)
        self.setCorner(Qt.Corner.BottomRightCorner, areas.RightDockWidgetArea)
        self.setTabPosition(areas.RightDockWidgetArea, QTabWidget.South)
        self.docks: list[QDockWidget] = []
        self._palette = self._dock("Blocks", editor.palette_panel, areas.LeftDockWidgetArea)
        inspector = self._dock("Settings", editor.inspector_panel, areas.RightDockWidgetArea)
        variables = self._dock("Variables", editor.variables_panel, areas.RightDockWidgetArea)
        self._problems = self._dock("Problems", editor.problems_panel, areas.BottomDockWidgetArea)
        self.tabifyDockWidget(inspector, variables)
        inspector.raise_()
        self.resizeDocks([self._palette, inspector], [_PALETTE_WIDTH, _INSPECTOR_WIDTH], Qt.Orientation.Horizontal)
        self.resizeDocks([self._problems], [_PROBLEMS_HEIGHT], Qt.Orientation.Vertical)

    def set_compact(self, compact: bool) -> None:
        """Hide the palette and the problems while the canvas shares the window with the scopes."""
        if compact != self._compact:
            self._compact = compact
            self._palette.setVisible(not compact)
            self._problems.setVisible(not compact)

    def _dock(self, title: str, panel: QWidget, area: Qt.DockWidgetArea) -> QDockWidget:
        dock = Dock(title, title, panel)
        self.addDockWidget(area, dock)
        self.docks.append(dock)
        return dock
