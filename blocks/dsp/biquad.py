"""Recursive filters as a cascade of second-order sections, in SciPy's layout: rows of b0, b1, b2, 1, a1, a2."""

import math

import numpy as np

from ..core.kernels import kernel
from ..core.stream import Array

_PASS = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)


@kernel
def filter_sample(value: float, sections: Array, state: Array) -> float:
    """Take one sample through the sections. `state` has two values for each of them, and is updated."""
    for k in range(len(sections)):
        out = sections[k, 0] * value + state[k, 0]
        state[k, 0] = sections[k, 1] * value - sections[k, 4] * out + state[k, 1]
        state[k, 1] = sections[k, 2] * value - sections[k, 5] * out
        value = out
    return value


def butterworth_band(low_hz: float, high_hz: float, sample_rate: float) -> Array:
    """A second-order high-pass and a second-order low-pass. An edge near the Nyquist frequency is left out.

    In closed form, since importing scipy.signal would double the start-up time of `vitals`.
    """
    sections = []
    for edge_hz, sign in ((low_hz, -1), (high_hz, 1)):
        angle = 2 * math.pi * edge_hz / sample_rate
        cosine, damping = math.cos(angle), math.sin(angle) / math.sqrt(2)
        outer = (1 - sign * cosine) / 2
        section = np.array([outer, 2 * sign * outer, outer, 1 + damping, -2 * cosine, 1 - damping]) / (1 + damping)
        sections.append(section if edge_hz < 0.48 * sample_rate else np.array(_PASS))
    return np.array(sections)
