"""Turns a signal into the presence model's features, a second at a time, and says where data is lost."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.stream import Array, Stream
from ...core.windows import Windower
from ...dsp.conditioning import MOST_LOST, bridge_gaps, is_sound, without_stuck
from ...dsp.convolver import Convolver
from .features import Features

SHORTEST_S = 3.0
_HIGHEST_RATE_HZ = 200.0  # faster input is decimated to at most this
_LONGEST_BRIDGE_S = 0.3  # interpolating over a longer gap would look like slow motion


class Second(NamedTuple):
    features: Features | None
    """Valid until the next second is read. None if there is too little signal since the start or a long gap."""
    is_lost: bool


class SecondReader:
    def __init__(self, stream: Stream, window_s: float) -> None:
        stride = math.ceil(stream.sample_rate / _HIGHEST_RATE_HZ)
        self._rate, self._start_s = stream.sample_rate / stride, stream.start_s
        thinned = stream.replace(sample_rate=self._rate, dtype="complex128" if stream.is_complex else "float64")
        # A triangular filter has double zeros at the frequencies that would alias to 0 Hz.
        triangle = np.bartlett(2 * stride + 1)[None, 1:-1] / stride
        self._thinner = Convolver(thinned, triangle, stride) if stride > 1 else None
        self._stride, self._received, self._dtype = stride, 0, thinned.dtype
        self._windows = Windower(thinned, window_s, 1.0, partial=True)
        self._floors = Windower(Stream("signal", self._rate, start_s=stream.start_s), 1.0, 1.0, partial=True)
        self._features = Features(thinned, window_s)
        self._seconds = 0

    def push(self, samples: Array, above_floor: Array | None) -> Iterator[Second]:
        floors = np.full(len(samples), np.nan) if above_floor is None else above_floor
        floors, self._received = floors[-self._received % self._stride :: self._stride], self._received + len(samples)
        samples = samples.astype(self._dtype)
        windows = self._windows.push(self._thinner.push(samples) if self._thinner else samples)
        for window, floor in zip(windows, self._floors.push(floors), strict=True):
            elapsed_s = self._windows.clock.start_s + self._seconds - self._start_s
            self._seconds += 1
            usable, is_lost = self._usable(window)
            if usable is None:
                self._features.forget()
                yield Second(None, is_lost)
            else:
                known = floor[np.isfinite(floor)]
                self._features.push(usable, elapsed_s, known.sum() / len(known) if len(known) else math.nan)
                yield Second(self._features, is_lost)

    def _usable(self, window: Array) -> tuple[Array | None, bool]:
        """Return the samples since the last long gap, and whether much of the last second is lost.

        Short gaps are interpolated. The samples are None if too few remain.
        """
        shortest = int(SHORTEST_S * self._rate)
        if is_sound(window, self._rate) and len(window) >= shortest:
            return window, False
        window = without_stuck(window, self._rate)
        lost = ~np.isfinite(window)
        is_lost = lost[-round(self._rate) :].sum() > max(1, MOST_LOST * self._rate) or lost.all()
        longest = max(3, round(_LONGEST_BRIDGE_S * self._rate))
        gaps = np.flatnonzero(np.convolve(lost, np.ones(longest))[: len(lost)] == longest)
        window = window[gaps[-1] + 1 :] if len(gaps) else window
        return bridge_gaps(window) if len(window) >= shortest else None, bool(is_lost)
