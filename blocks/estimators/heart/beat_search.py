"""Keeps the best explanation of the last window's beats, and tries a rival against it every second."""

import math
from typing import NamedTuple

from ...core.stream import Array
from .beat_doubts import skips_beats
from .beat_model import BeatFit, fit_from_cue, improve
from .breath_cycle import BreathCycle
from .track_rate import unusualness

# Rivals start at these multiples of the guess, in turn.
_RIVAL_RATIOS = (1, 0.5, 2, 1, 1.2, 0.5, 1, 0.83, 3, 1, 1.5, 2, 1)
_OPENING_TURNS = 3
_SETTLED_EVIDENCE, _SETTLED_RIVAL_EVERY = 15.0, 5
_NEAR_GUESS = 0.15
_GUESS_SPREAD = 0.05
_SKIPPING_DISCOUNT = 0.5
_FIRM_EVIDENCE = 3.0
_BREATHING_EVIDENCE = 35.0  # the most that cancelled breathing usually gathers
_RATE_RANGE_BPM = (40.0, 205.0)


class Guess(NamedTuple):
    bpm: float
    confidence: float


class BeatSearch:
    """One fit is carried from window to window, so its beat shape goes on improving."""

    def __init__(self, sample_rate: float) -> None:
        self.best: BeatFit | None = None
        self._rate = sample_rate
        self._turn = self._seconds = 0
        self._untried_half_bpm: float | None = None

    @property
    def is_opening(self) -> bool:
        """Whether half or double the first guess is still to be tried."""
        return self._turn < _OPENING_TURNS

    @property
    def may_be_doubled(self) -> bool:
        return self._untried_half_bpm is not None

    def advance(self, bands: Array, shift: int, guess: Guess, breath: BreathCycle) -> BeatFit:
        """Take a window that starts `shift` samples after the one before."""
        fits = []
        if self.best is not None and self.best.chance[shift:].sum() > 1:
            period, guessed = self.best.period, 60 * self._rate / guess.bpm
            if self.best.evidence < _FIRM_EVIDENCE and abs(math.log(period / guessed)) < _NEAR_GUESS:
                period = (period + guessed) / 2  # nothing in the beats holds it in place
            fits.append(improve(bands, self._rate, self._within_range(period), self.best.chance[shift:]))
        self._seconds += 1
        if self._untried_half_bpm:
            fits.append(self._rival(bands, self._untried_half_bpm))
        elif not (fits and self._is_settled(fits[0], guess)) or self._seconds % _SETTLED_RIVAL_EVERY == 0:
            bpm = guess.bpm * _RIVAL_RATIOS[self._turn % len(_RIVAL_RATIOS)]
            fits.append(self._rival(bands, bpm if _RATE_RANGE_BPM[0] <= bpm <= _RATE_RANGE_BPM[1] else guess.bpm))
            self._turn += 1
        self.best = max(fits, key=lambda fit: self._score(fit, guess, breath)) if len(fits) > 1 else fits[0]
        # A new rate may be the stroke and the recoil of slower beats.
        half_bpm = 30 * self._rate / self.best.period
        is_new = abs(math.log(self.best.period / fits[0].period)) > _NEAR_GUESS
        self._untried_half_bpm = half_bpm if is_new and half_bpm >= _RATE_RANGE_BPM[0] else None
        return self.best

    def _is_settled(self, fit: BeatFit, guess: Guess) -> bool:
        """Whether rivals are hardly worth their cost."""
        is_guessed = abs(math.log(60 * self._rate / fit.period / guess.bpm)) < _GUESS_SPREAD
        return self._turn >= len(_RIVAL_RATIOS) and fit.evidence > _SETTLED_EVIDENCE and is_guessed

    def _rival(self, bands: Array, bpm: float) -> BeatFit:
        # The fundamental, the envelopes, and the second octave.
        cues = (bands[0], bands[len(bands) // 2 + 1 :].mean(axis=0), bands[1]) if len(bands) > 2 else bands
        return fit_from_cue(bands, self._rate, self._within_range(60 * self._rate / bpm), cues[self._turn % len(cues)])

    def _within_range(self, period: float) -> float:
        return min(max(period, 60 * self._rate / _RATE_RANGE_BPM[1]), 60 * self._rate / _RATE_RANGE_BPM[0])

    def _score(self, fit: BeatFit, guess: Guess, breath: BreathCycle) -> float:
        bpm = 60 * self._rate / fit.period
        unusual = float(unusualness(bpm))
        off_guess = min(0.5 * (math.log(bpm / guess.bpm) / _GUESS_SPREAD) ** 2, -2 * math.log(1.02 - guess.confidence))
        if breath.explains(bpm):
            # It is never reported, but clear beats must not give way to their own double.
            beyond_breathing = max(min(fit.evidence, 0.0), fit.evidence - _BREATHING_EVIDENCE)
            return beyond_breathing - _FIRM_EVIDENCE - unusual - off_guess
        is_skipping = fit.evidence > _FIRM_EVIDENCE and skips_beats(fit)
        return fit.evidence * (_SKIPPING_DISCOUNT if is_skipping else 1) - unusual - off_guess
