"""What the confidence model is shown of a train of beats."""

import math

import numpy as np

from ...core.stream import Array
from .beat_search import BeatSearch, Guess
from .breath_cycle import BreathCycle

_RECENT_S = (4.0, 10.0, 20.0)
_LAST_S, _LONGEST_REPEAT_S, _BEAT_TOLERANCE = 25.0, 10.0, 0.07


def beat_features(
    search: BeatSearch, bands: Array, bpm: float, guess: Guess, breath: BreathCycle, sample_rate: float
) -> Array:
    """`bpm` is the rate that the search's best fit gives."""
    fit = search.best
    assert fit
    whole, beats = fit.mean_match(len(fit.match)), fit.chance.sum()
    calm = fit.chance * breath.is_calm(fit.period)[: len(fit.chance)]
    # A former rate fits only old beats. Ripple from breathing stops whenever the chest turns.
    matches = [fit.mean_match(round(seconds * sample_rate)) for seconds in _RECENT_S]
    matches += [float(calm @ fit.match / (calm.sum() + 1e-9)), fit.match_between_beats()]
    per_breath = bpm / max(breath.bpm, 1.0)
    trust = sorted(fit.trust.tolist())
    return np.array(
        [
            math.asinh(fit.evidence),
            math.asinh(fit.evidence - search.rival_evidence),
            math.asinh(3 * whole),
            *(math.tanh(match / (abs(whole) + 0.1) / 2) for match in matches),
            float(fit.chance @ fit.chance / beats),  # how sharply the beats are placed
            trust[-1],
            trust[len(trust) // 2],
            sum(trust) / len(trust),
            math.log(len(trust)),
            math.log((guess.confidence + 0.01) / (1.01 - guess.confidence)),
            math.log(min(abs(math.log(bpm / guess.bpm)), 0.3) + 0.01),
            math.log(min(abs(math.log(bpm * fit.period / (60 * sample_rate))), 0.3) + 0.01),
            breath.lock(fit.chance, fit.period),
            min(math.log(per_breath), 2.5),
            math.cos(2 * math.pi * per_breath) / max(1.0, per_breath / 3),
            math.log(min(search.age_s, 20) + 1),
            math.log(len(fit.match) / sample_rate),
            math.log(bpm),
            math.tanh(2 * math.log(bpm / guess.bpm)),
            *_repeats(bands, 60 * sample_rate / bpm, sample_rate),
        ],
        np.float32,
    )


def _repeats(bands: Array, period: float, sample_rate: float) -> list[float]:
    """The autocorrelation at one beat, and by how much it is higher at fractions of a beat, multiples and far lags.

    A heartbeat is most like the one just before. Half a beat is not, nor is a part of a breath.
    """
    bands = bands[:, -round(_LAST_S * sample_rate) :]
    count = bands.shape[1]
    spectra = np.fft.rfft(bands, 1 << (3 * count // 2).bit_length())
    lags = np.arange(min(count // 2, round(_LONGEST_REPEAT_S * sample_rate)))
    likeness = np.fft.irfft((spectra.real**2 + spectra.imag**2).sum(axis=0))[lags] / (count - lags)
    likeness /= likeness[0] + 1e-9
    one, *others = (
        float(likeness[int((1 - _BEAT_TOLERANCE) * lag) : math.ceil((1 + _BEAT_TOLERANCE) * lag) + 1].max())
        for lag in (period, period / 3, period / 2, 2 * period, 3 * period)
    )
    others.append(float(likeness[round(1.5 * period) :].max()))
    return [math.asinh(20 * value) for value in (one, *(other - one for other in others))]
