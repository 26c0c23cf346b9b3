"""The scopes of a run, as dockable panels."""

import hashlib
import itertools
import math
from typing import Any

from PyQt5.QtCore import QByteArray, QSettings, Qt, pyqtSignal
from PyQt5.QtWidgets import QDockWidget, QMainWindow

from ..blocks.core.registry import block_types
from .description import scope_wires
from .panel import Panel
from .scopes.factory import make_scope, scope_for
from .tapes import Tapes
from .theme import LIGHT, Theme
from .widgets import plain_label

LAYOUT_VERSION = 1
_AREA = Qt.DockWidgetArea.TopDockWidgetArea
_ACROSS, _DOWN = Qt.Orientation.Horizontal, Qt.Orientation.Vertical
_PROBE_PREFIX = "wire:"
_HINT = "Scopes appear here once the flowgraph has started.\nAdd scope blocks to it, or click any of its wires."


class Monitor(QMainWindow):
    """Holds the scopes. `panels` are named after their scope block, or `wire:NAME` for a wire that was clicked."""

    wire_released = pyqtSignal(str)

    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self.setWindowFlags(Qt.WindowType.Widget)
        self.setDockOptions(QMainWindow.AllowNestedDocks | QMainWindow.AllowTabbedDocks)
        self.panels: dict[str, Panel] = {}
        self._settings = settings
        self._theme = LIGHT
        self._description: dict[str, Any] = {}
        self._tapes: Tapes | None = None
        self._layout_key = ""
        self._hint = plain_label(_HINT)
        self._hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._hint.setEnabled(False)
        self.setCentralWidget(self._hint)

    def build(self, tapes: Tapes, flowgraph: str) -> None:
        """Make the panels of a new run. Wires that were open in the last run of this flowgraph open again."""
        key = "layouts/" + hashlib.sha256(flowgraph.encode(errors="replace")).hexdigest()[:16]
        probed = [panel.wire for panel in self._probes() if key == self._layout_key]
        self.clear()
        description = self._description = tapes.description
        self._tapes, self._layout_key = tapes, key
        for name, wires in scope_wires(description).items():
            block = description["blocks"][name]
            title = block["settings"].get("title") or name
            self._add(name, title, wires, block["type"], block["settings"])
        self.arrange()
        state = self._settings.value(f"{key}/state")
        if isinstance(state, QByteArray) and self._settings.value(f"{key}/scopes") == self._scope_names():
            self.restoreState(state, LAYOUT_VERSION)
        for wire in probed:
            self.open_wire(wire)

    @property
    def wires(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(wire for panel in self.panels.values() for wire in panel.wires))

    def open_wire(self, alias: str) -> str | None:
        """Show the right scope for a wire, and return the wire's full name. None if the run has no such wire."""
        wire: str | None = self._description.get("wires", {}).get(alias)
        if wire is None:
            return None
        if _PROBE_PREFIX + wire not in self.panels:
            self._add_probe(wire)
            self._fit_in(self.panels[_PROBE_PREFIX + wire])
        self.panels[_PROBE_PREFIX + wire].show()
        self.panels[_PROBE_PREFIX + wire].raise_()
        return wire

    def arrange(self) -> None:
        """Every panel in an even grid, row by row."""
        panels: list[QDockWidget] = list(self.panels.values())
        self._hint.setVisible(not panels)
        for panel in panels:
            panel.setFloating(False)
            self.removeDockWidget(panel)
        row_count = 1 if len(panels) <= 3 else 2 if len(panels) <= 10 else 3
        starts = [math.ceil(row * len(panels) / row_count) for row in range(row_count)]
        rows = [panels[start:end] for start, end in zip(starts, [*starts[1:], len(panels)], strict=True) if panels]
        for row in rows:
            self.addDockWidget(_AREA, row[0], _DOWN)
            row[0].show()
        for row in rows:
            for left, right in itertools.pairwise(row):
                self.splitDockWidget(left, right, _ACROSS)
                right.show()
        for row in rows:
            self.resizeDocks(row, [self.width() // len(row)] * len(row), _ACROSS)
        if rows:
            self.resizeDocks([row[0] for row in rows], [self.height() // len(rows)] * len(rows), _DOWN)

    def clear(self) -> None:
        self.remember_layout()
        for name in list(self.panels):
            self._remove(name)
        self._description, self._layout_key = {}, ""

    def remember_layout(self) -> None:
        if self.panels:
            self._settings.setValue(f"{self._layout_key}/state", self.saveState(LAYOUT_VERSION))
            self._settings.setValue(f"{self._layout_key}/scopes", self._scope_names())

    def show_moment(self, time_s: float, is_end: bool) -> None:
        for panel in self.panels.values():
            panel.show_moment(time_s, is_end)

    def mark_stale(self, reason: str) -> None:
        for panel in self.panels.values():
            panel.scope.mark_stale(reason)

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        for panel in self.panels.values():
            panel.scope.set_theme(theme)

    def _probes(self) -> list[Panel]:
        return [panel for name, panel in self.panels.items() if name.startswith(_PROBE_PREFIX)]

    def _scope_names(self) -> str:
        return " ".join(sorted(scope_wires(self._description)))

    def _add(self, name: str, title: str, wires: list[str], type_name: str = "", settings: Any = None) -> Panel:
        assert self._tapes
        stream = self._tapes.stream(wires[0])
        if type_name not in block_types():  # a probe, or a plug-in that only the run has loaded
            type_name, settings = scope_for(stream), {}
        panel = Panel(name, title, wires, make_scope(type_name, settings, stream, self._theme), self._tapes)
        self.panels[name] = panel
        return panel

    def _add_probe(self, wire: str) -> None:
        name = _PROBE_PREFIX + wire
        self._add(name, f"Wire: {wire.removesuffix('.out')}", [wire]).closed.connect(lambda: self._close_probe(name))

    def _close_probe(self, name: str) -> None:
        wire = self.panels[name].wire
        self._remove(name)
        if wire not in self.wires:
            self.wire_released.emit(wire)

    def _fit_in(self, panel: Panel) -> None:
        """Add a panel by splitting the largest one, and leave the others where the user put them."""
        docked = [other for other in self.panels.values() if other.isVisibleTo(self) and not other.isWindow()]
        if not docked:
            self._hint.hide()
            self.addDockWidget(_AREA, panel)
            return
        largest = max(docked, key=lambda other: other.width() * other.height())
        is_wide = largest.width() > largest.height()
        half = (largest.width() if is_wide else largest.height()) // 2
        self.splitDockWidget(largest, panel, _ACROSS if is_wide else _DOWN)
        panel.show()
        self.resizeDocks([largest, panel], [half, half], _ACROSS if is_wide else _DOWN)

    def _remove(self, name: str) -> None:
        panel = self.panels.pop(name)
        self.removeDockWidget(panel)
        panel.setObjectName("")  # it lingers until deleted, and must not be taken for its successor
        panel.deleteLater()
        self._hint.setVisible(not self.panels)
