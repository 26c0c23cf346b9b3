"""Fitting a presence model to labelled windows, and testing it on people it has not seen."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...blocks.core.errors import UserError
from ...blocks.core.stream import Array
from ...blocks.detectors.svm_model import Label, Machine, SvmModel
from ..evaluation.metrics import share


@dataclass(frozen=True, eq=False)
class Examples:
    """Labelled windows, one to a row in every array. `subjects` is "" for a window that has no subject."""

    names: tuple[str, ...]
    window_s: float
    simulated: bool
    features: Array
    labels: Array
    subjects: Array
    recordings: Array
    ends_s: Array

    @property
    def subject_names(self) -> list[str]:
        return [name for name in dict.fromkeys(self.subjects.tolist()) if name]

    @property
    def has_both_classes(self) -> bool:
        return 0 < int(np.count_nonzero(self.labels == Label.ABSENT)) < len(self.labels)

    def only(self, kept: Array) -> "Examples":
        arrays: dict[str, Any] = {
            name: value[kept] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return dataclasses.replace(self, **arrays)


@dataclass(frozen=True, eq=False)
class Fold:
    """The true and the predicted Label of one subject's windows, by a model trained without them."""

    subject: str
    truth: Array
    predicted: Array

    @property
    def accuracy(self) -> float:
        """The share of windows in which presence or absence was predicted correctly."""
        return float(np.mean((self.truth == Label.ABSENT) == (self.predicted == Label.ABSENT)))


def fit(examples: Examples, kernel: str = "rbf", penalty: float = 1.0) -> SvmModel:
    if not examples.has_both_classes:
        lacking = "someone present" if (examples.labels == Label.ABSENT).any() else "the empty area, labelled absent"
        raise UserError(f"Training needs both presence and absence. Add {examples.window_s:g} s or more of {lacking}.")
    presence = Machine.fit(examples.features, examples.labels != Label.ABSENT, kernel, penalty)
    resting, walking = examples.labels == Label.RESTING, examples.labels == Label.WALKING
    activity = None
    if resting.any() and walking.any():
        known = resting | walking
        activity = Machine.fit(examples.features[known], walking[known], kernel, penalty)
    return SvmModel(examples.names, examples.window_s, examples.simulated, presence, activity)


def leave_one_subject_out(examples: Examples, kernel: str, penalty: float = 1.0) -> list[Fold]:
    """Test on each subject in turn, training on the others. Skips a subject if the others lack a class."""
    names = examples.subject_names
    owners = examples.subjects.astype(object)
    if len(names) < 2:
        return []
    # Deal out the windows that have no subject in consecutive runs, because neighbours are nearly copies.
    for name, part in zip(names, np.array_split(np.flatnonzero(owners == ""), len(names)), strict=True):
        owners[part] = name
    folds = []
    for name in names:
        held_out = examples.only(owners == name)
        rest = examples.only(~_overlapping(examples, held_out))
        if rest.has_both_classes:
            predicted, _ = fit(rest, kernel, penalty).classify(held_out.features)
            folds.append(Fold(name, held_out.labels, predicted))
    return folds


def _overlapping(examples: Examples, held_out: Examples) -> Array:
    """Which examples share a sample with a held-out window."""
    overlaps = np.zeros(len(examples.labels), bool)
    reach_s = examples.window_s * (1 - 1e-9)  # windows that only touch share nothing
    for recording in np.unique(held_out.recordings):
        held_ends_s = np.sort(held_out.ends_s[held_out.recordings == recording])
        same = examples.recordings == recording
        ends_s = examples.ends_s[same]
        overlaps[same] = np.searchsorted(held_ends_s, ends_s - reach_s) < np.searchsorted(held_ends_s, ends_s + reach_s)
    return overlaps


def label_counts(folds: list[Fold]) -> Array:
    """Counts of windows over all folds, by true Label (rows) and predicted Label (columns)."""
    counts = np.zeros((len(Label), len(Label)), int)
    for fold in folds:
        np.add.at(counts, (fold.truth.astype(int), fold.predicted.astype(int)), 1)
    return counts


@dataclass(frozen=True)
class Scores:
    """Cross-validation scores from 0 to 1, or NaN where there are no windows to judge by.

    `accuracy` and `deviation` are the mean and standard deviation over subjects; the others pool all windows.
    `activity` is the share of resting and walking windows that got the right label, from models trained on both.
    """

    accuracy: float
    deviation: float
    misses: float
    false_alarms: float
    activity: float

    @classmethod
    def of(cls, folds: list[Fold]) -> "Scores":
        counts, accuracies = label_counts(folds), [fold.accuracy for fold in folds]
        empty, occupied = counts[Label.ABSENT], np.delete(counts, Label.ABSENT, axis=0)
        active = [Label.RESTING, Label.WALKING]
        tells_activity = counts[np.ix_(active, active)].any()
        judged = np.delete(counts[active], Label.PRESENT, axis=1)
        return cls(
            accuracy=float(np.mean(accuracies)),
            deviation=float(np.std(accuracies, ddof=1)) if len(folds) > 1 else np.nan,
            misses=share(occupied[:, Label.ABSENT].sum(), occupied.sum()),
            false_alarms=share(empty.sum() - empty[Label.ABSENT], empty.sum()),
            activity=share(counts[active, active].sum(), judged.sum()) if tells_activity else np.nan,
        )
