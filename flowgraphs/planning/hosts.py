"""One machine's share of a flowgraph that is split across several."""

import copy
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ...blocks.core.block import Source
from ...blocks.core.errors import UserError, suggest
from ...blocks.core.parameters import param
from ...blocks.core.stream import Stream
from ...blocks.core.yaml_file import line_of
from ...blocks.network.security import MAX_PORT, check_address
from ..document.model import Document
from ..document.problems import FlowgraphError, Problem
from ..document.variables import Scope
from ..document.wiring import flow_order, references
from ..runtime.access import Access, at_port
from ..runtime.client import Controller, NoAnswer
from .overrides import sort_overrides
from .plan import Plan, Wire
from .planner import make_plan

_ASK_EVERY_S = 0.5


class _Crossing(NamedTuple):
    reference: str
    sender: str
    receiver: str


class _Arrival(Source):
    """Stands for a wire from another machine while the share is checked."""

    type_name = "(arrival)"
    stream: Any = param(...)

    def describe(self) -> Stream:
        described: Stream = self.stream
        return described


@dataclass(frozen=True)
class Layout:
    """Where each block runs. `addresses` are those of the hosts' control sockets; wires take the ports above."""

    addresses: dict[str, str]
    homes: dict[str, str]
    crossings: list[_Crossing]

    def wire_address(self, crossing: _Crossing) -> str:
        address = self.addresses[crossing.sender]
        number = [each for each in self.crossings if each.sender == crossing.sender].index(crossing)
        return at_port(address, min(MAX_PORT, int(address.rpartition(":")[2]) + 1 + number))

    def origins(self, host: str) -> frozenset[str]:
        """The host itself, and every host from which data reaches it."""
        earlier = (self.origins(crossing.sender) for crossing in self.crossings if crossing.receiver == host)
        return frozenset({f"(host {host})"}).union(*earlier)


def lay_out(document: Document, settings: Mapping[str, Any]) -> tuple[Layout, list[Problem]]:
    """A block runs on the host that its `group` names, or else with the block that feeds it."""
    hosts, blocks, problems = document.section("hosts"), document.section("blocks"), []
    scope, addresses = Scope(document, sort_overrides(document, settings)[0]), {}
    for name in hosts:
        try:
            addresses[name] = check_address(str(scope.value(hosts, name).raw), bind=False, insecure=True)
        except UserError as error:
            problems.append(Problem(str(error), document.origin, line_of(hosts, name)))
    entries = {name: entry for name, entry in blocks.items() if isinstance(entry, Mapping)}
    feeders = {name: [r.partition(".")[0] for r in references(entry.get("from"))] for name, entry in entries.items()}
    homes: dict[str, str] = {}
    for name in flow_order(feeders)[0]:
        homes[name] = str(entries[name].get("group") or next((homes.get(feeder, "") for feeder in feeders[name]), ""))
        if homes[name] not in hosts and (entries[name].get("group") or not feeders[name]):
            message = f"Its `group` must name one of the hosts. {suggest(homes[name], hosts)}"
            problems.append(Problem(message, document.origin, line_of(blocks, name), name))
    crossings = {
        _Crossing(reference, homes[block], homes[name])
        for name, entry in entries.items()
        for reference in references(entry.get("from"))
        if homes.get(block := reference.partition(".")[0], homes[name]) != homes[name]
    }
    for cycle in flow_order({host: [c.sender for c in crossings if c.receiver == host] for host in hosts})[1]:
        message = f"Data would go round the hosts: {' -> '.join(cycle)}. Give the later blocks another host name."
        problems.append(Problem(message, document.origin, line_of(document.yaml, "hosts")))
    return Layout(addresses, homes, sorted(crossings)), problems


def plan_share(
    document: Document, host: str, settings: Mapping[str, Any], on_wait: Callable[[str], None]
) -> tuple[Plan, str]:
    """The plan of one host and its control address. Waits until the hosts that feed it have described their wires."""
    if host not in document.section("hosts"):
        hint = suggest(host, document.section("hosts")) or "List the machines under `hosts:`."
        raise UserError(f"{document.origin} has no host '{host}'. {hint}")
    layout, problems = lay_out(document, settings)
    if problems:
        raise FlowgraphError(problems)
    Access.from_environment().address(layout.addresses[host], bind=True)
    arriving = {f"from-{c.reference.replace('.', '-')}": c for c in layout.crossings if c.receiver == host}
    senders = sorted({crossing.sender for crossing in arriving.values()})
    described = {sender: _description_of(sender, layout.addresses[sender], on_wait) for sender in senders}
    share = _share_of(document, layout, host, {crossing.reference: name for name, crossing in arriving.items()})
    for name, crossing in arriving.items():
        wire = described[crossing.sender]["wires"].get(crossing.reference)  # none if its block is left out there
        stream = Stream.from_json(described[crossing.sender]["streams"][wire]) if wire else None
        share.yaml["blocks"][name] = {"type": _Arrival.type_name, "stream": stream, "disabled": stream is None}
    elsewhere = {name for name, home in layout.homes.items() if home != host}
    own = {k: v for k, v in settings.items() if "." not in k or k.partition(".")[0].partition("/")[0] not in elsewhere}
    plan = make_plan(share, own)
    if plan.problems:
        raise FlowgraphError(plan.problems)
    _share_origins(plan, {name: layout.origins(crossing.sender) for name, crossing in arriving.items()})
    plan.arrivals = [(plan.wires[name], layout.wire_address(c)) for name, c in arriving.items() if name in plan.wires]
    leaving = [
        crossing for crossing in layout.crossings if crossing.sender == host and crossing.reference in plan.wires
    ]
    plan.departures = [(plan.wires[crossing.reference], layout.wire_address(crossing)) for crossing in leaving]
    plan.steps = [step for step in plan.steps if not isinstance(step.block, _Arrival)]
    return plan, layout.addresses[host]


def _share_origins(plan: Plan, origins: Mapping[str, frozenset[str]]) -> None:
    """Mark the wires that come from one host as having the same origin.

    They depend on each other at that host, so a block that joins them must not hold one back to wait for another.
    """

    def traced(wire: Wire) -> Wire:
        return replace(wire, sources=frozenset().union(*(origins.get(name, {name}) for name in wire.sources)))

    plan.wires = {name: traced(wire) for name, wire in plan.wires.items()}
    for step in plan.steps:
        step.inputs, step.outputs = [wire and traced(wire) for wire in step.inputs], list(map(traced, step.outputs))


def _share_of(document: Document, layout: Layout, host: str, stand_ins: Mapping[str, str]) -> Document:
    def rewired(wiring: Any) -> Any:
        if isinstance(wiring, Mapping):
            return {port: rewired(item) for port, item in wiring.items()}
        return [rewired(item) for item in wiring] if isinstance(wiring, list) else stand_ins.get(wiring, wiring)

    share = Document.parse(document.to_yaml(), document.path)
    share.trusted, share.instances = document.trusted, copy.copy(document.instances)
    share.types = document.types | {_Arrival.type_name: _Arrival}
    del share.yaml["hosts"]
    for name, home in layout.homes.items():
        if home != host:
            del share.yaml["blocks"][name]
            continue
        entry = share.yaml["blocks"][name]
        entry.pop("group", None)
        if "from" in entry:
            entry["from"] = rewired(entry["from"])
    return share


def _description_of(host: str, address: str, on_wait: Callable[[str], None]) -> dict[str, Any]:
    with Controller(address, timeout_s=4 * _ASK_EVERY_S) as controller:
        announced = False
        while True:
            try:
                return controller.describe()
            except NoAnswer:
                if not announced:
                    on_wait(f"Waiting for '{host}' at {address}. It must be running, with the same key.")
                announced = True
                time.sleep(_ASK_EVERY_S)
