"""Scopes for echoes by distance."""

from ..core.block import Scope
from ..core.errors import ParameterError, WireError
from ..core.parameters import param
from ..core.stream import Stream


def has_distance(stream: Stream) -> bool:
    return "range" in stream.axis_names or (stream.kind == "chirps" and "sample" in stream.axis_names)


class _RangeScope(Scope):
    min_range_m: float | None = param(None, "Nearest distance shown; empty for no limit.", min=0)
    max_range_m: float | None = param(None, "Farthest distance shown; empty for no limit.", min=0)

    def describe(self, stream: Stream) -> tuple[Stream, ...]:
        if not has_distance(stream):
            raise WireError(f"It needs raw chirps or an axis 'range', but the wire carries {stream}. Use time_scope.")
        if self.min_range_m is not None and self.max_range_m is not None and self.min_range_m > self.max_range_m:
            message = f"'max_range_m' must be at least 'min_range_m', which is {self.min_range_m:g} m."
            raise ParameterError("max_range_m", message)
        return ()


class RangeProfile(_RangeScope):
    """Show the echoes by distance: all of them, and those that move.

    It takes raw chirps, which it transforms itself, or any wire with an axis `range`. Receivers are averaged.
    """


class RangeTimeMap(_RangeScope):
    """Show the echoes by distance and time.

    It takes the same wires as `range_profile`.
    """

    span_s: float = param(30.0, "How much time is shown.", min=0.001, max=1e6)
    remove_clutter: bool = param(True, "Hide the static part of complex echoes, so that people stand out.")
