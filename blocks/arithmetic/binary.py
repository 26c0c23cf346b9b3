"""Arithmetic between two wires."""

from typing import ClassVar

import numpy as np

from ..core.block import Block
from ..core.errors import WireError
from ..core.ports import Port
from ..core.stream import Array, Stream
from .units import derived, product_unit, quotient_unit


class _Binary(Block):
    inputs = (Port("a"), Port("b"))
    _operation: ClassVar[np.ufunc]

    def describe(self, a: Stream, b: Stream) -> Stream:
        if a.columns or b.columns:
            raise WireError("Arithmetic between wires needs signals, not tables. Pick a column first.")
        if a.axes and b.axes and a.axes != b.axes:
            raise WireError(f"The axes of {a} and {b} differ. Give both the same, or reduce one to a single number.")
        leads_b = (bool(b.axes), b.is_complex) > (bool(a.axes), a.is_complex)
        layout = a.replace(kind=b.kind, axes=b.axes, name=b.name) if leads_b else a
        return self._quantity(layout.replace(dtype=np.result_type(a.dtype, b.dtype).name), a.unit, b.unit)

    def _quantity(self, layout: Stream, a: str, b: str) -> Stream:
        if a and b and a != b:
            raise WireError(f"Cannot {self.type_name} wires in {a} and {b}. Convert them to one unit first.")
        return layout.replace(unit=a or b)

    @np.errstate(all="ignore")
    def process(self, a: Array, b: Array) -> Array:
        # Transposed, time comes last, so one number per sample spreads over the other wire's axes.
        result: Array = self._operation(a.T, b.T).T
        return np.where(np.isfinite(result), result, result * np.nan)


class Add(_Binary):
    """a + b. The wires have the same axes, or one has none."""

    _operation = np.add


class Subtract(_Binary):
    """a - b. The wires have the same axes, or one has none."""

    _operation = np.subtract


class Multiply(_Binary):
    """a times b. The wires have the same axes, or one has none."""

    _operation = np.multiply

    def _quantity(self, layout: Stream, a: str, b: str) -> Stream:
        unit = product_unit(a, b)
        return layout if unit == layout.unit else derived(layout, "product", unit, layout.dtype)


class Divide(_Binary):
    """a / b, and NaN where b is zero. The wires have the same axes, or one has none."""

    _operation = np.divide

    def _quantity(self, layout: Stream, a: str, b: str) -> Stream:
        return derived(layout, "ratio", quotient_unit(a, b), layout.dtype) if b else layout
