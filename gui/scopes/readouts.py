"""Large figures for presence and rates."""

import math
from collections.abc import Iterator

from PyQt5.QtCore import QPointF, QRectF, QSize, Qt
from PyQt5.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from ...blocks.core.stream import Array, Stream
from ...blocks.scopes.results import Readouts
from ..theme import Theme
from .base import Cells, ScopeWidget
from .header import smaller
from .readings import DASH, Reading, Row, Summary, arrange

_GAP, _PADDING, _BAR = 6, 8, 3
_FIGURE_ASPECT = 4.6  # the width of the widest figure, in its own heights
_LARGEST_FIGURE, _SMALLEST_FIGURE = 88, 12
_CARD_HEIGHT = 62
_MOST_LEADING = 14.0


class ReadoutsWidget(ScopeWidget):
    def __init__(self, block: Readouts, stream: Stream, theme: Theme) -> None:
        super().__init__(stream, theme)
        self._people = arrange(stream, block.columns)
        self._cards = _Cards(theme)
        self._whole_run: Array | None = None
        self._column.addWidget(self._cards, 1)
        self.zoom_button.hide()

    @property
    def readings(self) -> list[list[Reading]]:
        """What is shown, in a list for each person."""
        return self._cards.people

    def sum_up(self, rows: Array) -> None:
        """Show the figures of a whole run instead of a moment's, until the next sample or `clear`."""
        self.redraw()
        self._whole_run = rows
        self._update_caption()

    def set_theme(self, theme: Theme) -> None:
        self._cards.theme = theme
        super().set_theme(theme)

    def minimumSizeHint(self) -> QSize:
        return QSize(300, 30 + max(100, (_CARD_HEIGHT + _GAP) * min(len(self._people), 4)))

    def _reset(self) -> None:
        self._newest, self._whole_run = (self.stream.blank(1)[0], math.nan), None

    def _take(self, indices: Array, samples: Array) -> None:
        self._whole_run = None
        self._newest = samples[-1].copy(), float(self.stream.times(indices[-1], 1)[0])

    def _draw(self) -> None:
        self._values, self._time_s = self._newest

    def _row(self) -> Row:
        return Row(self.stream, self._values, self.stale_reason or ("waiting" if math.isnan(self._time_s) else ""))

    def _update_caption(self) -> None:
        super()._update_caption()
        row = self._row() if self._whole_run is None else Summary(self.stream, self._whole_run)
        people = [[row.read(name) for name in names] for names in self._people]
        if people != self._cards.people:
            self._cards.people = people
            self._cards.update()

    def _legend(self) -> list[tuple[str, str]]:
        if self._whole_run is not None:
            return [("Summary of the whole run", self.theme.accent)]
        if math.isnan(self._time_s):
            return []
        minutes, seconds = divmod(max(0, round(self._time_s)), 60)
        return [(f"{minutes // 60}:{minutes % 60:02}:{seconds:02}", self.theme.muted)]

    def _table(self) -> Iterator[Cells]:
        yield ["time_s", *self.stream.column_names]
        row = Row(self.stream, self._values)
        cells = zip(self.stream.columns, self._values.tolist(), strict=True)
        yield [self._time_s, *(row.label(column.name) if column.labels else value for column, value in cells)]


class _Cards(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.theme = theme
        self.people: list[list[Reading]] = []
        self.setFont(smaller(self.font()))

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if not self.people:
            return
        rows = self._rows()
        width, height = self._card_size(rows)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.Antialiasing)
            for down, row in enumerate(rows):
                for along, reading in enumerate(row):
                    card = QRectF(_GAP + along * (width + _GAP), down * (height + _GAP), width, height)
                    self._paint_card(painter, card, reading)

    def _rows(self) -> list[list[Reading]]:
        """A row for each person. One person's cards are stacked instead if that makes the figures larger."""
        if len(self.people) > 1:
            return self.people
        cards = self.people[0]
        counts = [count for count in range(len(cards), 0, -1) if len(cards) % count == 0]
        return max(([cards[k : k + n] for k in range(0, len(cards), n)] for n in counts), key=self._figure_size)

    def _card_size(self, rows: list[list[Reading]]) -> tuple[float, float]:
        return (self.width() - _GAP) / max(map(len, rows)) - _GAP, self.height() / len(rows) - _GAP

    def _figure_size(self, rows: list[list[Reading]]) -> float:
        return max(self._sizes(*self._card_size(rows)))

    def _sizes(self, width: float, height: float) -> tuple[float, float]:
        """How large a figure can be between its title and note, and how large beside them."""
        width, line = width - 2 * _PADDING, self.fontMetrics().height()
        between = min(width / _FIGURE_ASPECT, height - 2 * line - 2 * _PADDING, _LARGEST_FIGURE)
        beside = min((width - self._words_width()) / _FIGURE_ASPECT, height - 2 * _PADDING, _LARGEST_FIGURE)
        return between, beside

    def _words_width(self) -> float:
        return self.fontMetrics().horizontalAdvance("at 0.00 m, moving") + _PADDING

    def _paint_card(self, painter: QPainter, card: QRectF, reading: Reading) -> None:
        theme, small = self.theme, QFontMetricsF(self.font())
        painter.setPen(QColor(theme.grid))
        painter.setBrush(QColor(theme.panel))
        painter.drawRoundedRect(card, 6, 6)
        between, beside = self._sizes(card.width(), card.height())
        large = QFont(self.font())
        large.setPixelSize(max(_SMALLEST_FIGURE, int(max(between, beside))))
        large.setWeight(QFont.DemiBold)
        figure = QFontMetricsF(large)
        left, width, middle = card.left() + _PADDING, card.width() - 2 * _PADDING, card.center().y() - _BAR / 2
        if beside > between:
            indent, words, clearance = self._words_width(), self._words_width() - _PADDING, 0.0
        else:
            leading = (card.height() - figure.capHeight() - 2 * small.height()) / 5
            indent, words, clearance = 0.0, width, figure.capHeight() / 2 + min(_MOST_LEADING, max(2.0, leading))

        def write(text: str, font: QFont, colour: str, x: float, y: float, room: float) -> None:
            painter.setFont(font)
            painter.setPen(QColor(colour))
            painter.drawText(
                QPointF(left + x, y), QFontMetricsF(font).elidedText(text, Qt.TextElideMode.ElideRight, room)
            )

        note = reading.note
        if small.horizontalAdvance(note) > words:
            note = note.replace("confidence", "conf.").removeprefix("at ")
        note_colour = theme.warning if reading.value == DASH and note != "nobody" else theme.muted
        write(reading.title, self.font(), theme.muted, 0, middle - clearance - small.descent(), words)
        write(note, self.font(), note_colour, 0, middle + clearance + small.ascent(), words)
        colour = {DASH: theme.muted, "Nobody": theme.muted, "Present": theme.good}.get(reading.value, theme.text)
        baseline, end = middle + figure.capHeight() / 2, indent + figure.horizontalAdvance(reading.value) + _BAR
        write(reading.value, large, colour, indent, baseline, width - indent)
        write(reading.unit, self.font(), theme.muted, end, baseline, width - end)
        if math.isfinite(reading.confidence):
            top = min(middle + clearance + small.height() + _BAR, card.bottom() - _BAR - 2)
            painter.fillRect(QRectF(left, top, words, _BAR), QColor(theme.grid))
            painter.fillRect(QRectF(left, top, words * min(max(reading.confidence, 0), 1), _BAR), QColor(theme.accent))
