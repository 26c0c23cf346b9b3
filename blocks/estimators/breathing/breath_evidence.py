"""Features for each candidate breathing rate, from several views of the last 30 s of signal."""

import math

import numpy as np

from ...core.kernels import kernel
from ...core.stream import Array, Stream
from ...dsp.conditioning import MOST_LOST
from ...dsp.peak_fit import parabola_top
from ...dsp.ranks import at_rank
from ...dsp.row_spectra import RowSpectra, folded_power
from ...dsp.views import ENVELOPE, RATE_HZ, RAW, SPEED, WOUND, Views, taper_into

WINDOW_S = 30
GRID_STEP = 0.03
RATES_BPM = np.exp(np.arange(math.log(4.8), math.log(97), GRID_STEP))

_SIZE, _LAGS_PER_SAMPLE = 512, 2
# Each row of evidence is one of the signals from _motions, low-pass filtered at its own corner frequency. A low corner
# acts as an integrator, turning a speed back into a position.
MOTION_OF_ROW = np.array([0, 0, 1, 1, 2, 3, 4])
_CORNERS_HZ = np.array([0.15, 1.0, 0.2, 1.5, 0.7, 1.0, 0.7])
_WEIGHTS = 1 / (1 + (np.fft.rfftfreq(_SIZE, 1 / RATE_HZ) / _CORNERS_HZ[:, None]) ** 2)
ROW_FEATURES = 10

_REFINE_BREATHS, _REFINE_SHARE, _REFINE_STEPS, _HARMONICS, _FINE_SIZE = 12, 0.1, 12, 6, 2048

_ROUNDING = 1e-12  # steps below this share of the signal's size are rounding error
_JERK_FACTOR = 2.5  # motion is clipped at this multiple of its upper quartile
_LEVEL_S, _LOUDEST = 3.0, 1.5  # the power over _LEVEL_S is limited to _LOUDEST times its median
_PAST_S, _DEPTH_LAG = 90, 6  # breathing depth is measured as the distance moved in _DEPTH_LAG samples


class BreathEvidence:
    """Keeps the recent signal and computes features from it.

    Call `push` every second with the last few seconds of chest motion, and of the echo if there is one.
    """

    def __init__(self, chest: Stream, echo: Stream | None) -> None:
        self._chest = Views(chest, WINDOW_S)
        self._echo = Views(echo, WINDOW_S) if echo else None
        self._kind = [echo is not None, chest.kind == "cw", math.log(min(chest.sample_rate, 50))]
        self._lost = np.zeros(WINDOW_S)
        self._depths, self._seconds = np.zeros((2, _PAST_S)), 0
        self._motions = np.zeros((5, 0), complex)
        self._tapered = np.zeros((5, _SIZE), complex)
        self._spectra = RowSpectra(len(_WEIGHTS), _SIZE, _LAGS_PER_SAMPLE)
        self._padded = np.zeros((1, _FINE_SIZE), complex)
        self._power = np.zeros((0, 0))

    @property
    def is_lost(self) -> bool:
        return bool(self._lost.sum() > MOST_LOST * min(WINDOW_S, self._seconds))

    def push(self, chest: Array, echo: Array, elapsed_s: float, lost_share: float) -> None:
        """Take windows whose gaps are interpolated. `lost_share` is the share of the last second that was lost."""
        self._chest.push(chest, elapsed_s)
        if self._echo:
            self._echo.push(echo, elapsed_s)
        self._lost[self._seconds % WINDOW_S] = lost_share
        self._seconds += 1
        _record_depths(self._chest.slow[RAW], (self._echo or self._chest).slow[RAW], self._depths)

    def features(self) -> Array:
        """A row for each of RATES_BPM."""
        self._motions = _motions(
            self._chest.slow, (self._echo or self._chest).slow, self._echo is not None, self._tapered
        )
        self._power = self._spectra.power(self._tapered)[MOTION_OF_ROW] * _WEIGHTS
        correlation = self._spectra.autocorrelation(self._power)
        shared = np.array([*self._kind, *_relative_depths(self._depths[:, : self._seconds].copy())])
        return _features(self._power, correlation, self._motions.shape[1], shared)

    def refine(self, bpm: float) -> float:
        """Refine `bpm` to the nearby rate whose harmonics are strongest in the clearest signal's latest breaths."""
        row = _clearest(self._power, bpm)
        recent = self._motions[MOTION_OF_ROW[row], -round(_REFINE_BREATHS * 60 / bpm * RATE_HZ) :]
        taper_into(recent, self._padded[0])
        return _comb_peak(folded_power(np.fft.fft(self._padded))[0], _CORNERS_HZ[row], bpm)


@kernel
def _clearest(power: Array, bpm: float) -> int:
    """The row with the largest share of its power at the harmonics of a rate."""
    shares, line = np.zeros(len(power)), bpm * _SIZE / (60 * RATE_HZ)
    for row in range(len(power)):
        for harmonic in range(1, _HARMONICS + 1):
            shares[row] += _at(power[row], harmonic * line)
        shares[row] /= power[row].sum() + 1e-300
    return int(shares.argmax())


@kernel
def _comb_peak(power: Array, corner_hz: float, bpm: float) -> float:
    reach, heights = _REFINE_STEPS, np.zeros(2 * _REFINE_STEPS + 1)
    for k in range(len(heights)):
        for harmonic in range(1, _HARMONICS + 1):
            hertz = harmonic * bpm / 60 * (1 + _REFINE_SHARE * (k / reach - 1))
            heights[k] += _at(power, hertz * _FINE_SIZE / RATE_HZ) / (1 + (harmonic * bpm / 60 / corner_hz) ** 2)
    best = min(max(int(heights.argmax()), 1), 2 * reach - 1)
    offset = parabola_top(heights[best - 1], heights[best], heights[best + 1])[0]
    return bpm * (1 + _REFINE_SHARE * ((best + offset) / reach - 1))


@kernel
def _record_depths(chest: Array, echo: Array, depths: Array) -> None:
    for row, slow in enumerate((chest, echo)):
        for age in range(depths.shape[1] - 1, 0, -1):
            depths[row, age] = depths[row, age - 1]
        depths[row, 0] = 0
        for k in range(1, min(RATE_HZ, len(slow) - _DEPTH_LAG) + 1):
            depths[row, 0] += abs(slow[-k] - slow[-k - _DEPTH_LAG]) / RATE_HZ


@kernel
def _relative_depths(depths: Array) -> Array:
    """Recent breathing depths as log ratios, which are low during a breath hold.

    The means of the last 3, 6 and 10 s and the median of the window are each divided by the 85th percentile of the last
    90 s.
    """
    out = []
    for past in depths:
        lively = at_rank(past.copy(), np.int64(1), int(0.85 * len(past)))
        usual = at_rank(past[:WINDOW_S].copy(), np.int64(1), len(past[:WINDOW_S]) // 2)
        for size in (past[:3].mean(), past[:6].mean(), past[:10].mean(), usual):
            out.append(math.log(min(30.0, size / lively) + 0.01) if lively > 0 else 0.0)
    return np.array(out)


@kernel
def _motions(chest: Array, echo: Array, has_echo: bool, tapered: Array) -> Array:
    """Five signals: the steps of the chest and of the echo, then the echo's speed, wound and envelope views.

    A tapered copy of each is written to `tapered`.
    """
    motions = np.zeros((5, chest.shape[1] - 1), np.complex128)
    for k in range(motions.shape[1]):
        motions[0, k], motions[4, k] = chest[RAW, k + 1] - chest[RAW, k], echo[ENVELOPE, k + 1]
        if has_echo:
            motions[1, k] = echo[RAW, k + 1] - echo[RAW, k]
            motions[2, k], motions[3, k] = echo[SPEED, k + 1], echo[WOUND, k + 1]
    for row in range(len(motions)):
        if has_echo or row in (0, 4):
            _level(motions[row])
        if row in (0, 4) and _is_within(motions[row], _ROUNDING * abs(chest[RAW, -1])):
            for k in range(motions.shape[1]):
                motions[row, k] = 0
        taper_into(motions[row], tapered[row])
    return motions


@kernel
def _is_within(motion: Array, limit: float) -> bool:
    k = 0
    while k < len(motion) and abs(motion[k]) <= limit:
        k += 1
    return k == len(motion)


@kernel
def _level(motion: Array) -> None:
    """Clip jerks and scale restless stretches down to the usual level, so that calm ones dominate the spectrum."""
    count, reach = len(motion), int(_LEVEL_S * RATE_HZ / 2)
    centre, sizes = motion.mean(), np.empty(count)
    for k in range(count):
        motion[k] -= centre
        sizes[k] = motion[k].real ** 2 + motion[k].imag ** 2
    limit = _JERK_FACTOR**2 * at_rank(sizes, np.int64(3), count // 4)
    energy = np.zeros(count + 1)
    for k in range(count):
        if sizes[k] > limit:
            motion[k] *= math.sqrt(limit / sizes[k])
        energy[k + 1] = energy[k] + min(sizes[k], limit)
    for k in range(count):
        start, stop = max(0, k - reach), min(count, k + reach + 1)
        sizes[k] = (energy[stop] - energy[start]) / (stop - start)
    ceiling = _LOUDEST * at_rank(sizes, np.int64(5), count // 10)
    for k in range(count):
        if sizes[k] > ceiling:
            motion[k] *= math.sqrt(ceiling / sizes[k])


@kernel
def _at(values: Array, position: float) -> float:
    index = min(int(position), len(values) - 2)
    return float(values[index] + min(1.0, position - index) * (values[index + 1] - values[index]))


@kernel
def _share(totals: Array, middle: float) -> float:
    """The share of the power near bin `middle`. The span widens with the rate, because breaths vary in length."""
    width = max(1.6, 0.07 * middle)
    return _at(totals, middle + 0.5 + width) - _at(totals, max(0.0, middle + 0.5 - width))


@kernel
def _features(power: Array, correlation: Array, length: int, shared: Array) -> Array:
    first = 2 + len(shared)
    out = np.zeros((len(RATES_BPM), first + len(power) * ROW_FEATURES), np.float32)
    lags_per_minute, bins_per_bpm = 60 * RATE_HZ * _LAGS_PER_SAMPLE, _SIZE / (60 * RATE_HZ)
    for k, bpm in enumerate(RATES_BPM):
        out[k, 0], out[k, 1] = math.log(bpm), math.log(length)
        for n in range(len(shared)):
            out[k, 2 + n] = shared[n]
    totals, best_return = np.zeros(power.shape[1] + 1), np.zeros(_SIZE)
    for row in range(len(power)):
        total, likeness, lowest = power[row].sum(), correlation[row], 1.0
        if not total > 0:
            continue
        for n in range(power.shape[1]):
            totals[n + 1] = totals[n] + power[row, n] / total
        for lag in range(_SIZE):
            lowest = min(lowest, likeness[lag])
            is_return = likeness[lag] > lowest + 0.1
            best_return[lag] = max(best_return[max(0, lag - 1)] * (lag > 0), likeness[lag] * is_return)
        for k, bpm in enumerate(RATES_BPM):
            lag, line, cell = lags_per_minute / bpm, bpm * bins_per_bpm, out[k, first + row * ROW_FEATURES :]
            cell[0], cell[1], cell[2] = _at(likeness, lag), _at(likeness, lag / 2), _at(likeness, 2 * lag)
            cell[3] = cell[0] - max(_at(likeness, 0.92 * lag), _at(likeness, 1.08 * lag))
            cell[4], cell[5] = best_return[int(0.8 * lag)], best_return[-1]
            cell[6], cell[7] = math.sqrt(_share(totals, line)), math.sqrt(_share(totals, 2 * line))
            cell[8] = math.sqrt(_share(totals, line / 2) + _share(totals, 1.5 * line))
            cell[9] = math.sqrt(_at(totals, 0.75 * line))
    return out
