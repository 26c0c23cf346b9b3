"""Removing the offset and the imbalance of I/Q."""

import math
from typing import Literal

import numpy as np

from ..core.block import Block
from ..core.kernels import kernel
from ..core.parameters import param
from ..core.stream import Array, Stream
from ..dsp.circle_fit import fit_centre, fit_imbalance
from .demodulation import ECHO, as_channels

_STEP_S = 0.25  # between fits
_POINT_RATE_HZ = 50.0  # faster streams are thinned to about this for the fit
_ARC_MEMORY_S = 30.0  # outlasts a breath hold


@kernel
def _balanced(echo: complex, imbalance: complex) -> complex:
    return echo + imbalance * echo.conjugate()


@kernel
def _correct(
    echoes: Array, first: int, stride: int, points: Array, stored: Array, last: Array, correction: Array
) -> Array:
    out = np.full(echoes.shape, complex(np.nan, np.nan))
    centre, imbalance, turn = correction[0], correction[1], correction[2]
    for k in range(len(echoes)):
        is_point = (first + k) % stride == 0
        for c in range(echoes.shape[1]):
            echo = echoes[k, c]
            if not np.isfinite(echo):
                continue
            # An exact repeat means that the ADC is clipping, so it is left out of the fit.
            if is_point and echo != last[c]:
                points[c, stored[c] % points.shape[1]] = echo
                stored[c] += 1
            last[c] = echo
            out[k, c] = turn[c] * _balanced(echo - centre[c], imbalance[c])
    return out


@kernel
def _refit(points: Array, stored: Array, last: Array, correction: Array, arcs: Array, imbalances: Array) -> None:
    centre, imbalance, turn = correction[0], correction[1], correction[2]
    for c in range(len(points)):
        before = _balanced(last[c] - centre[c], imbalance[c])
        k = imbalance[c] = imbalances[c]
        trace = np.empty(min(stored[c], points.shape[1]), np.complex128)
        oldest = stored[c] - len(trace)
        for n in range(len(trace)):
            trace[n] = _balanced(points[c, (oldest + n) % points.shape[1]], k)
        fitted, arcs[c] = fit_centre(trace, _balanced(centre[c], k), arcs[c])
        centre[c] = _balanced(fitted, -k) / (1 - abs(k) ** 2)
        # Turn the output so that the latest sample keeps its angle.
        change = turn[c] * before * _balanced(last[c] - centre[c], k).conjugate()
        if change != 0:
            turn[c] = change / abs(change)


@kernel
def _subtract_mean(echoes: Array, least_share: float, seen: Array, mean: Array) -> Array:
    out = np.full(echoes.shape, complex(np.nan, np.nan))
    for k in range(len(echoes)):
        for c in range(echoes.shape[1]):
            if np.isfinite(echoes[k, c]):
                seen[c] += 1
                mean[c] += max(least_share, 1 / seen[c]) * (echoes[k, c] - mean[c])
                out[k, c] = echoes[k, c] - mean[c]
    return out


class CorrectIq(Block):
    """Move the centre of the I/Q circle to the origin, so that the angle follows the motion.

    `circle` fits a circle to the recent I/Q samples. If their arc is too short to show its radius, the centre is placed
    to one side of it, which keeps the waveform but not its scale or sign. The centre stays put during a breath hold,
    and pure noise is centred on its mean. When the centre moves, the output is rotated so that the phase does not jump.

    `ellipse` also removes the gain and phase imbalance between I and Q, once the samples cover about half a turn.
    `mean` subtracts a running mean, which finds the centre only if the motion covers many turns.
    """

    inputs = (ECHO,)

    method: Literal["mean", "circle", "ellipse"] = param(
        "circle", "How the centre is found: a running mean, or a circle or ellipse fit."
    )
    window_s: float = param(20.0, "Length of signal in each fit. Make it at least one breath.", min=1, max=600)

    def start(self, stream: Stream) -> None:
        rate, channels = stream.sample_rate, math.prod(stream.shape)
        self._step = max(1, round(_STEP_S * rate))
        self._stride = max(1, int(rate / _POINT_RATE_HZ))
        self._arc_decay = math.exp(-self._step / (rate * _ARC_MEMORY_S))
        # its samples are then as old, on average, as a window's
        self._mean_share = min(1.0, 2 / (rate * self.window_s))
        self._points = np.zeros((channels, math.ceil(self.window_s * rate / self._stride)), complex)
        self._stored = np.zeros(channels, np.int64)
        self._last = np.zeros(channels, complex)
        self._arcs = np.zeros(channels)
        self._correction = np.zeros((3, channels), complex)
        self._centre, self._imbalance, turn = self._correction
        turn[:] = 1
        self._count = 0

    def process(self, chunk: Array) -> Array:
        echoes = as_channels(chunk)
        if self.method == "mean":
            return _subtract_mean(echoes, self._mean_share, self._stored, self._centre).reshape(chunk.shape)
        out = np.empty(echoes.shape, chunk.dtype)
        state = (self._points, self._stored, self._last, self._correction)
        done = 0
        while done < len(echoes):
            end = min(len(echoes), done + self._step - self._count % self._step)
            out[done:end] = _correct(echoes[done:end], self._count, self._stride, *state)
            self._count += end - done
            if self._count % self._step == 0:
                self._arcs *= self._arc_decay
                _refit(*state, self._arcs, self._imbalances())
            done = end
        return out.reshape(chunk.shape)

    def _imbalances(self) -> Array:
        imbalances: Array = self._imbalance.copy()
        if self.method == "ellipse":
            for channel, stored in enumerate(self._stored):
                fitted = fit_imbalance(self._points[channel, :stored])
                if fitted is not None:
                    imbalances[channel] = fitted
        return imbalances
