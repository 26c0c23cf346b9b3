"""The noise floor, read from the range bins in which nothing moves."""

import math

import numpy as np

from ..core.block import Block
from ..core.errors import WireError
from ..core.ports import Port
from ..core.stream import Array, Stream
from ..dsp.selection import nearest_positions

_QUARTILE_OF_NOISE = math.log(4 / 3)  # the lower quartile of noise power, divided by its mean


class AboveFloor(Block):
    """Compare the frame-to-frame change in one range bin with the noise floor.

    The input `range` gives the distance of that bin, usually from `follow_target`. The noise floor is measured in the
    quietest bins. The result is a ratio of powers, near 1 for noise. With several receivers, only the first is used.

    Wire it to `presence`. Within a single bin, an echo that moves too fast for the frame rate looks like noise, and
    this ratio tells the two apart.
    """

    inputs = (Port("profiles", kinds=("profile",), axes=("range",)), Port("range", values="real", scalar=True))

    def describe(self, profiles: Stream, distance: Stream) -> Stream:
        if profiles.without_axis("rx").axis_names != ("range",):
            raise WireError(f"It takes only the axes 'rx' and 'range', not {profiles}. Put average_chirps first.")
        return profiles.replace(kind="signal", dtype="float64", unit="", name="above_floor", axes=())

    def start(self, profiles: Stream, distance: Stream) -> None:
        self._stream = profiles
        self._previous = profiles.without_axis("rx").blank(1)

    @np.errstate(all="ignore")
    def process(self, profiles: Array, distance: Array) -> Array:
        first = profiles.take(0, self._stream.dimension("rx")) if profiles.ndim > 2 else profiles
        joined = np.concatenate([self._previous, first])
        self._previous = joined[-1:]
        changes = np.abs(np.diff(joined, axis=0)).astype(float) ** 2
        rank = changes.shape[1] // 4
        floor = np.partition(changes, rank, axis=1)[:, rank] / _QUARTILE_OF_NOISE
        ratio = changes[np.arange(len(changes)), nearest_positions(self._stream, "range", distance)] / floor
        return np.where(np.isfinite(ratio + distance), ratio, np.nan)
