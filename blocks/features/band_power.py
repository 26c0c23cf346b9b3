"""How much of a spectrum lies in a band."""

from typing import Literal

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError, WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Stream

_EDGE_TOLERANCE = 1e-6  # in bins: keeps a bin that lies on an edge from rounding out of the band


class BandPower(Block):
    """The sum or the integral of a spectrum between two frequencies, both included.

    The integral of a `density` spectrum is the mean power in the band. In a two-sided spectrum, both positive and
    negative frequencies count. Other axes are kept. If there are none, `merge` can turn the result into a column called
    `name`.
    """

    inputs = (Port(kinds=("spectrum",), values="real", axes=("frequency",)),)

    low_hz: float = param(0.1, "Lower edge.", min=0)
    high_hz: float = param(0.3, "Upper edge.", above=0)
    operation: Literal["sum", "integral"] = param("sum", "The integral is the sum times the width of a bin.")
    name: str = param("band_power", "What the result is called.")

    def describe(self, stream: Stream) -> Stream:
        if stream.unit == "dB":
            raise WireError("Decibels cannot be added up. Set the spectrum's 'scale' to amplitude, power or density.")
        if self.low_hz >= self.high_hz:
            raise ParameterError("low_hz", f"'low_hz' must be below 'high_hz' ({self.high_hz:g} Hz). Lower it.")
        bin_hz = _bin_hz(stream)
        top_hz = np.abs(stream.axis("frequency").values).max()
        if self.high_hz > top_hz + bin_hz:
            raise ParameterError("high_hz", f"The spectrum ends at {top_hz:g} Hz. Lower 'high_hz'.")
        if not self._in_band(stream).any():
            raise ParameterError(
                "high_hz", f"The band holds no bin: they are {bin_hz:g} Hz apart. Widen it, or lengthen the window."
            )
        unit = stream.unit
        if self.operation == "integral":
            unit = unit.removesuffix("/Hz").removeprefix("1") if unit.endswith("/Hz") else f"{unit} Hz".strip()
        # A calibration is checked against these.
        facts = {**stream.facts, "band_low_hz": self.low_hz, "band_high_hz": self.high_hz, "resolution_hz": bin_hz}
        return stream.without_axis("frequency").replace(kind="signal", name=self.name, unit=unit, facts=facts)

    def start(self, stream: Stream) -> None:
        self._bins = np.flatnonzero(self._in_band(stream))
        self._dimension = stream.dimension("frequency")
        self._weight = _bin_hz(stream) if self.operation == "integral" else 1.0

    @np.errstate(all="ignore")
    def process(self, spectra: Array) -> Array:
        in_band = np.take(spectra, self._bins, axis=self._dimension)
        return np.asarray(in_band.sum(axis=self._dimension) * self._weight)

    def _in_band(self, stream: Stream) -> Array:
        distance_hz = np.abs(stream.axis("frequency").values)
        margin_hz = _EDGE_TOLERANCE * _bin_hz(stream)
        return np.asarray((distance_hz >= self.low_hz - margin_hz) & (distance_hz <= self.high_hz + margin_hz))


def _bin_hz(stream: Stream) -> float:
    frequencies = stream.axis("frequency").coords
    if len(frequencies) < 2:
        raise WireError("The spectrum has one bin only. Lengthen the window, or raise the spectrum's 'high_hz'.")
    return frequencies[1] - frequencies[0]
