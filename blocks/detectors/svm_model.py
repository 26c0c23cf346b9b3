"""Support vector machines as plain numbers: scikit-learn fits them, NumPy applies them, JSON keeps them."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import UserError, import_extra, suggest
from ..core.stored_files import load_json, save_json
from ..core.stream import Array

KERNELS = ("linear", "quadratic", "rbf")
BUILTIN_PREFIX = "builtin:"
BUILTIN_FOLDER = Path(__file__).parents[2] / "flowgraphs" / "builtin"
BUILTIN_SUFFIX = ".model.json"
_FORMAT, _VERSION, _MADE_BY = "SVM model", 1, "vitalflow train"
_SVC_SETTINGS: dict[str, dict[str, Any]] = {
    "linear": {"kernel": "linear"},
    "quadratic": {"kernel": "poly", "degree": 2, "coef0": 1.0},
    "rbf": {"kernel": "rbf"},
}
_ROWS_AT_ONCE = 256  # bounds the size of the kernel matrix


class Label(IntEnum):
    """What a window holds. PRESENT is someone whose activity is not known."""

    ABSENT = 0
    RESTING = 1
    WALKING = 2
    PRESENT = 3


@dataclass(frozen=True, eq=False)
class Machine:
    """One two-class SVM on standardised features."""

    kernel: str
    gamma: float
    mean: Array
    scale: Array
    vectors: Array
    weights: Array
    bias: float

    @classmethod
    def fit(cls, features: Array, positive: Array, kernel: str, penalty: float) -> "Machine":
        """Fit with both classes weighted equally, however many windows each has."""
        svm = import_extra("sklearn.svm", "train", "Training")
        mean, gamma = features.mean(axis=0), 1 / features.shape[1]
        scale = np.where(np.ptp(features, axis=0) > 0, features.std(axis=0), 1.0)
        fitted = svm.SVC(C=penalty, gamma=gamma, class_weight="balanced", **_SVC_SETTINGS[kernel])
        fitted.fit((features - mean) / scale, positive)
        bias = float(fitted.intercept_[0])
        return cls(kernel, gamma, mean, scale, fitted.support_vectors_, fitted.dual_coef_[0], bias)

    @np.errstate(all="ignore")
    def decision(self, features: Array) -> Array:
        """Above 0 for the positive class, ±1 on the margins, and NaN where a feature is missing."""
        standard = (features - self.mean) / self.scale
        scores = np.empty(len(standard))
        for first in range(0, len(standard), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            scores[rows] = self._similarity(standard[rows]) @ self.weights + self.bias
        return np.where(np.isfinite(features).all(axis=1), scores, np.nan)

    def _similarity(self, standard: Array) -> Array:
        if self.kernel == "rbf":
            squared_distance = ((standard[:, None] - self.vectors) ** 2).sum(axis=2)
            return np.asarray(np.exp(-self.gamma * squared_distance))
        products: Array = standard @ self.vectors.T
        return products if self.kernel == "linear" else (1 + self.gamma * products) ** 2

    def to_json(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}

    @classmethod
    def from_json(cls, fields: Mapping[str, Any], width: int) -> "Machine":
        count = len(fields["weights"])
        shapes = {"mean": (width,), "scale": (width,), "vectors": (count, width), "weights": (count,)}
        arrays = {name: _numbers(fields, name, shape) for name, shape in shapes.items()}
        gamma, bias = float(_numbers(fields, "gamma", ())), float(_numbers(fields, "bias", ()))
        if fields["kernel"] not in KERNELS:
            raise ValueError(f"the kernel is none of {', '.join(KERNELS)}")
        if gamma <= 0 or (arrays["scale"] <= 0).any():
            raise ValueError("'gamma' and 'scale' must be positive")
        return cls(fields["kernel"], gamma, bias=bias, **arrays)


def _numbers(fields: Mapping[str, Any], name: str, shape: tuple[int, ...]) -> Array:
    values = np.array(fields[name], float)
    if values.shape != shape or not np.isfinite(values).all():
        raise ValueError(f"'{name}' has a missing or a surplus number")
    return values


@dataclass(frozen=True, eq=False)
class SvmModel:
    """One machine tells present from absent. A second, if both were labelled, tells walking from resting."""

    features: tuple[str, ...]
    window_s: float
    simulated: bool
    presence: Machine
    walking: Machine | None

    def classify(self, features: Array) -> tuple[Array, Array]:
        """The Label of each row, and the presence machine's score. Both are NaN where a feature is missing."""
        score = self.presence.decision(features)
        activity = np.full(len(features), Label.PRESENT)
        if self.walking:
            activity = np.where(self.walking.decision(features) > 0, Label.WALKING, Label.RESTING)
        labels = np.where(score > 0, activity, Label.ABSENT)
        return np.where(np.isnan(score), np.nan, labels), score

    def save(self, path: Path) -> None:
        machines = {"presence": self.presence.to_json(), "walking": self.walking.to_json() if self.walking else None}
        save_json(path, _FORMAT, _VERSION, vars(self) | machines)

    @classmethod
    def load(cls, path: Path) -> "SvmModel":
        """From a file, or `builtin:NAME`."""
        fields = load_json(_located(path), _FORMAT, _VERSION, _MADE_BY)
        try:
            names = tuple(str(name) for name in fields["features"])
            presence = Machine.from_json(fields["presence"], len(names))
            walking = Machine.from_json(fields["walking"], len(names)) if fields["walking"] else None
            return cls(names, float(_numbers(fields, "window_s", ())), bool(fields["simulated"]), presence, walking)
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise UserError(f"The model {path} is damaged: {cause}. Make it again with `{_MADE_BY}`.") from error


def _located(path: Path) -> Path:
    if not str(path).startswith(BUILTIN_PREFIX):
        return path
    name = str(path).removeprefix(BUILTIN_PREFIX)
    known = {file.name.removesuffix(BUILTIN_SUFFIX): file for file in BUILTIN_FOLDER.glob(f"*{BUILTIN_SUFFIX}")}
    if name not in known:
        raise UserError(f"There is no built-in model '{name}'. {suggest(name, known)}")
    return known[name]
