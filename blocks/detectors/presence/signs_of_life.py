"""The signs of life in one window of signal."""

import math

import numpy as np

from ...core.kernels import kernel
from ...core.stream import Array
from ...dsp.conditioning import thinned, without_trend
from ...dsp.steps import limited_steps
from .spectrum import DRIFT_DEGREE, FASTEST_BREATH_HZ, LIFE_HIGH_HZ, LIFE_LOW_HZ, spectrum_of

_NEAR_FLOOR_HZ = (1.5, 6.0)
# The noise floor is read in the octave below the lower of these, clear of the roll-off of any anti-alias filter.
_FLOOR_TOP_HZ, _FLOOR_TOP_OF_RATE = 20.0, 0.4
_SLOW_RATE_HZ = 15.0  # below it breathing spills into that octave of I/Q, so the highest one is taken
# Below this share of the strongest line, a floor is only rounding error and leakage.
_DYNAMIC_RANGE = 1e-7
_ONE_LINE = 3.5  # one bin scatters more than a band
_FEWEST_FLOOR_BINS = 16
_LEAKAGE = 3e-4  # of a vibration's line, which its start and its wandering spread into the band
_BREATH_DEGREE = 6  # of the polynomial that follows breathing through a window
_GLIDING_CORRELATION = 0.4  # of neighbouring steps, near 1 for smooth motion
_WHITE_CORRELATION = -0.38  # of neighbouring steps: -0.5 for added white noise, 0 for a random walk
_PARTS = 12
_SMALL_ARC = 0.87  # the mean of a wound phase that stays within about half a radian
_SLIP_SAMPLES, _SLIP_SIGMAS = 4, 3.8


@kernel
def _band(spectrum: Array, sample_rate: float, low_hz: float, high_hz: float) -> Array:
    """The power in each bin of a band, whatever the sign of its frequency."""
    bins_per_hz = len(spectrum) / sample_rate
    first, end = int(low_hz * bins_per_hz), min(int(high_hz * bins_per_hz), len(spectrum) // 2)
    power = np.empty(max(0, end - first))
    for k in range(len(power)):
        up, down = spectrum[first + k + 1], spectrum[-first - k - 1]
        power[k] = up.real**2 + up.imag**2 + down.real**2 + down.imag**2
    return power


@kernel
def _top_hz(sample_rate: float) -> float:
    return min(_FLOOR_TOP_HZ, _FLOOR_TOP_OF_RATE * sample_rate)


@kernel
def _least(spectrum: Array, sample_rate: float) -> float:
    return _DYNAMIC_RANGE * float(_band(spectrum, sample_rate, 0.0, sample_rate).max())


@kernel
def _leakage(spectrum: Array, sample_rate: float) -> float:
    """What the strongest vibration may have spread into the band of life."""
    fast = _band(spectrum, sample_rate, LIFE_HIGH_HZ, _top_hz(sample_rate))
    return _LEAKAGE * float(fast.max()) if len(fast) else 0.0


@kernel
def _stands_out(spectrum: Array, sample_rate: float, ratio: float, lines_are_floor: bool, is_iq: bool) -> bool:
    """Whether the band of life has `ratio` times the power of the floor."""
    top_hz = _top_hz(sample_rate)
    floor_hz = sample_rate / 2 if is_iq and sample_rate < _SLOW_RATE_HZ else top_hz
    above = _band(spectrum, sample_rate, floor_hz / 2, floor_hz)
    floor = max(above.mean(), _leakage(spectrum, sample_rate)) if lines_are_floor else _noise_level(above)
    life = _band(spectrum, sample_rate, LIFE_LOW_HZ, min(LIFE_HIGH_HZ, top_hz / 2))
    return bool(life.sum() > len(life) * ratio * _margin(above) ** 1.5 * max(floor, _least(spectrum, sample_rate)))


@kernel
def _peaks_at_breathing(spectrum: Array, sample_rate: float) -> bool:
    breathing = _band(spectrum, sample_rate, LIFE_LOW_HZ, FASTEST_BREATH_HZ)
    return bool(breathing.max() == _band(spectrum, sample_rate, LIFE_LOW_HZ, LIFE_HIGH_HZ).max())


@kernel
def _breathing_line(spectrum: Array, sample_rate: float, ratio: float) -> bool:
    """Whether a line stands clear of the floor just above breathing."""
    near = _band(spectrum, sample_rate, _NEAR_FLOOR_HZ[0], min(_NEAR_FLOOR_HZ[1], _top_hz(sample_rate)))
    if len(near) == 0:
        return False
    line, noise = _band(spectrum, sample_rate, LIFE_LOW_HZ, FASTEST_BREATH_HZ).max(), _noise_level(near)
    floor = max(noise, _least(spectrum, sample_rate), _leakage(spectrum, sample_rate))
    return bool(line > _ONE_LINE * ratio * _margin(near) ** 3 * floor)


@kernel
def _turning_speed(samples: Array) -> Array:
    echo = samples - samples.mean()
    turns = echo[1:] * np.conj(echo[:-1])
    speed: Array = np.arctan2(turns.imag, turns.real)
    return speed


def echo_shows_life(samples: Array, stride: int, sample_rate: float, ratio: float) -> bool:
    """Whether I/Q or a CW channel moves slowly, by `ratio` times its floor. `sample_rate` is that after thinning."""
    if _is_slow(thinned(samples, stride), sample_rate, ratio):
        return True
    if samples.dtype.kind != "c":
        return False
    # Deep breaths spread a millimetre-wave echo over the whole spectrum, but its turning speed stays slow.
    speed = spectrum_of(thinned(_turning_speed(samples), stride), DRIFT_DEGREE)
    return _peaks_at_breathing(speed, sample_rate) and _stands_out(speed, sample_rate, ratio, True, False)


def phase_shows_life(samples: Array, echo: Array, sample_rate: float, ratio: float, is_seated: bool) -> bool:
    """The same for phase or displacement, judged by its steps, in which a random walk is flat.

    `echo` is the phase wound up again, which undoes its slips, or the samples themselves if their scale is unknown.
    For someone who `is_seated` and cannot have left, slow motion within a small arc needs no further proof.
    """
    steps = limited_steps(samples)
    if _stands_out(spectrum_of(steps, 1), sample_rate, ratio, False, False):
        return True
    # The steps of added white noise grow with frequency, so its floor must be read close to the breathing.
    is_small_arc = np.iscomplexobj(echo) and abs(echo.mean()) > _SMALL_ARC
    unslipped = echo if is_small_arc else samples
    if _breathing_line(spectrum_of(unslipped[1:] - unslipped[:-1], 1), sample_rate, ratio):
        return True
    if len(steps) < 2 * _PARTS or not _is_slow(echo, sample_rate, ratio):
        return False
    if is_seated and is_small_arc:
        return True
    return (_glides(steps) or _is_anchored(echo)) and _keeps_moving(echo, ratio)


def _glides(steps: Array) -> bool:
    """Whether each step is like the last, which in a random walk it is not."""
    rest = steps - steps.mean()
    return bool(rest[1:] @ rest[:-1] > _GLIDING_CORRELATION * (rest @ rest))


def _is_anchored(echo: Array) -> bool:
    """Whether noise is only added to the signal: it does not pile up, nor make an unwound phase slip by a turn."""
    steps = without_trend(echo[1:] - echo[:-1], _BREATH_DEGREE)
    power = np.vdot(steps, steps).real
    white = _WHITE_CORRELATION - _BREATH_DEGREE / len(steps)  # the fit itself lowers the correlation
    if np.vdot(steps[1:], steps[:-1]).real >= white * power:
        return False
    jump = np.abs(np.convolve(steps, np.ones(_SLIP_SAMPLES), "valid")).max()
    return bool(jump < _SLIP_SIGMAS * math.sqrt(power / len(steps)))


@kernel
def _margin(floor: Array) -> float:
    """A floor of few bins scatters, so more is asked of what stands above it."""
    return max(1.0, _FEWEST_FLOOR_BINS / len(floor))


def _is_slow(samples: Array, sample_rate: float, ratio: float) -> bool:
    # A fan's lines alias all over an echo's spectrum, so they belong to its floor.
    return _stands_out(spectrum_of(samples, DRIFT_DEGREE), sample_rate, ratio, True, np.iscomplexobj(samples))


def _keeps_moving(samples: Array, ratio: float) -> bool:
    """Whether most parts of the window differ from the next by more than white noise would. A slip moves only two."""
    length = len(samples) // _PARTS
    means = without_trend(samples, DRIFT_DEGREE)[: length * _PARTS].reshape(_PARTS, length).mean(axis=1)
    return length > 1 and _median(np.abs(np.diff(means)) ** 2) * length > ratio / 2 * np.var(np.diff(samples))


@kernel
def _noise_level(power: Array) -> float:
    """The mean power of noise, ignoring lines such as the heartbeat's harmonics."""
    return _median(power) / math.log(2)


@kernel
def _median(values: Array) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])
