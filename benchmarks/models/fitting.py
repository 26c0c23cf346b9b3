"""Fits a small neural network with scikit-learn, and stores it as the blocks read it."""

import json
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.linalg import block_diag
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from vitalflow.blocks import Array
from vitalflow.blocks.core.stored_files import write_atomically
from vitalflow.blocks.dsp.fitted_model import FORMAT, VERSION, FittedModel

_FIRST_STEP, _NOISE_ROWS = 2e-3, 50_000
Item = TypeVar("Item")


class Recipe(NamedTuple):
    hidden: tuple[int, ...]
    """The width of each hidden layer."""
    epochs: int
    penalty: float
    """On the size of the weights."""
    blur: float
    """Fresh noise is added to the features in each epoch, in their standard deviations, so that no detail decides."""
    seed: int = 0


def fit(features: Array, labels: Array, recipe: Recipe) -> FittedModel:
    """The model takes features as they are given here."""
    mean = features.mean(axis=0, dtype=float)
    features = features - mean.astype(features.dtype)
    spread = np.sqrt(np.einsum("ij,ij->j", features, features, dtype=float) / len(features)) + 1e-3
    features /= spread.astype(features.dtype)
    rng, shuffling = np.random.default_rng(recipe.seed), np.random.RandomState(recipe.seed)
    network = MLPClassifier(recipe.hidden, alpha=recipe.penalty, batch_size=512, max_iter=1, warm_start=True)
    noise = recipe.blur * rng.standard_normal((_NOISE_ROWS, features.shape[1]), np.float32)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for epoch in range(recipe.epochs):
            blurred = noise[rng.integers(_NOISE_ROWS, size=len(features))]
            blurred += features
            step = _FIRST_STEP * math.cos(math.pi / 2 * epoch / recipe.epochs) ** 2
            network.set_params(learning_rate_init=step, random_state=shuffling).fit(blurred, labels)
    layers = list(zip(network.coefs_, network.intercepts_, strict=True))
    weights = layers[0][0] / spread[:, None]
    layers[0] = weights, layers[0][1] - mean @ weights
    return FittedModel(tuple((w.astype(np.float32), b.astype(np.float32)) for w, b in layers))


def average(models: Sequence[FittedModel]) -> FittedModel:
    """One network whose output is the mean of theirs. Each has its own whims on signals unlike those it was shown."""
    first, *inner, last = ([model.layers[k] for model in models] for k in range(len(models[0].layers)))
    return FittedModel(
        (
            (np.hstack([w for w, _ in first]), np.concatenate([b for _, b in first])),
            *((block_diag(*(w for w, _ in layer)), np.concatenate([b for _, b in layer])) for layer in inner),
            (np.vstack([w for w, _ in last]) / len(models), np.mean([b for _, b in last], axis=0)),
        )
    )


def gather(examples: Callable[[Item], tuple[Array, Array]], items: Iterable[Item]) -> tuple[Array, Array]:
    """The features and labels of all items, made on every core."""
    with get_context("spawn").Pool() as pool:
        made = [each for each in pool.imap(examples, items, 20) if len(each[1])]
    return np.concatenate([features for features, _ in made]), np.concatenate([labels for _, labels in made])


def save(model: FittedModel, path: Path) -> None:
    def short(values: Array) -> list[float]:
        return [float(f"{value:.4g}") if abs(value) > 1e-6 else 0 for value in values.ravel()]

    document = {
        "format": f"vitalflow {FORMAT}",
        "version": VERSION,
        "sizes": [len(model.layers[0][0]), *(len(biases) for _, biases in model.layers)],
        "weights": [short(weights) for weights, _ in model.layers],
        "biases": [short(biases) for _, biases in model.layers],
    }
    write_atomically(path, json.dumps(document, separators=(",", ":")) + "\n")
