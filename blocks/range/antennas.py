"""The receivers as a line of evenly spaced antennas."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import WireError
from ..core.stream import Array, Stream


def receiver_count(profiles: Stream) -> int:
    """The length of the axis `rx`, or 1 without it. Refuses any axes but `rx` and `range`."""
    if profiles.axis_names not in (("range",), ("rx", "range")):
        raise WireError(f"The axes must be 'rx' and 'range', or 'range', not {profiles}. Put average_chirps first.")
    return profiles.shape[0] if "rx" in profiles.axis_names else 1


def steering(angles_deg: ArrayLike, spacing: float, phases_deg: Sequence[float]) -> Array:
    """The echo from each angle as `[receiver, angle]`. `phases_deg` is each receiver's phase straight ahead."""
    receivers = len(phases_deg)
    positions = spacing * (np.arange(receivers) - (receivers - 1) / 2)
    paths = 2 * np.pi * np.outer(positions, np.sin(np.radians(angles_deg)))
    return np.asarray(np.exp(1j * (paths + np.radians(phases_deg)[:, None])))
