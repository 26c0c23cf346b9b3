"""Joining tables and picking their columns."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError, WireError, suggest
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Column, Stream

_ADDED_SINCE_RELEASE = ("presence_probability", "rmssd_ms", "sdnn_ms")


def newer_columns_last(columns: Sequence[Column]) -> list[int]:
    """A column order that puts newer columns last, so that users' programs find the older ones where they were."""
    return sorted(range(len(columns)), key=lambda k: columns[k].name in _ADDED_SINCE_RELEASE)


def _repeated(columns: Sequence[Column]) -> str | None:
    names = ["time_s", *(column.name for column in columns)]  # sinks add the time
    return next((name for name in names if names.count(name) > 1), None)


def _index(table: Stream, name: str, parameter: str) -> int:
    if name not in table.column_names:
        hint = suggest(name, table.column_names)
        raise ParameterError(parameter, f"There is no column '{name}' in the {table}. {hint}")
    return table.column(name)


class Merge(Block):
    """Joins tables and real scalar signals into one table, on the clock of the first.

    A signal becomes a column named after its stream. Columns keep their order, except that `presence_probability`,
    `rmssd_ms` and `sdnn_ms` go last.
    """

    inputs = (Port(values="real", many=True),)

    def describe(self, *streams: Stream) -> Stream:
        columns = self._columns(streams)
        return streams[0].table(*(columns[k] for k in newer_columns_last(columns)))

    @staticmethod
    def _columns(streams: Sequence[Stream]) -> list[Column]:
        columns: list[Column] = []
        for stream in streams:
            if stream.axes:
                raise WireError(f"merge takes tables and one number per sample, but a wire carries {stream}.")
            columns += stream.columns or [Column(stream.name, stream.unit)]
        if name := _repeated(columns):
            raise WireError(f"Two columns would be called '{name}'. Rename or drop one with select_columns.")
        return columns

    def start(self, *streams: Stream) -> None:
        self._order = newer_columns_last(self._columns(streams))

    def process(self, *chunks: Array) -> Array:
        return np.column_stack(chunks)[:, self._order]


class SelectColumns(Block):
    """Keeps, reorders and renames the columns of a table.

    `columns: [present, breathing_bpm=rate_bpm]` keeps two, and renames rate_bpm to breathing_bpm.
    A scalar signal counts as a table of one column.
    """

    inputs = (Port(values="real"),)

    columns: tuple[str, ...] = param(..., "The columns to keep, in order. NEW=OLD renames one.")

    def describe(self, stream: Stream) -> Stream:
        return stream.table(*(column for _, column in self._selection(stream)))

    def start(self, stream: Stream) -> None:
        self._indices = [index for index, _ in self._selection(stream)]

    def process(self, rows: Array) -> Array:
        return (rows if rows.ndim == 2 else rows[:, None])[:, self._indices]

    def _selection(self, stream: Stream) -> list[tuple[int, Column]]:
        if stream.axes:
            raise WireError(f"select_columns takes a table or one number per sample, but the wire carries {stream}.")
        table = stream if stream.columns else stream.table(Column(stream.name, stream.unit))
        selection = []
        for entry in self.columns:
            new, _, old = (part.strip() for part in entry.partition("="))
            index = _index(table, old or new, "columns")
            selection.append((index, dataclasses.replace(table.columns[index], name=new or old)))
        if not selection:
            raise ParameterError("columns", f"Name at least one of: {', '.join(table.column_names)}.")
        if name := _repeated([column for _, column in selection]):
            raise ParameterError("columns", f"Two columns would be called '{name}'. Rename one as NEW=OLD.")
        return selection


class TakeColumn(Block):
    """One column of a table, as a scalar signal."""

    inputs = (Port(kinds=("table",)),)

    column: str = param(..., "The column to take.")

    def describe(self, table: Stream) -> Stream:
        column = table.columns[_index(table, self.column, "column")]
        return table.replace(kind="signal", columns=(), name=column.name, unit=column.unit)

    def start(self, table: Stream) -> None:
        self._index = table.column(self.column)

    def process(self, rows: Array) -> Array:
        return rows[:, self._index]
