"""The arithmetic of variational mode extraction, and the measures by which a mode is judged."""

import math
from typing import Any

import numpy as np

from ..core.kernels import Function, compiled
from ..core.stream import Array

TOLERANCE = 1e-7
MAX_ITERATIONS = 300
FUZZY_WIDTH = 0.2

_LANES = 32  # loops of a multiple of this length have no scalar tail


def _vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, which lets them use vector instructions. NaN keeps its meaning."""
    return compiled(function, fastmath={"reassoc", "contract", "nsz"})


def _finite_kernel(function: Function) -> Function:
    """A kernel that also assumes finite numbers, which makes min and max single instructions."""
    return compiled(function, fastmath=True)


class ModeExtractor:
    """Extracts modes from one window. Frequencies are in cycles per sample.

    Without a Lagrange multiplier, each iteration's mode is the spectrum of the mirrored window times a real gain. So
    only the gain is iterated, and all trials share one transform.
    """

    def __init__(self, window: Array) -> None:
        self._length = len(window)
        self._spectrum = np.fft.rfft(np.concatenate([window, window[::-1]]))[:-1]
        self._power = np.abs(self._spectrum) ** 2
        self.frequencies = np.arange(self._length) / (2 * self._length)

    def extract(self, alphas: Array, starts: Array) -> tuple[Array, Array, Array]:
        """For each penalty and start frequency: the mode, its power at `frequencies`, and its centre."""
        gains, centres = _gains(self._power, self.frequencies, alphas, starts)
        modes = np.fft.irfft(gains * self._spectrum, 2 * self._length)[:, : self._length]
        return np.ascontiguousarray(modes), gains * gains * self._power, centres


@_vector_kernel
def _gains(power: Array, frequencies: Array, alphas: Array, starts: Array) -> tuple[Array, Array]:
    gains = np.zeros((len(alphas), len(power)))
    centres = starts.copy()
    for trial in range(len(alphas)):
        gain, alpha, centre, previous_energy = gains[trial], alphas[trial], starts[trial], 0.0
        for _ in range(MAX_ITERATIONS):
            energy = moment = change = 0.0
            for k in range(len(power)):
                root = alpha * (frequencies[k] - centre) ** 2
                penalty = root * root
                updated = (1 + penalty * gain[k]) / ((1 + penalty) * (1 + 2 * penalty))
                change += power[k] * (updated - gain[k]) ** 2
                gain[k] = updated
                share = power[k] * updated * updated
                energy += share
                moment += share * frequencies[k]
            if not energy > 0:
                break
            centre = moment / energy
            if change < TOLERANCE * previous_energy:
                break
            previous_energy = energy
        centres[trial] = centre
    return gains, centres


@_vector_kernel
def kurtosis(rows: Array) -> Array:
    """The fourth moment of each row over the square of its second, about zero."""
    result = np.empty(len(rows))
    for row in range(len(rows)):
        second = fourth = 0.0
        for k in range(rows.shape[1]):
            square = rows[row, k] ** 2
            second += square
            fourth += square * square
        result[row] = rows.shape[1] * fourth / (second * second)
    return result


@_vector_kernel
def fuzzy_entropy(rows: Array) -> Array:
    """Fuzzy entropy of each standardised row, to about 1e-5: templates of 2 and 3, similarity exp(-d² / 0.2)."""
    count = rows.shape[1] - 2
    padded = -(-count // _LANES) * _LANES
    # The templates are stored twice over, so that a circular shift is a plain slice.
    templates = np.zeros((4, count + padded), np.float32)
    is_template = np.zeros(padded, np.float32)
    is_template[:count] = 1
    result = np.full(len(rows), np.nan)
    for row in range(len(rows)):
        x = rows[row]
        scale = 1 / (x.std() * math.sqrt(FUZZY_WIDTH))
        if not math.isfinite(scale):
            continue
        for i in range(count):
            mean = (x[i] + x[i + 1] + x[i + 2]) / 3
            templates[0, i] = templates[0, count + i] = scale * (x[i] - x[i + 1]) / 2
            for k in range(3):
                templates[k + 1, i] = templates[k + 1, count + i] = scale * (x[i + k] - mean)
        of_two = of_three = 0.0
        for lag in range(1, count // 2 + 1):
            weight = 0.5 if 2 * lag == count else 1.0  # that lag meets each pair twice
            two, three = _similarities(templates, is_template, lag)
            of_two += weight * two
            of_three += weight * three
        result[row] = math.log(of_two / of_three)
    return result


@_finite_kernel
def _similarities(templates: Array, is_template: Array, lag: int) -> tuple[Any, Any]:
    pair, first, second, third = templates[0], templates[1], templates[2], templates[3]
    pair_on, first_on, second_on, third_on = pair[lag:], first[lag:], second[lag:], third[lag:]
    of_two = of_three = np.float32(0)
    for i in range(len(is_template)):
        distance = max(abs(first[i] - first_on[i]), abs(second[i] - second_on[i]), abs(third[i] - third_on[i]))
        of_two += is_template[i] * _bell(pair[i] - pair_on[i])
        of_three += is_template[i] * _bell(distance)
    return of_two, of_three


@_finite_kernel
def _bell(distance: Any) -> Any:
    """exp(-distance²), as a short series raised to the 16th power: a call to exp would not be vectorised."""
    single = np.float32
    t = min(distance * distance * single(1 / 16), single(1))
    value = single(1) - t * (single(1) - t * (single(1 / 2) - t * (single(1 / 6) - t * single(1 / 24))))
    for _ in range(4):
        value *= value
    return value
