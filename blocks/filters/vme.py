"""Variational mode extraction, with fixed or searched parameters."""

from typing import Literal

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError, WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Column, Stream
from ..dsp.mode_extraction import ModeExtractor, fuzzy_entropy, kurtosis
from ..dsp.optimisers import OPTIMISERS, Search

ALPHA_RATE_HZ = 20.0
BREATHING_BAND_HZ = (0.2, 0.5)
_FEWEST_SAMPLES, _MOST_SAMPLES = 16, 10_000


class Vme(Block):
    """Extract one narrow-band component, such as the heartbeat, by variational mode extraction.

    Each window gives one component, called a mode. The penalty alpha sets its bandwidth: it is 3 dB down at ±13 /
    √alpha Hz from its centre. Alpha is stated for 20 samples a second and rescaled, so this holds at any rate.

    With `optimiser: fixed` it uses `alpha` and `start_hz`. The other optimisers search for both in every window, to
    minimise the fitness `energy_weight * (1 + breathing share - band share) + kurtosis_weight / kurtosis +
    entropy_weight * fuzzy entropy`. The breathing share is the part of the mode's energy at 0.2-0.5 Hz, and the band
    share is the part from `low_hz` to `high_hz`.

    The output `tuning` gives the alpha and start frequency used, the mode's final centre frequency and its fitness. A
    flat or incomplete window gives NaN.
    """

    inputs = (Port(kinds=("window",), values="real", axes=("time",)),)
    outputs = ("out", "tuning")

    optimiser: Literal["cpo", "pso", "woa", "fixed"] = param(
        "cpo",
        "The search method: crested porcupine (cpo), particle swarm (pso), whale (woa), or none (fixed).",
        live=True,
    )
    alpha: float = param(
        20000.0,
        "The bandwidth penalty, with `optimiser: fixed`. Higher gives a narrower mode.",
        min=1,
        max=1e9,
        live=True,
    )
    start_hz: float = param(1.2, "The centre frequency to start from, with `optimiser: fixed`.", above=0, live=True)
    low_hz: float = param(0.8, "Lower edge of the wanted band and of the start frequencies tried.", above=0, live=True)
    high_hz: float = param(2.0, "Upper edge of the wanted band and of the start frequencies tried.", above=0, live=True)
    min_alpha: float = param(1000.0, "Lowest alpha that the search tries.", min=1, max=1e9, live=True)
    max_alpha: float = param(
        3000.0, "Highest alpha that the search tries. Too narrow a mode can settle on noise.", min=1, max=1e9, live=True
    )
    population: int = param(20, "Number of candidates that the search keeps at a time.", min=4, max=1000, live=True)
    evaluations: int = param(
        300, "Number of modes that the search tries for each window.", min=4, max=1_000_000, live=True
    )
    energy_weight: float = param(1.0, "Weight of the band shares in the fitness.", min=0, live=True)
    kurtosis_weight: float = param(1.0, "Weight of the inverse kurtosis.", min=0, live=True)
    entropy_weight: float = param(1.0, "Weight of the fuzzy entropy.", min=0, live=True)
    seed: int = param(0, "Random seed of the search, the same for every window.", min=0)

    def describe(self, stream: Stream) -> tuple[Stream, Stream]:
        if len(stream.axes) > 1:
            raise WireError(f"vme takes one window at a time, but the wire carries {stream}. Select one first.")
        if not _FEWEST_SAMPLES <= stream.shape[0] <= _MOST_SAMPLES:
            raise WireError(
                f"vme needs windows of {_FEWEST_SAMPLES} to {_MOST_SAMPLES} samples, not {stream.shape[0]}. "
                "Change 'window_s' or the sample rate."
            )
        nyquist_hz = window_rate(stream) / 2
        for name in ("high_hz", "start_hz"):
            if getattr(self, name) >= nyquist_hz:
                raise ParameterError(name, f"'{name}' must be below half the sample rate, {nyquist_hz:g} Hz.")
        if self.low_hz >= self.high_hz:
            raise ParameterError("low_hz", "'low_hz' must be below 'high_hz'.")
        if self.min_alpha > self.max_alpha:
            raise ParameterError("min_alpha", "'min_alpha' must not be above 'max_alpha'.")
        tuning = stream.table(Column("alpha"), Column("start_hz", "Hz"), Column("centre_hz", "Hz"), Column("fitness"))
        return stream.replace(dtype="float64"), tuning

    def start(self, stream: Stream) -> None:
        self._rate = window_rate(stream)

    @np.errstate(all="ignore")
    def process(self, windows: Array) -> tuple[Array, Array]:
        modes, tuning = np.full(windows.shape, np.nan), np.full((len(windows), 4), np.nan)
        for k, window in enumerate(windows.astype(float)):
            spread = window.std()
            if np.isfinite(spread) and np.ptp(window) > 0:
                mode, tuning[k] = self._extract(ModeExtractor((window - window.mean()) / spread))
                modes[k] = mode * spread
        return modes, tuning

    def _extract(self, extractor: ModeExtractor) -> tuple[Array, Array]:
        if self.optimiser == "fixed":
            alphas, starts_hz = np.array([self.alpha]), np.array([self.start_hz])
        else:
            search = Search(lambda points: self._try(extractor, *self._parameters(points))[2], 2, self.evaluations)
            OPTIMISERS[self.optimiser](search, self.population, np.random.default_rng(self.seed))
            alphas, starts_hz = self._parameters(search.best[None])
        modes, centres_hz, fitness = self._try(extractor, alphas, starts_hz)
        return modes[0], np.concatenate([alphas, starts_hz, centres_hz, fitness])

    def _parameters(self, points: Array) -> tuple[Array, Array]:
        alphas = self.min_alpha * (self.max_alpha / self.min_alpha) ** points[:, 0]
        return alphas, self.low_hz + (self.high_hz - self.low_hz) * points[:, 1]

    def _try(self, extractor: ModeExtractor, alphas: Array, starts_hz: Array) -> tuple[Array, Array, Array]:
        modes, power, centres = extractor.extract(alphas * (self._rate / ALPHA_RATE_HZ) ** 2, starts_hz / self._rate)
        hertz = np.round(extractor.frequencies * self._rate, 9)
        breathing = (hertz >= BREATHING_BAND_HZ[0]) & (hertz <= BREATHING_BAND_HZ[1])
        wanted = (hertz >= self.low_hz) & (hertz <= self.high_hz)
        fitness = self.energy_weight * (1 + power @ (1.0 * breathing - wanted) / power.sum(axis=1))
        fitness += self.kurtosis_weight / kurtosis(modes) + self.entropy_weight * fuzzy_entropy(modes)
        return modes, centres * self._rate, fitness


def window_rate(stream: Stream) -> float:
    """Samples a second within the windows of a stream."""
    time = stream.axis("time").coords
    return (len(time) - 1) / (time[-1] - time[0])
