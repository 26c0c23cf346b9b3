"""Four views of one signal at 10 samples a second. Whatever the radar, breathing is plain in at least one of them.

| View | Of I/Q | Of a real signal | What it shows best |
|---|---|---|---|
| raw | The samples | The samples | Small motion, with no need for a circle's centre |
| speed | The angle turned in each step | Each step, with jumps cut down | Motion of many turns |
| wound | That angle as a unit phasor | A phase as a unit phasor | Motion too fast to unwrap, or a phase that slips |
| envelope | The size of each step | The same | Deep breaths in one channel, and heartbeats |
"""

import math

import numpy as np

from ..core.kernels import kernel
from ..core.stream import CLOCK_TOLERANCE, Array, Stream
from .conditioning import radians_per_mm
from .steps import clip_steps

RAW, SPEED, WOUND, ENVELOPE = VIEWS = range(4)
RATE_HZ = 10
_ENVELOPE_STEP_S = 0.05


class Views:
    """Keeps the last `length_s` of each view. Give it a window every second."""

    def __init__(self, stream: Stream, length_s: float) -> None:
        self._rate, self._is_iq = float(stream.sample_rate), stream.is_complex
        self.radians_per_unit = {"phase": 1.0, "displacement": radians_per_mm(stream)}.get(stream.kind) or 0.0
        self._past = np.zeros((len(VIEWS), round(length_s * RATE_HZ)), complex)
        self._count = 0

    @property
    def slow(self) -> Array:
        """The stored views at 10 samples a second, as `[view, sample]`, oldest first."""
        # Contiguous even while it is still short, so that the kernels that take it need only one signature.
        return np.ascontiguousarray(self._past[:, max(0, self._past.shape[1] - self._count) :])

    def forget(self) -> None:
        self._count = 0

    def push(self, window: Array, elapsed_s: float) -> Array:
        """Take a window without gaps that ends `elapsed_s` after the stream's start. Returns its views at full rate."""
        views = _views(window.astype(complex), self._is_iq, self.radians_per_unit, self._rate)
        end = elapsed_s * self._rate
        end += len(window) - math.ceil(end - CLOCK_TOLERANCE)
        whole = int(len(window) / self._rate * RATE_HZ) - 1
        fresh = min(RATE_HZ if self._count else whole, self._past.shape[1])
        _append(views, end, self._rate / RATE_HZ, fresh, self._past)
        self._count += fresh
        return views


@kernel
def _views(samples: Array, is_iq: bool, radians_per_unit: float, rate: float) -> Array:
    count, centre = len(samples), samples.mean()
    views, steps = np.zeros((4, count), np.complex128), np.zeros(count)
    lag = max(1, round(_ENVELOPE_STEP_S * rate))
    for k in range(count):
        now = max(k, 1)
        views[RAW, k] = samples[k]
        change = samples[max(k, lag)] - samples[max(k, lag) - lag]
        views[ENVELOPE, k] = math.sqrt(change.real**2 + change.imag**2)
        if is_iq:
            turn = (samples[now] - centre) * (samples[now - 1] - centre).conjugate()
            views[SPEED, k] = math.atan2(turn.imag, turn.real)
            views[WOUND, k] = turn / abs(turn) if turn != 0 else 1
        else:
            steps[k] = samples[now].real - samples[now - 1].real
            angle = radians_per_unit * samples[k].real
            views[WOUND, k] = complex(math.cos(angle), math.sin(angle)) if angle else 1
    if not is_iq:
        steps = clip_steps(steps)
        for k in range(count):
            views[SPEED, k] = steps[k]
    return views


@kernel
def _append(views: Array, end: float, stride: float, fresh: int, past: Array) -> None:
    """Resample the views and shift `fresh` new samples into `past`.

    Each is a triangular mean, and the last one ends at position `end`. For input slower than 10 samples a second, this
    amounts to linear interpolation.
    """
    reach, kept = max(stride, 1.0), past.shape[1] - fresh
    for view in range(len(views)):
        for k in range(kept):
            past[view, k] = past[view, k + fresh]
        for k in range(fresh):
            middle = max(0.0, end - reach - (fresh - 1 - k) * stride)
            total, weights = 0j, 0.0
            for n in range(max(0, math.ceil(middle - reach)), min(views.shape[1], int(middle + reach) + 1)):
                weight = max(1e-9, 1 - abs(n - middle) / reach)
                total, weights = total + weight * views[view, n], weights + weight
            past[view, kept + k] = total / weights


@kernel
def taper_into(samples: Array, out: Array) -> None:
    """Write the samples to `out`, detrended, tapered and zero-padded. The taper is flat in its middle half."""
    count = len(samples)
    middle, mean, slope = (count - 1) / 2, 0j, 0j
    for k in range(count):
        mean += (samples[k] - samples[0]) / count
        slope += (samples[k] - samples[0]) * (k - middle) * 12 / (count**3 - count)
    for k in range(count):
        edge = min(1.0, 4 * (min(k, count - 1 - k) + 0.5) / count)
        out[k] = (samples[k] - samples[0] - mean - slope * (k - middle)) * edge * edge * (3 - 2 * edge)
    for k in range(count, len(out)):
        out[k] = 0
