"""The top of a peak between the samples."""

from ..core.kernels import kernel


@kernel
def parabola_top(before: float, at: float, after: float) -> tuple[float, float]:
    """The offset, in samples, and the height of the top of the parabola through a maximum and its neighbours."""
    curvature = before - 2 * at + after
    if curvature >= 0 or at < max(before, after):
        return 0.0, at
    offset = (before - after) / (2 * curvature)
    return offset, at - (before - after) * offset / 4
