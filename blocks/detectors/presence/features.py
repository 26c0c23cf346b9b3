"""The features that the presence model takes each second. None depends on the signal's gain."""

import math

import numpy as np

from ...core.kernels import kernel
from ...core.stream import Array, Stream
from ...dsp.ranks import at_rank
from ...dsp.row_spectra import RowSpectra
from ...dsp.views import RATE_HZ, RAW, VIEWS, WOUND, Views, taper_into

_LONG_S, _PAST_S = 30, 60
_MOST_SAMPLES = 400  # limits the length of the full-rate views
_BAND_EDGES = np.array([0.04, 0.1, 0.17, 0.28, 0.45, 0.75, 1.2, 2, 3.2, 5]) / RATE_HZ  # in cycles a sample
_DRIFT_EDGE = 0.3 / RATE_HZ  # motion slower than this is attenuated before the autocorrelation
_LAG_EDGES = (1, 8, 15, 30, 60, 110)  # in samples
_SHAPE_FEATURES = len(_BAND_EDGES) + len(_LAG_EDGES) + 1
# Each level is compared with its own past: its mean over each span between these ages in seconds, and its extremes.
_PAST_EDGES = (1, 2, 3, 4, 6, 11, 21, _PAST_S)
_LEVELS = 6
_STRIDE_S = 1.5
_LEAST_SHARE = 1e-8  # a smaller share of the power is only rounding error


class Features:
    """Describes the last `window_s`, the last 30 s, and how the signal's level has changed in the last minute."""

    def __init__(self, stream: Stream, window_s: float) -> None:
        self._views = Views(stream, max(_LONG_S, window_s))
        self._rate, self._short = float(stream.sample_rate), round(window_s * RATE_HZ)
        size = 1 << (max(_MOST_SAMPLES, self._short) + _LAG_EDGES[-1]).bit_length()
        self._tapered = np.zeros((2 * len(VIEWS) + 2, size), complex)
        self._spectra = RowSpectra(*self._tapered.shape)
        frequency = np.fft.rfftfreq(size)
        self._without_drift = frequency**2 / (frequency**2 + _DRIFT_EDGE**2)
        self._levels, self._seconds = np.zeros((_LEVELS, _PAST_S)), 0
        # A phase resembles an I/Q echo once it is turned back into a phasor, which is the wound view.
        self._echo = WOUND if self._views.radians_per_unit else RAW
        is_phase = stream.kind in ("phase", "displacement")
        self._kind = [stream.is_complex, stream.kind == "cw", is_phase, self._echo == WOUND, math.log(self._rate)]
        self._stride = round(_STRIDE_S * self._rate)
        self._latest, self._above_floor = np.zeros((len(VIEWS), 0), complex), math.nan

    def forget(self) -> None:
        self._views.forget()
        self._seconds = 0

    def push(self, window: Array, elapsed_s: float, above_floor: float) -> None:
        """Take a window without gaps. `above_floor` is the mean of that input over the last second, or NaN."""
        self._latest = self._views.push(window, elapsed_s)
        self._above_floor, self._seconds = above_floor, self._seconds + 1
        bends = np.fft.fft(_bends(self._latest[self._echo], self._echo == RAW, self._stride), 2 * self._stride)
        levels = _levels(self._latest, self._views.slow, self._echo, round(self._rate), bends, above_floor)
        self._levels[:, 1:], self._levels[:, 0] = self._levels[:, :-1], levels

    def describe(self) -> tuple[Array, float]:
        """The features, and how many dB slow motion stands above the noise floor."""
        _fill(self._latest, self._views.slow, self._short, self._tapered)
        power = self._spectra.power(self._tapered)
        shapes = _shapes(power, self._spectra.autocorrelation(power * self._without_drift))
        lengths = math.log(min(self._latest.shape[1] / self._rate, _LONG_S)), math.log(min(self._seconds, _PAST_S))
        rest = [*self._kind, *lengths, math.isfinite(self._above_floor)]
        changes = _changes(self._levels, self._seconds)
        bands = shapes[RAW, 1 : len(_BAND_EDGES) - 1].tolist()
        margin = max(max(bands[:-2]) - min(bands[-2:]), self._levels[-1, 0])
        return np.concatenate([shapes.ravel(), changes, rest], dtype=np.float32), 10 / math.log(10) * margin


@kernel
def _bends(echo: Array, has_offset: bool, count: int) -> Array:
    """The second difference of the echo's phase, as unit phasors.

    A walker's speed changes smoothly, so this is a single tone even when the echo itself is aliased.
    """
    latest, bends = echo[-count - 2 :] - (echo.mean() if has_offset else 0j), np.zeros(count, np.complex128)
    for k in range(count):
        bend = latest[k] * latest[k + 2] * (latest[k + 1] * latest[k + 1]).conjugate()
        bends[k] = bend / abs(bend) if bend != 0 else 0j
    return bends


@kernel
def _fill(views: Array, slow: Array, short: int, tapered: Array) -> None:
    """Fill `tapered` with the rows to transform.

    These are each slow view over the short and the long window, then two views at full rate, where a fan's spectral
    lines show.
    """
    for view in range(len(slow)):
        taper_into(slow[view, -short:], tapered[view])
        taper_into(slow[view], tapered[len(slow) + view])
    taper_into(views[RAW, -_MOST_SAMPLES:], tapered[-2])
    taper_into(views[WOUND, -_MOST_SAMPLES:], tapered[-1])


@kernel
def _shapes(power: Array, correlation: Array) -> Array:
    """For each row: the power in each band, the highest peak, the spectral flatness, and how well it repeats."""
    shapes = np.zeros((len(power), _SHAPE_FEATURES))
    edges = [round(edge * 2 * correlation.shape[1]) for edge in _BAND_EDGES]
    for row in range(len(power)):
        moving, out = power[row, edges[1] :], shapes[row]
        mean = moving.mean()
        if not mean > 0:
            continue
        for band in range(len(edges) - 1):
            out[band] = math.log(power[row, edges[band] : edges[band + 1] + 1].mean() / mean + _LEAST_SHARE)
        at = len(edges) - 1
        out[at] = math.log(moving.max() / mean)
        for value in moving[::4]:
            out[at + 1] += math.log(value / mean + _LEAST_SHARE) * 4 / len(moving)
        lowest = 1.0
        for span in range(len(_LAG_EDGES) - 1):
            for lag in range(_LAG_EDGES[span], _LAG_EDGES[span + 1]):
                likeness = correlation[row, lag]
                lowest = min(lowest, likeness)
                out[at + 2 + span] = max(out[at + 2 + span], likeness - lowest)
        out[-1] = lowest
    return shapes


@kernel
def _levels(views: Array, slow: Array, echo: int, second: int, sweep: Array, above_floor: float) -> Array:
    """The logarithms of six levels of the newest signal.

    In order: the power of its steps, its jitter (from second differences), the power of the slow view's steps, its
    power about the mean, the strongest line in the spectrum `sweep`, and `above_floor`.
    """
    raw, centre = views[RAW], views[echo].mean()
    steps, swing, bends = 0.0, 0.0, np.empty(second)
    for k in range(1, second + 1):
        steps += abs(raw[-k] - raw[-k - 1]) ** 2 / second
        swing += abs(views[echo, -k] - centre) ** 2 / second
        bends[k - 1] = abs(raw[-k] - 2 * raw[-k - 1] + raw[-k - 2]) ** 2
    slow_steps = 0.0
    for k in range(1, RATE_HZ + 1):
        slow_steps += abs(slow[RAW, -k] - slow[RAW, -k - 2]) ** 2 / RATE_HZ
    jitter, least = at_rank(bends, np.int64(1), second // 2), 1e-4 * steps + 1e-300
    swing += least if echo == RAW else _LEAST_SHARE
    line = 0.0
    for value in sweep:
        line = max(line, value.real**2 + value.imag**2)
    line = line * 2 / len(sweep)
    floor = above_floor if math.isfinite(above_floor) else 0.0
    levels = np.empty(6)
    for k, level in enumerate((steps + least, jitter + least, slow_steps + least, swing, 1 + line, 1 + floor)):
        levels[k] = np.log(level)
    return levels


@kernel
def _changes(past: Array, seconds: int) -> Array:
    """Compare the newest levels (column 0 of `past`) with earlier ones and with each other."""
    out, levels = [], past[:, 0]
    for row in range(len(past)):
        level, known = levels[row], past[row, :seconds]
        for span in range(len(_PAST_EDGES) - 1):
            out.append(known[min(_PAST_EDGES[span], len(known) - 1) : _PAST_EDGES[span + 1]].mean() - level)
        before = known[min(4, len(known) - 1) :]
        out.extend([known[:12].max() - level, known[:25].max() - level, before.max() - level, before.min() - level])
        out.append(known[:12].std())
    out.extend([levels[1] - levels[0], levels[2] - levels[0], levels[4], levels[5]])
    return np.array([min(20.0, max(-20.0, value)) for value in out])
