"""What a reference says is true at each scored moment, and the estimate that stood beside it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...blocks.core.stream import Array
from .tables import Results

PRESENT, HEART, BREATHING = "present", "heart_bpm", "breathing_bpm"
MIN_BEAT_COVERAGE = 0.85
MAX_BEAT_DEVIATION = 0.3
MIN_REGULAR_SHARE = 0.9


@dataclass(frozen=True)
class Truth:
    """One quantity at the moments that are scored. Each moment stands for `step_s` of the recording."""

    times: Array
    values: Array
    step_s: float = 1.0

    def between(self, start_s: float, end_s: float) -> "Truth":
        kept = (self.times >= start_s) & (self.times <= end_s)
        return Truth(self.times[kept], self.values[kept], self.step_s)


@dataclass(frozen=True)
class Pairs:
    """Estimate and truth at each moment. `columns` holds the rest of the result's row, such as a confidence."""

    times: Array
    estimate: Array
    truth: Array
    columns: Mapping[str, Array] = field(default_factory=dict)
    step_s: float = 1.0

    @classmethod
    def join(cls, parts: Iterable["Pairs"]) -> "Pairs":
        """Join the pairs of several recordings, keeping the columns that all of them have."""
        parts = list(parts)
        shared = [name for name in parts[0].columns if all(name in part.columns for part in parts)]
        times = np.concatenate([part.times for part in parts])
        return cls(
            times,
            np.concatenate([part.estimate for part in parts]),
            np.concatenate([part.truth for part in parts]),
            {name: np.concatenate([part.columns[name] for part in parts]) for name in shared},
            sum(part.duration_s for part in parts) / max(1, len(times)),
        )

    @property
    def duration_s(self) -> float:
        return len(self.times) * self.step_s


def pair(results: Results, column: str, truth: Truth, max_age_s: float) -> Pairs:
    """Put each true value beside the estimate of that moment. A column that the results lack counts as blank."""
    seen = results.at(truth.times, max_age_s)
    estimate = seen.get(column, np.full(len(truth.times), np.nan))
    return Pairs(truth.times, estimate, truth.values, seen, truth.step_s)


def truth_of_rates(times: Array, rates: Array) -> Truth:
    """The truth from a table of rates: one moment for every row that has a rate."""
    known = np.isfinite(rates)
    return Truth(times[known], rates[known], float(np.median(np.diff(times))) if len(times) > 1 else 1.0)


def truth_of_beats(beats: Array, window_s: float, end_s: float | None = None) -> Truth:
    """The true heart rate for each second before `end_s`: the mean rate over the preceding window.

    Windows with missing or irregular beats are left out.
    """
    times = np.arange(math.ceil(beats[0]), math.floor(beats[-1] + 1 if end_s is None else end_s), dtype=float)
    firsts, stops = np.searchsorted(beats, [times - window_s, times], side="right")
    rates = np.array([_mean_rate(beats[first:stop], window_s) for first, stop in zip(firsts, stops, strict=True)])
    known = np.isfinite(rates)
    return Truth(times[known], rates[known])


def _mean_rate(beats: Array, window_s: float) -> float:
    intervals = np.diff(beats)
    if intervals.sum() < MIN_BEAT_COVERAGE * window_s:
        return math.nan
    regular = np.abs(intervals / np.median(intervals) - 1) < MAX_BEAT_DEVIATION
    return 60 / float(intervals[regular].mean()) if regular.mean() > MIN_REGULAR_SHARE else math.nan


def truth_of_spans(spans: Array, settle_s: float) -> Truth:
    """The true presence for each second of the spans (start, end, present), except the first `settle_s` of each."""
    seconds = [np.arange(math.floor(start + settle_s), math.floor(end), dtype=float) for start, end, _ in spans]
    return Truth(np.concatenate([np.empty(0), *seconds]), np.repeat(spans[:, 2], [len(each) for each in seconds]))


def phantom_share(presence: Pairs) -> float:
    """The share of the moments in an empty room at which the results hold a rate."""
    empty = presence.truth == 0
    rates = [presence.columns[name][empty] for name in (HEART, BREATHING) if name in presence.columns]
    if not empty.any():
        return math.nan
    return float(np.isfinite(rates).any(axis=0).mean()) if rates else 0.0
