"""The control socket of a run: JSON requests and replies, and a second socket that publishes probed wires."""

import contextlib
import dataclasses
import json
import logging
import time
from dataclasses import dataclass
from typing import Any

import zmq

from ...blocks.core.block import Source
from ...blocks.core.catalogue import catalogue_entry
from ...blocks.core.errors import UserError, suggest
from ..planning.plan import Plan, Step
from .access import Access, at_port, owners_key
from .sockets import (
    ANY_LOOPBACK_PORT,
    DEEP_QUEUE,
    PROBE_QUEUE,
    STATUS_TOPIC,
    Context,
    Socket,
    bound_address,
    open_socket,
    waiting,
)
from .supervisor import Supervisor

PROTOCOL_VERSION = 1
_LOG = logging.getLogger("vitalflow.network")
_MAX_REQUEST_BYTES = 1 << 20
_STATUS_EVERY_S = 0.2
_LAST_PROBES_MS = 30
_LAST_PROBES_S = 2.0
_LINGER_MS = 400  # time for the last replies and rows to leave


@dataclass
class _Change:
    """A `set` request in progress.

    A variable's parameters change one by one, and all are restored if one is refused.
    """

    envelope: list[bytes]
    value: Any
    left: list[tuple[str, str]]
    before: list[tuple[str, str, Any]] = dataclasses.field(default_factory=list)


def _port(bound: Socket) -> int:
    return int(bound_address(bound).rpartition(":")[2])


def _is_plain(step: Step, parameter: str) -> bool:
    return step.block.parameters[parameter].annotation is not Any


def _controls(step: Step) -> list[dict[str, Any]]:
    entries = zip(catalogue_entry(type(step.block))["parameters"], step.block.parameters.values(), strict=True)
    return [entry | {"bounds": parameter.bounds} for entry, parameter in entries if parameter.live]


class ControlServer:
    def __init__(
        self, plan: Plan, supervisor: Supervisor, context: Context, address: str, origin: dict[str, Any] | None
    ) -> None:
        access = Access.from_environment()
        bind = address if address == ANY_LOOPBACK_PORT else access.address(address, bind=True)
        key = access.key or (owners_key() if address == ANY_LOOPBACK_PORT and not access.insecure else None)
        try:
            self.requests = open_socket(context, zmq.ROUTER, bind=bind, key=key)
        except zmq.ZMQError as error:
            raise UserError(f"Cannot open the control socket at {address}: {error}. Choose another port.") from error
        if not key and not access.insecure:
            _LOG.warning(
                f"Every user of this machine can read and control the run at {bind}. "
                "To prevent that, make a key with `vitalflow keys PATH` and add --key PATH."
            )
        any_port = at_port(bound_address(self.requests), "*")
        self.publisher = open_socket(context, zmq.XPUB, bind=any_port, queue=PROBE_QUEUE, key=key)
        self._probe_port = _port(self.publisher)
        self.publisher.hwm = DEEP_QUEUE  # a queue's depth is that in force when its port was bound
        self.publisher.bind(any_port)
        self._table_port = _port(self.publisher)
        self._origin = origin
        self._status_due_at = 0.0
        self.address = bound_address(self.requests)
        self._plan = plan
        self._supervisor = supervisor
        self._pool = supervisor.pool
        self._worker_of = {step.name: group.name for group in self._pool.groups for step in group.steps}
        made = ((wire, group) for group in self._pool.groups for step in group.steps for wire in step.outputs)
        arrived = ((wire, group) for group in self._pool.groups for wire, at in group.receives if at in group.remote)
        self._tapped_at = {wire.name: group.name for wire, group in (*made, *arrived)}
        self._settings = {step.name: step.block.settings for step in plan.steps}
        self._changes: dict[int, _Change] = {}
        self._tickets = 0
        self._probed: set[str] = set()

    def serve(self) -> None:
        """Answer the requests that have arrived."""
        for subscription, *_ in waiting(self.publisher):
            self._switch_probe(subscription[1:-1].decode(errors="replace"), on=subscription[:1] == b"\1")
        self._relay_probes()
        if time.monotonic() >= self._status_due_at:
            self._publish_status()
        for *envelope, request in waiting(self.requests):
            try:
                if len(request) > _MAX_REQUEST_BYTES:
                    raise UserError(f"A request may have at most {_MAX_REQUEST_BYTES} bytes.")
                if (reply := self._answer(envelope, json.loads(request))) is not None:
                    self._reply(envelope, reply)
            except UserError as error:
                self._reply(envelope, {"error": str(error)})
            except (ValueError, KeyError, TypeError, RecursionError):
                self._reply(envelope, {"error": 'A request is a JSON object such as {"command": "stats"}.'})

    def note(self, event: dict[str, Any]) -> None:
        """Take a worker's report."""
        if event["event"] == "ready":
            for wire in self._probed:
                self._switch_probe(wire, on=True)
        elif event["event"] == "reply" and (change := self._changes.pop(event["ticket"], None)):
            self._continue(change, event)

    def close(self) -> None:
        deadline = time.monotonic() + _LAST_PROBES_S
        while self._probed and time.monotonic() < deadline and self._pool.probes.poll(_LAST_PROBES_MS):
            self._relay_probes()
        self._publish_status(last=True)
        for change in self._changes.values():
            self._reply(change.envelope, {"error": "The run has ended."})
        for socket in (self.requests, self.publisher):
            socket.close(linger=_LINGER_MS)

    def _relay_probes(self) -> None:
        for frames in waiting(self._pool.probes, copy=False):
            self.publisher.send_multipart(frames, copy=False)

    def _publish_status(self, *, last: bool = False) -> None:
        self._status_due_at = time.monotonic() + _STATUS_EVERY_S
        self.publisher.send_multipart([STATUS_TOPIC, json.dumps(self.status() | {"last": last}).encode()])

    def _answer(self, envelope: list[bytes], request: dict[str, Any]) -> dict[str, Any] | None:
        match request["command"]:
            case "describe":
                return self._description()
            case "stats":
                return self.status()
            case "set":
                self._begin(_Change(envelope, request["value"], self._targets(str(request["name"]))))
                return None
            case "probing":
                return {"probing": request["wire"] in self._probed}
            case "pause" | "resume":
                self._supervisor.pause(request["command"] == "pause")
            case "stop":
                self._supervisor.stop()
            case unknown:
                hint = suggest(unknown, ("describe", "stats", "set", "pause", "resume", "stop"))
                raise UserError(f"There is no command '{unknown}'. {hint}")
        return {}

    def status(self) -> dict[str, Any]:
        failure = self._supervisor.failure
        return {
            "state": self._supervisor.state,
            "blocks": self._supervisor.stats,
            "compiling": self._supervisor.compiling,
            "warnings": self._supervisor.warnings,
            "failure": dataclasses.asdict(failure) if failure else None,
        }

    def _description(self) -> dict[str, Any]:
        steps = self._plan.steps
        return {
            "version": PROTOCOL_VERSION,
            "probe_port": self._probe_port,
            "table_port": self._table_port,
            "origin": self._origin,
            "blocks": {
                step.name: {
                    "type": step.block.type_name,
                    "settings": {k: v for k, v in self._settings[step.name].items() if _is_plain(step, k)},
                    "live": [name for name, parameter in step.block.parameters.items() if parameter.live],
                    "controls": _controls(step),
                    "can_wait": isinstance(step.block, Source) and not step.block.live,
                    "inputs": [wire.name if wire else None for wire in step.inputs],
                    "outputs": [wire.name for wire in step.outputs],
                    "worker": self._worker_of.get(step.name),  # none for a scope
                    "process_id": self._pool.process_ids.get(self._worker_of.get(step.name, "")),
                    "duration_s": step.block.duration_s() if isinstance(step.block, Source) else None,
                }
                for step in steps
            },
            "streams": {wire.name: wire.stream.to_json() for wire in self._plan.wires.values()},
            "wires": {alias: wire.name for alias, wire in self._plan.wires.items()},
            "variables": self._plan.bindings,
            "paths": [path.absolute() for written in (False, True) for _, path in self._plan.paths(written=written)],
        }

    def _targets(self, name: str) -> list[tuple[str, str]]:
        block, dot, parameter = name.rpartition(".")
        if not dot and name not in self._plan.bindings:
            hint = suggest(name, self._plan.bindings) or "To set a parameter, write block.parameter."
            raise UserError(f"No running block uses a variable '{name}'. {hint}")
        targets = [(block, parameter)] if dot else list(self._plan.bindings[name])
        for block, parameter in targets:
            if not self._plan.step(block).block.parameter(parameter).live or block not in self._worker_of:
                raise UserError(f"{block}.{parameter} cannot change during a run. Stop, set it, and start again.")
        if not self._supervisor.ready:
            raise UserError("The run is still starting. Try again in a moment.")
        return targets

    def _begin(self, change: _Change) -> None:
        self._tickets += 1
        self._changes[self._tickets] = change
        self._send_set(*change.left[0], change.value, self._tickets)

    def _continue(self, change: _Change, reply: dict[str, Any]) -> None:
        if "error" in reply:
            for block, parameter, value in change.before:
                self._settings[block][parameter] = value
                self._send_set(block, parameter, value, ticket=0)
            return self._reply(change.envelope, {"error": reply["error"]})
        block, parameter = change.left.pop(0)
        change.before.append((block, parameter, self._settings[block][parameter]))
        self._settings[block][parameter] = reply["value"]
        if change.left:
            self._begin(change)
        else:
            self._reply(change.envelope, {"value": reply["value"]})

    def _send_set(self, block: str, parameter: str, value: Any, ticket: int) -> None:
        self._pool.tell(self._worker_of[block], "set", block=block, parameter=parameter, value=value, ticket=ticket)

    def _switch_probe(self, wire: str, *, on: bool) -> None:
        """A wire is tapped only while someone subscribes to it."""
        if worker := self._tapped_at.get(wire):
            self._probed = self._probed | {wire} if on else self._probed - {wire}
            self._pool.tell(worker, "probe", wire=wire, on=on)

    def _reply(self, envelope: list[bytes], reply: dict[str, Any]) -> None:
        with contextlib.suppress(zmq.Again):
            self.requests.send_multipart([*envelope, json.dumps(reply, default=str).encode()], zmq.NOBLOCK)
