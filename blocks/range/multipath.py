"""Echoes that only repeat a nearer target's motion."""

import math

import numpy as np

from ..core.block import Block
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Stream
from ..core.windows import Windower
from .antennas import receiver_count

_WINDOW_S = 3.0
_SPEED_S = 0.05
_FEWEST_FRAMES = 8
_BODY_M = 0.3
_BOUNCE_LOSS = 4.0  # an echo by a longer path has at most a quarter of the direct one's power
_TINY = 1e-100


class FindMultipath(Block):
    """Score each range by how closely its motion copies that of a nearer, stronger echo.

    An echo that bounces between a person and the radar, or off a wall, appears as a ghost farther away. Whatever its
    phase, it speeds up and slows down with the direct echo. The score, given once a second, is the running correlation
    of the two speeds. It is near 1 for a ghost, and near 0 for another person unless the two keep breathing in step.
    """

    inputs = (Port(kinds=("profile",), values="complex", axes=("range",)),)

    time_constant_s: float = param(
        10.0, "Time over which the correlation is averaged. Make it a few breaths.", above=0, live=True
    )

    def describe(self, stream: Stream) -> Stream:
        receiver_count(stream)
        clock = Windower(stream, _WINDOW_S, 1.0, partial=True).clock
        return clock.replace(kind="signal", dtype="float64", unit="", name="likeness", axes=(stream.axis("range"),))

    def start(self, stream: Stream) -> None:
        self._windows = Windower(stream, _WINDOW_S, 1.0, partial=True)
        self._lag = max(1, round(_SPEED_S * stream.sample_rate))
        ranges = stream.axis("range").values
        self._is_nearer = ranges < ranges[:, None] - _BODY_M
        self._correlation = np.zeros(self._is_nearer.shape)
        self._weight = np.zeros(self._is_nearer.shape)

    def process(self, profiles: Array) -> Array:
        return np.array([self._likeness(window) for window in self._windows.push(profiles)])

    def _likeness(self, window: Array) -> Array:
        frames = window[:: self._lag].reshape(-1, window[0].size // window.shape[-1], window.shape[-1])
        frames = frames[np.isfinite(frames).all(axis=(1, 2))].astype(complex)
        if len(frames) < _FEWEST_FRAMES:
            return np.full(window.shape[-1], np.nan)
        steps = np.diff(frames, axis=0)
        speed = np.sqrt((steps.real**2 + steps.imag**2).sum(axis=1))
        power = (speed**2).mean(axis=0)
        speed -= speed.mean(axis=0)
        speed /= np.maximum(np.linalg.norm(speed, axis=0), _TINY)
        could_copy = self._is_nearer & (power > _BOUNCE_LOSS * power[:, None])
        # A pair is judged only on the time in which one could have been the other's ghost.
        decay = math.exp(-1 / self.time_constant_s)
        self._correlation = decay * self._correlation + could_copy * (speed.T @ speed)
        self._weight = decay * self._weight + could_copy
        return np.asarray((could_copy * self._correlation / np.maximum(self._weight, 1)).max(axis=1))
