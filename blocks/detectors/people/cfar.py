"""Peaks of a map that stand above their surroundings."""

import numpy as np

from ...core.block import Block
from ...core.errors import WireError
from ...core.parameters import param
from ...core.ports import Port
from ...core.stream import Array, Stream

_DIP = 0.5  # two echoes at one range are separate if the power between them falls to this share of the weaker
_MOST_PEAKS = 16


class Cfar(Block):
    """Keep one peak for each target in a power map by angle and range; all other cells become 0.

    This is an ordered-statistic CFAR (constant false alarm rate) detector. The noise level is the lower quartile of the
    power at nearby ranges, so neighbouring targets do not hide each other. Peaks less than `separation_m` apart in
    range count as one body, unless they are at least `separation_deg` apart in angle and the power dips by 3 dB between
    them.
    """

    inputs = (Port(values="real", axes=("angle", "range")),)

    threshold_db: float = param(6.0, "How far a peak must stand above the noise.", min=0, max=100, live=True)
    training_m: float = param(2.0, "The noise is estimated from the ranges within this distance of a peak.", above=0)
    separation_m: float = param(0.4, "Peaks closer than this in range may belong to one body.", min=0, live=True)
    separation_deg: float = param(
        15.0, "Peaks close in range are one body if they are also closer than this in angle.", min=0, max=180, live=True
    )
    dynamic_range_db: float = param(
        30.0, "Peaks this far below the strongest are dropped as sidelobes.", min=0, max=200, live=True
    )

    def describe(self, stream: Stream) -> Stream:
        if stream.axis_names != ("angle", "range"):
            raise WireError(f"cfar takes a map by angle and range, as from motion_map, not {stream}.")
        if len(stream.axis("range")) < 3:
            raise WireError(f"Reading the noise takes at least 3 range bins, not {stream}. Widen the range gate.")
        return stream

    def start(self, stream: Stream) -> None:
        self._angles, self._ranges = stream.axis("angle").values, stream.axis("range").values

    def process(self, maps: Array) -> Array:
        peaks = np.zeros(maps.shape)
        for power, found in zip(maps, peaks, strict=True):
            if not np.isfinite(power).all():
                found[:] = np.nan
                continue
            for cell in self._targets(power):
                found[cell] = power[cell]
        return peaks

    def _targets(self, power: Array) -> list[tuple[int, int]]:
        by_range = power.max(axis=0)
        is_peak = _local_maxima(power) & (power > by_range.max() * 10 ** (-self.dynamic_range_db / 10))
        # Angles wrap around, so a target near one edge also raises the power at the other.
        is_peak[[0, -1]] &= power[[0, -1]] == by_range
        is_peak[1:] &= power[1:] > power[:-1]  # keep only one cell of a flat-topped peak
        strongest_first = np.argwhere(is_peak)[np.argsort(-power[is_peak], kind="stable")]
        targets: list[tuple[int, int]] = []
        for angle, distance in strongest_first[:_MOST_PEAKS].tolist():
            training = np.sort(by_range[np.abs(self._ranges - self._ranges[distance]) <= self.training_m])
            if power[angle, distance] <= 10 ** (self.threshold_db / 10) * training[(len(training) - 1) // 4]:
                continue
            if not any(self._belongs_to(target, angle, distance, power) for target in targets):
                targets.append((angle, distance))
        return targets

    def _belongs_to(self, target: tuple[int, int], angle: int, distance: int, power: Array) -> bool:
        if abs(self._ranges[distance] - self._ranges[target[1]]) >= self.separation_m:
            return False
        if abs(self._angles[angle] - self._angles[target[0]]) < self.separation_deg:
            return True
        low, high = sorted((angle, target[0]))
        return bool(power[low : high + 1, distance].min() > _DIP * power[angle, distance])


def _local_maxima(power: Array) -> Array:
    around = np.pad(power, 1)
    around = np.maximum(np.maximum(around[:-2], around[2:]), around[1:-1])
    return np.asarray(power >= np.maximum(np.maximum(around[:, :-2], around[:, 2:]), around[:, 1:-1]))
