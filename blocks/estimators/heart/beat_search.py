"""Keeps the best explanation of the last window's beats, and tries a rival against it every second."""

import math
from collections import deque
from typing import NamedTuple

from ...core.stream import Array
from .beat_model import BeatFit, fit_from_cue, improve
from .track_rate import unusualness

# Rivals start at these multiples of the guess, in turn. One at its double would win only when wrong.
_RIVAL_RATIOS = (1, 0.5)
_SETTLING_S = 8
_SETTLED_EVIDENCE, _SETTLED_RIVAL_EVERY = 15.0, 10
_SAME_RATE, _GUESS_SPREAD = 0.1, 0.05
_OFF_GUESS_DISCOUNT, _OFF_GUESS_COST = 0.2, 2.0
_FIRM_EVIDENCE, CLEAR_EVIDENCE = 3.0, 40.0
_LATEST_S = 3.0
_RATE_RANGE_BPM = (38.0, 205.0)
_BREATHING_EVIDENCE = 35.0  # the most that cancelled breathing usually gathers at its own rate or its double
_SKIPPED_SHARE, _SKIPPING_DISCOUNT = 0.4, 0.5  # as good a match between the beats says that some were skipped
_RECENT_S = 18.5
_RIVALS_REMEMBERED = 4


class Guess(NamedTuple):
    bpm: float
    confidence: float


class BeatSearch:
    """One fit is carried from window to window, so its beat shape goes on improving."""

    def __init__(self, sample_rate: float) -> None:
        self.best: BeatFit | None = None
        self.age_s = 0
        """For how long the best fit has been at about its rate."""
        self._rate = sample_rate
        self._turn = 0
        self._beaten: deque[BeatFit] = deque(maxlen=_RIVALS_REMEMBERED)

    @property
    def rival_evidence(self) -> float:
        """That of the best recent fit at another rate."""
        assert self.best
        return max((fit.evidence for fit in self._beaten if _differ(fit, self.best)), default=0.0)

    def advance(self, bands: Array, shift: int, guess: Guess, breathing_bpm: float) -> BeatFit:
        """Take a window that starts `shift` samples after the one before."""
        fits, guessed = [], 60 * self._rate / guess.bpm
        if self.best is not None and self.best.chance[shift:].sum() > 1:
            period = self.best.mean_interval(round(_RECENT_S * self._rate))
            if self.best.evidence < _FIRM_EVIDENCE and abs(math.log(period / guessed)) < _SAME_RATE:
                period = (period + guessed) / 2  # nothing in the beats holds it in place
            fits.append(improve(bands, self._rate, self._within_range(period), self.best.chance[shift:]))
        self.age_s += 1
        if not (fits and self._is_settled(fits[0], guessed)) or self.age_s % _SETTLED_RIVAL_EVERY == 0:
            period = guessed / _RIVAL_RATIOS[self._turn % len(_RIVAL_RATIOS)]
            fits.append(self._rival(bands, period if period == self._within_range(period) else guessed))
            self._turn += 1
        if len(fits) > 1:
            fits.sort(key=lambda fit: -self._score(fit, guessed, guess.confidence, breathing_bpm))
        best, *beaten = fits
        self._beaten += beaten
        if self.best is None or _differ(best, self.best):
            self.age_s = 0
        self.best = best
        return best

    def is_clear(self, guess: Guess) -> bool:
        """Whether the beats are strong, at the rate that was guessed, and still there."""
        fit = self.best
        if fit is None or fit.evidence < CLEAR_EVIDENCE or not self._is_settled(fit, 60 * self._rate / guess.bpm):
            return False
        return fit.mean_match(round(_LATEST_S * self._rate)) > fit.mean_match(len(fit.match)) / 2

    def _is_settled(self, fit: BeatFit, guessed: float) -> bool:
        """Whether rivals are hardly worth their cost."""
        is_guessed = abs(math.log(fit.period / guessed)) < _GUESS_SPREAD
        return self.age_s > _SETTLING_S and fit.evidence > _SETTLED_EVIDENCE and is_guessed

    def _rival(self, bands: Array, period: float) -> BeatFit:
        # The fundamental, the envelopes, and the second octave.
        cues = (bands[0], bands[len(bands) // 2 + 1 :].mean(axis=0), bands[1]) if len(bands) > 2 else bands
        return fit_from_cue(bands, self._rate, self._within_range(period), cues[self._turn % len(cues)])

    def _within_range(self, period: float) -> float:
        return min(max(period, 60 * self._rate / _RATE_RANGE_BPM[1]), 60 * self._rate / _RATE_RANGE_BPM[0])

    def _score(self, fit: BeatFit, guessed: float, confidence: float, breathing_bpm: float) -> float:
        """Every second beat explains a window about as well as all do, so the guess always has a say."""
        distance = math.log(fit.mean_interval(round(_RECENT_S * self._rate)) / guessed)
        off_guess = 1 - math.exp(-0.5 * (distance / _GUESS_SPREAD) ** 2)
        evidence, bpm = fit.evidence, 60 * self._rate / fit.period
        if any(abs(math.log(bpm / (turns * breathing_bpm + 1e-9))) < _SAME_RATE for turns in (1, 2)):
            evidence = max(min(evidence, 0.0), evidence - _BREATHING_EVIDENCE) - _FIRM_EVIDENCE
        if evidence > _FIRM_EVIDENCE and fit.match_between_beats() > _SKIPPED_SHARE * fit.mean_match(len(fit.match)):
            evidence *= _SKIPPING_DISCOUNT
        discount = _OFF_GUESS_DISCOUNT * confidence * max(0.0, evidence)
        return (
            evidence - float(unusualness(bpm)) - off_guess * (discount - _OFF_GUESS_COST * math.log(1.02 - confidence))
        )


def _differ(fit: BeatFit, other: BeatFit) -> bool:
    return abs(math.log(fit.period / other.period)) > _SAME_RATE
