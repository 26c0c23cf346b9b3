"""Finds the column of a text table that holds the time, and its unit."""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...core.errors import ParameterError
from ...core.stream import Array
from ..recording import Options
from .cells import SECONDS_PER_UNIT, is_time_name, split_unit
from .clock_times import parse_clock
from .text_file import TextTable

MIN_ROWS = 8
UNIX_TIMES_S = (1e9, 4e9)  # the years 2001 to 2096
_MAX_PACE_RATIO = 1.25
_SLOWEST_LIKELY_STEP = 0.99
# Spreadsheets, MATLAB and astronomers count days. As seconds, such steps would be those of a radio.
_FEWEST_DAYS, _LONGEST_STEP_DAYS = 10_000, 2e-5
_SHORTEST_PERIOD, _WRAP_STEPS, _CLOCK_PERIODS = 60, 10, (60.0, 3600.0, 86_400.0, 60e3, 3600e3, 86_400e3)
_FALLING_RATIO = 10


@dataclass(frozen=True)
class TimeColumn:
    """A table's time column. `period_s` is the time after which clock times wrap, or None for plain numbers."""

    index: int
    seconds_per_unit: float
    period_s: float | None = None

    def in_seconds(self, batches: Iterable[Array]) -> Iterator[Array]:
        """Convert each batch's first column to seconds, in place, undoing any wrap of the clock or counter."""
        previous, added = math.nan, 0.0
        for rows in batches:
            known = np.flatnonzero(np.isfinite(rows[:, 0]))
            if len(values := rows[known, 0].real):
                steps = np.diff(values, prepend=values[0] if math.isnan(previous) else previous)
                wraps = _counter_wraps(values, steps) if self.period_s is None else self._clock_wraps(steps)
                shifts = added + np.cumsum(wraps)
                rows[known, 0], previous, added = (values + shifts) * self.seconds_per_unit, values[-1], shifts[-1]
            yield rows

    def _clock_wraps(self, steps: Array) -> Array:
        period_s = self.period_s or math.inf
        return -np.rint(steps / period_s) * (period_s if math.isfinite(period_s) else 0)


def _counter_wraps(values: Array, steps: Array) -> Array:
    """What to add at each step to undo a counter's wrap.

    A drop counts as a wrap if it starts just below a round number, and adding that number leaves an ordinary step.
    """
    wraps, backward = np.zeros(len(steps)), np.flatnonzero(steps < -_SHORTEST_PERIOD / 2)
    usual = float(np.quantile(steps, 0.9)) if len(backward) else 0.0
    for row in backward.tolist():
        drop = -float(steps[row])
        for period in (2.0 ** round(math.log2(drop)), 10.0 ** round(math.log10(drop)), *_CLOCK_PERIODS):
            slack = min(_WRAP_STEPS * usual, period / 20)
            # A signed counter wraps to minus half its period.
            is_low = 0 <= values[row] <= slack or 0 <= values[row] + period / 2 <= slack
            if is_low and 0 <= period - drop <= slack:
                wraps[row] = period
    return wraps


def is_falling(values: Array) -> bool:
    """Whether the newest stamp comes first."""
    steps = np.diff(values[np.isfinite(values)])
    return int((steps < 0).sum()) > max(1, _FALLING_RATIO * int((steps > 0).sum()))


def find_time(text: TextTable, taken: Collection[int]) -> int | None:
    """The time column, found by name, or else by holding clock times or rising steadily. Skips those `taken`."""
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
    values = values[::-1] if is_falling(values) else values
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
    steps = steps[steps >= 0]  # without a counter's wrap
    step = min(float(steps.mean()), float(np.quantile(steps, 0.9)) or math.inf) if len(steps) else 0.0
    if len(steps) and 0 < steps.mean() < _LONGEST_STEP_DAYS and _FEWEST_DAYS < values[0] < UNIX_TIMES_S[0]:
        notes.append(f"Took column '{name}' as a day number, as spreadsheets write it. If it is not, set time_unit.")
        return TimeColumn(index, SECONDS_PER_UNIT["days"])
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
    steps = np.diff(values[::-1] if is_falling(values) else values)
    paces = [float(np.maximum(part, 0).mean()) for part in np.array_split(steps, 3)]
    is_steady = max(paces) <= _MAX_PACE_RATIO * min(paces)
    return bool(is_steady and (steps < 0).sum() <= 1 and (steps > 0).sum() >= MIN_ROWS - 1)
