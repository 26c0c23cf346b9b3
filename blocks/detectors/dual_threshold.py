"""Presence by two adaptive thresholds."""

import math
from typing import Literal

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError, WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import CLOCK_TOLERANCE, Array, Column, Stream
from ..dsp.selection import nearest_positions


class DualThreshold(Block):
    """Decides presence by comparing the score of the target's range bin with two thresholds.

    Both thresholds are computed from the scores of all range bins. Someone arrives when the target's score is above the
    upper threshold. They leave when it is below the lower one, or when the target's `energy_ratio` is below
    `min_energy_ratio`. A change must last for `confirm_s`, but the first decision is immediate.

    Even in an empty room some bin has the highest score, so the upper threshold is never below `floor`, and the lower
    one never below half of it. With a single bin, those two minimums are the thresholds.
    """

    inputs = (
        Port(kinds=("signal",), values="real"),
        Port("target", kinds=("table",), columns=("range_m", "energy_ratio"), optional=True),
    )

    thresholds: Literal["percentile", "fraction"] = param(
        "fraction", "Whether `upper` and `lower` are quantiles of the bins' scores or fractions of the highest."
    )
    upper: float = param(0.7, "Sets the threshold for an arrival.", min=0, max=1, live=True)
    lower: float = param(0.3, "Sets the threshold for a departure.", min=0, max=1, live=True)
    floor: float = param(
        3.0, "Minimum of the upper threshold. The default suits `band_ratio` with `relative` on.", min=0, live=True
    )
    min_energy_ratio: float = param(
        0.7, "The target has left its bin when its `energy_ratio` is below this.", min=0, max=1, live=True
    )
    confirm_s: float = param(3.0, "How long a change must last before `present` follows it.", min=0, live=True)

    def describe(self, scores: Stream, target: Stream | None) -> Stream:
        if scores.axis_names not in ((), ("range",)):
            raise WireError(f"dual_threshold takes a score, or one for each range bin, but the wire carries {scores}.")
        if scores.axes and target is None:
            raise WireError("Input 'target' is not wired. Give it the output 'target' of range_energy.")
        if self.lower > self.upper:
            raise ParameterError("lower", "'lower' must not be above 'upper'.")
        if self.floor == 0 and scores.shape in ((), (1,)):
            raise ParameterError("floor", "One range bin has no others to be compared with. Set 'floor' above 0.")
        return scores.table(Column("present"))

    def start(self, scores: Stream, target: Stream | None) -> None:
        self._scores = scores
        self._columns = [target.column("range_m"), target.column("energy_ratio")] if target else []
        self._present: bool | None = None
        self._dissent = 0

    def process(self, scores: Array, target: Array | None) -> Array:
        ranges_m, energy_ratios = np.ones((2, len(scores))) if target is None else target[:, self._columns].T
        if self._scores.axes:
            own = scores[np.arange(len(scores)), nearest_positions(self._scores, "range", ranges_m)]
        else:
            own, scores = scores, scores[:, None]
        return np.array([[self._decide(*row)] for row in zip(own, scores, energy_ratios, strict=True)])

    def _decide(self, own: float, scores: Array, energy_ratio: float) -> float:
        if not (math.isfinite(own) and math.isfinite(energy_ratio)):
            self._dissent = 0
            return math.nan
        upper, lower = self._levels(scores[np.isfinite(scores)])
        found = bool((own >= lower if self._present else own > upper) and energy_ratio >= self.min_energy_ratio)
        self._dissent = 0 if found == self._present else self._dissent + 1
        if self._present is None or self._dissent >= self.confirm_s * self._scores.sample_rate - CLOCK_TOLERANCE:
            self._present, self._dissent = found, 0
        return float(self._present)

    def _levels(self, scores: Array) -> tuple[float, float]:
        shares = np.array([self.upper, self.lower])
        if len(scores) == 1:
            upper = lower = 0.0
        else:
            upper, lower = np.quantile(scores, shares) if self.thresholds == "percentile" else shares * scores.max()
        return max(upper, self.floor), max(lower, self.floor / 2)
