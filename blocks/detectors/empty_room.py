"""Presence as a level above that of the empty room."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError, UserError, WireError, suggest
from ..core.parameters import param
from ..core.ports import Port
from ..core.state import State
from ..core.stream import CLOCK_TOLERANCE, Array, Column, Stream
from .calibration import COMMAND, FEWEST_WINDOWS, Baseline, Calibration

_OWN_COLUMNS = ("present", "threshold", "state")


class EmptyRoomThreshold(Block):
    """Reports presence while a feature is above its level in the empty room.

    The input is a table with one row of features per window. The threshold is the feature's mean in the empty room plus
    `deviations` standard deviations. These come from a `calibration` file made by `vitalflow calibrate`, or from the
    first `empty_s` of the input, during which `present` is blank. A file is refused if it was made with other stream
    facts (such as the carrier frequency) or other `depends_on` settings.
    """

    inputs = (Port(kinds=("table",)),)

    feature: str | None = param(None, "The column to compare with the threshold; by default the first.")
    deviations: float = param(1.5, "Standard deviations from the mean to the threshold.", min=0, live=True)
    calibration: Path | None = param(None, "A file from `vitalflow calibrate`.")
    empty_s: float | None = param(
        None, "How long the room is empty at the start of the input. Use it instead of `calibration`.", above=0
    )
    depends_on: tuple[str, ...] = param(
        (), "NAME=VALUE for each upstream setting that affects the features. A calibration must match them."
    )
    recording: str | None = param(None, "The input's name, to be looked up in `known_empty`.")
    known_empty: tuple[str, ...] = param(
        (), "RECORDING=SECONDS for each recording known to start empty. Used when `empty_s` is not set."
    )

    def describe(self, table: Stream) -> Stream:
        if taken := [name for name in _OWN_COLUMNS if name in table.column_names]:
            raise WireError(f"The features already have a column '{taken[0]}'. Drop it with select_columns.")
        if self._feature(table) not in table.column_names:
            hint = suggest(self.feature, table.column_names)
            raise ParameterError("feature", f"There is no feature '{self.feature}'. {hint}")
        if self.calibration and self.empty_s:
            raise ParameterError("empty_s", "Both 'calibration' and 'empty_s' are set. Keep one of them.")
        if self.calibration:
            self._stored_baseline(table, self.calibration)
        else:
            self._lead_in_rows(table)
        return table.table(Column("present"), *table.columns, Column("threshold"), State.column())

    def notes(self) -> list[str]:
        if self.calibration:
            return []
        return [f"The room is taken to be empty for the first {self._lead_in_s():g} s; decisions begin after that."]

    def conditions(self, table: Stream) -> dict[str, Any]:
        """The stream facts and settings that a calibration must match."""
        settings = (entry.partition("=") for entry in self.depends_on)
        return {**table.facts, **{name.strip(): _number_or_text(value) for name, _, value in settings}}

    def start(self, table: Stream) -> None:
        self._index = table.column(self._feature(table))
        self._baseline = self._stored_baseline(table, self.calibration) if self.calibration else None
        self._rows_to_learn = 0 if self.calibration else self._lead_in_rows(table)
        self._empty_levels: list[float] = []

    def process(self, rows: Array) -> Array:
        return np.array([self._decide(row) for row in rows])

    def _decide(self, features: Array) -> list[float]:
        level = features[self._index]
        if self._rows_to_learn:
            self._learn(level)
            return [math.nan, *features, math.nan, State.WARMING_UP]
        threshold = self._baseline.threshold(self.deviations) if self._baseline else math.nan
        if not math.isfinite(level) or math.isnan(threshold):
            return [math.nan, *features, threshold, State.DATA_LOST]
        present = level > threshold
        return [present, *features, threshold, State.MEASURING if present else State.NOBODY]

    def _learn(self, level: float) -> None:
        if math.isfinite(level):
            self._empty_levels.append(level)
        self._rows_to_learn -= 1
        if not self._rows_to_learn and len(self._empty_levels) >= FEWEST_WINDOWS:
            self._baseline = Baseline.of(np.array(self._empty_levels))

    def _feature(self, table: Stream) -> str:
        return self.feature or table.column_names[0]

    def _stored_baseline(self, table: Stream, path: Path) -> Baseline:
        try:
            calibration = Calibration.load(path)
        except UserError as error:
            raise ParameterError("calibration", str(error)) from error
        mismatches = calibration.mismatches(self.conditions(table))
        if self._feature(table) not in calibration.baselines:
            mismatches.append(f"it has no feature '{self._feature(table)}'")
        if mismatches:
            raise ParameterError(
                "calibration",
                f"{path} was made for another set-up: {'; '.join(mismatches)}. "
                "Run as it was made, or run `vitalflow calibrate` again with this radar and these settings.",
            )
        return calibration.baselines[self._feature(table)]

    def _lead_in_s(self) -> float:
        if self.empty_s:
            return self.empty_s
        for entry in self.known_empty:
            name, _, text = entry.rpartition("=")
            seconds = _number_or_text(text)
            if isinstance(seconds, str):
                raise ParameterError("known_empty", f"'{entry}' is not RECORDING=SECONDS. Write it as in take.csv=300.")
            if name == self.recording:
                return seconds
        raise ParameterError(
            "calibration",
            f"The threshold must come from this room when empty. Run `{COMMAND}` and add "
            "`--set calibration=room.json`; or, if the input begins with an empty room, add `--set empty_s=SECONDS`.",
        )

    def _lead_in_rows(self, table: Stream) -> int:
        rows = math.floor((self._lead_in_s() - table.start_s) * table.sample_rate + CLOCK_TOLERANCE) + 1
        if rows < FEWEST_WINDOWS:
            needed_s = table.start_s + (FEWEST_WINDOWS - 1) / table.sample_rate
            raise ParameterError(
                "empty_s",
                f"A threshold needs {FEWEST_WINDOWS} windows of the empty room, which take {needed_s:g} s. "
                "Raise 'empty_s', or shorten the window and step.",
            )
        return rows


def _number_or_text(text: str) -> float | str:
    try:
        number = float(text)
    except ValueError:
        return text.strip()
    return number if math.isfinite(number) else text.strip()
