"""Scopes with axes: zoom, the cursor, and ranges that follow the data calmly."""

import html
import math
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QEvent, QObject, QPointF, Qt
from PyQt5.QtGui import QColor

from ...blocks.core.stream import Array, Stream
from ..theme import Theme
from .base import ScopeWidget
from .header import smaller

_MARGIN = 0.15
_LEAST_USED = 0.45  # of an axis, before it closes in on the data


@dataclass(frozen=True)
class Quantity:
    """What an axis shows."""

    name: str
    unit: str = ""

    @classmethod
    def of(cls, stream: Stream) -> "Quantity":
        is_named = stream.name != "value" and stream.kind != "table"
        name = stream.name if is_named else stream.kind if stream.kind in ("phase", "displacement") else "value"
        return cls(name.removesuffix(f"_{stream.unit}"), stream.unit)

    @property
    def label(self) -> str:
        name = self.name[:1].upper() + self.name[1:].replace("_", " ")
        return f"{name} ({self.unit})" if self.unit else name

    @property
    def column(self) -> str:
        return f"{self.name}_{self.unit.lower()}" if self.unit.isalpha() else self.name

    def format(self, value: float) -> str:
        return f"{value:.{6 if self.unit == 's' else 4}g} {self.unit}".strip() if math.isfinite(value) else "—"


TIME = Quantity("time", "s")
FREQUENCY = Quantity("frequency", "Hz")
LEVEL = Quantity("level", "dB")


def follow(shown: tuple[float, float] | None, values: Array) -> tuple[float, float] | None:
    """Choose an axis range for the values. The current range is kept for as long as they fit it well."""
    known = values[np.isfinite(values)]
    if not len(known):
        return shown
    low, high = float(known.min()), float(known.max())
    if shown and shown[0] <= low and high <= shown[1] and high - low >= _LEAST_USED * (shown[1] - shown[0]):
        return shown
    margin = _MARGIN * (high - low if high - low > 1e-9 * abs(high) + 1e-30 else abs(high) or 1.0)
    return low - margin, high + margin


class PlotScope(ScopeWidget):
    """A scope with axes. Time runs from the past on the left to 0 at the newest sample, so a zoomed view stays put."""

    def __init__(self, stream: Stream, theme: Theme, across: Quantity, up: Quantity) -> None:
        super().__init__(stream, theme)
        self._across, self._up = across, up
        self._now_s = 0.0
        self._home: tuple[tuple[float, float], tuple[float, float]] | None = None
        self._is_zoomed = False
        self._pointer: QPointF | None = None

        self.view = pg.PlotWidget(enableMenu=False)
        self.plot = self.view.getPlotItem()
        self.plot.hideButtons()
        self.plot.layout.setContentsMargins(2, 6, 14, 2)
        self.box = self.plot.getViewBox()
        self.box.disableAutoRange()
        self.box.sigRangeChangedManually.connect(self._zoomed)
        self.view.scene().sigMouseMoved.connect(self._point)
        self._viewport = self.view.viewport()
        self._viewport.installEventFilter(self)
        self._viewport.setCursor(Qt.CursorShape.CrossCursor)
        self.zoom_button.clicked.connect(self.reset_zoom)
        self._column.addWidget(self.view, 1)
        font = smaller(self.font())
        for side in ("left", "bottom"):
            axis = self.plot.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(tickFont=font, maxTickLevel=1, maxTextLevel=1, tickLength=4)
            axis.label.setFont(font)

    def reset_zoom(self) -> None:
        self._is_zoomed = False
        if self._home:
            self.box.setRange(xRange=self._home[0], yRange=self._home[1], padding=0)

    def set_theme(self, theme: Theme) -> None:
        self.view.setBackground(theme.canvas)
        across = "Time from now (s)" if self._across is TIME else self._across.label
        for side, label in (("bottom", across), ("left", self._up.label)):
            axis = self.plot.getAxis(side)
            axis.setPen(QColor(theme.grid))
            axis.setTextPen(QColor(theme.muted))
            axis.setLabel(html.escape(label), color=theme.muted)
        super().set_theme(theme)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.Leave:
            self._point(None)
        elif event and event.type() == QEvent.Type.MouseButtonDblClick:
            self.reset_zoom()
        return False

    def _frame(self, across: tuple[float, float], up: tuple[float, float]) -> None:
        """Set the ranges that are shown unless the user has zoomed."""
        if (across, up) != self._home:
            self._home = across, up
            if not self._is_zoomed:
                self.reset_zoom()

    def _read(self, x: float, y: float) -> str:
        """What lies under the cursor."""
        raise NotImplementedError

    def _zoomed(self) -> None:
        self._is_zoomed = True

    def _point(self, place: QPointF | None) -> None:
        self._pointer = place if place is not None and self.box.sceneBoundingRect().contains(place) else None
        self._update_caption()

    def _update_caption(self) -> None:
        self._pointed_at = ""
        if self._pointer is not None:
            place = self.box.mapSceneToView(self._pointer)
            self._pointed_at = self._read(place.x(), place.y())
        super()._update_caption()
