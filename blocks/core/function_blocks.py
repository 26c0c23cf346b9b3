"""A block from a plain function."""

import dataclasses
import inspect
from collections.abc import Callable
from pathlib import Path
from types import GenericAlias
from typing import Any

import numpy as np

from .block import Block
from .errors import WireError
from .parameters import REQUIRED, Parameter, param
from .ports import Port
from .stream import Array, Stream

_TRIAL_SAMPLES = 3


def function_block(function: Callable[..., Array]) -> type[Block]:
    """Make a block of a function that has no state and gives one output sample for each input sample.

    Arguments without a default are its inputs. The others are live parameters: give each a plain default or a
    `param(...)`. The output is described like the first input, as a plain signal if it turns real or complex.
    """
    arguments = inspect.signature(function, eval_str=True).parameters.values()
    ports = tuple(Port(argument.name) for argument in arguments if argument.default is argument.empty)
    settings = {argument.name: argument for argument in arguments if argument.default is not argument.empty}
    if not ports:
        raise TypeError(f"{function.__name__}() needs an argument without a default, which is its input.")

    def process(self: Block, *chunks: Array) -> Array:
        return function(*chunks, **self.settings)

    def describe(self: Block, *streams: Stream) -> Stream:
        first = streams[0]
        with np.errstate(all="ignore"):
            trial = np.asarray(process(self, *(np.ones((_TRIAL_SAMPLES, *s.shape), s.dtype) for s in streams)))
        if trial.shape != (_TRIAL_SAMPLES, *first.shape):
            raise WireError(f"{function.__name__}() changes the shape of {first}. Write it as a class with describe().")
        if np.iscomplexobj(trial) == first.is_complex:
            return first
        dtype = first.real_dtype if first.is_complex else np.result_type(first.dtype, np.complex64).name
        return first.replace(kind="profile" if first.kind == "profile" else "signal", dtype=dtype)

    members: dict[str, Any] = {name: _declared(argument.default) for name, argument in settings.items()}
    members["__annotations__"] = {
        name: _type_of(members[name].default) if argument.annotation is argument.empty else argument.annotation
        for name, argument in settings.items()
    }
    members |= {name: getattr(function, name) for name in ("__module__", "__qualname__", "__doc__")}
    return type(
        function.__name__,
        (Block,),
        members | {"inputs": ports, "stateless": True, "describe": describe, "process": process},
    )


def _declared(default: Any) -> Parameter:
    declared: Parameter = default if isinstance(default, Parameter) else param(default)
    return dataclasses.replace(declared, live=True)


def _type_of(default: Any) -> Any:
    """The type of a parameter that has no annotation. Where the default does not tell, it is a number."""
    if default is None:
        return float | None
    if default is REQUIRED:
        return float
    if isinstance(default, tuple | list):
        return GenericAlias(tuple, (_type_of(default[0]) if default else float, ...))
    return next((kind for kind in (bool, int, float, str, Path) if isinstance(default, kind)), Any)
