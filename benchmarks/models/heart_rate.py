"""Examples for the model in `track_rate`, which judges one candidate rate at a time."""

import numpy as np

from vitalflow.analysis.evaluation.pairing import truth_of_beats
from vitalflow.blocks import Array, Windower
from vitalflow.blocks.estimators.heart.repetition import LONGEST_LAG_S, Repetition, plain_score
from vitalflow.blocks.estimators.heart.track_rate import FIRST_EVIDENCE_S, GRID_STEP

from .heart_takes import Take
from .rooms import Dice

_RATES_BPM = np.exp(np.arange(np.log(38), np.log(210), GRID_STEP))
_RIGHT, _WRONG = 0.025, 0.07  # a candidate is this near the true rate, or this far from it
_MEAN_S = 12.0
_FOOLERS = np.array([1 / 3, 1 / 2, 2 / 3, 1.5, 2, 3])


def true_rates(take: Take, window_s: float) -> dict[int, float]:
    """By second, where the reference has one. It is 0 throughout for a machine."""
    if not len(take.beats):
        return dict.fromkeys(range(round(take.pulse.times[-1]) + 1), 0.0)
    truth = truth_of_beats(take.beats, window_s)
    return dict(zip(truth.times.astype(int).tolist(), truth.values.tolist(), strict=True))


def examples(take: Take, seed: int) -> tuple[Array, Array]:
    dice, truths = Dice(seed, 5), true_rates(take, _MEAN_S)
    repetition, rows, labels = Repetition(take.pulse.stream, _RATES_BPM), [], []
    windows = Windower(take.pulse.stream, 1 + LONGEST_LAG_S, 1.0, partial=True)
    for second, window in enumerate(windows.push(take.pulse.data), 1):
        repetition.push(window)
        bpm = truths.get(max(second - 1, round(_MEAN_S)))
        if second < FIRST_EVIDENCE_S or bpm is None or not dice.chance(0.25):
            continue
        features, distance = repetition.features(), np.abs(np.log(_RATES_BPM / (bpm or 1)))
        right, wrong = np.flatnonzero(distance < _RIGHT), np.flatnonzero(distance > _WRONG)
        tempting = [
            np.abs(_RATES_BPM - rate).argmin() for rate in bpm * _FOOLERS if 38 < rate < 210 and dice.chance(0.4)
        ]
        tempting += [wrong[plain_score(features)[wrong].argmax()]] * dice.chance(0.5 if bpm else 1)
        chosen = [
            *dice.rng.choice(wrong, 4),
            *np.intersect1d(tempting, wrong).astype(int),
            *dice.rng.permutation(right)[:2],
        ]
        rows += list(features[chosen])
        labels += list(distance[chosen] < _RIGHT)
    return np.array(rows), np.array(labels, int)
