"""From I/Q to phase, and from phase to millimetres."""

import math

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError
from ..core.kernels import kernel
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import SPEED_OF_LIGHT, Array, Stream

ECHO = Port(kinds=("iq", "profile"), values="complex")


def as_channels(chunk: Array) -> Array:
    """A chunk of any shape as (time, channel)."""
    return chunk.reshape(len(chunk), math.prod(chunk.shape[1:]))


def _phase_of(stream: Stream) -> Stream:
    # Always double precision: an unwrapped phase can grow without bound.
    return stream.replace(kind="phase", dtype="float64", unit="rad", name="phase_rad")


class Arctangent(Block):
    """The angle of each I/Q sample, between -π and π.

    Put `correct_iq` before it and `unwrap` after it.
    """

    inputs = (ECHO,)

    def describe(self, stream: Stream) -> Stream:
        return _phase_of(stream)

    def process(self, echoes: Array) -> Array:
        return np.where(np.isfinite(echoes), np.arctan2(echoes.imag, echoes.real, dtype=float), np.nan)


@kernel
def _unwrap(phases: Array, previous: Array, turns: Array) -> Array:
    out = np.full(phases.shape, np.nan)
    for k in range(len(phases)):
        for c in range(phases.shape[1]):
            phase = phases[k, c]
            if np.isfinite(phase):
                if abs(phase - previous[c]) > math.pi:
                    turns[c] -= np.rint((phase - previous[c]) / math.tau)
                previous[c] = phase
                out[k, c] = phase + math.tau * turns[c]
    return out


class Unwrap(Block):
    """Remove the jumps of 2π from a phase.

    It counts whole turns, so no rounding error builds up. After a gap it assumes that the phase has moved by less than
    half a turn.
    """

    inputs = (Port(kinds=("phase", "signal"), values="real"),)

    def describe(self, stream: Stream) -> Stream:
        return _phase_of(stream)

    def start(self, stream: Stream) -> None:
        self._previous = np.full(math.prod(stream.shape), np.nan)
        self._turns = np.zeros_like(self._previous)

    def process(self, phases: Array) -> Array:
        return _unwrap(as_channels(phases), self._previous, self._turns).reshape(phases.shape)


@kernel
def _dacm(echoes: Array, previous: Array, phase: Array) -> Array:
    out = np.full(echoes.shape, np.nan)
    for k in range(len(echoes)):
        for c in range(echoes.shape[1]):
            echo = np.complex128(echoes[k, c])
            if np.isfinite(echo):
                power = echo.real**2 + echo.imag**2
                if power > 0:
                    phase[c] += (echo * previous[c].conjugate()).imag / power
                    previous[c] = echo
                out[k, c] = phase[c]
    return out


class Dacm(Block):
    """Phase by differentiating and cross-multiplying (DACM), which needs no unwrapping.

    It sums (I dQ - Q dI) / (I² + Q²), starting from 0. This gives the sine of each phase step instead of the step
    itself, so steps above 0.5 rad come out more than 4% too small. For faster motion use `arctangent` and `unwrap`.
    """

    inputs = (ECHO,)

    def describe(self, stream: Stream) -> Stream:
        return _phase_of(stream)

    def start(self, stream: Stream) -> None:
        self._previous = np.zeros(math.prod(stream.shape), complex)
        self._phase = np.zeros(len(self._previous))

    def process(self, echoes: Array) -> Array:
        return _dacm(as_channels(echoes), self._previous, self._phase).reshape(echoes.shape)


@kernel
def _project(echoes: Array, least_share: float, seen: Array, mean: Array, square: Array, direction: Array) -> Array:
    out = np.full(echoes.shape, np.nan)
    for k in range(len(echoes)):
        for c in range(echoes.shape[1]):
            echo = echoes[k, c]
            if not np.isfinite(echo):
                continue
            if seen[c] == 0:
                direction[c] = 1j * echo if echo != 0 else 1
            seen[c] += 1
            share = max(least_share, 1 / seen[c])
            mean[c] += share * (echo - mean[c])
            moving = echo - mean[c]
            square[c] += share * (moving * moving - square[c])
            if square[c] != 0:
                # The mean square of a complex signal points at twice the angle of its principal axis.
                axis = np.sqrt(square[c])
                direction[c] = axis if (axis * direction[c].conjugate()).real >= 0 else -axis
            radius = math.sqrt(abs(mean[c]) ** 2 + abs(square[c]))
            along = (moving * direction[c].conjugate()).real / abs(direction[c])
            out[k, c] = along / radius if radius > 0 else 0.0
    return out


class LinearDemodulation(Block):
    """Project I/Q on the direction in which it moves most.

    Use it for motion well below a quarter of a wavelength. It needs no circle centre and cannot slip by a turn. The
    result is divided by the echo's magnitude, so it is in true radians only if the I/Q has no offset. With an offset,
    its scale and sign are arbitrary, but breathing and heart rates are unaffected.
    """

    inputs = (ECHO,)

    time_constant_s: float = param(
        10.0, "Time over which the mean and the direction of motion are averaged.", above=0, live=True
    )

    def describe(self, stream: Stream) -> Stream:
        return _phase_of(stream)

    def start(self, stream: Stream) -> None:
        self._rate = stream.sample_rate
        self._seen = np.zeros(math.prod(stream.shape))
        self._mean, self._square, self._direction = np.zeros((3, len(self._seen)), complex)

    def process(self, echoes: Array) -> Array:
        share = -math.expm1(-1 / (self._rate * self.time_constant_s))
        out = _project(as_channels(echoes), share, self._seen, self._mean, self._square, self._direction)
        return out.reshape(echoes.shape)


class PhaseToDisplacement(Block):
    """Convert an unwrapped phase to millimetres: one turn is half a wavelength."""

    inputs = (Port(kinds=("phase",), values="real"),)

    carrier_hz: float | None = param(
        None, "The radar's frequency, such as 60e9; empty to take it from the input.", min=1e6
    )

    def describe(self, stream: Stream) -> Stream:
        facts = {**stream.facts, "carrier_hz": self._carrier(stream)}
        return stream.replace(kind="displacement", unit="mm", name="displacement_mm", facts=facts)

    def _carrier(self, stream: Stream) -> float:
        carrier = self.carrier_hz or stream.facts.get("carrier_hz")
        if not carrier:
            raise ParameterError(
                "carrier_hz",
                "Millimetres need the radar's frequency, and the input does not give it. "
                "Set 'carrier_hz', such as 60e9 for a 60 GHz radar.",
            )
        return float(carrier)

    def start(self, stream: Stream) -> None:
        wavelength_mm = 1000 * SPEED_OF_LIGHT / self._carrier(stream)
        self._mm_per_rad = wavelength_mm / (2 * math.tau)

    def process(self, phases: Array) -> Array:
        return phases * self._mm_per_rad
