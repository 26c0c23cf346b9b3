"""Cutting phase slips and jerks down to the size of an ordinary step from one sample to the next."""

import numpy as np

from ..core.kernels import kernel
from ..core.stream import Array

_JUMP_PERCENTILE = 85
_JUMP_FACTOR = 2.0


@kernel
def clip_step(step: float, limit: float) -> float:
    return min(limit, max(-limit, step))


@kernel
def clip_steps(steps: Array, rank: int, factor: float) -> Array:
    """The steps, none larger than `factor` times the one that comes at `rank` when they are sorted by size."""
    limit = factor * np.partition(np.abs(steps), rank)[rank]
    return np.array([clip_step(step, limit) for step in steps])


def limited_steps(samples: Array) -> Array:
    """The steps of a window, none much larger than an ordinary fast one."""
    return clip_steps(np.diff(samples), round(_JUMP_PERCENTILE / 100 * (len(samples) - 2)), _JUMP_FACTOR)
