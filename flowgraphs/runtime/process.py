"""A worker in a process of its own, which is told its share of the plan as JSON."""

import functools
import importlib
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import zmq

from ...blocks.core.block import Block
from ...blocks.core.plugins import import_file
from ...blocks.core.stream import Stream
from ..planning.plan import Step, Wire
from . import child
from .placement import Group
from .worker import Worker

_ORPHAN_GRACE_S = 1.0


def launch(group: Group, commands: str, probes: str, socket_folder: str) -> "subprocess.Popen[bytes]":
    job = {"group": _group_to_json(group), "commands": commands, "probes": probes, "folder": socket_folder}
    return child.start(__name__, job)


def serve() -> None:
    """The child's main function."""
    job = child.receive_job()
    worker = Worker(_group_from_json(job["group"]), zmq.Context(), job["commands"], job["probes"])

    def wind_up() -> None:
        if job["folder"]:
            shutil.rmtree(job["folder"], ignore_errors=True)
        worker.exit_soon()

    child.when_orphaned(wind_up, _ORPHAN_GRACE_S)
    worker.run()
    child.leave()


def _group_to_json(group: Group) -> dict[str, Any]:
    wires = {wire.name: wire for step in group.steps for wire in (*step.inputs, *step.outputs) if wire}
    return {
        "name": group.name,
        "precompiles": group.precompiles,
        "wires": {name: (wire.stream.to_json(), list(wire.sources)) for name, wire in wires.items()},
        "receives": [(wire.name, address) for wire, address in group.receives],
        "sends": [(wire.name, address) for wire, address in group.sends],
        "steps": [
            {
                "name": step.name,
                "class": _class_address(type(step.block)),
                "settings": step.block.settings,
                "inputs": [wire.name if wire else None for wire in step.inputs],
                "outputs": [wire.name for wire in step.outputs],
            }
            for step in group.steps
        ],
    }


def _group_from_json(fields: dict[str, Any]) -> Group:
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
    receives, sends = ([(wires[name], address) for name, address in fields[key]] for key in ("receives", "sends"))
    return Group(fields["name"], True, steps, receives, sends, precompiles=fields["precompiles"])


def _class_address(cls: type[Block]) -> tuple[str, str | None, str]:
    return cls.__module__, sys.modules[cls.__module__].__file__, cls.__qualname__


def _find_class(module_name: str, file: str, qualified_name: str) -> Any:
    try:
        module = importlib.import_module(module_name)
    except ModuleNotFoundError:  # it was loaded by its path
        module = import_file(module_name, Path(file))
    return functools.reduce(getattr, qualified_name.split("."), module)
