"""Questions to a run's description of itself, as `Controller.describe` gives it."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..blocks.core.block import Scope
from ..blocks.core.stream import Stream
from ..blocks.scopes.results import rate_columns
from ..flowgraphs.planning.plan import Plan

Description = Mapping[str, Any]


def scope_wires(description: Description) -> dict[str, list[str]]:
    """The wires of each scope block."""
    blocks = description["blocks"].items()
    return {name: list(filter(None, block["inputs"])) for name, block in blocks if block["worker"] is None}


def sources(description: Description) -> dict[str, Mapping[str, Any]]:
    return {name: block for name, block in description.get("blocks", {}).items() if not block["inputs"]}


def replays(description: Description) -> list[str]:
    """The sources that replay stored data, and can therefore be paused."""
    return [name for name, block in sources(description).items() if block["can_wait"]]


def source_paths(description: Description) -> list[Path]:
    return [Path(path) for block in sources(description).values() if (path := block["settings"].get("path"))]


def result_wire(description: Description) -> str | None:
    """The run's main table of presence and rates: the one that a scope shows, or else the last one."""
    shown = [wires[0] for wires in scope_wires(description).values()]
    made = [wire for block in description["blocks"].values() for wire in block["outputs"]]
    for wire in (*shown, *reversed(made)):
        stream = Stream.from_json(description["streams"][wire])
        if "present" in stream.column_names or rate_columns(stream):
            return str(wire)
    return None


def differs(description: Description, plan: Plan, *, but_for_live: bool = False) -> bool:
    """Whether the plan would compute or show something different from the run.

    Sinks and the playing speed do not count.
    """
    running = {name: block for name, block in description["blocks"].items() if block["outputs"] or not block["worker"]}
    planned = {step.name: step for step in plan.steps if step.outputs or isinstance(step.block, Scope)}
    if running.keys() != planned.keys():
        return True
    for name, step in planned.items():
        block, inputs = running[name], [wire and wire.name for wire in step.inputs]
        if (block["type"], block["inputs"]) != (step.block.type_name, inputs):
            return True
        ignored = block["live"] if but_for_live else [] if inputs else ["speed"]
        settings = {key: value for key, value in block["settings"].items() if key not in ignored}
        if settings != json.loads(json.dumps({key: step.block.settings.get(key) for key in settings}, default=str)):
            return True
    return False
