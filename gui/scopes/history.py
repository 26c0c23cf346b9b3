"""The recent past of a stream, in memory of a fixed size."""

import math

import numpy as np

from ...blocks.core.stream import Array, Stream


class History:
    """Keeps the last `span_s` of a stream in about `slots` rows at most. Each row is the mean of `factor` samples.

    Samples are placed by their index, so what was skipped stays NaN.
    """

    def __init__(self, stream: Stream, span_s: float, slots: int, width: int, dtype: type = float) -> None:
        samples = max(2, round(span_s * stream.sample_rate))
        self.factor = math.ceil(samples / slots)
        self.length = math.ceil(samples / self.factor)
        self.step_s = self.factor / stream.sample_rate
        self._start_s = stream.start_s
        self._sums: Array = np.zeros((self.length, width), dtype)
        self._counts = np.zeros((self.length, width), np.int32)
        self._newest: int | None = None

    @property
    def span_s(self) -> float:
        return self.length * self.step_s

    @property
    def now_s(self) -> float:
        """The time of the newest row."""
        return self._start_s + (self._newest or 0) * self.step_s

    @property
    def ages_s(self) -> Array:
        """The time of each row relative to the newest row, so zero or negative."""
        return np.arange(1 - self.length, 1) * self.step_s

    def add(self, indices: Array, rows: Array) -> None:
        """Take rows with their sample indices, which rise."""
        if not len(indices):
            return
        slots = indices // self.factor
        newest = int(slots[-1])
        fresh = self.length if self._newest is None else min(newest - self._newest, self.length)
        self._wipe(np.arange(newest - fresh + 1, newest + 1) % self.length)
        self._newest = newest
        first = np.searchsorted(slots, newest - self.length + 1)
        used, starts = np.unique(slots[first:], return_index=True)
        self._merge(used % self.length, starts, rows[first:])

    def means(self) -> Array:
        """Every row, oldest first."""
        return self._in_order(np.where(self._counts > 0, self._sums / np.maximum(self._counts, 1), np.nan))

    def _in_order(self, ring: Array) -> Array:
        return np.roll(ring, -1 - (self._newest or 0), axis=0)

    def _wipe(self, places: Array) -> None:
        self._sums[places] = self._counts[places] = 0

    def _merge(self, places: Array, starts: Array, rows: Array) -> None:
        known = np.isfinite(rows)
        self._sums[places] += np.add.reduceat(np.where(known, rows, 0), starts)
        self._counts[places] += np.add.reduceat(known, starts, dtype=np.int32)


class Envelope(History):
    """A history that also keeps each row's extremes, so that no spike is averaged away."""

    def __init__(self, stream: Stream, span_s: float, slots: int, width: int) -> None:
        super().__init__(stream, span_s, slots, width)
        self._lows = np.full((self.length, width), np.nan)
        self._highs = self._lows.copy()

    def outline(self) -> tuple[Array, Array]:
        """The ages and values to draw.

        Where a row holds several samples, both its extremes are given, in the order of the trend.
        """
        lows, highs = self._in_order(self._lows), self._in_order(self._highs)
        if self.factor == 1:
            return self.ages_s, lows
        falling = np.gradient(lows + highs, axis=0) < 0
        pairs = np.stack([np.where(falling, highs, lows), np.where(falling, lows, highs)], axis=1)
        return np.repeat(self.ages_s, 2), pairs.reshape(2 * self.length, -1)

    def _wipe(self, places: Array) -> None:
        super()._wipe(places)
        self._lows[places] = self._highs[places] = np.nan

    def _merge(self, places: Array, starts: Array, rows: Array) -> None:
        super()._merge(places, starts, rows)
        self._lows[places] = np.fmin(self._lows[places], np.fmin.reduceat(rows, starts))
        self._highs[places] = np.fmax(self._highs[places], np.fmax.reduceat(rows, starts))
