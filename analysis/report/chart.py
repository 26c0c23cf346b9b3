"""Charts as inline SVG. Colours come from the page's style sheet, by class."""

import math
from collections.abc import Iterable
from html import escape

import numpy as np

from ...blocks.core.stream import Array

WIDTH = 960
_LEFT, _RIGHT, _TOP, _BOTTOM = 76, 24, 10, 40
_CLOCK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200)
_MOST_TIME_TICKS, _MOST_TICKS = 10, 6
Limits = tuple[float, float]


def clock(time_s: float) -> str:
    minutes, seconds = divmod(round(abs(time_s)), 60)
    return f"{'-' if time_s < 0 else ''}{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def limits_of(values: Array, least_span: float) -> Limits:
    """Limits that hold the finite values, with a margin."""
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    middle, reach = (low + high) / 2, 0.6 * max(high - low, least_span, 1e-6 * abs(high))
    return middle - reach, middle + reach


def _ticks(limits: Limits, is_time: bool = False) -> list[float]:
    low, high = limits
    least = (high - low) / (_MOST_TIME_TICKS if is_time else _MOST_TICKS)
    decade = 10 ** math.floor(math.log10(least))
    steps = (*(_CLOCK_STEPS_S if is_time else ()), decade, 2 * decade, 5 * decade, 10 * decade)
    step = next(step for step in steps if step >= least)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


class Chart:
    """Takes shapes in data coordinates."""

    def __init__(self, x: Limits, y: Limits, height: int = 200, width: int = WIDTH) -> None:
        self._x_limits, self._y_limits, self._width, self._height = x, y, width, height
        self._right, self._bottom = width - _RIGHT, height - _BOTTOM
        self._shapes: list[str] = []

    def _x(self, values: Array | float) -> Array:
        return np.asarray(np.interp(values, self._x_limits, (_LEFT, self._right)))

    def _y(self, values: Array | float) -> Array:
        return np.asarray(np.interp(values, self._y_limits, (self._bottom, _TOP)))

    def _path(self, style: str, steps: Iterable[str]) -> None:
        if path := "".join(steps):
            self._shapes.append(f'<path class="{style}" d="{path}"/>')

    def _text(self, x: Array | float, y: Array | float, text: str, anchor: str) -> None:
        self._shapes.append(f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>')

    def x_axis(self, title: str = "") -> None:
        """Without a title, it is the time."""
        for tick in _ticks(self._x_limits, is_time=not title):
            self._path("grid", [f"M{self._x(tick):.1f} {_TOP}V{self._bottom + 4}"])
            self._text(self._x(tick), self._bottom + 18, f"{tick:g}" if title else clock(tick), "middle")
        if title:
            self._text((_LEFT + self._right) / 2, self._height - 4, title, "middle")

    def y_axis(self, title: str) -> None:
        for tick in _ticks(self._y_limits):
            self.level(tick, "grid")
            self.label(tick, f"{tick:g}")
        place = f"translate(24 {(_TOP + self._bottom) / 2}) rotate(-90)"
        self._shapes.append(f'<text transform="{place}" text-anchor="middle">{escape(title)}</text>')

    def label(self, y: float, text: str) -> None:
        self._text(_LEFT - 8, self._y(y) + 4, text, "end")

    def level(self, y: float, style: str) -> None:
        self._path(style, [f"M{_LEFT} {self._y(y):.1f}H{self._right}"])

    def bands(self, spans: Iterable[Limits], style: str, y: Limits | None = None, least_width: float = 0.1) -> None:
        bottom, top = self._y(np.array(y or self._y_limits))
        edges = self._x(np.reshape(list(spans), (-1, 2)))
        boxes = (f"M{a:.1f} {top:.1f}H{max(b, a + least_width):.1f}V{bottom:.1f}H{a:.1f}z" for a, b in edges)
        self._path(style, dict.fromkeys(boxes))

    def line(self, x: Array, y: Array, runs: Iterable[Array], style: str) -> None:
        """A line through each run of indices, and none between them. A pixel column keeps only its extremes."""
        x, y = self._x(x), self._y(y)
        steps = []
        for run in runs:
            columns = np.split(run, np.flatnonzero(np.diff(np.floor(x[run]))) + 1)
            kept = [k for rows in columns for k in sorted({rows[y[rows].argmin()], rows[y[rows].argmax()]})]
            steps.append("M" + "L".join(f"{x[k]:.1f} {y[k]:.1f}" for k in kept) + "h0")
        self._path(f"line {style}", steps)

    def dots(self, x: Array, y: Array, style: str) -> None:
        places = np.unique(np.column_stack([self._x(x), self._y(y)]).round(), axis=0)
        self._path(f"dots {style}", (f"M{x:.0f} {y:.0f}h0" for x, y in places))

    def svg(self, description: str) -> str:
        box = f'viewBox="0 0 {self._width} {self._height}"'
        return f'<svg {box} role="img" aria-label="{escape(description)}">{"".join(self._shapes)}</svg>'
