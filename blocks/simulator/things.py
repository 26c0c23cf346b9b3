"""What moves in a room without being alive."""

import numpy as np

from ..core.stream import Array
from .contents import Curtain, Fan, Reflector
from .trajectories import MINUTES_BAND_HZ, MM, Echo, Wander


class MovingReflector:
    def __init__(self, rng: np.random.Generator, reflector: Reflector) -> None:
        self._reflector = reflector
        self._drift = Wander(rng, reflector.drift_mm, MINUTES_BAND_HZ)

    def echoes(self, times: Array) -> list[Echo]:
        thing = self._reflector
        shift_mm = thing.vibration_mm * np.sin(2 * np.pi * thing.vibration_hz * times) + self._drift(times)
        return [Echo(thing.range_m + shift_mm * MM, thing.reflectivity, thing.angle_deg)]


class TurningFan:
    """A scatterer on each blade. No two blades reflect quite alike, so the rotation shows beside the blade rate."""

    SPEED_RMS = 0.002
    SPEED_BAND_HZ = (0.005, 0.1)

    def __init__(self, rng: np.random.Generator, fan: Fan) -> None:
        self._fan = fan
        self._speed = Wander(rng, self.SPEED_RMS, self.SPEED_BAND_HZ)
        self._positions = rng.random() + np.arange(fan.blades) / fan.blades
        self._shares = rng.uniform(0.8, 1.2, fan.blades) / fan.blades

    def echoes(self, times: Array) -> list[Echo]:
        fan = self._fan
        turns = fan.rotation_hz * (times + self._speed.integral(times))
        echoes = []
        for position, share in zip(self._positions, self._shares, strict=True):
            range_m = fan.range_m + fan.depth_mm * MM * np.sin(2 * np.pi * (turns + position))
            echoes.append(Echo(range_m, fan.reflectivity * share, fan.angle_deg))
        return echoes


class SwayingCurtain:
    """Folds that each sway on their own, in gusts that they share."""

    FOLDS = 3
    DEPTH_M = 0.05
    SWAY_BAND_HZ = (0.05, 1.0)
    GUST_BAND_HZ = (0.005, 0.05)
    GUST_RMS = 0.4

    def __init__(self, rng: np.random.Generator, curtain: Curtain) -> None:
        self._curtain = curtain
        self._gusts = Wander(rng, self.GUST_RMS, self.GUST_BAND_HZ)
        self._sways = [Wander(rng, curtain.sway_mm * MM, self.SWAY_BAND_HZ) for _ in range(self.FOLDS)]
        self._ranges_m = curtain.range_m + rng.uniform(-self.DEPTH_M, self.DEPTH_M, self.FOLDS)

    def echoes(self, times: Array) -> list[Echo]:
        wind = (1 + self._gusts(times)) / np.hypot(1, self.GUST_RMS)
        return [
            Echo(range_m + wind * sway(times), self._curtain.reflectivity / self.FOLDS, self._curtain.angle_deg)
            for range_m, sway in zip(self._ranges_m, self._sways, strict=True)
        ]
