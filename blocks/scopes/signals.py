"""Scopes for signals, against time and frequency."""

from typing import Literal

from ..core.block import Scope
from ..core.errors import ParameterError, WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Stream


class TimeScope(Scope):
    """Show any wire against time.

    It draws up to eight curves: I and Q, a table's columns, or an evenly spaced choice of the wire's channels. Lost
    samples leave a gap. For windows, correlations and raw chirps it draws only the newest one, along its own axis.
    """

    span_s: float = param(30.0, "How much time is shown.", min=0.001, max=1e6)
    columns: tuple[str, ...] = param((), "Which columns of a table to draw; by default those with numbers.")

    def describe(self, stream: Stream) -> tuple[Stream, ...]:
        for name in self.columns:
            stream.column(name)
        return ()


class EventScope(TimeScope):
    """Show a signal against time, with a dot on each of its events, such as breaths or beats.

    The first column of `events` holds their times.
    """

    inputs = (Port(values="real", scalar=True), Port("events", kinds=("table",)))

    def describe(self, stream: Stream, events: Stream | None = None) -> tuple[Stream, ...]:
        return super().describe(stream)


class _FrequencyScope(Scope):
    window_s: float = param(
        20.0, "Length of signal in each spectrum. Longer separates closer frequencies.", min=0.001, max=1e6
    )
    low_hz: float | None = param(None, "Lowest frequency shown; empty for no limit.")
    high_hz: float | None = param(None, "Highest frequency shown; empty for no limit.", above=0)

    def describe(self, stream: Stream) -> tuple[Stream, ...]:
        if self.low_hz is not None and self.high_hz is not None and self.low_hz >= self.high_hz:
            raise ParameterError("high_hz", f"'high_hz' must be above 'low_hz', which is {self.low_hz:g} Hz.")
        return ()


class SpectrumScope(_FrequencyScope):
    """Show a spectrum, with a marker on its highest peak.

    An input that is already a spectrum is drawn unchanged. Any other is detrended, tapered and transformed, so that a
    sine of amplitude 1 reads 1, or 0 dB. Without `high_hz`, the window is limited to 16,384 samples. Do not take the
    marker for a breathing or heart rate: noise has a highest peak too.
    """

    scale: Literal["db", "linear"] = param(
        "db", "The vertical scale. It applies only if the input is not already a spectrum."
    )


class Waterfall(_FrequencyScope):
    """Show how a spectrum changes with time.

    It takes the same wires as `spectrum_scope`.
    """

    span_s: float = param(120.0, "How much time is shown.", min=0.001, max=1e6)


class IqPlot(Scope):
    """Show Q against I, with the circle that fits the trace.

    The circle is left out while the trace is only a cloud or a line.
    """

    inputs = (Port(values="complex", scalar=True),)

    span_s: float = param(10.0, "How much of the trace is shown and fitted.", min=0.001, max=1e6)


class HeatMap(Scope):
    """Show the newest sample as a picture over its last two axes, such as angle and range.

    Complex values are drawn as their magnitude, and any other axes are averaged.
    """

    scale: Literal["db", "linear"] = param("linear", "The colour scale. For dB, real values are taken to be powers.")

    def describe(self, stream: Stream) -> tuple[Stream, ...]:
        if len(stream.axes) < 2:
            raise WireError(f"A heat map needs two axes, but the wire carries {stream}. Use time_scope.")
        return ()
