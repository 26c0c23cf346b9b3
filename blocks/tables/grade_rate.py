"""Good, moderate or poor: a rate against its reference."""

import math
from typing import Literal

import numpy as np

from ..core.block import Block
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Column, Stream

GRADES = ("good", "moderate", "poor")
_GOOD, _MODERATE, _POOR = range(len(GRADES))
_ROUNDING_BPM = 1e-9


class GradeRate(Block):
    """Grades each rate as good, moderate or poor against a reference, such as a breathing belt.

    The error is rounded to a multiple of `resolution_bpm`. It is good if that gives 0, moderate up to `moderate_bpm`,
    and poor beyond. Each row has both rates, `error_bpm` and `grade`. The columns `good`, `moderate` and `poor` count
    the rows so far with that grade, and `ungraded` counts those in which either rate was blank.
    """

    inputs = (Port("estimate", kinds=("table",)), Port("reference", kinds=("table",)))

    quantity: Literal["breathing", "heart"] = param("breathing", "Which rate to read from both tables.")
    resolution_bpm: float = param(
        2.0,
        "Errors are rounded to a multiple of this. Use the width of a spectral bin, 60 / window_s.",
        above=0,
        live=True,
    )
    moderate_bpm: float = param(4.0, "The largest rounded error that is graded moderate.", min=0, live=True)

    def describe(self, estimate: Stream, reference: Stream) -> Stream:
        name = f"{self.quantity}_bpm"
        estimate.column(name)
        reference.column(name)
        rates = (Column(rate, "1/min") for rate in (name, "reference_bpm", "error_bpm"))
        return estimate.table(*rates, Column("grade", labels=GRADES), *map(Column, (*GRADES, "ungraded")))

    def start(self, estimate: Stream, reference: Stream) -> None:
        self._estimate, self._reference = (table.column(f"{self.quantity}_bpm") for table in (estimate, reference))
        self._counts = [0] * (len(GRADES) + 1)

    def process(self, estimates: Array, references: Array) -> Array:
        pairs = zip(estimates[:, self._estimate].tolist(), references[:, self._reference].tolist(), strict=True)
        return np.array([self._row(estimate, reference) for estimate, reference in pairs])

    def _row(self, estimate: float, reference: float) -> tuple[float, ...]:
        error = estimate - reference
        if not math.isfinite(error):
            self._counts[-1] += 1
            return estimate, reference, math.nan, math.nan, *self._counts
        gap = math.floor(abs(error) / self.resolution_bpm + 0.5) * self.resolution_bpm
        grade = _GOOD if gap == 0 else _MODERATE if gap <= self.moderate_bpm + _ROUNDING_BPM else _POOR
        self._counts[grade] += 1
        return estimate, reference, error, grade, *self._counts
