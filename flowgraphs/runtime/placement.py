"""Decides which blocks share a worker, and gives each wire between workers an address."""

import sys
from dataclasses import dataclass, field

from ...blocks.core.block import Block, Scope, Sink, Source
from ...blocks.core.errors import UserError, suggest
from ..document.outline import PLACEMENTS
from ..planning.plan import Plan, Step, Wire
from .sockets import Addresses

_NETWORK = "the network"


@dataclass
class Group:
    """The share of a plan that one worker runs. Its blocks call each other directly."""

    name: str
    own_process: bool = False
    steps: list[Step] = field(default_factory=list)
    receives: list[tuple[Wire, str]] = field(default_factory=list)
    sends: list[tuple[Wire, str]] = field(default_factory=list)
    remote: set[str] = field(default_factory=set)
    """Which of those addresses join machines."""
    is_live: bool = False
    """Whether the run has a live source, which cannot wait for kernels to load."""
    tapes: dict[str, str] = field(default_factory=dict)
    """The tape of each wire that it makes, if the wire has one."""


def place(plan: Plan, placement: str, addresses: Addresses) -> list[Group]:
    if placement not in PLACEMENTS:
        raise UserError(f"There is no placement '{placement}'. {suggest(placement, PLACEMENTS)}")
    groups: dict[str, Group] = {}
    makers: dict[str, Group] = {}
    if plan.arrivals or plan.departures:
        remote = {address for _, address in (*plan.arrivals, *plan.departures)}
        groups[_NETWORK] = Group(_NETWORK, False, [], list(plan.arrivals), list(plan.departures), remote)
        makers = {wire.name: groups[_NETWORK] for wire, _ in plan.arrivals}
    is_live = any(source.live for source in plan.sources.values())
    for step in plan.steps:
        if isinstance(step.block, Scope):
            continue
        name, own_process = _home(step, placement, _heads_a_chain(step, plan))
        group = groups.setdefault(name, Group(name, own_process, is_live=is_live))
        group.steps.append(step)
        group.own_process &= _can_move(step.block)
        makers |= {wire.name: group for wire in step.outputs}
        group.tapes |= {wire.name: plan.tapes[wire.name] for wire in step.outputs if wire.name in plan.tapes}
    for group in groups.values():
        wires = {wire.name: wire for step in group.steps for wire in step.inputs if wire}
        wires |= {wire.name: wire for wire, address in group.sends if address in group.remote}
        for wire in wires.values():
            maker = makers[wire.name]
            if maker is not group:
                address = addresses.new(between_processes=maker.own_process or group.own_process)
                maker.sends.append((wire, address))
                group.receives.append((wire, address))
    return list(groups.values())


def _heads_a_chain(step: Step, plan: Plan) -> bool:
    """Whether the step is a replay that feeds only a stateless block. If so, the two share a worker."""
    if not isinstance(step.block, Source) or step.block.live or len(step.outputs) != 1:
        return False
    fed = [other for other in plan.steps if step.outputs[0] in other.inputs and not isinstance(other.block, Scope)]
    return len(fed) == 1 and fed[0].block.stateless and not fed[0].group


def _home(step: Step, placement: str, heads_a_chain: bool) -> tuple[str, bool]:
    """The name of the step's worker, and whether that is a process."""
    if placement == "single":
        return "all blocks", False
    if placement != "auto":
        return step.name, placement == "processes"
    if step.group:
        return f"group {step.group}", True
    if not (step.block.inputs or heads_a_chain) or (isinstance(step.block, Sink) and step.block.slow):
        return step.name, False
    return "signal processing", False


def _can_move(block: Block) -> bool:
    """Whether the block can run in another process, which must be able to import its class."""
    cls = type(block)
    importable = cls.__module__ != "__main__" and "<locals>" not in cls.__qualname__
    return not block.local and importable and hasattr(sys.modules.get(cls.__module__), "__file__")
