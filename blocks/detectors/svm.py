"""Presence from a trained classifier."""

import math
from pathlib import Path

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError, UserError
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Column, Stream
from .svm_model import Label, SvmModel

_DEAD_DEVIATIONS = 8  # a feature this far below its training mean suggests an unplugged or clipped channel


class SvmPresence(Block):
    """Classifies each row of features as absent, resting or walking, with a model from `vitalflow train`.

    Resting and walking both count as `present`. If the model was trained without those two labels, `activity` just says
    "present". `score` is the SVM's decision value: above 0 means present, and ±1 are the margins. A row is blank if a
    feature is missing, or is so far below its values in training that the channel must be dead.
    """

    inputs = (Port(kinds=("table",)),)

    model: Path = param(..., "A file from `vitalflow train`, or builtin:NAME for a model that comes with vitalflow.")
    window_s: float | None = param(
        None, "Window length of the features. A model trained with another length is refused.", above=0
    )

    _trained: SvmModel | None = None

    def describe(self, table: Stream) -> Stream:
        try:
            trained = self._trained = SvmModel.load(self.model)
        except UserError as error:
            raise ParameterError("model", str(error)) from error
        if not set(trained.features) <= set(table.column_names):
            raise ParameterError(
                "model",
                f"The model needs the columns {', '.join(trained.features)}, but the wire carries {table}. "
                "Train one on these with `vitalflow train --flowgraph`.",
            )
        if self.window_s is not None and not math.isclose(self.window_s, trained.window_s):
            raise ParameterError(
                "window_s",
                f"The model was trained on windows of {trained.window_s:g} s, not {self.window_s:g} s. "
                f"Keep that length, or train one with `vitalflow train --set window_s={self.window_s:g}`.",
            )
        activity = Column("activity", labels=tuple(label.name.lower() for label in Label))
        return table.table(Column("present"), activity, Column("score"))

    def notes(self) -> list[str]:
        if not (self._trained and self._trained.simulated):
            return []
        return [
            "This model was trained on the simulator only, and its features depend on the radar's gain.",
            "On a real recording its answers mean nothing: it needs training on your radar.",
            "Run `vitalflow train MANIFEST --output my-model.json`, then add `--set model=my-model.json` here.",
        ]

    def start(self, table: Stream) -> None:
        self._model = self._trained or SvmModel.load(self.model)
        self._columns = [table.column(name) for name in self._model.features]

    def process(self, rows: Array) -> Array:
        features, machine = rows[:, self._columns], self._model.presence
        is_dead = features < machine.mean - _DEAD_DEVIATIONS * machine.scale
        labels, score = self._model.classify(np.where(is_dead, np.nan, features))
        present = np.where(np.isnan(labels), np.nan, labels != Label.ABSENT)
        return np.column_stack([present, labels, score])
