"""Sums up a table as it passes."""

import numpy as np

from ..blocks.core.block import Sink
from ..blocks.core.stream import Array, Stream


class ColumnMeans(Sink):
    """Keeps the mean of each column, and in how many rows it has a value, in constant memory."""

    local = True
    slow = False

    rows = 0
    _names: tuple[str, ...] = ()

    def start(self, stream: Stream) -> None:
        self._sums = np.zeros(stream.shape)
        self._answers = np.zeros(stream.shape, int)
        self._names = stream.column_names

    def process(self, rows: Array) -> None:
        answered = np.isfinite(rows)
        self._sums += np.where(answered, rows, 0).sum(axis=0)
        self._answers += answered.sum(axis=0)
        self.rows += len(rows)

    def columns(self) -> list[tuple[str, float | None, int]]:
        """The name, the mean if there is any value, and the number of values."""
        return [
            (name, float(self._sums[k] / self._answers[k]) if self._answers[k] else None, int(self._answers[k]))
            for k, name in enumerate(self._names)
        ]
