"""The two models behind the heart rate.

The one that judges rates is fitted on simulated people alone, as it would learn the few real ones by heart. The
confidence is also fitted on the real recordings with an ECG.
"""

import functools
import itertools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from vitalflow.blocks import Array, MatchBeats, TrackRate
from vitalflow.blocks.estimators.heart import match_beats, repetition
from vitalflow.blocks.estimators.heart.beat_features import OFF_GUESS
from vitalflow.blocks.estimators.heart.beat_search import Candidate

from ..accuracy import LEFT_OUT
from ..recordings import ECG_SETS
from . import heart_rate
from .fitting import Recipe, average, fit, gather, save
from .heart_takes import (
    SIMULATED,
    Source,
    Take,
    machine_take,
    mannequin_take,
    simulated_take,
    smooth_take,
    sources,
    take_of,
)
from .rooms import Dice

RATE_RECIPE = Recipe((48, 24), epochs=10, penalty=0.05, blur=0.25)
CONFIDENCE_RECIPES = (Recipe((32, 16), 6, penalty=0.1, blur=0.2), Recipe((48, 24), 12, penalty=0.02, blur=0.1, seed=1))
_REAL_WEIGHT = 2
_RATE_SEEDS = (range(3600), range(10_000, 13_600))  # at their own speed, and stretched
_OTHER_TAKES = {
    machine_take: (1000, 2),
    smooth_take: (1500, 2),
    mannequin_take: (1500, 2),
}  # how many, and their weight
_SETS = (SIMULATED, *ECG_SETS)
_NEAR_GUESS, _GUESS_BONUS = 0.06, 8.0
_TOLERANCE_BPM, _MEAN_S = 5.0, 20.0


def judged_rows(take: Take) -> tuple[Array, Array]:
    """The features of each candidate that has a reference; and its time, number, rate and the true rate."""
    truths, features, about, numbers = heart_rate.true_rates(take, _MEAN_S), [], [], dict[Candidate, int]()

    class Recorder(MatchBeats):
        """It leads by evidence and the guess alone, so that the examples do not depend on an earlier model."""

        def judge(self, candidates: list[Candidate], rows: Array) -> None:
            if (truth := truths.get(round(max(self._now_s, _MEAN_S)))) is not None:
                features.extend(rows)
                about.extend(
                    (self._now_s, numbers.setdefault(each, len(numbers)), 60 * self._rate / each.period, truth)
                    for each in candidates
                )
            is_guessed = dict(zip(candidates, rows[:, OFF_GUESS] < np.log(_NEAR_GUESS), strict=True))
            candidates.sort(key=lambda each: -(each.fit.evidence + _GUESS_BONUS) * (1 + is_guessed[each] / 3))
            # Half of the takes are judged as clear beats are, less often and with fewer rivals.
            self._confidence = float(take.pulse.data[-1, 0] > 0)

    Recorder()(take.pulse, TrackRate()(take.pulse), take.chest)
    return np.array(features), np.array(about).reshape(-1, 4)


def _rate_examples(seed: int) -> tuple[Array, Array]:
    speed = 1.0 if seed in _RATE_SEEDS[0] else Dice(seed, 6).wide(0.55, 1.8)
    return heart_rate.examples(simulated_take(seed, speed), seed)


def confidence_examples(take: Take) -> tuple[Array, Array]:
    """The features, and for each row whether its rate is right and which set it is from."""
    features, about = judged_rows(take)
    bpm, truth = about[:, 2:].T
    is_right = np.abs(bpm - truth) <= _TOLERANCE_BPM
    return features, np.column_stack([is_right, np.full(len(bpm), _SETS.index(take.set))]).astype(int)


def _confidence_examples(source: Source) -> tuple[Array, Array]:
    return confidence_examples(take_of(source))


def _other_examples(make: Callable[[int], Take], seed: int) -> tuple[Array, Array]:
    return confidence_examples(make(seed))


def fit_confidence(features: Array, labels: Array) -> None:
    """Also without each real set, for the accuracy page."""
    copies = np.where(labels[:, 1] > 0, _REAL_WEIGHT, 1)
    features, labels = np.repeat(features, copies, axis=0), np.repeat(labels, copies, axis=0)
    paths = {-1: match_beats.MODEL_PATH} | {_SETS.index(name): LEFT_OUT / f"{name}.json" for name in ECG_SETS}
    for left_out, path in paths.items():
        kept = labels[:, 1] != left_out
        save(average([fit(features[kept], labels[kept, 0], recipe) for recipe in CONFIDENCE_RECIPES]), path)


def rebuild(data: Path) -> None:
    save(fit(*gather(_rate_examples, itertools.chain(*_RATE_SEEDS)), RATE_RECIPE), repetition.MODEL_PATH)
    parts = [gather(_confidence_examples, sources(data)[::2])]
    for make, (count, weight) in _OTHER_TAKES.items():
        parts += [gather(functools.partial(_other_examples, make), range(count))] * weight
    fit_confidence(*map(np.concatenate, zip(*parts, strict=True)))
