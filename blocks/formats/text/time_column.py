"""Finds the column of a text table that holds the time, and its unit."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...core.errors import ParameterError
from ...core.stream import Array
from ..recording import Options
from .cells import SECONDS_PER_UNIT, is_time_name, parse_clock, split_unit
from .text_file import TextTable

MIN_ROWS = 8
UNIX_TIMES_S = (1e9, 4e9)  # the years 2001 to 2096
_MAX_PACE_RATIO = 1.25
_SLOWEST_LIKELY_STEP = 0.99


@dataclass(frozen=True)
class TimeColumn:
    """`period_s` is None for plain numbers, and for clock times the span after which they start again."""

    index: int
    seconds_per_unit: float
    period_s: float | None = None

    def seconds(self, values: Array, previous_s: float) -> Array:
        """Rising seconds, given the last stamp before these (NaN at the start)."""
        times = values * self.seconds_per_unit
        if self.period_s is not None and math.isfinite(self.period_s):
            known = np.isfinite(times)
            before = [previous_s] if math.isfinite(previous_s) else []
            steps = np.diff(np.concatenate([before or times[known][:1], times[known]]))
            times[known] -= np.cumsum(np.rint(steps / self.period_s)) * self.period_s
        return times


def find_time(text: TextTable, taken: Collection[int]) -> int | None:
    """By its name, or else by holding clock times or rising steadily. `taken` are known to be signals."""
    columns = [k for k in range(len(text.names)) if k not in taken]
    named = [k for k in columns if is_time_name(text.names[k])]
    if named:
        return next((k for k in named if k in text.numeric), named[0])
    for k in columns:
        name = text.names[k]
        could_be = not text.has_header or name.endswith("_x") or split_unit(name)[1] in SECONDS_PER_UNIT
        if _period(text, k) or (could_be and len(text.numeric) > 1 and _rises(_numbers(text, k))):
            return k
    return None


def read_unit(text: TextTable, index: int, options: Options, is_table: bool, notes: list[str]) -> TimeColumn:
    if period_s := _period(text, index):
        return TimeColumn(index, 1.0, period_s)
    name, values = text.names[index], _numbers(text, index)
    stated = split_unit(name)[1]
    if (unit := options.time_unit or stated) in SECONDS_PER_UNIT:
        return TimeColumn(index, SECONDS_PER_UNIT[unit])
    for unit in ("s", "ms", "us", "ns"):
        if len(values) and UNIX_TIMES_S[0] < values[0] * SECONDS_PER_UNIT[unit] < UNIX_TIMES_S[1]:
            step_s = np.ptp(values) * SECONDS_PER_UNIT[unit] / len(values)
            if is_table or step_s < _SLOWEST_LIKELY_STEP:
                notes.append(f"Took column '{name}' as Unix time in {unit}. If it is not, set time_unit.")
                return TimeColumn(index, SECONDS_PER_UNIT[unit])
    steps = np.diff(values)
    step = min(float(steps.mean()), float(np.quantile(steps, 0.9)) or math.inf) if len(steps) else 0.0
    if not is_table and max(step, float(np.median(steps)) if len(steps) else 0.0) >= _SLOWEST_LIKELY_STEP:
        if options.sample_rate and step > 0:
            return TimeColumn(index, 1 / (step * options.sample_rate))
        raise ParameterError(
            "time_unit",
            f"Column '{name}' of {text.path} rises by about {abs(step):.3g} a row and gives no unit. "
            "Set time_unit to s, ms, us or ns or, if it counts samples, set sample_rate.",
        )
    notes.append(f"Took column '{name}' as the time in seconds. If it has another unit, set time_unit.")
    return TimeColumn(index, 1.0)


def _period(text: TextTable, column: int) -> float | None:
    cell = next((cells[column] for cells in text.sample if any(cells[column : column + 1])), "")
    clock = parse_clock(cell)
    return clock[1] if clock else None


def _numbers(text: TextTable, column: int) -> Array:
    values: Array = np.array([text.number(cells[column]) for cells in text.sample if column < len(cells)], float)
    return np.compress(np.isfinite(values), values)


def _rises(values: Array) -> bool:
    if len(values) < MIN_ROWS:
        return False
    steps = np.diff(values)
    paces = [float(np.maximum(part, 0).mean()) for part in np.array_split(steps, 3)]
    is_steady = max(paces) <= _MAX_PACE_RATIO * min(paces)
    return bool(is_steady and (steps < 0).sum() <= 1 and (steps > 0).sum() >= MIN_ROWS - 1)
