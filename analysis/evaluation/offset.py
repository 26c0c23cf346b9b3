"""Finds the offset between a reference's clock and the results', from how their rates rise and fall."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...blocks.core.errors import UserError
from ...blocks.core.stream import Array
from .references import Reference
from .rules import usual_max_age_s
from .tables import Results

_LEAST_OVERLAP_S, _LEAST_SHARE = 30, 0.6
_RIVAL_APART_S = 15  # nearer offsets fit almost as well, since rates are means over some 20 s
_SURE, _FAIRLY_SURE = 3.0, 1.7
_LEAST_SQUARE = 0.01  # errors of a tenth per minute say nothing about the clocks


@dataclass(frozen=True)
class Offset:
    """A fitted offset. `margin` says how sure it is: the best offset more than 15 s away fits that many times worse."""

    offset_s: float
    margin: float

    @property
    def sureness(self) -> str:
        return "sure" if self.margin >= _SURE else "fairly sure" if self.margin >= _FAIRLY_SURE else "not sure"

    def __str__(self) -> str:
        advice = " Check it, or give the offset yourself." * (self.margin < _FAIRLY_SURE)
        return (
            f"The offset of {self.offset_s:.12g} s was fitted to these results, which flatters the errors a little. "
            f"The fit is {self.sureness}: any offset over {_RIVAL_APART_S} s away fits at least {self.margin:.1f} "
            f"times worse.{advice}"
        )


def fit_offset(results: Results, references: Sequence[Reference]) -> Offset:
    """The offset to add to the references that gives the least mean square error, over all rates that both have."""
    truths = [(name, truth) for each in references for name, truth in each.truths.items() if len(truth.times)]
    truths = [(name, truth) for name, truth in truths if name.endswith("_bpm") and name in results.columns]
    costs = []
    if truths and len(results.times):
        ours = np.arange(math.ceil(results.times[0]), results.times[-1] + 1)
        first_s, last_s = min(truth.times[0] for _, truth in truths), max(truth.times[-1] for _, truth in truths)
        theirs, seen = np.arange(math.ceil(first_s), last_s + 1), results.at(ours, usual_max_age_s(results.step_s))
        for name, truth in truths:
            values = Results(truth.times, {name: truth.values}).at(theirs, usual_max_age_s(truth.step_s))[name]
            if np.isfinite(squares := _mean_squares(seen[name], values)).any():
                costs.append(np.log(squares + _LEAST_SQUARE))
    if not costs or not np.isfinite(cost := np.mean(costs, axis=0)).any():
        raise UserError(
            f"The offset cannot be fitted, because results and reference share no rate for {_LEAST_OVERLAP_S} s. "
            "Give the offset in seconds."
        )
    best = int(np.argmin(cost))
    rival = cost[np.abs(np.arange(len(cost)) - best) > _RIVAL_APART_S].min(initial=math.inf)
    margin = math.exp(rival - cost[best]) if math.isfinite(rival) else 1.0
    return Offset(float(ours[0] - theirs[-1] + best), margin)


def _mean_squares(ours: Array, theirs: Array) -> Array:
    """The mean square difference for each shift of `theirs` along `ours`.

    The first shift puts their last value on our first. The result is infinite where they overlap too little.
    """
    size = len(ours) + len(theirs) - 1

    def sums(left: Array, right: Array) -> Array:
        return np.fft.irfft(np.fft.rfft(left, size) * np.fft.rfft(right[::-1], size), size)

    (a, has_a), (b, has_b) = ((np.nan_to_num(x), np.isfinite(x).astype(float)) for x in (ours, theirs))
    overlap = sums(has_a, has_b).round()
    squares = np.maximum(sums(a * a, has_b) - 2 * sums(a, b) + sums(has_a, b * b), 0) / np.maximum(overlap, 1)
    return np.where(overlap >= max(_LEAST_OVERLAP_S, _LEAST_SHARE * overlap.max()), squares, np.inf)
