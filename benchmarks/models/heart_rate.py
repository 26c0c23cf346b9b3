"""Examples for the model in `repetition`, which judges one candidate rate at a time."""

import numpy as np

from vitalflow.analysis.evaluation.pairing import truth_of_beats
from vitalflow.blocks import Array, Windower
from vitalflow.blocks.estimators.heart.repetition import POOL_FEATURES, RATES_BPM, WINDOW_S, Repetition

from .heart_takes import SIMULATED, Take
from .rooms import Dice

_FIRST_S = 10
_RIGHT, _WRONG = 0.025, 0.07  # a candidate is this near the true rate, or this far from it
_MEAN_S, _STOPPED_S = 12.0, 5.0
_FOOLERS = np.array([1 / 3, 1 / 2, 2 / 3, 1.5, 2, 3])


def true_rates(take: Take, window_s: float) -> dict[int, float]:
    """By second, where the reference has one. It is 0 for a machine, and once simulated beats have stopped."""
    seconds = range(round(take.pulse.times[-1]) + 1)
    if not len(take.beats):
        return dict.fromkeys(seconds, 0.0)
    truth = truth_of_beats(take.beats, window_s)
    stopped = seconds[round(take.beats[-1] + _STOPPED_S) :] if take.set == SIMULATED else ()
    return dict(zip(truth.times.astype(int).tolist(), truth.values.tolist(), strict=True)) | dict.fromkeys(stopped, 0.0)


def examples(take: Take, seed: int) -> tuple[Array, Array]:
    dice, truths = Dice(seed, 5), true_rates(take, _MEAN_S)
    repetition, rows, labels = Repetition(take.pulse.stream), [], []
    windows = Windower(take.pulse.stream, WINDOW_S, 1.0, partial=True)
    for second, window in enumerate(windows.push(take.pulse.data), 1):
        repetition.push(window)
        bpm = truths.get(max(second - 1, round(_MEAN_S)))
        if second < _FIRST_S or bpm is None or not dice.chance(0.25):
            continue
        features, distance = repetition.features(), np.abs(np.log(RATES_BPM / (bpm or 1)))
        right, wrong = np.flatnonzero(distance < _RIGHT), np.flatnonzero(distance > _WRONG)
        tempting = [
            np.abs(RATES_BPM - rate).argmin() for rate in bpm * _FOOLERS if 38 < rate < 210 and dice.chance(0.4)
        ]
        at_one_beat = features[:, 2::POOL_FEATURES].sum(axis=1)
        tempting += [wrong[at_one_beat[wrong].argmax()]] * dice.chance(0.5 if bpm else 1)
        chosen = [
            *dice.rng.choice(wrong, 4),
            *np.intersect1d(tempting, wrong).astype(int),
            *dice.rng.permutation(right)[:2],
        ]
        rows += list(features[chosen])
        labels += list(distance[chosen] < _RIGHT)
    return np.array(rows), np.array(labels, int)
