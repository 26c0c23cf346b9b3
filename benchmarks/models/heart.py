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
from vitalflow.blocks.estimators.heart import match_beats, track_rate

from ..accuracy import LEFT_OUT
from ..recordings import REPLAYED_SETS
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
CONFIDENCE_RECIPES = (Recipe((32, 16), 6, penalty=0.1, blur=0.2), Recipe((32, 16), 14, penalty=0.02, blur=0.06, seed=1))
_REAL_WEIGHT = 3
_RATE_SEEDS = (range(3600), range(10_000, 13_600))  # at their own speed, and stretched
_OTHER_TAKES = {machine_take: 700, smooth_take: 700, mannequin_take: 500}
_SETS = (SIMULATED, *REPLAYED_SETS)
_TOLERANCE_BPM, _MEAN_S = 5.0, 20.0


def judged_rows(take: Take) -> tuple[Array, Array, Array]:
    """The features of each second that has a reference, the rate that they are about, and the true one."""
    truths, rows = heart_rate.true_rates(take, _MEAN_S), []

    class Recorder(MatchBeats):
        def judge(self, bpm: float, features: Array) -> float:
            if (truth := truths.get(round(max(self._now_s, _MEAN_S)))) is not None:
                rows.append(np.append(features, [bpm, truth]))
            return 0.0

    Recorder()(take.pulse, TrackRate()(take.pulse), take.chest)
    table = np.array(rows, np.float32).reshape(len(rows), -1 if rows else 2)
    return table[:, :-2], table[:, -2], table[:, -1]


def _rate_examples(seed: int) -> tuple[Array, Array]:
    speed = 1.0 if seed in _RATE_SEEDS[0] else Dice(seed, 6).wide(0.55, 1.8)
    return heart_rate.examples(simulated_take(seed, speed), seed)


def confidence_examples(take: Take) -> tuple[Array, Array]:
    """The features, and for each row whether its rate is right and which set it is from."""
    features, bpm, truth = judged_rows(take)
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
    paths = {-1: match_beats.MODEL_PATH} | {_SETS.index(name): LEFT_OUT / f"{name}.json" for name in REPLAYED_SETS}
    for left_out, path in paths.items():
        kept = labels[:, 1] != left_out
        save(average([fit(features[kept], labels[kept, 0], recipe) for recipe in CONFIDENCE_RECIPES]), path)


def rebuild(data: Path) -> None:
    save(fit(*gather(_rate_examples, itertools.chain(*_RATE_SEEDS)), RATE_RECIPE), track_rate.MODEL_PATH)
    parts = [gather(_confidence_examples, sources(data)[::2])]
    parts += [gather(functools.partial(_other_examples, make), range(count)) for make, count in _OTHER_TAKES.items()]
    fit_confidence(*map(np.concatenate, zip(*parts, strict=True)))
