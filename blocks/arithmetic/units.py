"""How arithmetic changes a stream's description."""

from ..core.errors import WireError
from ..core.stream import Stream


def _grouped(unit: str) -> str:
    return f"({unit})" if set(unit) & set("*/^") else unit


def product_unit(first: str, second: str) -> str:
    if not first or not second:
        return first or second
    return f"{_grouped(first)}^2" if first == second else f"{_grouped(first)}*{_grouped(second)}"


def quotient_unit(first: str, second: str) -> str:
    if first == second:
        return ""
    return f"{_grouped(first) or 1}/{_grouped(second)}" if second else first


def derived(stream: Stream, name: str, unit: str, dtype: str | None = None) -> Stream:
    """Describe a new quantity computed from `stream`, real unless `dtype` is given.

    Kinds that describe a layout, such as `profile`, are kept. Those that name a quantity become `signal`.
    """
    if stream.columns:
        raise WireError(f"This needs a signal, but the wire carries {stream}. Pick a column first.")
    kind = stream.kind if stream.kind in ("profile", "window", "spectrum") else "signal"
    return stream.replace(kind=kind, name=name, unit=unit, dtype=dtype or stream.real_dtype)
