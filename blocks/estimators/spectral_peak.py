"""The textbook rate estimate: the highest point of a spectrum."""

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError, WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.state import State
from ..core.stream import Array, Column, Stream
from ..dsp.peak_fit import parabola_top
from .rate_bands import MAX_HELP, MIN_HELP, QUANTITY_HELP, Quantity, band_bpm

_ROUNDING_BPM = 1e-6


class SpectralPeak(Block):
    """The rate at the highest point of a spectrum within a band, and the level there.

    For breathing the columns are `breathing_bpm`, `breathing_level` (in the spectrum's unit) and `breathing_state`.
    With `peaks` above 1, each further peak adds a rate and a level, highest first, with names ending in `_2`, `_3` and
    so on. In a two-sided spectrum, the higher of the two sides is used at each frequency. Noise has a highest point
    too, and unlike `peak_rate` this block does not judge whether a peak is real.
    """

    inputs = (Port(kinds=("spectrum",), values="real", axes=("frequency",)),)

    quantity: Quantity = param("breathing", QUANTITY_HELP)
    min_bpm: float | None = param(None, MIN_HELP, above=0, live=True)
    max_bpm: float | None = param(None, MAX_HELP, above=0, live=True)
    peaks: int = param(1, "How many local maxima to report.", min=1, max=16)
    interpolate: bool = param(False, "Refine each peak between the bins with a parabola.", live=True)
    edges: bool = param(
        True, "Let an edge of the band count as a peak even if the spectrum keeps rising beyond it.", live=True
    )

    def describe(self, stream: Stream) -> Stream:
        if stream.axis_names != ("frequency",):
            raise WireError(f"Peaks are found in one spectrum, but the wire carries {stream}. Put 'select' first.")
        self._band(np.unique(_folded_bpm(stream)))
        columns = []
        for rank in range(1, self.peaks + 1):
            suffix = f"_{rank}" if rank > 1 else ""
            columns.append(Column(f"{self.quantity}_bpm{suffix}", "1/min"))
            columns.append(Column(f"{self.quantity}_level{suffix}", stream.unit))
        return stream.table(*columns, State.column(f"{self.quantity}_state"))

    def _band(self, rates: Array) -> Array:
        low, high = band_bpm(self.quantity, self.min_bpm, self.max_bpm)
        widest_gap = np.diff(rates).max(initial=0)
        if high > rates[-1] + widest_gap + _ROUNDING_BPM:
            raise ParameterError(
                "max_bpm", f"The spectrum ends at {rates[-1]:.4g} a minute. Lower 'max_bpm', or widen the spectrum."
            )
        bins = np.flatnonzero((rates >= low - _ROUNDING_BPM) & (rates <= high + _ROUNDING_BPM))
        if len(bins) < 2:
            raise ParameterError(
                "min_bpm",
                f"The spectrum has fewer than two bins from {low:g} to {high:g} a minute. "
                "Lengthen the window or widen the band.",
            )
        return bins

    def start(self, stream: Stream) -> None:
        self._rates, self._fold = np.unique(_folded_bpm(stream), return_inverse=True)
        self.retune(stream)

    def retune(self, stream: Stream) -> None:
        self._bins = self._band(self._rates)

    def process(self, spectra: Array) -> Array:
        return np.array([self._row(spectrum) for spectrum in spectra])

    def _row(self, spectrum: Array) -> Array:
        found = np.full((self.peaks, 2), np.nan)
        if not np.isfinite(spectrum).all():
            return np.append(found, State.DATA_LOST)
        levels = np.full(len(self._rates), -np.inf)
        np.maximum.at(levels, self._fold, spectrum)
        maxima = self._maxima(levels)[: self.peaks]
        for rank, index in enumerate(maxima):
            found[rank] = self._refined(levels, index)
        return np.append(found, State.MEASURING if len(maxima) else State.WEAK_SIGNAL)

    def _maxima(self, levels: Array) -> Array:
        """The bins of the band's local maxima, highest first."""
        bins = self._bins
        if np.ptp(levels[bins]) == 0:
            return bins[:0]
        padded = np.pad(levels, 1, constant_values=np.inf)
        before, after = padded[bins], padded[bins + 2]
        if self.edges:
            before[0] = after[-1] = -np.inf
        maxima: Array = bins[(levels[bins] > before) & (levels[bins] >= after)]
        return maxima[np.argsort(-levels[maxima], kind="stable")]

    def _refined(self, levels: Array, index: int) -> tuple[float, float]:
        if not self.interpolate or not 0 < index < len(levels) - 1:
            return self._rates[index], levels[index]
        offset, level = parabola_top(*levels[index - 1 : index + 2])
        return float(np.interp(index + offset, np.arange(len(levels)), self._rates)), level


def _folded_bpm(stream: Stream) -> Array:
    return np.round(60 * np.abs(stream.axis("frequency").values), 9)
