"""The rows of a text table in the order of time, on a steady clock, with gaps where rows are missing."""

import itertools
import math
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...core.errors import UserError
from ...core.stream import Array, Gap
from ..recording import CHUNK_BYTES
from ..time_stamps import Clock
from .clock_times import parse_clock
from .text_rows import TextRows
from .time_column import TimeColumn, is_falling


class TimedRows:
    """Iterates over rows and gaps. The constructor reads the first batch to find the rate.

    `known_rate` is the rate that the user set, if any. `clock` is None if the stamps are missing or cannot be trusted.
    `samples` is None if the whole file would have to be read to count them.
    """

    def __init__(self, rows: TextRows, time: TimeColumn | None, known_rate: float | None) -> None:
        self.notes: list[str] = []
        self.clock: Clock | None = None
        self.samples: int | None = None
        self.start_s = 0.0
        self._text, self._time, self._is_newest_first = rows.text, time, False
        self._rows = rows
        if time is not None:
            is_clock = time.period_s is not None
            self._rows = replace(rows, columns=[time.index, *rows.columns], clock=time.index if is_clock else None)
        first = next(iter(self._rows), None)
        if first is None:
            raise UserError(f"{rows.text.path} has a header but no rows. Check that the recording was saved.")
        if damaged := int(np.isinf(first[:, 0]).sum()):
            self.notes.append(f"At least {damaged} line(s) are damaged or repeat the header, and are left out.")
        if time is not None:
            if is_falling(first[:, 0].real):
                self._is_newest_first = True
                self.notes.append("The newest row comes first, so the table is read from its end.")
            self._fit(time, next(self._stamped(time, [first] if not self._is_newest_first else None)), known_rate)

    def __iter__(self) -> Iterator[Array | Gap]:
        if self._time is not None and self.clock is not None:
            for rows, lost in self.clock.place(self._text.path, self._stamped(self._time)):
                yield from _with_gaps(rows[:, 1:], lost)
            return
        for rows in self._in_order():
            kept = np.flatnonzero(~np.isinf(rows[:, 0]))
            yield from _with_gaps(rows[kept, int(self._time is not None) :], np.diff(kept, prepend=-1) - 1)
            if trailing := len(rows) - 1 - (int(kept[-1]) if len(kept) else -1):
                yield Gap(trailing)

    def _in_order(self) -> Iterator[Array]:
        return _reversed(self._rows) if self._is_newest_first else iter(self._rows)

    def _stamped(self, time: TimeColumn, batches: Iterable[Array] | None = None) -> Iterator[Array]:
        """The rows with time in seconds. Damaged and empty lines are dropped: the stamps show if a sample was lost."""
        for rows in time.in_seconds(self._in_order() if batches is None else batches):
            is_stamped = np.isfinite(rows[:, 0])
            yield rows if is_stamped.all() else rows[is_stamped | np.isfinite(rows).any(axis=1)]

    def _fit(self, time: TimeColumn, rows: Array, known_rate: float | None) -> None:
        times = rows[:, 0].real
        stamps = times[np.isfinite(times)]
        self.start_s = float(stamps[0]) if len(stamps) else 0.0
        if known_rate and len(stamps) > 1 and not np.ptp(stamps):
            return
        clock = Clock.fit(self._text.path, times)
        if clock and not clock.suits(known_rate, times):
            self.notes.append(
                f"The time stamps do not fit {known_rate:g} Hz, so they are ignored and no gap is marked."
            )
            return
        self.clock = clock
        if clock is None:
            return
        placed, lost = map(np.concatenate, zip(*clock.place(self._text.path, [rows.copy()]), strict=True))
        if lost.any():
            self.notes.append(
                f"The time jumps: at least {lost.sum()} samples are lost, in {np.count_nonzero(lost)} gap(s)."
            )
        if not clock.is_even:
            self.notes.append(f"The time stamps are uneven. Rows are taken as evenly spaced, at {clock.rate:.6g} Hz.")
        if doubtful := np.count_nonzero(np.isnan(placed[:, 1]) & ~np.isnan(rows[:, 1])):
            self.notes.append(f"The time steps back or out of order in {doubtful} row(s), which are read as gaps.")
        if self._text.path.stat().st_size <= CHUNK_BYTES:
            self.samples = len(rows) + int(lost.sum())
        elif not self._is_newest_first and (end_s := self._last_time(time, float(stamps[-1]))) >= stamps[-1]:
            self.samples = len(rows) + int(lost.sum()) + round((end_s - stamps[-1]) * clock.rate)

    def _last_time(self, time: TimeColumn, previous_s: float) -> float:
        cell = "".join(self._text.last_cells()[time.index : time.index + 1])
        if time.period_s is not None and (moment := parse_clock(cell)):
            return previous_s + (moment[0] - previous_s) % time.period_s
        value = self._text.number(cell)
        return value * time.seconds_per_unit if value is not None and math.isfinite(value) else math.nan


def _with_gaps(rows: Array, lost: Array) -> Iterator[Array | Gap]:
    for start, stop in itertools.pairwise([0, *np.flatnonzero(lost).tolist(), len(rows)]):
        if stop > start:
            if lost[start]:
                yield Gap(int(lost[start]))
            yield rows[start:stop]


def _reversed(batches: Iterable[Array]) -> Iterator[Array]:
    """The rows in reverse order. It uses a temporary file, so that a long table need not fit in memory."""
    with tempfile.TemporaryFile() as file:
        starts, short = [], None
        for rows in batches:
            starts.append(file.tell())
            np.save(file, rows[::-1])
        for start in reversed(starts):
            file.seek(start)
            rows = np.load(file)
            if start == starts[-1] and len(starts) > 1:  # it may be too short to show the rate
                short = rows
            else:
                yield rows if short is None else np.concatenate([short, rows])
                short = None
