"""Arithmetic on one wire."""

from typing import Literal

import numpy as np

from ..core.block import Block
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Stream
from .units import derived, product_unit

_IMAGINARY_SIGN = np.array([0.0, -0.0], np.float32).view(np.uint64)[0]


def _into_a_new_array(block: Block, x: Array) -> Array:
    out = np.empty(x.shape, x.dtype)
    block.process_into(np.ascontiguousarray(x), out)
    return out


class Gain(Block):
    """Multiply by a constant."""

    stateless = True

    factor: float = param(1.0, "The multiplier.", live=True)

    def process(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return _into_a_new_array(self, x)

    def process_into(self, x: Array, out: Array) -> None:
        # Scaling the real and imaginary parts separately avoids a complex multiplication.
        parts = x.real.dtype
        np.multiply(x.view(parts), self.factor, out=out.view(parts))


class Offset(Block):
    """Add a real constant."""

    stateless = True

    value: float = param(0.0, "What to add, in the wire's unit.", live=True)

    def process(self, x: Array) -> Array:
        return x + self.value

    def process_into(self, x: Array, out: Array) -> None:
        np.add(x, self.value, out=out)


class Magnitude(Block):
    """The absolute value."""

    stateless = True

    def describe(self, stream: Stream) -> Stream:
        return derived(stream, "magnitude", stream.unit)

    def process(self, x: Array) -> Array:
        return np.asarray(np.abs(x))


class Power(Block):
    """The squared magnitude."""

    stateless = True

    def describe(self, stream: Stream) -> Stream:
        return derived(stream, "power", product_unit(stream.unit, stream.unit))

    @np.errstate(all="ignore")
    def process(self, x: Array) -> Array:
        return np.asarray(x.real**2 + x.imag**2 if np.iscomplexobj(x) else x**2)


class Real(Block):
    """The real part."""

    stateless = True

    def describe(self, stream: Stream) -> Stream:
        if not stream.is_complex:
            return stream
        if stream.kind == "iq":
            return stream.replace(kind="cw", name="i", dtype=stream.real_dtype)
        return derived(stream, "real", stream.unit)

    def process(self, x: Array) -> Array:
        return x.real


class Imag(Block):
    """The imaginary part."""

    stateless = True
    inputs = (Port(values="complex"),)

    def describe(self, stream: Stream) -> Stream:
        if stream.kind == "iq":
            return stream.replace(kind="cw", name="q", dtype=stream.real_dtype)
        return derived(stream, "imag", stream.unit)

    def process(self, x: Array) -> Array:
        return np.where(np.isnan(x.real), np.nan, x.imag)


class Conjugate(Block):
    """The complex conjugate, which reverses the direction of phase."""

    stateless = True

    def process(self, x: Array) -> Array:
        return _into_a_new_array(self, x)

    def process_into(self, x: Array, out: Array) -> None:
        if x.dtype == np.complex64:  # flipping the sign bit is vectorised, whereas NumPy's conjugate is not
            np.bitwise_xor(x.view(np.uint64), _IMAGINARY_SIGN, out=out.view(np.uint64))
        else:
            np.conjugate(x, out=out)


class Log(Block):
    """The logarithm, or decibels. Zero and negative values give NaN.

    `db` is 10 log10, for a power. Put `power` before it to convert an amplitude.
    """

    stateless = True
    inputs = (Port(values="real"),)

    base: Literal["10", "e", "db"] = param("10", "The base, or db for decibels.")

    def describe(self, stream: Stream) -> Stream:
        if self.base == "db":
            return derived(stream, f"{stream.name}_db", "dB")
        return derived(stream, f"log_{stream.name}", "")

    def process(self, x: Array) -> Array:
        positive = np.where(x > 0, x, np.nan)
        logarithm: Array = np.log(positive) if self.base == "e" else np.log10(positive)
        return 10 * logarithm if self.base == "db" else logarithm


class Threshold(Block):
    """1 where the input is above a level, otherwise 0. A lost sample stays lost."""

    stateless = True
    inputs = (Port(values="real"),)

    level: float = param(0.0, "The level, in the wire's unit.", live=True)

    def describe(self, stream: Stream) -> Stream:
        return derived(stream, "above", "")

    def process(self, x: Array) -> Array:
        return np.where(np.isnan(x), np.nan, x > self.level)
