"""Cutting phase slips and jerks down to the size of an ordinary step from one sample to the next."""

import numpy as np

from ..core.kernels import kernel
from ..core.stream import Array

_ORDINARY_STEP, _JUMP_FACTOR = 0.85, 2.0  # a quantile, and the multiple of it beyond which a step is a jump


@kernel
def clip_step(step: float, limit: float) -> float:
    return min(limit, max(-limit, step))


@kernel
def clip_steps(steps: Array) -> Array:
    """The steps of a window, none much larger than an ordinary fast one."""
    rank = int(_ORDINARY_STEP * len(steps))
    limit = _JUMP_FACTOR * np.partition(np.abs(steps), rank)[rank]
    clipped: Array = np.minimum(np.maximum(steps, -limit), limit)
    return clipped
