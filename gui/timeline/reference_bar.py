"""References laid over the rates: their errors, and the offset between the clocks."""

import math
from pathlib import Path

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QDoubleSpinBox, QHBoxLayout, QSizePolicy, QWidget

from ...analysis.evaluation.comparison import Comparison, compare_with
from ...analysis.evaluation.offset import Offset, fit_offset
from ...analysis.evaluation.pairing import PRESENT, Truth
from ...analysis.evaluation.references import Reference
from ...analysis.evaluation.rules import Rules
from ...analysis.evaluation.tables import Results
from ...blocks.core.errors import UserError
from ..widgets import button, plain_label, plain_tip

_FARTHEST_S = 1e10  # a reference may be stamped in Unix time


class ReferenceBar(QWidget):
    """Shows the errors against the references, and their offset. It is hidden while there is no reference."""

    changed = pyqtSignal()
    failed = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.comparison: Comparison | None = None
        self._references: list[Reference] = []
        self.label, self.offset = plain_label(), QDoubleSpinBox()
        self.label.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Preferred)
        self.offset.setRange(-_FARTHEST_S, _FARTHEST_S)
        self.offset.setSuffix(" s")
        self.offset.setKeyboardTracking(False)
        self.offset.setMaximumWidth(130)
        self.offset.setToolTip("This is added to the reference's times")
        self.offset.valueChanged.connect(lambda: self._read(self.paths))
        self.fit_button = button("Fit", self._fit)
        self.fit_button.setToolTip("Find the offset at which the rates agree best")
        self._results: Results | None = None
        self._fitted: Offset | None = None
        self.remove_button = button("Remove", self.clear)
        self.row = QHBoxLayout(self)
        self.row.setContentsMargins(6, 0, 4, 0)
        self.row.addWidget(self.label, 1)
        for widget in (plain_label("Offset"), self.offset, self.fit_button, self.remove_button):
            self.row.addWidget(widget)
        self.hide()

    @property
    def paths(self) -> list[Path]:
        return [reference.path for reference in self._references]

    @property
    def truths(self) -> dict[str, Truth]:
        return {column: truth for reference in self._references for column, truth in reference.truths.items()}

    def add(self, path: Path) -> None:
        """Add a reference. It replaces any earlier one that gives the same quantity."""
        try:
            new = Reference.read(path, self._rules())
        except UserError as error:
            return self.failed.emit(str(error))
        self._use([*(old for old in self._references if not old.truths.keys() & new.truths.keys()), new])

    def clear(self) -> None:
        self._use([])
        self.offset.setValue(0)

    def score(self, results: Results | None) -> None:
        self.comparison, self._results, text = None, results, "It is compared once there are results."
        if results and len(results.times) and self._references:
            try:
                self.comparison = compare_with(results, self._references, self._rules(float(results.times[-1])))
                text = "     ".join(_verdict(*entry) for entry in self.comparison.figures().items())
                if self._fitted and self._fitted.offset_s == self.offset.value():
                    self.comparison.notes.insert(0, str(self._fitted))
                    text = f"offset fitted ({self._fitted.sureness})     {text}"
            except UserError:
                text = self._why_not(results)
        self.label.setText(f"{', '.join(path.name for path in self.paths)}:   {text}")
        self.label.setToolTip(
            plain_tip(self.label.text(), "Errors are mean absolute errors, where there is an answer.")
        )

    def _fit(self) -> None:
        try:
            if self._results:
                self._fitted = fit_offset(self._results, [Reference.read(path, Rules()) for path in self.paths])
                self.offset.setValue(self._fitted.offset_s)
                self.changed.emit()
        except UserError as error:
            self.failed.emit(str(error))

    def _why_not(self, results: Results) -> str:
        times = [truth.times for column, truth in self.truths.items() if column in results.columns and len(truth.times)]
        if not times:
            return "It has none of the results' columns, or is too short."
        return f"It covers {times[0][0]:.12g} to {times[0][-1]:.12g} s, where no result is scored. Adjust the offset."

    def _rules(self, end_s: float | None = None) -> Rules:
        return Rules(offset_s=self.offset.value(), end_s=end_s)

    def _read(self, paths: list[Path]) -> None:
        try:
            self._use([Reference.read(path, self._rules()) for path in paths])
        except UserError as error:
            self.failed.emit(str(error))

    def _use(self, references: list[Reference]) -> None:
        self._references = references
        self.setVisible(bool(references))
        self.changed.emit()


def _verdict(column: str, figures: dict[str, float]) -> str:
    if column == PRESENT:
        return f"presence {figures['accuracy']:.0%} right"
    error = f"off by {figures['mae']:.2f}" if math.isfinite(figures["mae"]) else "has no answer"
    return f"{column.removesuffix('_bpm')} {error}, coverage {figures['coverage']:.0%}"
