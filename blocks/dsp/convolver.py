"""Streaming convolution, at the input's rate or any other."""

import math

import numpy as np

from ..core.kernels import kernel
from ..core.stream import CLOCK_TOLERANCE, Array, Stream
from .channels import channel_count, from_channels, to_channels

MAX_TAPS = 1 << 20


@kernel
def _dot(taps: Array, samples: Array) -> float:
    # Four sums, so that each addition need not wait for the one before.
    a = b = c = d = 0.0
    for quad in range(len(taps) // 4):
        k = 4 * quad
        a += taps[k] * samples[k]
        b += taps[k + 1] * samples[k + 1]
        c += taps[k + 2] * samples[k + 2]
        d += taps[k + 3] * samples[k + 3]
    for k in range(len(taps) // 4 * 4, len(taps)):
        a += taps[k] * samples[k]
    return a + b + c + d


@kernel
def _convolve(x: Array, history: Array, lost: Array, bank: Array, newest: Array, rows: Array, out: Array) -> None:
    length = history.shape[1]
    line = np.empty(length + len(x))
    for channel in range(x.shape[1]):
        for k in range(length):
            line[k] = history[channel, k]
        done = 0
        for i in range(len(x)):
            value = x[i, channel]
            if not math.isfinite(value):
                lost[channel] = True
            elif not math.isfinite(line[length + i - 1]):
                line[i : length + i] = value
            line[length + i] = value
            first = done
            while done < len(newest) and newest[done] == i:
                samples = line[i + 1 : i + 1 + length]
                row = int(rows[done])
                total = _dot(bank[row], samples)
                if rows[done] > row:
                    total += (rows[done] - row) * (_dot(bank[row + 1], samples) - total)
                out[done, channel] = np.nan if lost[channel] else total
                done += 1
            if done > first:
                lost[channel] = False
        for k in range(length):
            history[channel, k] = line[len(x) + k]


class Convolver:
    """A streaming FIR filter that gives one output every `stride` input samples.

    Each row of `bank` is a set of taps, oldest sample first. The rows are for outputs that fall from 0 to 1 sample
    after the newest input, in even steps, so a whole-number stride needs only one row.

    A lost input sample makes the next output NaN. At the start and after a gap, the filter's history is filled with the
    first valid sample.
    """

    def __init__(self, stream: Stream, bank: Array, stride: float = 1.0) -> None:
        self.bank = bank
        self._stride = stride
        self._history = np.full((channel_count(stream), bank.shape[1]), np.nan)
        self._lost = np.zeros(channel_count(stream), bool)
        self._received = self._emitted = 0

    def push(self, chunk: Array) -> Array:
        received = self._received + len(chunk)
        positions = np.arange(self._emitted, int(received / self._stride) + 1) * float(self._stride)
        newest = (positions + CLOCK_TOLERANCE).astype(np.int64)
        due = int(np.searchsorted(newest, received))
        rows = np.maximum(positions - newest, 0) * (len(self.bank) - 1)
        x = to_channels(chunk)
        out = np.empty((due, x.shape[1]), x.dtype)
        _convolve(x, self._history, self._lost, self.bank, newest[:due] - self._received, rows, out)
        self._received = received
        self._emitted += due
        return from_channels(out, chunk)
