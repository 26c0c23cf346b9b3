"""Where something moves, by angle and range."""

import math

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError, WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Axis, Stream
from ..core.windows import Windower
from .antennas import receiver_count, steering

_ANGLE_STEP_DEG = 2.0
# Diagonal loading, as a share of a bin's power. It tolerates a body's width and an uncalibrated array, and leaves 20 dB
# of contrast.
_LOADING = 0.01
_SMOOTH_S = 0.05  # a chest turns its echo by well under a quarter turn in this time
_BUZZ = 0.1  # below this correlation the echo is taken for vibration, however steady it is
_FLICKER = 1e-5  # motion below this share of the static echo's power is the radar's own instability
# The share of the power that the best angle must explain. Three equal people give a third, and a wrong antenna layout a
# few per cent.
_LEAST_FIT = 0.12
_FIT_MEMORY_S = 10.0
_FEWEST_FRAMES = 8
_TINY = 1e-100


class MotionMap(Block):
    """Map the moving echoes by angle and range, with a Capon beamformer over the receivers.

    `out` is the power left once static echoes and drift are removed. `smoothness` says how steady each cell's echo, or
    the speed at which its phase rotates, is over 50 ms: near 1 for breathing, near 0 for noise, a fan or walking.

    The receivers must be evenly spaced along a line. While the echoes do not fit that layout, for example because
    `phases_deg` is wrong, the map shows range only and has the same value at all angles. With one receiver there is a
    single angle. If most of a window is lost, its map is blank.
    """

    inputs = (Port(kinds=("profile",), values="complex", axes=("range",)),)
    outputs = ("out", "smoothness")

    spacing: float = param(0.5, "Distance between neighbouring receivers.", unit="wavelengths", above=0, max=4)
    phases_deg: tuple[float, ...] | None = param(None, "Each receiver's phase for a target straight ahead.")
    window_s: float = param(3.0, "Length of signal in each map. It should cover most of a breath.", min=1, max=60)
    step_s: float = param(1.0, "Time between maps.", min=0.1, max=10)

    def describe(self, stream: Stream) -> tuple[Stream, Stream]:
        if stream.sample_rate < 1 / (2 * _SMOOTH_S):
            raise WireError(f"Telling breathing from noise needs 10 frames a second, not {stream}. Record faster.")
        if self.step_s > self.window_s:
            raise ParameterError("step_s", f"'step_s' would skip signal. Keep it within {self.window_s:g} s.")
        clock = Windower(stream, self.window_s, self.step_s, partial=True).clock
        axes = (Axis.of("angle", self._angles(stream), "deg"), stream.axis("range"))
        facts = {**stream.facts, "rx_spacing": self.spacing, "rx_phases_deg": self._phases(stream)}
        power = clock.replace(kind="signal", dtype="float64", unit="", name="power", axes=axes, facts=facts)
        return power, power.replace(name="smoothness")

    def _phases(self, stream: Stream) -> list[float]:
        count = receiver_count(stream)
        if self.phases_deg and len(self.phases_deg) != count:
            raise ParameterError("phases_deg", f"The wire has {count} receiver(s). Give a phase for each, or none.")
        return list(self.phases_deg or [0.0] * count)

    def _angles(self, stream: Stream) -> Array:
        if receiver_count(stream) == 1:
            return np.zeros(1)
        unambiguous_deg = math.degrees(math.asin(min(1.0, 0.5 / self.spacing)))
        steps = math.ceil(unambiguous_deg / _ANGLE_STEP_DEG) - 1
        return np.arange(-steps, steps + 1) * _ANGLE_STEP_DEG

    def start(self, stream: Stream) -> None:
        self._windows = Windower(stream, self.window_s, self.step_s, partial=True)
        self._receivers = receiver_count(stream)
        self._lags = max(1, round(_SMOOTH_S * stream.sample_rate))
        angles = self._angles(stream)
        beams = steering(angles, self.spacing, self._phases(stream))
        self._pairs = (beams.conj()[:, None] * beams).reshape(-1, len(angles))
        self._shape = (len(angles), stream.shape[-1])
        self._fit = self._fit_weight = 0.0

    def process(self, profiles: Array) -> tuple[Array, Array]:
        maps = np.array([self._maps(window) for window in self._windows.push(profiles)]).reshape(-1, 2, *self._shape)
        return maps[:, 0], maps[:, 1]

    def _maps(self, window: Array) -> Array:
        frames = window.reshape(len(window), self._receivers, -1)
        frames = frames[np.isfinite(frames).all(axis=(1, 2))]
        if len(frames) < max(_FEWEST_FRAMES, self._windows.length / 2):
            return np.full((2, *self._shape), np.nan)
        echoes = np.ascontiguousarray(frames.transpose(2, 1, 0), complex)  # [range, receiver, time]
        static = echoes.mean(axis=2, keepdims=True)
        ramp = np.linspace(-1, 1, len(frames))
        moving = echoes - static - (echoes @ ramp / (ramp @ ramp))[..., None] * ramp
        now = moving[..., self._lags :]
        before = sum(moving[..., self._lags - lag : -lag] for lag in range(1, self._lags + 1)) / self._lags
        covariance, lagged = _covariance(moving, moving), _covariance(now, np.asarray(before))

        total = np.trace(covariance, axis1=1, axis2=2).real
        scale = np.maximum(total, _TINY)[:, None, None]
        inverse = np.linalg.inv(covariance / scale + _LOADING * np.eye(self._receivers))
        capon = 1 / self._by_angle(inverse)
        power = np.broadcast_to(total / self._receivers, self._shape)
        if self._array_fits(capon.max(axis=0) * self._receivers, total):
            # Any error in the array distorts Capon's level, so it only spreads the bin's measured power over the
            # angles.
            power = power * capon / capon.max(axis=0)
            passed = self._by_angle(inverse @ (covariance / scale) @ inverse)
            smoothness = self._by_angle(inverse @ (lagged / scale) @ inverse) / np.maximum(passed, _TINY)
        else:
            smoothness = np.ones(self._shape) * np.trace(lagged / scale, axis1=1, axis2=2).real
        is_main_echo = power >= power.max(axis=0) / 2
        steadiness = _steadiness(moving[..., :: self._lags])
        smoothness = np.where(is_main_echo & (smoothness > _BUZZ), np.maximum(smoothness, steadiness), smoothness)
        smoothness[:, total <= _FLICKER * (np.abs(static) ** 2).sum(axis=(1, 2))] = 0
        return np.array([power, smoothness.clip(-1, 1)])

    def _array_fits(self, explained: Array, total: Array) -> bool:
        """Whether the best angle of each bin has lately explained enough of the power."""
        decay = math.exp(-self.step_s / _FIT_MEMORY_S)
        self._fit = decay * self._fit + float(explained @ total)
        self._fit_weight = decay * self._fit_weight + float(total.sum())
        return self._fit >= _LEAST_FIT * self._fit_weight

    def _by_angle(self, matrices: Array) -> Array:
        """The real quadratic form of each bin's matrix in each steering vector, as `[angle, range]`."""
        return np.asarray((matrices.reshape(len(matrices), -1) @ self._pairs).real.T)


def _steadiness(moving: Array) -> Array:
    """How steadily each bin's phase rotates. A deep breath rotates a millimetre-wave echo fast, but steadily."""
    turns = (moving[..., 1:] * moving[..., :-1].conj()).sum(axis=1)
    kept = (turns[:, 1:] * turns[:, :-1].conj()).real.sum(axis=1)
    return np.asarray(kept / np.maximum((np.abs(turns) ** 2).sum(axis=1), _TINY))


def _covariance(first: Array, second: Array) -> Array:
    return np.asarray(first @ second.conj().transpose(0, 2, 1) / first.shape[2])
