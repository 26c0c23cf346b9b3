"""Clips the steps between samples, so that phase slips and jerks are no larger than ordinary motion."""

import numpy as np

from ..core.kernels import kernel
from ..core.stream import Array
from .ranks import at_rank

_ORDINARY_STEP, _JUMP_FACTOR = 0.85, 2.0  # a quantile, and the multiple of it beyond which a step is a jump


@kernel
def clip_step(step: float, limit: float) -> float:
    return min(limit, max(-limit, step))


@kernel
def clip_steps(steps: Array) -> Array:
    """The steps clipped to twice the 85th percentile of their magnitudes."""
    clipped = np.empty(len(steps))
    for k in range(len(steps)):
        clipped[k] = abs(steps[k])
    limit = _JUMP_FACTOR * at_rank(clipped, np.int64(1), int(_ORDINARY_STEP * len(steps)))
    for k in range(len(steps)):
        clipped[k] = steps[k] if np.isnan(steps[k]) else clip_step(steps[k], limit)
    return clipped
