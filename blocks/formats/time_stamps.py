"""Turns a column of time stamps into a steady sample clock."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.errors import UserError
from ..core.stream import Array, Gap

JUMP_STEPS = 1.5
MAX_JUMP_S = 86_400.0
MAX_RATE_CHANGE = 0.05
ROWS_TO_JUDGE_RATE = 500
MAX_STEP_BACK_S = 2.0
MAX_BURST_S = 1.0
MIN_BURSTS = 8
CATCH_UP_ROWS = 20
MIN_UNEVEN_LOSS = 2
MIN_LOST_SHARE = 0.25


def _longest_regular_step(forward: Array) -> float:
    # A high quantile, so that jitter and coarse rounding do not count as loss.
    jump_s = JUMP_STEPS * float(np.quantile(forward, 0.9, method="lower"))
    pauses = forward[(forward > jump_s) & (forward <= JUMP_STEPS * MAX_BURST_S)]
    # A logger that stamps rows as it reads them from a buffer spends most of its time between bursts.
    if len(pauses) >= MIN_BURSTS and pauses.sum() > forward[forward <= jump_s].sum():
        return JUMP_STEPS * float(np.quantile(pauses, 0.9, method="lower"))
    return jump_s


def _steps_that_show_the_rate(steps: Array, jump_s: float, rough_rate: float) -> Array:
    """Of uneven stamps: with the waits that later rows made up for, and without bursts that were cut short."""
    counts = np.abs(steps) <= jump_s
    jumps = np.flatnonzero(steps > jump_s)
    lag = np.concatenate([[0.0], np.cumsum(steps * rough_rate - 1)])
    counts[jumps] = _lasting_lag(lag, jumps + 1, jump_s * rough_rate) < MIN_LOST_SHARE * steps[jumps] * rough_rate
    if np.median(steps) * rough_rate < 0.5:
        ends = np.flatnonzero(np.abs(steps) * rough_rate > JUMP_STEPS)
        burst = np.searchsorted(ends, np.arange(len(steps)))
        broken = burst[~counts]
        counts &= ~np.isin(burst, [0, len(ends), *broken, *(broken + 1)])
    return counts


def _lasting_lag(lag: Array, jumps: Array, burst_rows: float) -> Array:
    """The rows lost before each of `jumps`, given by how many rows each stamp is late.

    Rows that were only held up are followed by quick ones, so the lag returns to its floor. After a loss it stays.
    """
    lost = np.zeros(len(jumps), int)
    since = 0
    for k, row in enumerate(jumps.tolist()):
        if row > since:
            reach = CATCH_UP_ROWS + round(burst_rows)
            held = max(0, round(lag[row] - lag[row - 1]))
            rise = round(lag[row : row + reach + held].min() - lag[max(since, row - reach) : row].min())
            if rise >= MIN_UNEVEN_LOSS:
                lost[k], since = rise, row
    return lost


@dataclass(frozen=True)
class Clock:
    """A step between stamps that is longer than `jump_s` means that rows were lost."""

    rate: float
    jump_s: float
    is_even: bool

    @classmethod
    def fit(cls, path: Path, times: Array) -> "Clock | None":
        """None if there are too few stamps to tell."""
        steps = np.diff(times)
        steps = steps[np.isfinite(steps)]
        if not len(steps):
            return None
        forward = steps[steps > 0]
        if not len(forward):
            raise UserError(f"The time in {path} never increases. Correct it, or drop the column and set sample_rate.")
        jump_s = _longest_regular_step(forward)
        is_regular = np.abs(steps) <= jump_s
        if steps[is_regular].sum() <= 0 or (steps < -jump_s).sum() > max(1, len(steps) // 100):
            raise UserError(f"The time in {path} runs backwards. Sort the rows by time.")
        rate, spread = 1 / float(steps[is_regular].mean()), float(np.ptp(steps[is_regular]))
        if spread * rate >= 0.5:
            is_regular = _steps_that_show_the_rate(steps, jump_s, rate)
        regular = steps[is_regular] if steps[is_regular].sum() > 0 else steps[np.abs(steps) <= jump_s]
        rate = len(regular) / float(regular.sum())
        # Within an unbroken run the rounding errors cancel, except those of its two ends.
        runs = 1 + len(steps) - len(regular)
        tolerance = min(1e-3, max(1e-9, spread * math.sqrt(runs) / float(regular.sum())))
        roundings = (float(f"{rate:.{digits}g}") for digits in range(1, 18))
        simplest = next(each for each in roundings if abs(each - rate) <= tolerance * rate)
        return cls(simplest, jump_s, is_even=spread * rate < 0.5)

    def place(self, path: Path, batches: Iterable[Array]) -> Iterator[Array | Gap]:
        """Take rows that start with their time, and give them without it, with a Gap at each jump."""
        previous = math.nan
        unstamped = 0  # rows without a time since the last that had one
        for rows in batches:
            stamped = np.flatnonzero(np.isfinite(rows[:, 0]))
            times = rows[stamped, 0]
            steps = np.diff(times, prepend=previous)
            apart = np.diff(stamped, prepend=-1 - unstamped)
            self._check(path, times, steps, apart)
            jumps = np.flatnonzero(steps > self.jump_s + (apart - 1) / self.rate)
            lost = np.rint(steps[jumps] * self.rate).astype(int) - apart[jumps]
            if not self.is_even:
                lag = (times - times[:1]) * self.rate - stamped
                lost = np.where(jumps > 0, _lasting_lag(lag, jumps, self.jump_s * self.rate), lost)
            rows[stamped[steps < -self.jump_s], 1:] = np.nan  # the clock was set back, so the join is in doubt
            edges = [0, *stamped[jumps].tolist(), len(rows)]
            for (start, stop), missing in zip(itertools.pairwise(edges), [0, *lost.tolist()], strict=True):
                if missing > 0:
                    yield Gap(missing)
                yield rows[start:stop, 1:]
            previous = times[-1] if len(times) else previous
            unstamped = len(rows) - 1 - int(stamped[-1]) if len(times) else unstamped + len(rows)

    def _check(self, path: Path, times: Array, steps: Array, apart: Array) -> None:
        wrong = np.flatnonzero((steps < -max(MAX_STEP_BACK_S, self.jump_s)) | (steps > max(MAX_JUMP_S, self.jump_s)))
        if len(wrong):
            after, step = times[wrong[0]], steps[wrong[0]]
            raise UserError(
                f"The time in {path} jumps from {after - step:.12g} to {after:.12g} s. "
                "If the device restarted or its clock was set, split the file there. Otherwise correct the row."
            )
        single = steps[(apart == 1) & np.isfinite(steps)]
        regular = single[np.abs(single) <= self.jump_s]
        burst_rows = self.jump_s * self.rate
        if len(single) >= max(ROWS_TO_JUDGE_RATE, 2 * burst_rows / MAX_RATE_CHANGE):
            mean_step = float((regular if 2 * len(regular) > len(single) else single).mean())
            if not self.is_even and abs(single.mean() * self.rate - 1) <= MAX_RATE_CHANGE:
                return  # late rows caught up
            if abs(mean_step * self.rate - 1) > MAX_RATE_CHANGE:
                raise UserError(
                    f"The sample rate of {path} changes from {self.rate:.6g} Hz before {times[-1]:.12g} s. "
                    "Split the file where it changes, or resample it."
                )
