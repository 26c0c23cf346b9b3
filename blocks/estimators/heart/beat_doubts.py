"""Signs that a train of beats is not the heart's, however well it fits."""

import numpy as np

from ...core.stream import Array
from .beat_model import BeatFit
from .breath_cycle import BreathCycle

_FADE_S, _FADED_SHARE = 5.0, 0.1
_MISSED_BEAT_SHARE = 0.4
_BEYOND_RIPPLE = 0.85  # more evidence in a second than the ripple of breathing alone gathers
_CHANCE_LOCK, _FULL_LOCK, _LOCK_COST = 0.3, 0.7, 30.0
_RECENT_S = 15.0
_EVEN_SHARE = 0.8  # of the mean match, which any part of the window reaches by chance
_BEAT_TOLERANCE = 0.08
_LONGEST_REPEAT_S = 10.0
_CLEARLY = 0.07  # in correlation


def is_false(fit: BeatFit, bands: Array, sample_rate: float, lock: float) -> bool:
    """`lock` says how well the beats keep step with the breathing."""
    if skips_beats(fit) or _has_faded(fit, sample_rate):
        return True
    is_weak = fit.evidence < _BEYOND_RIPPLE * bands.shape[1] / sample_rate
    return is_weak and (lock > _FULL_LOCK or _repeats_more_slowly(bands, fit.period, sample_rate))


def credible_evidence(fit: BeatFit, sample_rate: float, breath: BreathCycle, lock: float) -> float:
    """The evidence, discounted for what a true and present heartbeat does not do.

    Ripple from breathing keeps step with it, and stops whenever the chest turns. A former rate fits only old beats.
    """
    evidence = fit.evidence - _LOCK_COST * max(0.0, lock - _CHANCE_LOCK)
    overall = fit.mean_match(len(fit.match))
    if evidence <= 0 or overall <= 0:
        return 0.0
    calm = fit.chance * breath.is_calm(fit.period)[: len(fit.chance)]
    weakest = min(fit.mean_match(round(_RECENT_S * sample_rate)), float(calm @ fit.match / (calm.sum() + 1e-9)))
    return evidence * min(1.0, max(0.0, weakest) / (_EVEN_SHARE * overall)) ** 3


def skips_beats(fit: BeatFit) -> bool:
    """Whether these may be only every second or third heartbeat, which explain a window as well as all do."""
    return fit.match_between_beats() > _MISSED_BEAT_SHARE * fit.mean_match(len(fit.match))


def _has_faded(fit: BeatFit, sample_rate: float) -> bool:
    """Whether clear beats have stopped, which the window as a whole would go on reporting."""
    return fit.mean_match(round(_FADE_S * sample_rate)) < _FADED_SHARE * (fit.mean_match(len(fit.match)) - 1)


def _repeats_more_slowly(bands: Array, period: float, sample_rate: float) -> bool:
    """A heartbeat is most like the one just before. Half a beat is not, nor is a part of a breath."""
    count = bands.shape[1]
    power = (np.abs(np.fft.rfft(bands, 1 << (3 * count // 2).bit_length())) ** 2).sum(axis=0)
    lags = np.arange(min(count // 2, round(_LONGEST_REPEAT_S * sample_rate)))
    likeness = np.fft.irfft(power)[lags] / (count - lags)
    at_one_beat = likeness[np.abs(lags - period) <= _BEAT_TOLERANCE * period + 1].max()
    return bool(likeness[lags > 1.5 * period].max() > at_one_beat + _CLEARLY * likeness[0])
