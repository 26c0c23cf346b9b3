"""The empty-room level of each feature, and the calibration file that stores it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import UserError
from ..core.stored_files import load_json, save_json
from ..core.stream import Array, Signal

VERSION = 1
FEWEST_WINDOWS = 3
COMMAND = "vitalflow calibrate --input EMPTY_ROOM --output room.json"

_TOLERANCE = 0.01  # a sample rate read from time stamps differs a little from one recording to the next
_MAY_BE_UNKNOWN = ("carrier_hz",)


@dataclass(frozen=True)
class Baseline:
    """The mean and standard deviation of one feature in an empty room."""

    mean: float
    deviation: float

    @classmethod
    def of(cls, values: Array) -> "Baseline":
        return cls(float(np.mean(values)), float(np.std(values, ddof=1)))

    def threshold(self, deviations: float) -> float:
        return self.mean + deviations * self.deviation


@dataclass(frozen=True)
class Calibration:
    """A baseline for each feature. `made_for` records the settings and stream facts that they were measured with."""

    baselines: Mapping[str, Baseline]
    made_for: Mapping[str, Any]
    windows: int

    @classmethod
    def measure(cls, features: Signal, made_for: Mapping[str, Any]) -> "Calibration":
        """From a table with a row per window. Windows with lost samples are left out."""
        whole = Signal(features.stream, features.data[np.isfinite(features.data).all(axis=1)])
        if len(whole) < FEWEST_WINDOWS:
            needed_s = features.stream.start_s + (FEWEST_WINDOWS - 1) / features.stream.sample_rate
            raise UserError(
                f"The recording has {len(whole)} windows without lost samples, and a calibration needs "
                f"{FEWEST_WINDOWS}. Record the empty room for at least {needed_s:g} s, or shorten the window and step."
            )
        baselines = {name: Baseline.of(whole[name]) for name in whole.stream.column_names}
        if flat := [name for name, baseline in baselines.items() if baseline.deviation == 0]:
            raise UserError(f"'{flat[0]}' never changes, so the recording holds no noise. Check that the radar was on.")
        return cls(baselines, made_for, len(whole))

    @classmethod
    def load(cls, path: Path) -> "Calibration":
        fields = load_json(path, "calibration", VERSION, COMMAND)
        try:
            baselines = {
                name: Baseline(float(feature["mean"]), float(feature["deviation"]))
                for name, feature in fields["features"].items()
            }
            if not all(math.isfinite(b.mean) and 0 <= b.deviation < math.inf for b in baselines.values()):
                raise ValueError("not a baseline")
            made_for = dict(fields["made_for"])
            if not all(math.isfinite(value) for value in made_for.values() if isinstance(value, int | float)):
                raise ValueError("not a setting")
            return cls(baselines, made_for, int(fields["windows"]))
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise UserError(f"The calibration {path} is damaged. Make it again with `{COMMAND}`.") from error

    def save(self, path: Path) -> None:
        features = {name: vars(baseline) for name, baseline in self.baselines.items()}
        fields = {"made_for": dict(self.made_for), "windows": self.windows, "features": features}
        save_json(path, "calibration", VERSION, fields)

    def mismatches(self, conditions: Mapping[str, Any]) -> list[str]:
        """A phrase for each condition of this run that differs from those of the calibration."""
        found = []
        for name in {**self.made_for, **conditions}:
            then, now = self.made_for.get(name), conditions.get(name)
            is_unknown = name in _MAY_BE_UNKNOWN and None in (then, now)
            if not is_unknown and not _agree(then, now):
                found.append(f"{name} was {_shown(then)} and is now {_shown(now)}")
        return found


def _agree(first: Any, second: Any) -> bool:
    if isinstance(first, int | float) and isinstance(second, int | float):
        return math.isclose(first, second, rel_tol=_TOLERANCE)
    return bool(first == second)


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value or "not set")
