"""The signs that someone has just come in. A walk is too fast for most sample rates, so they ask only for a change."""

from collections import deque

import numpy as np

from ...core.kernels import kernel
from ...core.stream import Array

WALK_S = 3  # an arrival may have been building up for this long
# A walker crosses a range bin in a fraction of a second. The noise of one channel is too spiky to look as high.
_LIVELIEST_IQ, _LIVELIEST_CW = 0.9, 0.7
_SUDDEN = 10.0
_LOCKED = 30.0
_FEWEST_SAMPLES = 16  # a second with fewer scatters, so more is asked of it
_STRIDE_S = 1.5
_COHERENT = 18.0  # noise exceeds it in about one of e**18 Fourier bins
_MOSTLY = 0.3  # of the power of the bends
_MORE_COHERENT = 2.5  # times the most in the empty room, where a fan may be coherent too
_PAST_S, _FEWEST_PAST_S = 60, 6
_PADDING = 2


@kernel
def echo_surges(samples: Array, second: int, ratio: float) -> bool:
    """Whether the last second is far livelier than two earlier ones."""
    recent = samples[-5 * second :]
    earlier, latest = _step_powers(recent[: 2 * second + 1]), _step_powers(recent[-second - 1 :])
    before = max(earlier[:second].mean(), earlier[second:].mean())
    rank = int((_LIVELIEST_IQ if np.iscomplexobj(samples) else _LIVELIEST_CW) * (second - 1))
    liveliest = np.partition(latest, rank)[rank]
    return bool(before > 0 and liveliest > max(_SUDDEN, ratio) * _margin(second) * before)


@kernel
def phase_locks(samples: Array, second: int, ratio: float) -> bool:
    """Whether the jitter of a phase has just collapsed, as it does when an echo takes the place of noise."""
    now = _step_powers(np.diff(samples[-second - 2 :])).mean()
    return bool(
        now > 0 and jitter(samples[-4 * second : -2 * second]) > max(_LOCKED, ratio) * _margin(second) ** 3 * now
    )


class SweepWatcher:
    """Notices that a phase that was noise has begun to accelerate smoothly, as a walker's does however it aliases."""

    def __init__(self, sample_rate: float) -> None:
        self._length = round(_STRIDE_S * sample_rate)
        self._past: deque[float] = deque(maxlen=_PAST_S)

    def sweeps(self, radians: Array) -> bool:
        """Take in a second in which nobody was there."""
        bends = np.exp(1j * np.diff(radians[-self._length - 2 :], 2))
        # The power of the strongest line, as a multiple of what noise gives on average.
        coherence = float(np.abs(np.fft.fft(bends, _PADDING * len(bends))).max() ** 2 / len(bends))
        earlier = list(self._past)[: 1 - WALK_S]
        self._past.append(coherence)
        return len(earlier) >= _FEWEST_PAST_S and coherence > max(
            _COHERENT, _MOSTLY * len(bends), _MORE_COHERENT * max(earlier)
        )


@kernel
def jitter(samples: Array) -> float:
    """The typical power of what is much faster than breathing."""
    powers = _step_powers(samples[1:] - samples[:-1])
    return float(np.partition(powers, len(powers) // 2)[len(powers) // 2])


@kernel
def _step_powers(samples: Array) -> Array:
    steps = samples[1:] - samples[:-1]
    powers: Array = steps.real**2 + steps.imag**2
    return powers


@kernel
def _margin(second: int) -> float:
    return max(1.0, _FEWEST_SAMPLES / second)
