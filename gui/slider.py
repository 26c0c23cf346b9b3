"""A slider for a number that has a lowest and a highest value."""

import math
from collections.abc import Sequence

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtGui import QWheelEvent
from PyQt5.QtWidgets import QSlider

_STEPS = 100
_WIDEST_EVEN = 200  # a wider range is spread by the logarithm


class Slider(QSlider):
    """Its signals carry the number as it would be typed: `previewed` during a drag, and `chosen` after it."""

    previewed = pyqtSignal(str)
    chosen = pyqtSignal(str)

    @classmethod
    def within(cls, bounds: Sequence[float] | None, is_whole: bool) -> "Slider | None":
        return cls(bounds[0], bounds[1], is_whole) if bounds and bounds[1] > bounds[0] else None

    def __init__(self, low: float, high: float, is_whole: bool) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._low, self._is_whole, self._is_even = low, is_whole, high - low <= _WIDEST_EVEN
        self._extent = high - low if self._is_even else math.log1p(high - low)
        self.setRange(0, round(high - low) if is_whole and self._is_even else _STEPS)
        self.setTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.sliderMoved.connect(lambda place: self.previewed.emit(self._text(place)))
        self.valueChanged.connect(lambda place: self.chosen.emit(self._text(place)))

    def show_value(self, value: object) -> None:
        if isinstance(value, int | float) and math.isfinite(value) and not self.isSliderDown():
            above = max(0.0, value - self._low)
            self.blockSignals(True)
            self.setValue(
                round(self.maximum() * min(1, (above if self._is_even else math.log1p(above)) / self._extent))
            )
            self.blockSignals(False)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Scrolling a form must not move the sliders that pass under the pointer."""
        if event:
            event.ignore()

    def _text(self, place: int) -> str:
        share = self._extent * place / self.maximum()
        value = self._low + (share if self._is_even else math.expm1(share))
        return str(round(value)) if self._is_whole else f"{value:.4g}"
