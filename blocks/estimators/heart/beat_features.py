"""The features by which the confidence model scores each candidate train of beats."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.kernels import kernel
from ...core.stream import Array
from .beat_model import BeatFit
from .beat_search import Candidate
from .breath_cycle import BreathCycle

OFF_GUESS = 10  # index of the feature that holds the log distance from the guessed rate
_RECENT_S = (4.0, 10.0, 20.0)
_LONG_ENOUGH_S, _OLD_ENOUGH_S = 50.0, 20.0  # caps on the features for window length and candidate age
_RELATIVE = 0.08  # how near a rival must be to the half or the double of a rate


class Guess(NamedTuple):
    bpm: float
    confidence: float


def beat_features(
    candidates: list[Candidate], guess: Guess, breath: BreathCycle, periods: Array, log_odds: Array, rate: float
) -> Array:
    """A row for each candidate. `log_odds` holds the score that `Repetition` gives to each of `periods`."""
    rows, highest = [], log_odds.max()
    for each in candidates:
        fit, bpm, nearest = each.fit, 60 * rate / each.period, int(np.abs(periods - each.period).argmin())
        per_breath, off_guess = bpm / max(breath.bpm, 1.0), math.log(bpm / guess.bpm)
        length_s, trust = len(fit.match) / rate, sorted(fit.trust.tolist())
        rows.append(
            [
                math.log(bpm),
                math.log(min(length_s, _LONG_ENOUGH_S)),
                math.log(min(max(each.first / rate + length_s - each.born_s, 0), _OLD_ENOUGH_S) + 1),
                math.asinh(fit.evidence),
                _log_strength(fit),
                trust[-1],
                trust[len(trust) // 2],
                sum(trust) / len(trust),
                math.log(len(trust)),
                math.log((guess.confidence + 0.01) / (1.01 - guess.confidence)),
                math.log(min(abs(off_guess), 0.3) + 0.01),
                math.tanh(2 * off_guess),
                min(abs(abs(off_guess) - math.log(2)), 0.2),
                math.log(min(abs(math.log(fit.period / each.period)), 0.3) + 0.01),
                min(math.log(per_breath), 2.5),
                math.cos(2 * math.pi * per_breath) / max(1.0, per_breath / 3),
                *_of_the_train(fit.chance, fit.match, fit.period, breath.phase, breath.chest, rate).tolist(),
                *_against_rivals(each, candidates),
                log_odds[max(0, nearest - 1) : nearest + 2].max(),
                highest,
            ]
        )
    return np.nan_to_num(np.array(rows, np.float32))


def _against_rivals(each: Candidate, candidates: list[Candidate]) -> Iterator[float]:
    """Compare a candidate with its best rival, the best at double its rate, and the best at half its rate.

    Yields three values for each: whether that rival exists, and the candidate's lead in evidence and in strength.
    """
    for ratio in (None, 0.5, 2):
        related = [
            other.fit
            for other in candidates
            if other is not each and (not ratio or abs(math.log(other.period / each.period / ratio)) < _RELATIVE)
        ]
        if best := max(related, key=lambda fit: fit.evidence, default=None):
            lead = _log_strength(each.fit) - _log_strength(best)
            yield from (1, math.asinh(each.fit.evidence - best.evidence), math.tanh(2 * lead))
        else:
            yield from (0, 0, 0)


def _log_strength(fit: BeatFit) -> float:
    return math.log(fit.strength + 1e-3)


@kernel
def _each_beat(chance: Array, match: Array, period: float) -> Array:
    """For each likely beat: its position, its match, and how much of its chance lies near its peak."""
    beats, count, reach, start = np.zeros((3, len(chance) // int(0.5 * period) + 1)), 0, round(0.06 * period), 0
    while start + period <= len(chance):
        peak = start + int(chance[start : start + int((0.8 if count else 1) * period)].argmax())
        total = position = matched = 1e-12
        for k in range(max(0, peak - reach), min(len(chance), peak + reach + 1)):
            total, position, matched = (
                total + chance[k],
                position + chance[k] * (k - peak),
                matched + chance[k] * match[k],
            )
        beats[0, count], beats[1, count], beats[2, count] = peak + position / total, matched / total, total
        count, start = count + 1, peak + int(0.6 * period) + 1
    return beats[:, :count]


@kernel
def _likeness(values: Array, lag: int) -> float:
    """The autocorrelation of a short series."""
    mean, power, product = values.mean(), 1e-9, 0.0
    for k in range(len(values)):
        power += (values[k] - mean) ** 2
        product += (values[k] - mean) * (values[k - lag] - mean) if k >= lag else 0.0
    return float(product / power)


@kernel
def _of_the_train(chance: Array, match: Array, period: float, phase: Array, chest: Array, rate: float) -> Array:
    beats = _each_beat(chance, match, period)
    positions, matches, sharpness = beats[0], beats[1], beats[2]
    count, length = len(positions), round(period)
    intervals, jumps, whole = np.empty(count - 1), np.empty(max(0, count - 2)), matches.mean()
    for k in range(count - 1):
        intervals[k] = (positions[k + 1] - positions[k]) / period
        if k:
            jumps[k - 1] = abs(intervals[k] - intervals[k - 1])
    scale = 2 * abs(whole) + 0.2
    out = [math.asinh(3 * whole), sharpness.mean(), math.tanh(matches.std() / scale)]
    # Score the recent beats separately, because a rate that has since changed fits only the old ones.
    for seconds in _RECENT_S:
        recent = max(2, min(count - 1, round(seconds * rate / period)))
        out.extend([math.tanh(matches[-recent:].mean() / scale), sharpness[-recent:].mean()])
    # A heart's intervals change smoothly. They alternate if two lobes of one beat are taken for two beats, and jump
    # about in noise.
    out.extend(
        [math.log(jumps.mean() + 0.005), math.log(jumps[-recent:].mean() + 0.005), math.log(intervals.std() + 0.005)]
    )
    for values in (intervals, matches.copy()):
        for lag in range(1, 3):
            out.append(_likeness(values, lag))
    # A good match between the beats says that some were skipped, or that the signal is a steady tone.
    between = -np.inf
    for lag in range(round(0.25 * period), round(0.6 * period) + 1):
        total = 0.0
        for position in positions[:-1]:
            at = round(position) + lag
            total += max(match[at - 1], match[at], match[min(at + 1, len(match) - 1)])
        between = max(between, total / (count - 1))
    # Ripple from breathing stops whenever the chest turns, and comes at the same points of every breath.
    travel, turns = np.zeros(count), np.empty(count)
    for k in range(count):
        at = round(positions[k])
        step = abs(chest[min(at + length, len(chest) - 1)] - chest[at])
        travel[k], turns[k] = step if np.isfinite(step) else 0.0, phase[at] / (2 * np.pi)
    calm, is_calm_below, calm_beats, lock, earlier = 0.0, 0.8 * travel.mean(), 1e-9, 0.0, 0
    for k in range(count):
        if travel[k] <= is_calm_below:
            calm, calm_beats = calm + matches[k], calm_beats + 1
        if turns[k] - 1 >= turns[0]:
            while turns[earlier + 1] <= turns[k] - 1:
                earlier += 1
            lock += math.cos(2 * np.pi * (turns[k] - 1 - turns[earlier]) / (turns[earlier + 1] - turns[earlier]))
    out.extend([math.tanh(between / scale), math.tanh(calm / calm_beats / scale), lock / count])
    return np.array(out)
