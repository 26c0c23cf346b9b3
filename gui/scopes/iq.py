"""Q against I."""

from collections.abc import Iterator

import numpy as np
import pyqtgraph as pg
from PyQt5.QtGui import QColor, QPainter

from ...blocks.core.stream import Array, Stream
from ...blocks.dsp.circle_fit import fit_circle
from ...blocks.scopes.signals import IqPlot
from ..theme import Theme
from .base import Cells
from .history import History
from .plot import PlotScope, Quantity, follow

_POINTS = 1000
_ROUND = np.exp(2j * np.pi * np.linspace(0, 1, 91))
_WIDEST_CIRCLE = 4.0  # in sizes of the trace; a wider one may leave the view, or the trace would shrink to a dot
_TRACE_ALPHA = 160


class _Dots(pg.PlotCurveItem):  # type: ignore[misc]
    """Points of one colour, at a fraction of a scatter plot's cost."""

    def paint(self, painter: QPainter, *_: object) -> None:
        x, y = self.getData()
        if x is None or not len(x):
            return
        polygon = pg.functions.create_qpolygonf(len(x))
        pg.functions.ndarray_from_qpolygonf(polygon)[:] = np.column_stack([x, y])
        # In pixels, since Qt draws a wide point as a short line in the units of the data.
        pixels = painter.transform().map(polygon)
        painter.resetTransform()
        painter.setPen(self.opts["pen"])
        painter.drawPoints(pixels)


class IqWidget(PlotScope):
    def __init__(self, block: IqPlot, stream: Stream, theme: Theme) -> None:
        super().__init__(stream, theme, Quantity("i", stream.unit), Quantity("q", stream.unit))
        self.memory_s = block.span_s
        self.circle: tuple[complex, float] | None = None
        self._points: Array = np.empty(0, complex)
        self._times: Array = np.empty(0)
        self._dots = _Dots()
        self._ring = pg.PlotCurveItem(antialias=True)
        self._centre = pg.ScatterPlotItem(symbol="+", size=10, pen=None)
        self._newest = pg.ScatterPlotItem(size=8, pen=None)
        for item in (self._ring, self._dots, self._centre, self._newest):
            self.box.addItem(item, ignoreBounds=True)
        self.box.setAspectLocked(True)
        self.box.sigResized.connect(self._resized)

    def set_theme(self, theme: Theme) -> None:
        colour = QColor(theme.curve(0))
        colour.setAlpha(_TRACE_ALPHA)
        self._dots.setPen(colour, width=3)
        self._ring.setPen(QColor(theme.curve(1)))
        self._centre.setBrush(QColor(theme.curve(1)))
        self._newest.setBrush(QColor(theme.text))
        super().set_theme(theme)

    def _resized(self) -> None:
        if not self._is_zoomed:
            self.reset_zoom()

    def _reset(self) -> None:
        # Every so many samples are kept, since a mean of points on a circle lies inside it.
        self._stride = max(1, int(np.ceil(self.memory_s * self.stream.sample_rate / _POINTS)))
        thinned = self.stream.replace(sample_rate=self.stream.sample_rate / self._stride)
        self._history = History(thinned, self.memory_s, _POINTS, 1, complex)
        self._widths: tuple[float, float] | None = None
        self._heights: tuple[float, float] | None = None

    def _take(self, indices: Array, samples: Array) -> None:
        used = indices % self._stride == 0
        self._history.add(indices[used] // self._stride, samples[used, None])

    def _draw(self) -> None:
        trace = self._history.means()[:, 0]
        known = np.isfinite(trace)
        points = self._points = trace[known]
        self._times = self._history.ages_s[known] + self._history.now_s
        self.circle = fit_circle(points)
        ring, centre, framed = points[:0], points[:0], points
        if self.circle:
            centre = np.array([self.circle[0]])
            ring = centre + self.circle[1] * _ROUND
            if self.circle[1] < _WIDEST_CIRCLE * points.std():
                framed = np.concatenate([points, ring])
        newest = trace[-1:][known[-1:]]
        for item, values in ((self._dots, points), (self._ring, ring), (self._centre, centre), (self._newest, newest)):
            item.setData(values.real.copy(), values.imag.copy())
        self._widths, self._heights = follow(self._widths, framed.real), follow(self._heights, framed.imag)
        self._frame(self._widths or (-1.0, 1.0), self._heights or (-1.0, 1.0))

    def _legend(self) -> list[tuple[str, str]]:
        if self.circle:
            return [(f"○ Radius {self.circle[1]:.3g}", self.theme.curve(1))]
        return [("No clear arc" if len(self._points) else "No values yet", self.theme.muted)]

    def _read(self, x: float, y: float) -> str:
        return f"I {self._across.format(x)}, Q {self._up.format(y)}"

    def _table(self) -> Iterator[Cells]:
        yield ["time_s", "i", "q"]
        yield from np.column_stack([self._times, self._points.real, self._points.imag]).tolist()
