"""The two ways to draw: curves, and a picture."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QRectF
from PyQt5.QtGui import QColor

from ...blocks.core.stream import Array, Stream
from ..theme import Theme
from .base import Cells
from .maths import spread
from .plot import PlotScope, Quantity, follow

_SMOOTH_POINTS = 700  # longer curves are drawn without antialiasing, which would take most of a frame
_GRID_ALPHA = 0.55
_LEVEL_SAMPLES = 4096
_PICTURE_DB = 50.0


def set_curve(curve: pg.PlotCurveItem, x: Array, y: Array) -> Array:
    """Draw a curve with gaps at NaN, without passing NaN to Qt. Returns the indices of isolated points."""
    known = np.flatnonzero(np.isfinite(y))
    joined = np.diff(known, append=-1) == 1
    curve.setData(
        x[known],
        y[known],
        connect="all" if joined[:-1].all() else joined,
        skipFiniteCheck=True,
        antialias=len(known) <= _SMOOTH_POINTS,
    )
    return np.compress(~joined & ~np.roll(joined, 1), known)


def extent(coords: Array, padding: float = 0.0) -> tuple[float, float]:
    """The range of coordinates, widened at each end by `padding` of their spacing."""
    low, high = float(coords.min()), float(coords.max())
    margin = padding * (high - low) / (len(coords) - 1) if high > low else 0.5
    return low - margin, high + margin


class CurveScope(PlotScope):
    """Named curves over one axis."""

    def __init__(self, stream: Stream, theme: Theme, across: Quantity, up: Quantity, names: Sequence[str]) -> None:
        super().__init__(stream, theme, across, up)
        self.names = list(names)
        self.xs: Array = np.empty(0)
        self.ys: Array = np.empty((0, len(names)))
        self._heights: tuple[float, float] | None = None
        self.curves = [pg.PlotCurveItem() for _ in names]
        self._dots = [pg.ScatterPlotItem(size=4, pen=None) for _ in names]
        for item in (*self.curves, *self._dots):
            self.box.addItem(item, ignoreBounds=True)
        self.plot.showGrid(x=True, y=True, alpha=_GRID_ALPHA)
        for side in ("left", "bottom"):
            self.plot.getAxis(side).setZValue(-1000)

    def clear(self) -> None:
        self._heights = None
        super().clear()

    def set_theme(self, theme: Theme) -> None:
        for index, (curve, dots) in enumerate(zip(self.curves, self._dots, strict=True)):
            curve.setPen(QColor(theme.curve(self._hue(index))))
            dots.setBrush(QColor(theme.curve(self._hue(index))))
        super().set_theme(theme)

    def _hue(self, curve: int) -> int:
        """Which of the theme's colours a curve has."""
        return curve

    def _show(self, x: Array, y: Array, across: tuple[float, float] | None = None, fit: Array | None = None) -> None:
        """Draw one curve for each column of `y`. The vertical range follows `fit`, or else `y`."""
        self.xs, self.ys = x, y
        for curve, dots, values in zip(self.curves, self._dots, y.T, strict=True):
            alone = set_curve(curve, x, values)
            if len(alone) or len(dots.data):
                dots.setData(x[alone], values[alone])
        self._heights = follow(self._heights, y if fit is None else fit)
        self._frame(across or extent(x), self._heights or (0.0, 1.0))

    def _legend(self) -> list[tuple[str, str]]:
        parts = [(f"● {name}", self.theme.curve(self._hue(index))) for index, name in enumerate(self.names)]
        if not np.isfinite(self.ys).any():
            return [] if self.stale_reason else [("No values yet", self.theme.muted)]
        return parts if len(parts) > 1 else []

    def _read(self, x: float, y: float) -> str:
        nearest = int(np.argmin(np.abs(self.xs - x)))
        values = [self._up.format(value) for value in self.ys[nearest]]
        if len(values) > 1:
            closest = int(np.argmin(np.nan_to_num(np.abs(self.ys[nearest] - y), nan=np.inf)))
            values = [f"{self.names[closest]} {values[closest]}"]
        return f"{self._across.format(self.xs[nearest] + self._now_s)}:  {values[0]}"

    def _table(self) -> Iterator[Cells]:
        yield [self._across.column, *self.names]
        rows = np.column_stack([self.xs + self._now_s, self.ys])
        yield from rows[np.logical_or.accumulate(np.isfinite(self.ys).any(axis=1))].tolist()


class PictureScope(PlotScope):
    """Values over two axes, as colours. What is missing is left blank."""

    def __init__(self, stream: Stream, theme: Theme, across: Quantity, up: Quantity, colour: Quantity) -> None:
        super().__init__(stream, theme, across, up)
        self._colour = colour
        self._levels: tuple[float, float] | None = None
        self.xs: Array = np.empty(0)
        self.ys: Array = np.empty(0)
        self.values: Array = np.empty((0, 0))
        self._palette = pg.colormap.get("viridis").getLookupTable(nPts=256, alpha=True)
        self._palette[0] = 0  # transparent, for NaN
        self._image = pg.ImageItem(axisOrder="row-major")
        self.box.addItem(self._image, ignoreBounds=True)

    def _show(self, x: Array, y: Array, values: Array) -> None:
        """Draw `values`, which has a row for each x."""
        self.xs, self.ys, self.values = x, y, values
        self._levels = self._choose_levels()
        low, high = self._levels or (0.0, 1.0)
        even = values[_evenly(x)][:, _evenly(y)]
        shades = np.nan_to_num(np.clip(1 + 254 * (even - low) / (high - low), 1, 255)).astype(np.uint8)
        self._image.setImage(np.ascontiguousarray(shades.T), autoLevels=False, levels=None, lut=self._palette)
        across, up = extent(x, 0.5), extent(y, 0.5)
        self._image.setRect(QRectF(across[0], up[0], across[1] - across[0], up[1] - up[0]))
        self._frame(across, up)

    def _choose_levels(self) -> tuple[float, float] | None:
        """Span the colours from the median, which is the noise in most pictures, to the highest value."""
        known = self.values[np.isfinite(self.values)]
        if not len(known):
            return None
        high = float(known.max())
        if self._colour.unit == "dB":
            low = max(float(np.median(known[spread(len(known), _LEVEL_SAMPLES)])), high - _PICTURE_DB)
        else:
            low = float(known.min())
        return (low, high) if high > low else (low, low + (abs(low) or 1.0))

    def _legend(self) -> list[tuple[str, str]]:
        if self._levels is None:
            return [] if self.stale_reason else [("No values yet", self.theme.muted)]
        spec = "z.0f" if self._colour.unit == "dB" else ".3g"
        low, high = (f"{level:{spec}} {self._colour.unit}".strip() for level in self._levels)
        dark, bright = (QColor(*self._palette[shade].tolist()).name() for shade in (1, -1))
        return [("■", dark), (low, self.theme.muted), ("■", bright), (high, self.theme.muted)]

    def _read(self, x: float, y: float) -> str:
        row, column = np.argmin(np.abs(self.xs - x)), np.argmin(np.abs(self.ys - y))
        place = f"{self._across.format(self.xs[row] + self._now_s)}, {self._up.format(self.ys[column])}"
        return f"{place}:  {self._colour.format(self.values[row, column])}"

    def _table(self) -> Iterator[Cells]:
        yield [self._across.column, self._up.column, self._colour.column]
        for row, column in np.argwhere(np.isfinite(self.values)):
            yield [self.xs[row] + self._now_s, self.ys[column], self.values[row, column]]


def _evenly(coords: Array) -> Array:
    """For each pixel of a rising, even axis, the index of the nearest coordinate."""
    order = np.argsort(coords)
    pixels = np.linspace(coords.min(), coords.max(), len(coords))
    nearest: Array = np.interp(pixels, coords[order], np.arange(len(coords))).round().astype(int)
    return order[nearest]
