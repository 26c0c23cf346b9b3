"""The spectrum and the waterfall."""

import numpy as np
import pyqtgraph as pg
from PyQt5.QtGui import QColor

from ...blocks.core.stream import Array, Stream
from ...blocks.scopes.signals import SpectrumScope, Waterfall
from ..theme import Theme
from .canvases import CurveScope, PictureScope
from .history import History
from .maths import Spectra, decibels, highest_peak, pool
from .plot import FREQUENCY, LEVEL, TIME, Quantity

_CURVE_POINTS = 2048
_SHOWN_DB = 70.0
_BODY_HZ = 5.0  # up to here, a frequency is also given per minute
_WATERFALL_COLUMNS, _WATERFALL_ROWS = 240, 400


class SpectrumWidget(CurveScope):
    def __init__(self, block: SpectrumScope, stream: Stream, theme: Theme) -> None:
        is_linear = block.scale == "linear" or stream.kind == "spectrum"
        up = Quantity("level" if stream.kind == "spectrum" else "amplitude", stream.unit) if is_linear else LEVEL
        super().__init__(stream, theme, FREQUENCY, up, [up.column])
        self._block, self.memory_s = block, block.window_s
        self.peak_hz: float | None = None
        self._marker = pg.ScatterPlotItem(symbol="t", size=10, pen=None)
        self.box.addItem(self._marker, ignoreBounds=True)

    def set_theme(self, theme: Theme) -> None:
        self._marker.setBrush(QColor(theme.curve(1)))
        super().set_theme(theme)

    def _reset(self) -> None:
        self._spectra = Spectra(self.stream, self._block.window_s, self._block.low_hz, self._block.high_hz)

    def _take(self, indices: Array, samples: Array) -> None:
        self._spectra.add(indices, samples)

    def _draw(self) -> None:
        frequencies, levels = self._spectra.frequencies, self._spectra.amplitudes()
        if self._up is LEVEL:
            levels = decibels(levels)
        peak = highest_peak(levels)
        self.peak_hz = None if peak is None else float(frequencies[peak])
        marked = [] if peak is None else [peak]
        self._marker.setData(frequencies[marked], levels[marked])
        fit = np.maximum(levels, np.fmax.reduce(levels) - _SHOWN_DB) if self._up is LEVEL else None
        self._show(pool(frequencies, _CURVE_POINTS), pool(levels, _CURVE_POINTS)[:, None], fit=fit)

    def _legend(self) -> list[tuple[str, str]]:
        if self.peak_hz is None or self.stale_reason:
            return super()._legend()
        per_minute = f" ({60 * self.peak_hz:.1f}/min)" if 0 < self.peak_hz <= _BODY_HZ else ""
        return [(f"▼ Peak {self.peak_hz:.{2 if abs(self.peak_hz) < 100 else 0}f} Hz{per_minute}", self.theme.curve(1))]


class WaterfallWidget(PictureScope):
    def __init__(self, block: Waterfall, stream: Stream, theme: Theme) -> None:
        colour = Quantity("level", stream.unit) if stream.kind == "spectrum" else LEVEL
        super().__init__(stream, theme, TIME, FREQUENCY, colour)
        self._block, self.memory_s = block, block.span_s + block.window_s

    def _reset(self) -> None:
        self._spectra = Spectra(self.stream, self._block.window_s, self._block.low_hz, self._block.high_hz)
        self._levels = None
        self._frequencies = pool(self._spectra.frequencies, _WATERFALL_ROWS)
        self._history = History(self.stream, self._block.span_s, _WATERFALL_COLUMNS, len(self._frequencies))

    def _take(self, indices: Array, samples: Array) -> None:
        taken = 0
        for due in np.flatnonzero(indices % self._history.factor == 0)[-self._history.length :]:
            self._spectra.add(indices[taken : due + 1], samples[taken : due + 1])
            taken = due + 1
            levels = pool(self._spectra.amplitudes(), _WATERFALL_ROWS)
            self._history.add(indices[due:taken], (decibels(levels) if self._colour is LEVEL else levels)[None])
        if taken < len(indices):
            self._spectra.add(indices[taken:], samples[taken:])

    def _draw(self) -> None:
        if self._next_index is not None and self._now_s == self._history.now_s and self._levels:
            return  # no new column
        self._now_s = self._history.now_s
        self._show(self._history.ages_s, self._frequencies, self._history.means())
