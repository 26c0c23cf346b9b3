"""The block contract. Built-in blocks are attributes too, by class name: `from vitalflow.blocks import RangeFft`."""

from typing import Any

from .core.block import Block, Sink, Source
from .core.errors import ParameterError, UserError, WireError
from .core.function_blocks import function_block
from .core.kernels import kernel
from .core.parameters import param
from .core.ports import Port
from .core.registry import block_type, block_types, builtin_types
from .core.runner import Runner
from .core.state import State
from .core.stream import Array, Axis, Column, Gap, Signal, Stream
from .core.windows import Windower

__all__ = [
    "Array",
    "Axis",
    "Block",
    "Column",
    "Gap",
    "ParameterError",
    "Port",
    "Runner",
    "Signal",
    "Sink",
    "Source",
    "State",
    "Stream",
    "UserError",
    "Windower",
    "WireError",
    "block_type",
    "block_types",
    "function_block",
    "kernel",
    "param",
]


def __getattr__(name: str) -> Any:
    if name[:1].isupper():
        for block in builtin_types().values():
            if block.__name__ == name:
                return block
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *(block.__name__ for block in builtin_types().values())})
