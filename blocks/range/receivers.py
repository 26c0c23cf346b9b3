"""Several receivers into one."""

import math
from typing import Literal

import numpy as np

from ..core.block import Block
from ..core.kernels import kernel
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Stream

DEFAULT_TIME_CONSTANT_S = 10.0


@kernel
def _combine(
    echoes: Array, least_share: float, seen: Array, static: Array, steering: Array, weights: Array, level: Array
) -> Array:
    count, receivers, channels = echoes.shape
    out = np.full((count, channels), complex(np.nan, np.nan))
    for k in range(count):
        for c in range(channels):
            total = 0j
            for r in range(receivers):
                total += echoes[k, r, c]
            if not np.isfinite(total):
                continue
            seen[c] += 1
            share = max(least_share, 1 / seen[c])
            moving = 0j
            for r in range(receivers):
                moving += weights[c, r].conjugate() * (echoes[k, r, c] - static[c, r])
            # The static echo enters through `level`, so a change of weights cannot turn clutter into motion.
            out[k, c] = level[c] + moving
            level[c] += share * moving

            # One step of power iteration towards the strongest moving echo, which leaves its phase as it is.
            power = 0.0
            for r in range(receivers):
                change = echoes[k, r, c] - static[c, r]
                static[c, r] += share * change
                if seen[c] > 1:
                    steering[c, r] += share * (change * moving.conjugate() - steering[c, r])
                power += steering[c, r].real ** 2 + steering[c, r].imag ** 2
            if power > 0:
                scale = 1 / math.sqrt(power)
                for r in range(receivers):
                    weights[c, r] = steering[c, r] * scale
    return out


class Combiner:
    """Sums the receivers of a stream in phase, with weights of unit norm for each range bin."""

    def __init__(self, stream: Stream, time_constant_s: float = DEFAULT_TIME_CONSTANT_S) -> None:
        self._dimension = stream.dimension("rx")
        self._shape = stream.without_axis("rx").shape
        self._layout = (len(stream.axis("rx")), math.prod(self._shape))
        self._share = -math.expm1(-1 / (stream.sample_rate * time_constant_s))
        receivers, channels = self._layout
        self._seen, self._level = np.zeros(channels), np.zeros(channels, complex)
        self._static, self._steering, self._weights = np.zeros((3, channels, receivers), complex)
        self._weights[:, 0] = 1  # equal weights could cancel

    def __call__(self, chunk: Array) -> Array:
        echoes = np.ascontiguousarray(np.moveaxis(chunk, self._dimension, 1)).reshape(len(chunk), *self._layout)
        out = _combine(echoes, self._share, self._seen, self._static, self._steering, self._weights, self._level)
        return out.reshape(len(chunk), *self._shape)


class CombineReceivers(Block):
    """Merge the receivers into one signal.

    `coherent` learns weights for each range bin that add the moving part of the echo in phase. The receivers then never
    cancel each other, and static clutter does not affect the weights. The noise stays at one receiver's level, and the
    static part of the result is arbitrary.

    `mean` is the plain average, which forms a beam straight ahead. To keep one receiver, use `one_receiver`.
    """

    inputs = (Port(kinds=("profile", "iq"), values="complex", axes=("rx",)),)

    method: Literal["coherent", "mean"] = param("coherent", "How the receivers are merged.")
    time_constant_s: float = param(
        DEFAULT_TIME_CONSTANT_S, "Time over which the `coherent` weights are learnt.", above=0
    )

    def describe(self, stream: Stream) -> Stream:
        return stream.without_axis("rx")

    def start(self, stream: Stream) -> None:
        self._dimension = stream.dimension("rx")
        self._combiner = Combiner(stream, self.time_constant_s)

    def process(self, echoes: Array) -> Array:
        if self.method == "coherent":
            return self._combiner(echoes)
        with np.errstate(invalid="ignore"):
            return np.asarray(echoes.mean(axis=self._dimension))
