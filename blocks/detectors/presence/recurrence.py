"""How soon the echo in one window comes back to where it was.

A fan's echo repeats with every turn, so however it aliases, it is soon back. A chest is not, until the next breath.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.kernels import kernel
from ...core.stream import Array
from .spectrum import DRIFT_DEGREE, FASTEST_BREATH_HZ, LIFE_HIGH_HZ, spectrum_of

_LONGEST_LAG_S = 0.8  # shorter than any breath
_QUARTILE_OF_NOISE = math.log(4 / 3)  # as a share of its mean power
_ABOVE_NOISE = 6.0
_MOST_NOISE = 0.25  # of the power: what fills the whole spectrum may also be a deep breath
_MOST_OF_A_STEP = 0.9  # that noise is allowed to explain
_STEADY = 2.0  # the strongest second over the weakest
_BREATHING, _SPREAD_OUT = 0.75, 0.5  # share of the power at breathing rates
_JUMPY = 0.2  # the power of one step, as a share of that of the largest change
_EXACT, _CLOSE, _LOOSE = 0.2, 0.36, 0.66  # the same for the closest return
_LOOSE_IN_ONE_CHANNEL = 0.5  # the deepest breath comes back this far
_ONE_WAY, _ONE_WAY_S = 0.5, 0.4
_LINE_BINS = 3
_ONE_LINE = 0.97  # of the power above the band of life
_HARMONICS = (2, 3, 4)


class Recurrence(NamedTuple):
    jumps: bool = False
    may_repeat: bool = False
    repeats: bool = False


def recurrence(echo: Array, sample_rate: float, is_iq: bool) -> Recurrence:
    """Whether an echo jumps from sample to sample, and whether it possibly or surely repeats faster than a breath."""
    power, noise, breathing = _without_hum(spectrum_of(echo, DRIFT_DEGREE), sample_rate)
    if breathing >= _BREATHING:
        return Recurrence()
    correlation = np.fft.irfft(power, len(echo))[: int(_LONGEST_LAG_S * sample_rate) + 1]
    step, closest, lag = _changes(correlation, noise)
    jumps, is_complex = step > _JUMPY, np.iscomplexobj(echo)
    if closest >= (_LOOSE if is_complex else _LOOSE_IN_ONE_CHANNEL):
        return Recurrence(jumps)
    if is_complex and _one_way(echo, lag, sample_rate) > _ONE_WAY:
        return Recurrence(jumps)
    if jumps:
        return Recurrence(jumps, True, closest < _CLOSE)
    # A chest that spreads its echo this far, and this evenly, turns it one way. Only I/Q is sure to show that.
    repeats = closest < _EXACT or (is_iq and breathing < _SPREAD_OUT and _is_steady(echo, round(sample_rate)))
    return Recurrence(jumps, repeats or closest < _CLOSE, repeats)


@kernel
def _without_hum(spectrum: Array, sample_rate: float) -> tuple[Array, float, float]:
    """The power by frequency of either sign, then the noise in it, and the share of the rest at breathing rates."""
    length = len(spectrum)
    both = spectrum.real**2 + spectrum.imag**2
    noise = np.partition(both, length // 4)[length // 4] / _QUARTILE_OF_NOISE
    power = np.array([both[k] + both[-k] for k in range(length // 2 + 1)])
    lines = np.where(power > 2 * _ABOVE_NOISE * noise, power, 0.0)
    first = int(LIFE_HIGH_HZ * length / sample_rate)
    hum, slow = first + int(lines[first:].argmax()), int(lines[:first].argmax())
    low, high = max(first, hum - _LINE_BINS), hum + _LINE_BINS + 1
    # One fast line is the mains or a vibration, unless the slow line is its own harmonic.
    if lines[low:high].sum() > _ONE_LINE * lines[first:].sum() and not _is_harmonic(slow, hum, length):
        lines[low:high], power[low:high] = 0.0, 2 * noise
    breathing = lines[: int(FASTEST_BREATH_HZ * length / sample_rate) + 1].sum() / lines.sum()
    return power, min(2 * noise, _MOST_NOISE * power.mean()), breathing


@kernel
def _is_harmonic(line: int, fundamental: int, length: int) -> bool:
    for order in _HARMONICS:
        alias = order * fundamental % length
        if abs(min(alias, length - alias) - line) <= (order + 1) / 2:
            return True
    return False


@kernel
def _changes(correlation: Array, noise: float) -> tuple[float, float, int]:
    """The first step and the closest return, as shares of the largest change, and the lag of a third of that change."""
    changes = correlation[0] - correlation[1:]
    changes -= min(noise, _MOST_OF_A_STEP * changes[0])
    largest, closest = 0.0, 1.0
    for change in changes:
        largest = max(largest, change)
        if change < closest * largest:
            closest = change / largest
    return changes[0] / largest, closest, 1 + int((changes > largest / 3).argmax())


def _is_steady(echo: Array, second: int) -> bool:
    by_second = (np.abs(echo - echo.mean())[len(echo) % second :] ** 2).reshape(-1, second).mean(axis=1)
    return bool(by_second.max() < _STEADY * by_second.min())


@kernel
def _one_way(echo: Array, lag: int, sample_rate: float) -> float:
    """Near 1 for an echo that turns one way and then the other, as a deep breath's does. Blades come and go at once."""
    span = round(_ONE_WAY_S * sample_rate)
    steps = echo[lag:] - echo[:-lag]
    turns = steps[lag:] * np.conj(steps[:-lag])
    turned = np.cumsum(turns.imag - turns.imag.mean())
    return float(np.abs(turned[span:] - turned[:-span]).mean() / (span * np.abs(turns).mean()))
