"""Figures of merit. An estimate that is NaN is a blank, and a figure that is undefined is NaN."""

import math
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import ArrayLike

AGREEMENT_DEVIATIONS = 1.96  # holds 95% of normal errors


def share(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


@dataclass(frozen=True)
class RateErrors:
    """The errors of a rate.

    `coverage` is the share of the `moments` with an answer; other figures use only the answers.
    """

    moments: int
    answered: int
    coverage: float
    mae: float = math.nan
    rmse: float = math.nan
    bias: float = math.nan
    lower_limit: float = math.nan
    upper_limit: float = math.nan
    within: float = math.nan

    def figures(self) -> dict[str, float]:
        return asdict(self)

    def __str__(self) -> str:
        return f"{self.mae:.1f} bpm ({self.coverage:.0%} coverage)" if self.answered else "no answer"


def rate_errors(estimate: ArrayLike, truth: ArrayLike, tolerance: float = 5.0) -> RateErrors:
    """Compute the errors (estimate minus truth) and their Bland-Altman limits. Moments without a truth are left out."""
    estimate, truth = np.broadcast_arrays(np.asarray(estimate, float), np.asarray(truth, float))
    known = np.isfinite(truth)
    answered = known & np.isfinite(estimate)
    errors, moments = estimate[answered] - truth[answered], int(known.sum())
    if not len(errors):
        return RateErrors(moments, 0, share(0, moments))
    bias = float(errors.mean())
    spread = AGREEMENT_DEVIATIONS * float(errors.std(ddof=1)) if len(errors) > 1 else math.nan
    return RateErrors(
        moments=moments,
        answered=len(errors),
        coverage=len(errors) / moments,
        mae=float(np.abs(errors).mean()),
        rmse=math.sqrt(np.square(errors).mean()),
        bias=bias,
        lower_limit=bias - spread,
        upper_limit=bias + spread,
        within=float((np.abs(errors) <= tolerance).mean()),
    )


@dataclass(frozen=True)
class Confusion:
    """Counts of right and wrong verdicts, where positive means present.

    `blanks` counts the wrong ones that were blank.
    """

    true_positives: int
    false_negatives: int
    false_positives: int
    true_negatives: int
    blanks: int = 0

    @property
    def moments(self) -> int:
        return self.true_positives + self.false_negatives + self.false_positives + self.true_negatives

    @property
    def coverage(self) -> float:
        return share(self.moments - self.blanks, self.moments)

    @property
    def accuracy(self) -> float:
        return share(self.true_positives + self.true_negatives, self.moments)

    @property
    def miss(self) -> float:
        """The false negative rate."""
        return share(self.false_negatives, self.true_positives + self.false_negatives)

    @property
    def false_alarm(self) -> float:
        """The false positive rate."""
        return share(self.false_positives, self.false_positives + self.true_negatives)

    @property
    def sensitivity(self) -> float:
        """The true positive rate, or recall."""
        return 1 - self.miss

    @property
    def specificity(self) -> float:
        """The true negative rate."""
        return 1 - self.false_alarm

    @property
    def precision(self) -> float:
        """The positive predictive value."""
        return share(self.true_positives, self.true_positives + self.false_positives)

    @property
    def negative_predictive_value(self) -> float:
        return share(self.true_negatives, self.true_negatives + self.false_negatives)

    @property
    def f1(self) -> float:
        return share(2 * self.true_positives, 2 * self.true_positives + self.false_positives + self.false_negatives)

    def figures(self) -> dict[str, float]:
        derived = [name for name, member in vars(Confusion).items() if isinstance(member, property)]
        return asdict(self) | {name: getattr(self, name) for name in derived}


def confusion(said: ArrayLike, truth: ArrayLike) -> Confusion:
    """Count the verdicts.

    Any value but 0 means present, a blank counts as wrong, and moments without a truth are left out.
    """
    said, truth = np.broadcast_arrays(np.asarray(said, float), np.asarray(truth, float))
    known = np.isfinite(truth)
    present, blank = truth[known] != 0, ~np.isfinite(said[known])
    right = ~blank & ((said[known] != 0) == present)
    return Confusion(
        true_positives=int((present & right).sum()),
        false_negatives=int((present & ~right).sum()),
        false_positives=int((~present & ~right).sum()),
        true_negatives=int((~present & right).sum()),
        blanks=int(blank.sum()),
    )


def weighted_mean(values: ArrayLike, weights: ArrayLike) -> tuple[float, float]:
    """The mean and standard deviation of the n values that are known and have weight.

    The variance is sum(w (x - mean)^2) / (sum(w) (n - 1) / n), the sample variance when weights are equal.
    """
    values, weights = np.asarray(values, float), np.asarray(weights, float)
    counted = np.isfinite(values) & (weights > 0)
    values, weights = values[counted], weights[counted]
    if not len(values):
        return math.nan, math.nan
    mean = float(np.average(values, weights=weights))
    variance = float(np.average((values - mean) ** 2, weights=weights))
    return mean, math.sqrt(variance * share(len(values), len(values) - 1))
