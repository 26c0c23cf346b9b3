"""Steps as JSON, from which another process rebuilds their blocks."""

import functools
import importlib
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...blocks.core.plugins import import_file
from ...blocks.core.stream import Stream
from ..planning.plan import Step, Wire


def steps_to_json(steps: Sequence[Step]) -> dict[str, Any]:
    wires = {wire.name: wire for step in steps for wire in (*step.inputs, *step.outputs) if wire}
    return {
        "wires": {name: (wire.stream.to_json(), list(wire.sources)) for name, wire in wires.items()},
        "steps": [
            {
                "name": step.name,
                "class": _class_address(type(step.block)),
                "settings": step.block.settings,
                "inputs": [wire.name if wire else None for wire in step.inputs],
                "outputs": [wire.name for wire in step.outputs],
            }
            for step in steps
        ],
    }


def steps_from_json(fields: dict[str, Any]) -> tuple[list[Step], dict[str, Wire]]:
    """The steps, and their wires by name."""
    wires = {
        name: Wire(name, Stream.from_json(stream), frozenset(sources))
        for name, (stream, sources) in fields["wires"].items()
    }
    steps = [
        Step(
            step["name"],
            _find_class(*step["class"])(**step["settings"]),
            [wires.get(name) for name in step["inputs"]],
            [wires[name] for name in step["outputs"]],
        )
        for step in fields["steps"]
    ]
    return steps, wires


def _class_address(cls: type) -> tuple[str, str | None, str]:
    return cls.__module__, sys.modules[cls.__module__].__file__, cls.__qualname__


def _find_class(module_name: str, file: str, qualified_name: str) -> Any:
    try:
        module = importlib.import_module(module_name)
    except ModuleNotFoundError:  # it was loaded by its path
        module = import_file(module_name, Path(file))
    return functools.reduce(getattr, qualified_name.split("."), module)
