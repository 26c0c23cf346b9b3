"""Noticing that someone has left."""

import math

import numpy as np

from ..core.block import Block
from ..core.errors import WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import CLOCK_TOLERANCE, Array, Column, Stream


def _with_column(table: Stream, column: Column) -> Stream:
    if column.name in table.column_names:
        raise WireError(f"The table has a column '{column.name}' already. Rename or drop it with select_columns.")
    return table.table(*table.columns, column)


class Departure(Block):
    """Adds a column `event`, which says "has left the area" once someone who was there has gone.

    The column keeps that value until someone is present again, so a program that skips rows cannot miss it. A room that
    was empty from the start gives no event. Blank rows count neither as presence nor as absence.
    """

    inputs = (Port(kinds=("table",), columns=("present",)),)

    confirm_s: float = param(3.0, "How long the area must be empty before the event is reported.", min=0, live=True)

    def describe(self, table: Stream) -> Stream:
        return _with_column(table, Column("event", labels=("none", "has left the area")))

    def start(self, table: Stream) -> None:
        self._present = table.column("present")
        self._was_occupied = False
        self._empty_rows = 0
        self.retune(table)

    def retune(self, table: Stream) -> None:
        self._needed_rows = max(1, math.ceil(self.confirm_s * table.sample_rate - CLOCK_TOLERANCE))

    def process(self, rows: Array) -> Array:
        has_left = np.zeros(len(rows))
        for k, present in enumerate(rows[:, self._present]):
            if present == 0:
                self._empty_rows += 1
            elif math.isfinite(present):
                self._was_occupied, self._empty_rows = True, 0
            has_left[k] = self._was_occupied and self._empty_rows >= self._needed_rows
        return np.column_stack([rows, has_left])
