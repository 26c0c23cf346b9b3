"""Keeps a few candidate trains of beats at different rates, and tries new ones against them."""

import math
from dataclasses import dataclass
from itertools import chain, zip_longest

from ...core.stream import Array
from .beat_model import BeatFit, fit_from_cue, improve

_RATE_RANGE_BPM = (38.0, 205.0)
_MOST_CANDIDATES = 4
_SAME_RATE = 0.05  # rates that differ by less than this share count as the same
_RETRY_S = 7
_RECENT_S = 18.5
_NEARNESS_BONUS = 4.0  # added to the evidence of a candidate at the guessed rate


@dataclass(eq=False)
class Candidate:
    """A train of beats. It is carried from window to window, so its beat shape goes on improving."""

    fit: BeatFit
    period: float
    """The mean interval of its latest beats, in samples."""
    first: int
    """The index in the stream of its window's first sample."""
    born_s: float
    belief: float = math.nan
    """The log-odds that its rate is right. NaN until it has been judged."""


class BeatSearch:
    def __init__(self, sample_rate: float) -> None:
        self.candidates: list[Candidate] = []
        """The best candidate, called the leader, comes first."""
        self._rate = sample_rate
        self._tried: list[tuple[float, float]] = []  # the time and period of each recent new fit
        self._turn = 0

    def follow(self, bands: Array, first: int, leader_only: bool) -> None:
        """Fit the candidates to a window that starts at sample `first`."""
        self.candidates = [each for each in self.candidates if 0 <= first - each.first < len(each.fit.chance) / 2]
        for each in self.candidates[: 1 if leader_only else None]:
            period = self._within_range(each.period)
            each.fit = improve(bands, self._rate, period, each.fit.chance[first - each.first :])
            each.period, each.first = self._recent_period(each.fit), first

    def widen(self, bands: Array, first: int, guessed: float, peaks: list[float], count: int) -> None:
        """Start `count` new fits: at the guessed period, at half or double the leader's, or at one of `peaks`."""
        now_s = (first + bands.shape[1]) / self._rate
        self._tried = [(at_s, period) for at_s, period in self._tried if now_s - at_s < _RETRY_S]
        for _ in range(count):
            relatives = [self.candidates[0].period * ratio for ratio in (2, 0.5)] if self.candidates else []
            others = [period for period in chain(*zip_longest(relatives, peaks)) if period]
            period = next(filter(self._is_new, [guessed, *others]), guessed)
            self._tried.append((now_s, period))
            # New fits take their cue in turn from the fundamental, the envelopes and the second octave.
            cues = (bands[0], bands[len(bands) // 2 + 1 :].mean(axis=0), bands[1]) if len(bands) > 2 else bands
            self._turn += 1
            fit = fit_from_cue(bands, self._rate, self._within_range(period), cues[self._turn % len(cues)])
            self.candidates.append(Candidate(fit, self._recent_period(fit), first, now_s))
        self._merge()
        rivals = sorted(
            self.candidates[1:],
            key=lambda each: -each.fit.evidence - _NEARNESS_BONUS * (_apart(each.period, guessed) < _SAME_RATE),
        )
        self.candidates[1:] = rivals[: _MOST_CANDIDATES - 1]

    def _is_new(self, period: float) -> bool:
        known = [period for _, period in self._tried] + [each.period for each in self.candidates]
        return period == self._within_range(period) and all(_apart(period, each) > _SAME_RATE for each in known)

    def _merge(self) -> None:
        """Of two candidates at one rate, the earlier stays, with the better of their fits."""
        kept: list[Candidate] = []
        for each in self.candidates:
            twin = next((other for other in kept if _apart(each.period, other.period) < _SAME_RATE), None)
            if twin is None:
                kept.append(each)
            elif each.fit.evidence > twin.fit.evidence:
                twin.fit, twin.period = each.fit, each.period
        self.candidates = kept

    def _recent_period(self, fit: BeatFit) -> float:
        return fit.mean_interval(round(_RECENT_S * self._rate))

    def _within_range(self, period: float) -> float:
        return min(max(period, 60 * self._rate / _RATE_RANGE_BPM[1]), 60 * self._rate / _RATE_RANGE_BPM[0])


def _apart(period: float, other: float) -> float:
    return abs(math.log(period / other))
