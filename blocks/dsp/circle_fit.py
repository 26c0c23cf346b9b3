"""Fits the centre of an I/Q trace, and the imbalance that stretches its circle into an ellipse."""

import math

import numpy as np

from ..core.kernels import kernel
from ..core.stream import Array

_FEWEST_POINTS = 8
# Limits on the scatter about the fitted circle, divided by the scatter about the best line. Noise alone gives 0.65 or
# more.
_CURVED = 0.5
_CLEARLY_CURVED = 0.2
_SHOWN_CURVED = 0.6
_ELONGATED = 2.5  # length over width of a trace that counts as a line
_ELONGATED_IN_NOISE = 1.4  # the same, when the width is only noise
_WHITE = 1.4  # power of the steps over power of the values; white noise gives 2
_LINE_DISTANCE = 3.0  # a centre this many standard deviations from a straight trace keeps the angle nearly linear
_STILL = 0.3  # a trace shorter than this share of the last good arc counts as still
_NEWTON_STEPS = 12
_ROUNDING = 1e-12

_WIDE_ARC = 0.4  # the least ratio of width to length at which an ellipse can be fitted
_ELLIPSE_SCATTER = 0.15
_MOST_IMBALANCE = 0.6  # an axis ratio of 2


@kernel
def _taubin(variance: float, square: complex, skew: complex, fourth: float) -> tuple[complex, float]:
    """Taubin's circle fit from central moments.

    Returns the centre relative to the mean, and the variance of the points about the circle.
    """
    xx, yy, xy = (variance + square.real) / 2, (variance - square.real) / 2, square.imag / 2
    xz, yz = skew.real, skew.imag
    area, zz = xx * yy - xy * xy, fourth - variance**2
    # The smallest root of the characteristic cubic, which Newton's method reaches from zero.
    a3, a2 = 4 * variance, -3 * variance**2 - fourth
    a1 = zz * variance + 4 * area * variance - xz * xz - yz * yz
    a0 = xz * (xz * yy - yz * xy) + yz * (yz * xx - xz * xy) - zz * area
    root = 0.0
    for _ in range(_NEWTON_STEPS):
        root -= (a0 + root * (a1 + root * (a2 + root * a3))) / (a1 + root * (2 * a2 + 3 * root * a3))
    scale = 0.5 / (root * root - root * variance + area)
    return complex((xz * (yy - root) - yz * xy) * scale, (yz * (xx - root) - xz * xy) * scale), root


@kernel
def _pivot(points: Array, mean: complex) -> complex:
    """The point around which the trace turns with the least radial motion, relative to the mean.

    This suits the spiral traced by an echo that changes in strength. The mean itself would be a poor centre: it lies on
    the trace, where the chest rests, so the phase would slip there.
    """
    power, square, pull = 0.0, 0j, 0j
    for n in range(1, len(points)):
        step = points[n] - points[n - 1]
        middle = (points[n] + points[n - 1]) / 2 - mean
        power += step.real**2 + step.imag**2
        square += step * step
        pull += step * (middle * step.conjugate()).real
    determinant = power**2 - abs(square) ** 2
    return 2 * (power * pull - square * pull.conjugate()) / determinant if determinant > 0 else 0j


@kernel
def _step_power(points: Array, direction: complex) -> float:
    total = 0.0
    for n in range(1, len(points)):
        total += ((points[n] - points[n - 1]) * direction.conjugate()).real ** 2
    return total / (len(points) - 1)


@kernel
def fit_centre(points: Array, centre: complex, arc: float) -> tuple[complex, float]:
    """Update `centre` and `arc` from points in time order.

    `arc` is the length, as a standard deviation, of the last trace that gave a good circle.
    """
    if len(points) < _FEWEST_POINTS:
        return centre, arc
    mean = points.sum() / len(points)
    variance, square, skew, fourth = 0.0, 0j, 0j, 0.0
    share = 1 / len(points)
    for point in points:
        offset = point - mean
        power = offset.real**2 + offset.imag**2
        variance += share * power
        square += share * offset * offset
        skew += share * offset * power
        fourth += share * power * power
    if variance <= (_ROUNDING * abs(mean)) ** 2:
        return centre, arc
    length = math.sqrt((variance + abs(square)) / 2)
    width = math.sqrt(max(variance - abs(square), 0.0) / 2)
    fitted, scatter = _taubin(variance, square, skew, fourth)

    # A breath hold shrinks the trace to a spot on the circle, which says nothing of the centre.
    is_still = length < _STILL * arc
    limit = _CLEARLY_CURVED if is_still else _CURVED
    if width**2 > _ROUNDING * variance and scatter < (limit * width) ** 2 and np.isfinite(fitted):
        return mean + fitted, length
    if is_still:
        return centre, arc
    normal = 1j * np.exp(0.5j * np.angle(square))
    is_noisy_line = length > _ELONGATED_IN_NOISE * width and _step_power(points, normal) > _WHITE * width**2
    if length > _ELONGATED * width or is_noisy_line:
        # The arc is too short to show its radius. Put the centre well away on its normal, on the same side as before.
        side = 1.0 if ((centre - mean) * normal.conjugate()).real >= 0 else -1.0
        return mean + side * normal * max(abs(centre - mean), _LINE_DISTANCE * length), arc
    return mean + _pivot(points, mean), arc


def fit_circle(points: Array) -> tuple[complex, float] | None:
    """The centre and the radius of the points' circle, or None if they show no arc."""
    if len(points) < _FEWEST_POINTS:
        return None
    mean = complex(points.mean())
    offsets = points.astype(complex) - mean
    powers = np.abs(offsets) ** 2
    variance, square = powers.mean(), np.mean(offsets**2)
    width = math.sqrt(max(variance - abs(square), 0.0) / 2)
    if width**2 <= _ROUNDING * (variance + abs(mean) ** 2):
        return None
    with np.errstate(all="ignore"):  # not compiled, as that would stall the window that draws the circle
        centre, _ = _taubin.py_func(variance, square, np.mean(offsets * powers), np.mean(powers**2))  # type: ignore[attr-defined]
        distances = np.abs(offsets - centre)
        return (mean + centre, float(distances.mean())) if distances.std() < _SHOWN_CURVED * width else None


def fit_imbalance(points: Array) -> complex | None:
    """The k for which z + k z* is a circle, or None if the points do not show enough of an ellipse."""
    if len(points) < 2 * _FEWEST_POINTS:
        return None
    offsets = points - points.mean()
    size = math.sqrt(np.mean(np.abs(offsets) ** 2))
    if size == 0:
        return None
    offsets /= size
    squares = offsets**2
    elongation = abs(squares.mean())
    if 1 - elongation < _WIDE_ARC**2 * (1 + elongation):
        return None
    terms = np.column_stack([squares.real, squares.imag, offsets.real, offsets.imag, np.ones(len(offsets))])
    solution, residual, *_ = np.linalg.lstsq(terms, -np.abs(squares))
    stretch = complex(solution[0], solution[1])
    # A radial error counts twice in the squared radius.
    if not len(residual) or residual[0] > len(points) * (2 * _ELLIPSE_SCATTER) ** 2 or abs(stretch) > _MOST_IMBALANCE:
        return None
    return stretch / (1 + math.sqrt(1 - abs(stretch) ** 2))
