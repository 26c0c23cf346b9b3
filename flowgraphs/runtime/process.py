"""A worker in a process of its own, which is told its share of the plan as JSON."""

import shutil
import subprocess
from typing import Any

import zmq

from . import child
from .placement import Group
from .step_json import steps_from_json, steps_to_json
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
    return steps_to_json(group.steps) | {
        "name": group.name,
        "is_live": group.is_live,
        "tapes": group.tapes,
        "receives": [(wire.name, address) for wire, address in group.receives],
        "sends": [(wire.name, address) for wire, address in group.sends],
    }


def _group_from_json(fields: dict[str, Any]) -> Group:
    steps, wires = steps_from_json(fields)
    receives, sends = ([(wires[name], address) for name, address in fields[key]] for key in ("receives", "sends"))
    return Group(fields["name"], True, steps, receives, sends, is_live=fields["is_live"], tapes=fields["tapes"])
