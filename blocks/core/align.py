"""Puts the inputs of one block on one clock."""

from collections.abc import Sequence

import numpy as np

from .stream import CLOCK_TOLERANCE, Array, Stream


class _Input:
    def __init__(self, stream: Stream, lag_s: float) -> None:
        self.stream = stream
        self.lag_s = lag_s
        self.chunks: list[Array] = []
        self.first = 0  # index of the oldest sample held
        self.received = 0
        self.ended = False

    def positions(self, times: Array) -> Array:
        return (times - self.lag_s - self.stream.start_s) * self.stream.sample_rate

    def indices(self, times: Array) -> Array:
        """The index of the newest sample at each of the times."""
        index: Array = np.floor(self.positions(times) + CLOCK_TOLERANCE).astype(np.int64)
        if self.ended:
            # The last sample holds for its whole period, up to and including the stream's end.
            index[(index == self.received) & (self.positions(times) <= self.received + CLOCK_TOLERANCE)] -= 1
        return index

    def take(self, index: Array) -> Array:
        held = self.chunks[0] if len(self.chunks) == 1 else np.concatenate([self.stream.blank(0), *self.chunks])
        there = (index >= 0) & (index < self.received)
        if there.all():
            out: Array = held[index - self.first]
        else:
            out = self.stream.blank(len(index))
            out[there] = held[index[there] - self.first]
        keep_from = max(self.first, min(int(index[-1]), self.received - 1))
        self.chunks, self.first = [held[keep_from - self.first :]], keep_from
        return out


class Aligner:
    """Pairs each sample of the first input with the newest sample of every other input, or NaN if there is none.

    Inputs with less delay are held back to match the most delayed one. Their contents then line up, and no sample from
    the future is used.
    """

    def __init__(self, streams: Sequence[Stream]) -> None:
        clock, delay_s = streams[0], max(stream.delay_s for stream in streams)
        self._inputs = [_Input(stream, delay_s - stream.delay_s) for stream in streams]
        self._emitted = 0
        self.streams = [
            stream.replace(sample_rate=clock.sample_rate, start_s=clock.start_s, delay_s=delay_s) for stream in streams
        ]

    def push(self, wire: int, chunk: Array) -> None:
        if not self._finished:
            self._inputs[wire].chunks.append(chunk)
            self._inputs[wire].received += len(chunk)

    def end(self, wire: int) -> None:
        self._inputs[wire].ended = True

    def backlog_bytes(self, wire: int) -> int:
        """The size of the data that has arrived on this input and is waiting for the other inputs."""
        held = self._inputs[wire]
        return 0 if self._finished else (held.received - held.first) * held.stream.sample_bytes

    def pull(self) -> list[Array] | None:
        """Return the samples up to the time that all inputs have reached, or None if there are none."""
        clock = self._inputs[0]
        times = clock.stream.times(self._emitted, clock.received - self._emitted)
        indices = [each.indices(times) for each in self._inputs]
        count = len(times)
        for each, index in zip(self._inputs, indices, strict=True):
            if not each.ended:
                count = min(count, int(np.searchsorted(index, each.received)))
        if count == 0:
            return None
        self._emitted += count
        return [each.take(index[:count]) for each, index in zip(self._inputs, indices, strict=True)]

    @property
    def _finished(self) -> bool:
        return self._inputs[0].ended and self._emitted == self._inputs[0].received
