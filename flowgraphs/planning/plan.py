"""A checked flowgraph, flattened and with every wire described: what the runtime executes."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...blocks.core.block import Block, Scope, Source
from ...blocks.core.errors import UserError, suggest
from ...blocks.core.stream import Stream
from ..document.problems import Problem


@dataclass(frozen=True)
class Wire:
    """One output of one block. `name` is `block.output`, and `sources` names the source blocks that feed it."""

    name: str
    stream: Stream
    sources: frozenset[str]


@dataclass
class Step:
    """A block that will run. Blocks of an inner flowgraph are named `outer/inner`."""

    name: str
    block: Block
    inputs: list[Wire | None]
    outputs: list[Wire]
    group: str = ""


@dataclass
class Plan:
    """The blocks of a flowgraph, as `steps` in the order that data flows.

    It can run only if there are no `problems`.
    """

    steps: list[Step] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    placement: str = "auto"
    wires: dict[str, Wire] = field(default_factory=dict)
    """By every name that reaches them: `block`, `block.output`, and those of bypassed blocks and inner flowgraphs."""
    bindings: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    """The (block, parameter) pairs that each variable sets."""
    skipped: dict[str, str] = field(default_factory=dict)
    """Why a block is left out or bypassed, in a few words."""
    refusals: dict[str, str] = field(default_factory=dict)
    """Why a block cannot take the streams wired to it. Each is among the `problems` too."""
    files: list[Path] = field(default_factory=list)
    """The YAML that it was made from, inner flowgraphs included."""
    arrivals: list[tuple[Wire, str]] = field(default_factory=list)
    departures: list[tuple[Wire, str]] = field(default_factory=list)
    """In one machine's share, the wires that come from other machines and go to them, with their addresses."""
    origin: tuple[str, dict[str, Any]] = field(default_factory=lambda: ("flowgraph", {}))
    """The name of the flowgraph, and the settings that were given for this run."""
    tapes: dict[str, str] = field(default_factory=dict)
    """The files in which the run keeps wires for a window, by wire."""

    @property
    def sources(self) -> dict[str, Source]:
        return {step.name: step.block for step in self.steps if isinstance(step.block, Source)}

    @property
    def can_repeat(self) -> bool:
        """Whether a second run at any pace would have the same effect: its sources end, and its sinks write files."""
        sinks = [step.block for step in self.steps if not step.outputs and not isinstance(step.block, Scope)]
        return all(not source.live and source.duration_s() for source in self.sources.values()) and all(
            any(parameter.writes for parameter in sink.parameters.values()) for sink in sinks
        )

    def paths(self, *, written: bool) -> list[tuple[Step, Path]]:
        """The files that blocks write, or those that they read."""
        return [
            (step, item)
            for step in self.steps
            for name, value in step.block.settings.items()
            for item in (value if isinstance(value, tuple) else [value])
            if isinstance(item, Path) and step.block.parameters[name].writes == written
        ]

    def step(self, name: str) -> Step:
        steps = {step.name: step for step in self.steps}
        if name not in steps:
            raise UserError(f"No block called '{name}' is running. {suggest(name, steps)}")
        return steps[name]

    def wire(self, name: str) -> Wire:
        if name not in self.wires:
            raise UserError(f"There is no wire '{name}'. {suggest(name, self.wires)}")
        return self.wires[name]
