"""Removal of steady vibration."""

import numpy as np

from ..core.kernels import kernel
from ..core.stream import Array

# A tone can be predicted from the samples this long ago. Noise cannot, and nor can a heartbeat, whose beats lie farther
# apart.
_NEAREST_S, _FARTHEST_S = 0.1, 0.28
_LEARNING_S = 2.0


@kernel
def _cancel(x: Array, weights: Array, nearest: int, step: float, out: Array) -> None:
    """Normalised least mean squares. x starts with as many older samples as the farthest tap needs."""
    taps = len(weights)
    for k in range(len(out)):
        foretold, power = 0.0, 0.0
        for tap in range(taps):
            foretold += weights[tap] * x[k + tap]
            power += x[k + tap] ** 2
        now = x[k + taps - 1 + nearest]
        if power > 0:
            error = now - foretold
            for tap in range(taps):
                weights[tap] += step * error * x[k + tap] / (power + now * now)
            now = error
        out[k] = now


class ToneCanceller:
    """Subtracts from each channel whatever repeats within 0.3 s, such as the hum of a fan or a vibrating wall.

    A steady tone repeats at every multiple of its period, and so could pass for a heartbeat.
    """

    def __init__(self, columns: int, sample_rate: float) -> None:
        self._nearest = max(1, round(_NEAREST_S * sample_rate))
        self._step = 2 / (_LEARNING_S * sample_rate)
        self._held = np.zeros((columns, int(_FARTHEST_S * sample_rate + 1e-9)))
        self._weights = np.zeros((columns, self._held.shape[1] - self._nearest + 1))

    def __call__(self, x: Array) -> Array:
        """Takes and returns `[channel, sample]`."""
        joined, out = np.ascontiguousarray(np.concatenate([self._held, x], axis=1)), np.empty(x.shape)
        for column in range(len(x)):
            _cancel(joined[column], self._weights[column], self._nearest, self._step, out[column])
        self._held = joined[:, x.shape[1] :]
        return out
