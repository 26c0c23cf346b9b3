"""Scopes for tables of results."""

import re

from ..core.block import Scope
from ..core.errors import WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Stream


def rate_columns(stream: Stream) -> list[str]:
    """The names of the rate columns, such as `heart_bpm` and, for a second person, `heart_bpm_2`."""
    return [name for name in stream.column_names if re.fullmatch(r".+_bpm(_\d+)?", name)]


class RateTrend(Scope):
    """Show every rate of a table against time.

    Where there was no estimate, the curve has a gap.
    """

    inputs = (Port(kinds=("table",)),)

    span_s: float = param(300.0, "How much time is shown at most.", min=0.001, max=1e6)

    def describe(self, stream: Stream) -> tuple[Stream, ...]:
        if not rate_columns(stream):
            raise WireError(f"There is no column ending in '_bpm' in {stream}. Use time_scope.")
        return ()


class Readouts(Scope):
    """Show presence, breathing and heart rate as large figures, with their confidence.

    Each person has a row. A missing estimate shows a dash and its reason, never an earlier value. A table with neither
    presence nor rates shows its first columns.
    """

    inputs = (Port(kinds=("table",)),)

    columns: tuple[str, ...] = param((), "Further columns to show.")

    def describe(self, stream: Stream) -> tuple[Stream, ...]:
        for name in self.columns:
            stream.column(name)
        return ()
