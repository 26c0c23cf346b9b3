"""Draws a run's results in lanes along a time axis."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QLineF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPen

from ...analysis.evaluation.pairing import PRESENT, Truth
from ...analysis.report.people import Person
from ...blocks.core.state import State
from ...blocks.core.stream import Array
from ...blocks.events.list_events import MOVEMENT, PAUSE
from ..theme import Theme, hue_of
from ..widgets import clock

GUTTER, MARKS_HEIGHT = 104, 16
_AXIS_HEIGHT, _BAND_HEIGHT, _GAP = 16, 12, 3
_TICKS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 86_400, 604_800)
_TICK_PIXELS = 70
_LEAST_SPAN_BPM = 6.0
_MOST_POINTS = 30_000
_TINT = 70
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


@dataclass
class Picture:
    """What the lanes show: the results, those from before the last change, and a reference by column."""

    people: Sequence[Person] = ()
    earlier: Sequence[Person] = ()
    truths: Mapping[str, Truth] = field(default_factory=dict)


@dataclass(frozen=True)
class Scale:
    """The time from `first_s` to `last_s`, across a widget that is `width` wide."""

    first_s: float
    last_s: float
    width: int

    @property
    def s_per_pixel(self) -> float:
        return (self.last_s - self.first_s) / max(1, self.width - GUTTER - 8)

    def x(self, time_s: float) -> float:
        return GUTTER + (time_s - self.first_s) / self.s_per_pixel

    def time_s(self, x: float) -> float:
        return self.first_s + (x - GUTTER) * self.s_per_pixel


class Lanes:
    """Paints the lanes once. Afterwards, `key` holds the name and colour of each kind of band that was drawn."""

    def __init__(self, painter: QPainter, scale: Scale, height: int, theme: Theme) -> None:
        self._painter, self._scale, self._height, self._theme = painter, scale, height, theme
        self._plot = QRectF(GUTTER, 0, scale.x(scale.last_s) - GUTTER, height)
        self.key: dict[str, str] = {}
        self._colours = {
            State.WARMING_UP.label: theme.curve(5),
            State.NOBODY.label: theme.grid,
            State.MOVING.label: theme.warning,
            State.WEAK_SIGNAL.label: theme.curve(3),
            State.DATA_LOST.label: theme.error,
            PRESENT: theme.good,
            PAUSE: theme.curve(6),
        }

    def paint(self, picture: Picture) -> None:
        self._paint_axis()
        if not picture.people:
            return
        first, top = picture.people[0], float(MARKS_HEIGHT)
        bands = [("Presence", self._paint_presence)] * (PRESENT in first.columns)
        bands += [("Events", self._paint_events)] * (first.shows_movement or "pause_s" in first.columns)
        for name, paint in bands:
            lane = self._lane(name, top, _BAND_HEIGHT, self._theme.muted)
            for number, person in enumerate(picture.people):
                share = lane.height() / len(picture.people)
                paint(person, QRectF(lane.left(), top + number * share, lane.width(), share))
            top += _BAND_HEIGHT + _GAP
        height = (self._height - _AXIS_HEIGHT - top) / max(1, len(first.rates))
        for number, rate in enumerate(sorted(first.rates)):
            colour = self._theme.curve(hue_of(rate, 2 + number))
            name = rate.removesuffix("_bpm").replace("_", " ").capitalize()
            self._paint_rate(picture, rate, self._lane(name, top + number * height, height - _GAP, colour), colour)

    def _lane(self, name: str, top: float, height: float, colour: str) -> QRectF:
        self._painter.setClipping(False)
        self._painter.setPen(QColor(colour))
        self._painter.drawText(QRectF(6, top - 3, GUTTER, height + 6), Qt.AlignmentFlag.AlignVCenter, name)
        lane = QRectF(GUTTER, top, self._plot.width(), height)
        self._painter.fillRect(lane, QColor(self._theme.canvas))
        return lane

    def _paint_axis(self) -> None:
        scale, painter, top = self._scale, self._painter, self._height - _AXIS_HEIGHT
        step_s = next((step for step in _TICKS_S if step >= _TICK_PIXELS * scale.s_per_pixel), _TICKS_S[-1])
        painter.setPen(QColor(self._theme.muted))
        painter.fillRect(
            QRectF(GUTTER, MARKS_HEIGHT, self._plot.width(), top - MARKS_HEIGHT - _GAP), QColor(self._theme.panel)
        )
        for tick in range(math.ceil(scale.first_s / step_s), math.floor(scale.last_s / step_s) + 1):
            x = scale.x(tick * step_s)
            painter.drawLine(QLineF(x, top - _GAP, x, top))
            box = QRectF(min(x - 30, scale.width - 46), top, 60, _AXIS_HEIGHT)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, clock(tick * step_s))

    def _paint_spans(self, spans: Sequence[tuple[float, float]], lane: QRectF, name: str, alpha: int = 255) -> None:
        """Paint each span at least one pixel wide, so that a short one stays visible in a long run."""
        colour = QColor(self._colours.get(name, self._theme.muted))
        self.key |= {name: colour.name()} if spans else {}
        colour.setAlpha(alpha)
        painted = GUTTER
        for first_s, last_s in spans:
            left = max(painted, math.floor(self._scale.x(first_s)))
            right = min(math.ceil(self._scale.x(last_s)), math.ceil(lane.right()))
            if right > left:
                self._painter.fillRect(QRectF(left, lane.top(), right - left, lane.height()), colour)
                painted = right

    def _paint_presence(self, person: Person, lane: QRectF) -> None:
        self._paint_spans(person.spans(person.present == 1), lane, PRESENT)
        self._paint_spans(person.spans(person.present == 0), lane, State.NOBODY.label)

    def _paint_events(self, person: Person, lane: QRectF) -> None:
        for kind, name in ((MOVEMENT, State.MOVING.label), (PAUSE, PAUSE)):
            events = [event for event in person.events if event.kind == kind]
            self._paint_spans([(event.start_s, event.start_s + event.duration_s) for event in events], lane, name)

    def _paint_rate(self, picture: Picture, rate: str, lane: QRectF, colour: str) -> None:
        painter, theme, people = self._painter, self._theme, picture.people
        reasons = people[0].reasons(rate)
        for reason in np.unique(reasons[reasons != State.MEASURING]).tolist():
            self._paint_spans(people[0].spans(reasons == reason), lane, people[0].reason_label(reason), _TINT)
        curves = [(person.times, person.column(rate), theme.muted, "before the change") for person in picture.earlier]
        if truth := picture.truths.get(rate):
            gaps = np.flatnonzero(np.diff(truth.times) > 2 * truth.step_s) + 1
            times, values = np.insert(truth.times, gaps, truth.times[gaps]), np.insert(truth.values, gaps, np.nan)
            curves.append((times, values, theme.text, "reference"))
        for person in people:
            curves.append(
                (person.times, person.column(rate), theme.curve(person.number - 1) if people[1:] else colour, "")
            )
        curves = [(*self._visible(times, values), *style) for times, values, *style in curves]  # type: ignore[misc]
        known = np.concatenate([values[np.isfinite(values)] for _, values, _, _ in curves])
        if not len(known):
            return
        margin = max(1.0, (_LEAST_SPAN_BPM - np.ptp(known)) / 2)
        low, high = math.floor(known.min() - margin), math.ceil(known.max() + margin)
        painter.setPen(QColor(theme.muted))
        for level, top in ((high, lane.top()), (low, lane.bottom() - 11)) if lane.height() > 22 else ():
            painter.drawText(QRectF(0, top, GUTTER - 4, 11), _RIGHT | Qt.TextFlag.TextDontClip, str(level))
        painter.setClipRect(lane)
        for times, values, shade, name in curves:
            self.key |= {name: shade} if name else {}
            xs = GUTTER + (times - self._scale.first_s) / self._scale.s_per_pixel
            ys = lane.bottom() - (values - low) / (high - low) * lane.height()
            is_sparse = len(xs) < 2 * lane.width()  # wide, smooth lines are slow to draw
            painter.setRenderHint(QPainter.Antialiasing, is_sparse)
            painter.setPen(QPen(QColor(shade), 1.8 if is_sparse and not name else 1))
            painter.drawPath(pg.arrayToQPath(xs, ys, connect="finite"))
        painter.setRenderHint(QPainter.Antialiasing, False)

    def _visible(self, times: Array, values: Array) -> tuple[Array, Array]:
        first, end = np.searchsorted(times, (self._scale.first_s, self._scale.last_s))
        kept = slice(max(0, first - 1), end + 1, 1 + (end - first) // _MOST_POINTS)
        return times[kept], values[kept]
