"""A small neural network that is stored as JSON and runs on NumPy alone."""

import functools
import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..core.stored_files import load_json
from ..core.stream import Array

FORMAT, VERSION = "fitted model", 1


@dataclass(frozen=True)
class FittedModel:
    """Dense layers with a ReLU between them. The last layer gives log-odds."""

    layers: tuple[tuple[Array, Array], ...]
    """The weights, as `[input, output]`, and the biases of each layer."""

    def __call__(self, features: Array) -> Array:
        """The outputs for one vector of features, or for each row of a matrix."""
        values = features
        for number, (weights, biases) in enumerate(self.layers):
            values = (np.maximum(values, 0) if number else values) @ weights + biases
        return values


def logistic(log_odds: float) -> float:
    """The probability that has these log-odds."""
    return (1 + math.tanh(log_odds / 2)) / 2


@functools.cache
def load_model(path: Path) -> FittedModel:
    document = load_json(path, FORMAT, VERSION, "python -m benchmarks.models")
    shapes = pairwise(document["sizes"])
    return FittedModel(
        tuple(
            (np.array(weights, np.float32).reshape(shape), np.array(biases, np.float32))
            for shape, weights, biases in zip(shapes, document["weights"], document["biases"], strict=True)
        )
    )
