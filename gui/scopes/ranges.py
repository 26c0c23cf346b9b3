"""Echoes by distance, and other pictures of space."""

import numpy as np

from ...blocks.core.stream import Array, Stream
from ...blocks.scopes.ranges import RangeProfile, RangeTimeMap
from ...blocks.scopes.signals import HeatMap
from ..theme import Theme
from .canvases import CurveScope, PictureScope
from .history import History
from .maths import SETTLING_S, Echoes, decibels, pool
from .plot import LEVEL, TIME, Quantity

_MAP_COLUMNS, _MAP_ROWS = 300, 512
_PROFILE_MEMORY_S = 0.5  # enough to calm the noise


def _quantities(stream: Stream) -> tuple[Quantity, Quantity]:
    """The distance, and what is shown of each."""
    echoes = Echoes(stream, None, None)
    return Quantity("range", echoes.axis.unit), LEVEL if echoes.is_coherent else Quantity.of(stream)


class RangeProfileWidget(CurveScope):
    def __init__(self, block: RangeProfile, stream: Stream, theme: Theme) -> None:
        distance, level = _quantities(stream)
        super().__init__(stream, theme, distance, level, ["all echoes", "moving"] if level is LEVEL else [level.column])
        self._block, self.memory_s = block, SETTLING_S

    def _reset(self) -> None:
        self._echoes = Echoes(self.stream, self._block.min_range_m, self._block.max_range_m)
        self._recent = np.full((1, len(self._echoes.axis), len(self.names)), np.nan)

    def _take(self, indices: Array, samples: Array) -> None:
        used, *levels = self._echoes.levels(indices, samples)
        if len(used):
            kept = max(1, round(_PROFILE_MEMORY_S * self.stream.sample_rate / self._echoes.stride))
            self._recent = np.concatenate([self._recent, np.stack(levels[: len(self.names)], axis=-1)])[-kept:].copy()

    def _draw(self) -> None:
        levels = np.nansum(self._recent, axis=0) / np.isfinite(self._recent).sum(axis=0)
        self._show(self._echoes.axis.values, levels)


class RangeTimeWidget(PictureScope):
    def __init__(self, block: RangeTimeMap, stream: Stream, theme: Theme) -> None:
        super().__init__(stream, theme, TIME, *_quantities(stream))
        self._block, self.memory_s = block, block.span_s + SETTLING_S

    def _reset(self) -> None:
        self._echoes = Echoes(self.stream, self._block.min_range_m, self._block.max_range_m)
        self._distances = pool(self._echoes.axis.values, _MAP_ROWS)
        frames = self.stream.replace(sample_rate=self.stream.sample_rate / self._echoes.stride)
        self._history = History(frames, self._block.span_s, _MAP_COLUMNS, len(self._distances))

    def _take(self, indices: Array, samples: Array) -> None:
        used, total, moving = self._echoes.levels(indices, samples)
        self._history.add(used // self._echoes.stride, pool(moving if self._block.remove_clutter else total, _MAP_ROWS))

    def _draw(self) -> None:
        self._now_s = self._history.now_s
        self._show(self._history.ages_s, self._distances, self._history.means())


class HeatMapWidget(PictureScope):
    def __init__(self, block: HeatMap, stream: Stream, theme: Theme) -> None:
        across, up = (Quantity(axis.name, axis.unit) for axis in stream.axes[-2:])
        super().__init__(stream, theme, across, up, LEVEL if block.scale == "db" else Quantity.of(stream))
        self._coords = [pool(axis.values, _MAP_ROWS) for axis in stream.axes[-2:]]

    def _reset(self) -> None:
        self._newest = self.stream.blank(1)[0]

    def _take(self, indices: Array, samples: Array) -> None:
        self._newest = samples[-1].copy()

    def _draw(self) -> None:
        values = np.abs(self._newest) if self.stream.is_complex else self._newest
        values = values.reshape(-1, *values.shape[-2:]).mean(axis=0)
        if self._colour is LEVEL:
            amplitudes = values if self.stream.is_complex else np.sqrt(values)
            values = decibels(amplitudes.ravel()).reshape(values.shape)
        self._show(self._coords[0], self._coords[1], pool(pool(values, _MAP_ROWS).T, _MAP_ROWS).T)
