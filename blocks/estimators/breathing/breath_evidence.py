"""What one window of chest motion says about breathing."""

import math

import numpy as np

from ...core.kernels import kernel
from ...core.stream import Array
from ...dsp.peak_fit import parabola_top
from ...dsp.steps import clip_steps

GRID_BPM = 0.5
TOP_BPM = 100.0
_BOTTOM_BPM = 2.0

_JERK_FACTOR = 2.5  # times the upper quartile of the speed
_LEVEL_S = 3.0
_LOUDEST = 1.5  # times the median power

_PEAK_BPM = 2.0
_PEAK_SHARE = 0.06
_TILT = 0.75  # between speed (0), where harmonics win, and position (2), where sway does
_HARMONIC_CREDIT = 0.5
_CHANCE_SHARE = 0.15
_ENOUGH_CYCLES, _FEW_CYCLES_COST = 10, 1.5
_SLOWEST_HEART_BPM, _PULSE_PURITY = 40.0, 0.55
_PULSE_WIDTH = 0.18  # of the rate, wide enough for drift
_BELOW_PEAK = 0.8
_SLOWEST_DOUBLE_BPM = 10.0
_FOLD_MARGIN, _FOLD_COST, _FOLD_FLOOR_BPM = 0.3, 8.0, 4.0

_REFINE_CYCLES = 10
_REFINE_STEPS = 12
_REFINE_SHARE = 0.2
_REFINE_PURITY = 0.45


@kernel
def chest_steps(window: Array, group: int) -> Array:
    """The steps between means of `group` samples, less their drift; NaN where samples are lost."""
    means = np.empty(len(window) // group)
    first = len(window) % group
    for k in range(len(means)):
        total, count = 0.0, 0
        for value in window[first + k * group : first + (k + 1) * group]:
            if math.isfinite(value):
                total += value
                count += 1
        means[k] = total / count if count else np.nan
    steps = means[1:] - means[:-1]
    steps -= np.nanmean(steps)
    return steps


@kernel
def levelled(steps: Array, rate_hz: float) -> Array:
    """Clip jerks and turn restless moments down to the usual level, so that the calm ones decide."""
    speed = clip_steps(steps, 3 * len(steps) // 4, _JERK_FACTOR)
    speed -= speed.mean()
    energy = _running_total(speed * speed)
    reach = int(_LEVEL_S * rate_hz / 2)
    power = np.empty(len(speed))
    for k in range(len(speed)):
        start, stop = max(0, k - reach), min(len(speed), k + reach + 1)
        power[k] = (energy[stop] - energy[start]) / (stop - start)
    ceiling = _LOUDEST * np.median(power)
    for k in range(len(speed)):
        if power[k] > ceiling:
            speed[k] *= math.sqrt(ceiling / power[k])
    speed -= speed.mean()
    return speed


@kernel
def tapered(speed: Array) -> Array:
    """Under a Tukey taper, whose middle half is flat."""
    out = speed.copy()
    edge = len(speed) // 4
    for k in range(edge):
        weight = math.sin(math.pi / 2 * (k + 0.5) / edge) ** 2
        out[k] *= weight
        out[-1 - k] *= weight
    return out


@kernel
def peak_width_bpm(bpm: float) -> float:
    """How far to either side of a rate its power lies, since no two breaths are equally long."""
    return max(_PEAK_BPM, _PEAK_SHARE * bpm)


@kernel
def rate_scores(power: Array, bin_bpm: float, length_s: float, may_fold: bool) -> Array:
    """For each bin of the speed's spectrum up to TOP_BPM, the share of the motion it explains beyond chance."""
    count = min(len(power), int(TOP_BPM / bin_bpm))
    rates = np.maximum(np.arange(count) * bin_bpm, bin_bpm)
    tilted = _running_total(power[:count] / rates**_TILT * (rates >= _BOTTOM_BPM))
    tilted /= tilted[-1]
    position = _running_total(power[:count] / rates**2 * (rates > _FOLD_FLOOR_BPM))
    scores = np.empty(count)
    for k, bpm in enumerate(rates):
        width = round(peak_width_bpm(bpm) / bin_bpm)
        share = _around(tilted, k, width)
        harmonic = _around(tilted, 2 * k, width + 1)
        score = share + min(harmonic, _HARMONIC_CREDIT * share) - _CHANCE_SHARE
        # Two or three swings of a swaying body look periodic by chance.
        score -= _FEW_CYCLES_COST * max(0.0, 60 / (bpm * length_s) - 1 / _ENOUGH_CYCLES)
        if may_fold:
            # Any slower motion may be the true rate, and this one its multiple.
            slower = position[max(0, int(_BELOW_PEAK * k) - width + 1)] / _around(position, k, width)
            # So may motion halfway to the next harmonic, when folding has cancelled the fundamental.
            between = _around(tilted, round(1.5 * k), width // 2) / share if bpm > _SLOWEST_DOUBLE_BPM else 0.0
            score = min(score, _FOLD_MARGIN - _FOLD_COST * (slower + between))
        scores[k] = score
    return scores


def is_pulse(power: Array, bin_bpm: float, bpm: float) -> bool:
    """Whether this may be the heartbeat, which has most of its speed in its harmonics."""
    if bpm <= _SLOWEST_HEART_BPM:
        return False
    first, last = (round((1 + side * _PULSE_WIDTH) * bpm / bin_bpm) for side in (-1, 1))
    return bool(power[first : last + 1].sum() < _PULSE_PURITY * power.sum())


@kernel
def refined_bpm(speed: Array, rate_hz: float, bpm: float) -> float:
    """The strongest rate near `bpm` in the last ten breaths, so that fast breathing is followed sooner."""
    recent = tapered(speed[-round(_REFINE_CYCLES * 60 / bpm * rate_hz) :])
    step_bpm = 2 * max(1.5 * _PEAK_BPM, _REFINE_SHARE * bpm) / _REFINE_STEPS
    rates = bpm + step_bpm * (np.arange(_REFINE_STEPS + 1) - _REFINE_STEPS / 2)
    turns = np.exp(2j * np.pi * rates / (60 * rate_hz))
    sums = np.zeros(len(rates), np.complex128)
    for value in recent:
        for k in range(len(rates)):
            sums[k] = sums[k] * turns[k] + value
    heights = np.abs(sums)
    best = heights.argmax()
    is_pure = 2 * heights[best] ** 2 > _REFINE_PURITY * len(recent) * (recent * recent).sum()
    if not is_pure and abs(rates[best] - bpm) > peak_width_bpm(bpm):
        return bpm  # more likely a fidget than a new rate
    if best in (0, _REFINE_STEPS):
        return float(rates[best])
    return float(rates[best] + step_bpm * parabola_top(heights[best - 1], heights[best], heights[best + 1])[0])


@kernel
def depths(speed: Array, length: int) -> tuple[float, float]:
    """The RMS travel about a straight line in the last `length` steps, and its median in the stretches before."""
    count = len(speed) // length
    if count < 2:
        return np.nan, np.nan
    ramp = np.arange(length) - (length - 1) / 2
    sizes = np.empty(count)
    for k in range(count):
        travel = np.cumsum(speed[len(speed) - (k + 1) * length : len(speed) - k * length])
        sizes[k] = (travel - ramp * ((travel * ramp).sum() / (ramp * ramp).sum())).std()
    return sizes[0], float(np.median(sizes[1:]))


@kernel
def _running_total(values: Array) -> Array:
    totals = np.zeros(len(values) + 1)
    totals[1:] = np.cumsum(values)
    return totals


@kernel
def _around(totals: Array, centre: int, width: int) -> float:
    last = len(totals) - 1
    return float(totals[min(last, centre + width + 1)] - totals[min(last, max(0, centre - width))])
