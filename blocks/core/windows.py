"""Cuts a stream into windows on a regular clock, whatever the chunks."""

import math
from collections.abc import Iterator

import numpy as np

from .errors import ParameterError
from .stream import CLOCK_TOLERANCE, Array, Stream

_MAX_WINDOW_BYTES = 1 << 31


class Windower:
    """Every `step_s`, yields the last `window_s` of samples that are stamped before that moment.

    The first window is a full one, unless `partial`: then windows come at every multiple of `step_s` and are shorter
    at first, so that a table can say "warming up". `clock` is the input's description with the windows' timing.
    """

    def __init__(self, stream: Stream, window_s: float, step_s: float, *, partial: bool = False) -> None:
        self.length = round(window_s * stream.sample_rate)
        if self.length < 1:
            raise ParameterError(
                "window_s", f"{window_s:g} s holds no sample at {stream.sample_rate:g} Hz. Lengthen it."
            )
        if self.length * stream.sample_bytes > _MAX_WINDOW_BYTES:
            raise ParameterError("window_s", f"{window_s:g} s of {stream} takes over 2 GB. Shorten it.")
        if partial:
            start_s = (math.floor(stream.start_s / step_s + CLOCK_TOLERANCE) + 1) * step_s
        else:
            start_s = stream.start_s + self.length / stream.sample_rate
        self.clock = stream.replace(sample_rate=1 / step_s, start_s=start_s, delay_s=0.0)
        self._stream = stream
        self._step_s = step_s
        self._buffer = stream.blank(0)
        self._held = 0
        self._received = 0
        self._emitted = 0

    def push(self, chunk: Array) -> Iterator[Array]:
        """Yield the windows that the chunk completes, as read-only views. Take them all before the next push."""
        self._append(chunk)
        while (end := self._end_of(self._emitted)) <= self._received:
            self._emitted += 1
            stop = end - (self._received - self._held)
            window = self._buffer[max(0, stop - self.length) : stop]
            window.setflags(write=False)
            yield window

    def push_stacked(self, chunk: Array) -> tuple[Array, Array]:
        """The windows that the chunk completes as one array, and the length of each. Short ones start with NaN."""
        self._append(chunk)
        most = math.ceil(len(chunk) / self._stream.sample_rate / self._step_s) + 2
        elapsed_s = self.clock.start_s + (self._emitted + np.arange(most)) * self._step_s - self._stream.start_s
        ends = np.maximum(1, np.ceil(elapsed_s * self._stream.sample_rate - CLOCK_TOLERANCE).astype(int))
        stops = ends[ends <= self._received] - (self._received - self._held)
        self._emitted += len(stops)
        rows = stops[:, None] + np.arange(-self.length, 0)
        windows = self._buffer[np.maximum(rows, 0)]
        windows[rows < 0] = np.nan
        return windows, np.minimum(stops, self.length)

    def _end_of(self, window: int) -> int:
        elapsed_s = self.clock.start_s + window * self._step_s - self._stream.start_s
        return max(1, math.ceil(elapsed_s * self._stream.sample_rate - CLOCK_TOLERANCE))

    def _append(self, chunk: Array) -> None:
        if self._held + len(chunk) > len(self._buffer):
            # A new buffer, so that windows already handed out stay as they were.
            kept = self._buffer[max(0, self._held - self.length) : self._held]
            self._buffer = np.empty((2 * self.length + len(chunk), *chunk.shape[1:]), self._stream.dtype)
            self._buffer[: len(kept)] = kept
            self._held = len(kept)
        self._buffer[self._held : self._held + len(chunk)] = chunk
        self._held += len(chunk)
        self._received += len(chunk)
