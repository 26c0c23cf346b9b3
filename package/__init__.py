"""Presence, breathing rate and heart rate from radar. A research tool, not a medical device.

`vitalflow.measure(x, sample_rate=100)` analyses an array or a file. Blocks are in `vitalflow.blocks`, and flowgraphs
in `vitalflow.flowgraphs`.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vitalflow.analysis.measurement import Measurement, measure

__all__ = ["Measurement", "measure"]


def __getattr__(name: str) -> Any:
    """NumPy and numba are imported only when they are needed."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("vitalflow.analysis.measurement"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
