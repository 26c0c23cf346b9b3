"""Typed block parameters: how they are declared and how a user's value is checked."""

import math
import numbers
import types
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Union, get_args, get_origin

from .errors import ParameterError, suggest

REQUIRED: Any = ...
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_UNIT_OF_SUFFIX = {"hz": "Hz", "s": "s", "m": "m", "mm": "mm", "bpm": "1/min", "db": "dB", "deg": "deg", "rad": "rad"}
_TYPE_NAMES = {float: "number", int: "integer", bool: "boolean", str: "text", Path: "path"}


@dataclass(frozen=True)
class Parameter:
    """One setting of a block. `name` and `annotation` come from the class attribute that holds it."""

    default: Any
    help: str = ""
    unit: str = ""
    min: float | None = None
    max: float | None = None
    above: float | None = None
    live: bool = False
    writes: bool = False
    name: str = ""
    annotation: Any = Any

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    @property
    def optional(self) -> bool:
        """Whether it may be left empty (None)."""
        return get_origin(self.annotation) in (Union, types.UnionType) and type(None) in get_args(self.annotation)

    @property
    def is_list(self) -> bool:
        return get_origin(self._without_none) is tuple

    @property
    def item_type(self) -> Any:
        """The type of the value, or of each value in a list."""
        return get_args(self._without_none)[0] if self.is_list else self._without_none

    @property
    def choices(self) -> tuple[Any, ...]:
        return get_args(self.item_type) if get_origin(self.item_type) is Literal else ()

    @property
    def type_name(self) -> str:
        name = "choice" if self.choices else _TYPE_NAMES.get(self.item_type, "any")
        return f"list of {name}" if self.is_list else name

    @property
    def limits(self) -> str:
        """The allowed range in words; empty when there is none."""
        bounds = (("above", self.above), ("at least", self.min), ("at most", self.max))
        return " and ".join(f"{words} {bound:g}" for words, bound in bounds if bound is not None)

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The lowest and the highest value of a single number that has both."""
        low = self.above if self.min is None else self.min
        return None if low is None or self.max is None or self.is_list else (low, self.max)

    @property
    def _without_none(self) -> Any:
        return next(t for t in get_args(self.annotation) if t is not type(None)) if self.optional else self.annotation

    def convert(self, value: Any) -> Any:
        """The value as the declared type. Text is accepted for all types, as it comes from the command line."""
        if self.annotation is Any:
            return value
        if self._is_empty(value):
            if self.optional:
                return None
            raise ParameterError(self.name, f"'{self.name}' needs a value: {self.help}")
        if not self.is_list:
            return self._convert_item(value)
        if isinstance(value, str):
            value = [item.strip() for item in value.strip("[]").split(",") if item.strip()]
        items = value if hasattr(value, "__iter__") and not isinstance(value, dict) else [value]
        return tuple(self._convert_item(item) for item in items)

    def _is_empty(self, value: Any) -> bool:
        if not isinstance(value, str):
            return value is None
        if self.item_type is str or value in self.choices:
            return False
        return not value if self.item_type is Path else value.lower() in ("", "null", "none")

    def _convert_item(self, value: Any) -> Any:
        wanted = self.item_type
        if self.choices:
            by_text = {str(choice): choice for choice in self.choices}
            if str(value) not in by_text:
                raise ParameterError(self.name, f"'{self.name}' cannot be '{value}'. {suggest(value, by_text)}")
            return by_text[str(value)]
        if wanted is bool:
            if str(value).lower() not in _BOOLEANS:
                raise self._not("true or false", value)
            return _BOOLEANS[str(value).lower()]
        if wanted in (int, float):
            return self._convert_number(value)
        if wanted in (str, Path):
            if not isinstance(value, str | Path | numbers.Real) or isinstance(value, bool):
                raise self._not("text" if wanted is str else "a path", value)
            return wanted(str(value))
        return value

    def _convert_number(self, value: Any) -> float:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            raise self._not(f"a number of {self.unit}, without the unit" if self.unit else "a number", value)
        if self.item_type is int and not number.is_integer():
            raise self._not("a whole number", value)
        if (
            (self.min is not None and number < self.min)
            or (self.max is not None and number > self.max)
            or (self.above is not None and number <= self.above)
        ):
            raise self._not(f"{self.limits} {self.unit}".strip(), value)
        return int(number) if self.item_type is int else number

    def _not(self, wanted: str, value: Any) -> ParameterError:
        shown = f"'{value}'" if isinstance(value, str) else str(value)
        return ParameterError(self.name, f"'{self.name}' must be {wanted}, not {shown[:80]}.")


def param(
    default: Any = REQUIRED,
    help: str = "",
    *,
    unit: str = "",
    min: float | None = None,
    max: float | None = None,
    above: float | None = None,
    live: bool = False,
    writes: bool = False,
) -> Any:
    """Declare a parameter: `cutoff_hz: float = param(2.0, "Upper edge.", above=0, live=True)`.

    The annotation is float, int, bool, str, Path, a Literal or `tuple[one of those, ...]`, with `| None` if it may be
    empty. A default of `...` makes it required. A name ending in `_hz`, `_s`, `_m` and so on needs no `unit`.
    `live` lets it change during a run; `writes` marks a path that the block writes to.
    """
    return Parameter(default, help, unit, min, max, above, live, writes)


def unit_from_name(name: str) -> str:
    return _UNIT_OF_SUFFIX.get(name.rpartition("_")[2], "") if "_" in name and "_per_" not in name else ""
