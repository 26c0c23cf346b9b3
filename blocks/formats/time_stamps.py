"""Turns a column of time stamps into the device's own steady clock.

A computer stamps each row some time after it was measured, never before, so the stamps with the least delay follow the
device's clock best.

A row's *lag* is how late its stamp is, counted in samples, and the *floor* is the smallest lag among nearby rows. If
rows were only delayed, the next ones arrive quickly and the lag returns to the floor. If samples were lost, the floor
rises by their number and stays there.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.errors import UserError
from ..core.stream import Array

MAX_RATE_CHANGE = 0.05
_JUMP_STEPS = 1.5
_MAX_JUMP_S, _MAX_STEP_BACK_S = 86_400.0, 2.0
_MAX_BURST_S, _FEWEST_BURSTS = 15.0, 5
_CATCH_UP_ROWS, _CATCH_UP_BURSTS = 30, 4  # the floor is the least lag over this many rows and bursts
_ROWS_TO_JUDGE_RATE = 500
_ANCHORS, _ROUNDS = 40, 3
_STALE_SHARE = 0.05  # of the first rows, which may be left over from before a reset
_MOST_ROWS_AHEAD, _MOST_SAMPLES_PER_ROW = 1 << 14, 1.2

Placed = tuple[Array, Array]
"""Rows, and for each the number of samples that were lost just before it."""


@dataclass(frozen=True)
class Clock:
    """A device's sample clock, fitted to time stamps.

    `burst_rows` is how many rows usually arrive at once. It is 0 if the stamps are evenly spaced, in which case even
    one lost sample can be detected.
    """

    rate: float
    burst_rows: float = 0.0

    @property
    def is_even(self) -> bool:
        return not self.burst_rows

    @classmethod
    def fit(cls, path: Path, times: Array) -> "Clock | None":
        """Fit a clock to stamps in seconds. None if there are too few of them."""
        times = _without_strays(times, _MAX_STEP_BACK_S, is_start=True)
        rows = np.flatnonzero(np.isfinite(times))
        if len(rows) < 2:
            return None
        times = times[rows] - times[rows[0]]
        clock, tolerance = _first_guess(path, times, rows), 0.0
        for _ in range(_ROUNDS):
            is_set_back = np.diff(times, prepend=0) < -clock._longest_step_s
            lost = clock._losses(clock._lags(times, rows, is_set_back), len(rows))
            is_broken = is_set_back | (lost > _CATCH_UP_ROWS)
            rate, tolerance = _rate_of_floor(times, rows + np.cumsum(lost), is_broken, clock)
            clock, is_settled = replace(clock, rate=rate), abs(rate / clock.rate - 1) < 1e-6
            if is_settled:
                break
        roundings = (float(f"{clock.rate:.{digits}g}") for digits in range(1, 18))
        return replace(clock, rate=next(each for each in roundings if abs(each / clock.rate - 1) <= tolerance))

    def suits(self, rate: float | None, times: Array) -> bool:
        """Whether the gaps that this clock finds can be trusted, given that the true sample rate is `rate`."""
        if rate is None or abs(self.rate / rate - 1) <= MAX_RATE_CHANGE:
            return True
        stamps = times[np.isfinite(times)]
        # The rates disagree. Even stamps may just be in another unit, and then imply few losses. Bursts that were
        # mistaken for even stamps imply far more.
        return self.is_even and float(np.ptp(stamps)) * self.rate < _MOST_SAMPLES_PER_ROW * len(stamps)

    def place(self, path: Path, batches: Iterable[Array]) -> Iterator[Placed]:
        """Yield batches of rows, with the number of samples lost before each row.

        The first column is the time. Where a stamp cannot be right, the rest of its row becomes NaN.
        """
        held, done, is_start = None, 0, True  # the first `done` held rows were already yielded, and are kept as context
        for batch in _ending_in_none(batches):
            if batch is not None:
                held = batch if held is None else np.concatenate([held, batch])
            if held is None or (stop := len(held) - (0 if batch is None else _MOST_ROWS_AHEAD)) <= done:
                continue
            stamps = held[:, 0].real
            times = _without_strays(stamps, max(_MAX_STEP_BACK_S, self._longest_step_s), is_start)
            rows, lost = np.flatnonzero(np.isfinite(times)), np.zeros(len(held), int)
            is_doubtful = np.isfinite(stamps) & np.isnan(times)
            if len(rows):
                is_doubtful[rows] = self._check_jumps(path, times[rows])
                lags = self._lags(times[rows], rows, is_doubtful[rows])
                lost[rows] = self._losses(lags, int(np.searchsorted(rows, stop)))
                self._check_rate(path, times[rows], lags - np.cumsum(lost[rows]), lost[done:stop])
            placed = held[done:stop].copy()
            placed[is_doubtful[done:stop], 1:] = np.nan
            yield placed, lost[done:stop]
            held[is_doubtful & np.isnan(times), 0] = np.nan
            first = max(0, stop - _MOST_ROWS_AHEAD)
            held, done, is_start = held[first:], stop - first, False

    @property
    def _longest_step_s(self) -> float:
        return _JUMP_STEPS * max(1.0, self.burst_rows) / self.rate

    @property
    def _reach(self) -> int:
        return _CATCH_UP_ROWS + round(_CATCH_UP_BURSTS * self.burst_rows)

    def _lags(self, times: Array, rows: Array, is_set_back: Array) -> Array:
        lags: Array = (times - times[0]) * self.rate - rows
        if is_set_back.any():
            lags -= np.cumsum(np.diff(lags, prepend=0) * is_set_back)
        return lags

    def _losses(self, lags: Array, count: int) -> Array:
        """The samples lost before each of the first `count` rows."""
        lost, reach = np.zeros(len(lags), int), self._reach
        least = 0.5 if self.is_even else max(1.5, self.burst_rows / 2)
        rises, since, floor = np.diff(lags, prepend=lags[0]), -reach, 0.0
        for row in np.flatnonzero(rises[:count] > least).tolist():
            before = floor if row - since < reach and since > 0 else lags[max(0, row - reach) : row].min()
            after = lags[row : row + reach + _CATCH_UP_BURSTS * round(rises[row])].min()
            # Ask for more evidence near the end, where no later rows can show that a delay was caught up.
            if after - before > least + (3 * self.burst_rows if row + reach > len(lags) else 0):
                lost[row], since = round(after - before), row
                floor = after if self.is_even else before + lost[row]
        return lost

    def _check_jumps(self, path: Path, times: Array) -> Array:
        """Returns the rows at which the clock was set back a little."""
        steps = np.diff(times, prepend=times[0])
        longest_s = self._longest_step_s
        if len(
            wrong := np.flatnonzero((steps < -max(_MAX_STEP_BACK_S, longest_s)) | (steps > max(_MAX_JUMP_S, longest_s)))
        ):
            raise UserError(
                f"The time in {path} jumps from {times[wrong[0] - 1]:.12g} to {times[wrong[0]]:.12g} s. "
                "If the device restarted or its clock was set, split the file there. Otherwise correct the row."
            )
        return np.asarray(steps < -longest_s)

    def _check_rate(self, path: Path, times: Array, lags: Array, lost: Array) -> None:
        if len(lost) < max(_ROWS_TO_JUDGE_RATE, 2 * self.burst_rows / MAX_RATE_CHANGE):
            return
        judged = lags[: len(lags) - (_MOST_ROWS_AHEAD if len(lags) > len(lost) + _MOST_ROWS_AHEAD else 0)][-len(lost) :]
        first, *_, last = np.array_split(judged, 4)
        drift = (last.min() - first.min()) / (len(judged) - len(first))
        is_mostly_lost = any(2 * np.count_nonzero(part) > len(part) for part in np.array_split(lost, 4))
        if abs(drift) > MAX_RATE_CHANGE or is_mostly_lost:
            raise UserError(
                f"The sample rate of {path} changes from {self.rate:.6g} Hz before {times[-1]:.12g} s. "
                "Split the file where it changes, or resample it."
            )


def _ending_in_none(batches: Iterable[Array]) -> Iterator[Array | None]:
    yield from batches
    yield None


def _without_strays(times: Array, limit_s: float, is_start: bool) -> Array:
    """The stamps, with NaN for isolated outliers and for a few leading ones left over from before a reset."""
    rows, times = np.flatnonzero(np.isfinite(times)), times.copy()
    steps = np.diff(times[rows])
    is_stray = (np.minimum(steps[:-1], steps[1:]) < -limit_s) & (np.maximum(steps[:-1], steps[1:]) > limit_s)
    times[rows[1:-1][is_stray & (np.abs(steps[:-1] + steps[1:]) < limit_s)]] = np.nan
    if is_start:
        rows = np.flatnonzero(np.isfinite(times))
        first_steps = np.diff(times[rows[: int(_STALE_SHARE * len(rows)) + 1]])
        if len(resets := np.flatnonzero(first_steps < -limit_s)):
            times[rows[: resets[-1] + 1]] = np.nan
    return times


def _first_guess(path: Path, times: Array, rows: Array) -> Clock:
    steps = np.diff(times) / np.diff(rows)
    if not len(forward := steps[steps > 0]):
        raise UserError(f"The time in {path} never increases. Correct it, or drop the column and set sample_rate.")
    usual = float(np.quantile(forward, 0.9, method="lower"))
    pauses = forward[(forward > _JUMP_STEPS * usual) & (forward <= _MAX_BURST_S)]
    # A logger that stamps rows as it reads them from a buffer spends most of its time between bursts.
    if len(pauses) >= _FEWEST_BURSTS and pauses.sum() > forward[forward <= _JUMP_STEPS * usual].sum():
        usual = float(np.quantile(pauses, 0.9, method="lower"))
    elif rate := _even_rate(steps):
        return Clock(rate)
    regular = steps[np.abs(steps) <= _JUMP_STEPS * usual]
    if regular.sum() <= 0 or (steps < -_JUMP_STEPS * usual).sum() > max(1, len(steps) // 100):
        raise UserError(f"The time in {path} runs backwards. Sort the rows by time.")
    # Measure the step across several bursts. The median ignores a backlog or an outage.
    ends = np.flatnonzero(steps > usual / 3)
    apart = max(1, min(len(ends) // 4, _CATCH_UP_ROWS))
    slopes = (times[ends[apart:]] - times[ends[:-apart]]) / (rows[ends[apart:]] - rows[ends[:-apart]])
    step = float(np.median(slopes)) if len(slopes) and np.median(slopes) > 0 else float(regular.mean())
    return Clock(1 / step, max(1.0, usual / step))


def _even_rate(steps: Array) -> float | None:
    """The rate, if nearly every step is a whole number of samples."""
    if (usual := float(np.quantile(steps, 0.5, method="lower"))) <= 0:
        return None
    counts = np.rint(steps / usual)
    is_whole = (np.abs(steps / usual - counts) < 0.25) & (counts >= 1)
    # Stamps with too few decimals take a double step too, but at regular intervals.
    between, longer = np.diff(np.flatnonzero(counts == 2)), counts[counts > 1]
    is_rounded = len(between) > _FEWEST_BURSTS and between.mean() < 10 and 3 * between.std() < between.mean()
    is_short_bursts = 10 * len(longer) > len(steps) > _CATCH_UP_ROWS and np.median(longer) > 3
    if is_whole.mean() < 0.9 or is_rounded or is_short_bursts:
        return None
    return 1 / float(steps[is_whole & (counts == 1)].mean())


def _rate_of_floor(times: Array, samples: Array, is_broken: Array, clock: Clock) -> tuple[float, float]:
    """The rate, fitted to the least delayed stamp of each stretch, and its relative uncertainty."""
    lags, runs = times * clock.rate - samples, np.cumsum(is_broken)
    length = max(len(times) // _ANCHORS, min(len(times) // 4, round(2 * clock.burst_rows)), 1)
    edges = np.union1d(np.arange(0, len(times) - length + 1, length), np.flatnonzero(is_broken))
    anchors = edges + np.array([part.argmin() for part in np.split(lags, edges[1:])])
    spans, drifts = np.diff(samples[anchors]), np.diff(lags[anchors])
    is_whole = np.diff(runs[anchors]) == 0
    if not is_whole.any():
        return clock.rate, 1e-9
    misses = np.abs(drifts - np.median((drifts / spans)[is_whole]) * spans)
    kept = is_whole & (misses <= 5 * np.median(misses[is_whole]) + 1)
    span, drift = float(spans[kept].sum()), float(drifts[kept].sum())
    if span + drift <= 0:
        return clock.rate, 1e-9
    # Within an unbroken run the errors of the anchors cancel, except those of its two ends.
    error = (2 * float(misses[kept].max()) + 0.01) * math.sqrt(1 + np.count_nonzero(~kept))
    return clock.rate * span / (span + drift), min(1e-3, error / span)
