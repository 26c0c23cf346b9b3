"""Curves against time."""

import math

import numpy as np
import pyqtgraph as pg
from PyQt5.QtGui import QColor

from ...blocks.core.stream import Array, Stream
from ...blocks.scopes.results import RateTrend, rate_columns
from ...blocks.scopes.signals import EventScope, TimeScope
from ..theme import Theme, hue_of
from .base import ScopeWidget
from .canvases import CurveScope
from .history import Envelope
from .maths import MOST_CHANNELS, spread
from .plot import TIME, Quantity

_SLOTS = 600
_SWEEP_POINTS = 2000
_SWEPT_AXES = ("time", "lag", "sample")
_SHORTEST_TREND_S = 60.0
_TREND_HEADROOM_BPM = 5.0


def time_widget(block: TimeScope, stream: Stream, theme: Theme) -> ScopeWidget:
    if stream.axes and stream.axis_names[-1] in _SWEPT_AXES:
        return SweepWidget(stream, theme)
    numeric = [column.name for column in stream.columns if not column.labels]
    return TraceWidget(
        stream, theme, block.span_s, list(block.columns or (numeric or stream.column_names)[:MOST_CHANNELS])
    )


def _channels(stream: Stream) -> tuple[Array, list[str]]:
    """Which values of a flattened sample are drawn, and the curves' names. A complex value gives two curves."""
    parts = ["I", "Q"] if stream.is_complex else [""]
    chosen = spread(math.prod(stream.shape), MOST_CHANNELS // len(parts))
    names = []
    for channel in chosen:
        indices = zip(stream.axes, np.unravel_index(channel, stream.shape or (1,)), strict=False)
        place = [f"{axis.name} {axis.coords[k]:.3g}" for axis, k in indices if len(axis) > 1]
        names += [" ".join([part, *place]).strip() or Quantity.of(stream).column for part in parts]
    return chosen, names


def _real_columns(values: Array) -> Array:
    if np.iscomplexobj(values):
        return np.stack([values.real, values.imag], axis=-1).reshape(len(values), -1)
    return values.astype(float)


class TraceWidget(CurveScope):
    """The recent past, scrolling."""

    def __init__(self, stream: Stream, theme: Theme, span_s: float, columns: list[str], what: str = "value") -> None:
        if columns:
            chosen, names = np.array([stream.column(name) for name in columns]), columns
            units = {stream.columns[k].unit for k in chosen}
            unit = units.pop() if len(units) == 1 else ""
            up = Quantity(columns[0].removesuffix(f"_{unit}") if len(columns) == 1 and what == "value" else what, unit)
        else:
            (chosen, names), up = _channels(stream), Quantity.of(stream)
        super().__init__(stream, theme, TIME, up, names)
        self._chosen, self.memory_s = chosen, span_s

    def _reset(self) -> None:
        self._history = Envelope(self.stream, self.memory_s, _SLOTS, len(self.names))

    def _take(self, indices: Array, samples: Array) -> None:
        self._history.add(indices, _real_columns(samples.reshape(len(samples), -1)[:, self._chosen]))

    def _draw(self) -> None:
        self._now_s = self._history.now_s
        is_share = all(name.endswith(("_probability", "_confidence")) for name in self.names)
        self._show(*self._history.outline(), (-self._history.span_s, 0.0), np.array([0, 1]) if is_share else None)

    def _hue(self, curve: int) -> int:
        has_rates = any(hue_of(name, -1) >= 0 for name in self.names)
        return hue_of(self.names[curve], curve + 2 * has_rates)


class EventTraceWidget(TraceWidget):
    """A trace with a dot on each event."""

    def __init__(self, block: EventScope, stream: Stream, theme: Theme) -> None:
        super().__init__(stream, theme, block.span_s, [])
        self.marked_s: Array = np.empty(0)
        """The times of the events that are drawn."""
        self._events_s: Array = np.empty(0)
        self._markers = pg.ScatterPlotItem(size=8, pen=None)
        self.box.addItem(self._markers, ignoreBounds=True)

    def show_events(self, times: Array) -> None:
        if not np.array_equal(times, self._events_s):
            self._events_s, self._has_news = times, True

    def set_theme(self, theme: Theme) -> None:
        self._markers.setBrush(QColor(theme.text))
        super().set_theme(theme)

    def _draw(self) -> None:
        super()._draw()
        ages = self._events_s + self.stream.delay_s - self._now_s
        heights = np.interp(ages, self.xs, self.ys[:, 0], np.nan, np.nan)
        known = np.isfinite(heights)
        self.marked_s = self._events_s[known]
        self._markers.setData(ages[known], heights[known])


class RateTrendWidget(TraceWidget):
    """Rates, on a time axis that doubles as the run goes on. Several people have a colour each."""

    def __init__(self, block: RateTrend, stream: Stream, theme: Theme) -> None:
        super().__init__(stream, theme, block.span_s, rate_columns(stream), "rate")
        self._people = [int(name.rpartition("_bpm")[2].lstrip("_") or 1) for name in self.names]

    def _draw(self) -> None:
        self._now_s = self._history.now_s
        ages, rates = self._history.outline()
        known = np.isfinite(rates)
        oldest_s = -ages[known.any(axis=1)].min(initial=0)
        span_s = _SHORTEST_TREND_S * 2 ** math.ceil(math.log2(max(1, oldest_s / _SHORTEST_TREND_S)))
        fit = np.concatenate([rates[known] - _TREND_HEADROOM_BPM, rates[known] + _TREND_HEADROOM_BPM])
        self._show(ages, rates, (-min(span_s, self._history.span_s), 0.0), fit)

    def _hue(self, curve: int) -> int:
        return self._people[curve] - 1 if max(self._people) > 1 else super()._hue(curve)

    def _legend(self) -> list[tuple[str, str]]:
        parts = []
        for curve in np.flatnonzero(np.isfinite(self.ys).any(axis=0)).tolist():
            name = f"slot {self._people[curve]}" if max(self._people) > 1 else self.names[curve].removesuffix("_bpm")
            parts.append((f"● {name}", self.theme.curve(self._hue(curve))))
        return list(dict.fromkeys(parts)) or super()._legend()


class SweepWidget(CurveScope):
    """The newest window, correlation or chirp."""

    def __init__(self, stream: Stream, theme: Theme) -> None:
        axis = stream.axes[-1]
        self._chosen, names = _channels(stream.without_axis(axis.name))
        super().__init__(stream, theme, Quantity(axis.name, axis.unit), Quantity.of(stream), names)
        self._starts = np.arange(0, len(axis), math.ceil(len(axis) / _SWEEP_POINTS))
        self._coords = axis.values[self._starts]

    def _reset(self) -> None:
        self._newest = self.stream.blank(1)[0]

    def _take(self, indices: Array, samples: Array) -> None:
        self._newest = samples[-1].copy()

    def _draw(self) -> None:
        values = _real_columns(self._newest.reshape(-1, self._newest.shape[-1])[self._chosen].T)
        if len(self._starts) == len(values):
            self._show(self._coords, values)
        else:
            extremes = [pick.reduceat(values, self._starts) for pick in (np.fmin, np.fmax)]
            self._show(np.repeat(self._coords, 2), np.stack(extremes, axis=1).reshape(-1, values.shape[1]))
