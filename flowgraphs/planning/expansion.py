"""Walks one flowgraph in the order data flows, adding its blocks to a Plan. Inner ones are walked in turn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, Literal

from ...blocks.core.block import RESERVED_KEYS, Block
from ...blocks.core.errors import UserError, suggest
from ...blocks.core.parameters import Parameter
from ...blocks.core.ports import Port
from ...blocks.core.stream import KINDS, Kind
from ...blocks.core.yaml_file import line_of
from ..document.model import Document, builtin_names, is_flowgraph_type
from ..document.outline import input_names, outline_problems
from ..document.problems import Problem
from ..document.variables import Scope, Value
from ..document.wiring import flow_order, references, references_by_port
from .binding import Reporter, bind, convert_settings
from .plan import Plan, Step, Wire

MAX_BLOCKS = 2000
_SWITCHES = {
    "disabled": Parameter(False, "true or false.", name="disabled", annotation=bool),
    "bypass": Parameter(False, "true or false.", name="bypass", annotation=bool),
    "when": Parameter(KINDS, "a kind of stream.", name="when", annotation=tuple[Kind, ...]),
    "group": Parameter("", "a name.", name="group", annotation=str),
}


class NoWire(Enum):
    ABSENT = "its block is disabled or bypassed"
    UNKNOWN = "a mistake upstream hides it"


Link = Wire | Literal[NoWire.ABSENT, NoWire.UNKNOWN]


@dataclass
class Expansion:
    plan: Plan
    document: Document
    variables: Mapping[str, Value]
    overrides: dict[str, dict[str, Value]]
    seen: list[str]
    """The full name of every block met so far, in any flowgraph."""
    prefix: str = ""
    group: str = ""
    outer: tuple[Document, ...] = ()
    _links: dict[str, dict[str, Link]] = field(default_factory=dict)

    def expand(self, inputs: Mapping[str, Link]) -> dict[str, Link]:
        """Plan every block, given the flowgraph's inputs, and return its outputs."""
        self.plan.problems += outline_problems(self.document)
        if self.document.path:
            self.plan.files.append(self.document.path)
        self._scope = Scope(self.document, self.variables, self.prefix)
        self._links = {name: {"out": inputs.get(name, NoWire.UNKNOWN)} for name in input_names(self.document)}
        self.plan.wires |= {self.prefix + name: link for name, link in inputs.items() if isinstance(link, Wire)}
        blocks = self._blocks = {str(name): entry for name, entry in self.document.section("blocks").items()}
        wiring = {name: entry.get("from") if isinstance(entry, Mapping) else None for name, entry in blocks.items()}
        order, cycles = flow_order({name: [r.partition(".")[0] for r in references(wiring[name])] for name in blocks})
        for cycle in cycles:
            self._report(cycle[1], "from", f"The wires form a cycle: {' -> '.join(cycle)}. Remove one of them.")
        for name in order:
            self.seen.append(self.prefix + name)
            if len(self.seen) > MAX_BLOCKS:
                self.plan.problems.append(Problem(f"There are over {MAX_BLOCKS} blocks. Split the flowgraph."))
                break
            if (outputs := self._plan_block(name)) is not None:
                self._publish(name, outputs)
        return {str(name): self._output(name) for name in self.document.section("outputs")}

    def _plan_block(self, name: str) -> dict[str, Link] | None:
        """Plan one block and return its outputs, or None if not even their names are known."""
        entry = self._blocks[name]
        if not isinstance(entry, Mapping) or not isinstance(entry.get("type"), str):
            self._report(name, "type", f"A block needs a type, as in `{name}: {{type: fir, from: source}}`.")
            return None
        values = self._values(name)
        switches = {key: self._switch(name, key, values.pop(key, None)) for key in _SWITCHES}
        try:
            target = self._target(entry["type"], name)
        except UserError as error:
            if switches["disabled"]:
                return {"out": NoWire.ABSENT}
            self._report(name, "type", str(error))
            self._wire(name, [Port(many=True, optional=True)], references(entry.get("from")))
            return None
        if isinstance(target, Document):
            ports: Sequence[Port] = [Port(port, optional=k > 0) for k, port in enumerate(input_names(target))]
            outputs = [str(output) for output in target.section("outputs")]
        else:
            ports, outputs = target.inputs, list(target.outputs)
        absent: dict[str, Link] = dict.fromkeys(outputs, NoWire.ABSENT)
        if switches["disabled"]:
            self.plan.skipped[self.prefix + name] = "disabled"
            return absent
        links = self._wire(name, ports, entry.get("from"))
        if links is None:
            self.plan.skipped[self.prefix + name] = "no input"
            return absent
        first = links[0] if links else None
        if switches["bypass"] or (isinstance(first, Wire) and first.stream.kind not in switches["when"]):
            self.plan.skipped[self.prefix + name] = "bypassed"
            if not isinstance(target, Document):
                convert_settings(target, values, self._reporter(name), require=False)
            return absent | dict(zip(outputs, [first or NoWire.ABSENT], strict=False))
        group = switches["group"] or self.group
        if isinstance(target, Document):
            return self._plan_flowgraph(name, target, values, links, group)
        return self._plan_step(name, target, values, links, group)

    def _plan_step(
        self, name: str, cls: type[Block], values: dict[str, Value], links: list[Link | None], group: str
    ) -> dict[str, Link]:
        full_name = self.prefix + name

        def report(key: str, message: str, value: Value | None) -> None:
            if key == "from":
                self.plan.refusals[full_name] = message
            self._reporter(name)(key, message, value)

        settings, sound = convert_settings(cls, values, report)
        wires = [link if isinstance(link, Wire) else None for link in links]
        runner = None if NoWire.UNKNOWN in links else bind(cls, settings, values, wires, report, quiet=not sound)
        if runner is None:
            return dict.fromkeys(cls.outputs, NoWire.UNKNOWN)
        block = runner.block
        if (instance := self.document.instances.get(name)) is not None:
            vars(instance).update(block.settings)
            block = instance
        sources = frozenset([source for wire in wires if wire for source in wire.sources] or [full_name])
        described = zip(cls.outputs, runner.outputs, strict=True)
        outputs = {port: Wire(f"{full_name}.{port}", stream, sources) for port, stream in described}
        self.plan.steps.append(Step(full_name, block, wires, list(outputs.values()), group))
        for parameter, value in values.items():
            for variable in value.variables:
                self.plan.bindings.setdefault(variable, []).append((full_name, parameter))
        return dict(outputs)

    def _plan_flowgraph(
        self, name: str, inner: Document, values: dict[str, Value], links: list[Link | None], group: str
    ) -> dict[str, Link]:
        for key in [key for key in values if "." in key]:  # a parameter of a block inside it
            block, _, parameter = f"{self.prefix}{name}/{key}".rpartition(".")
            self.overrides[block] = {parameter: values.pop(key), **self.overrides.get(block, {})}
        for key in values.keys() - inner.variables.keys():
            message = f"{inner.origin} has no variable '{key}'. {suggest(key, inner.variables)}"
            self._report(name, key, message)
        inputs = {port: link or NoWire.ABSENT for port, link in zip(input_names(inner), links, strict=True)}
        outer = (*self.outer, self.document)
        return Expansion(
            self.plan, inner, values, self.overrides, self.seen, f"{self.prefix}{name}/", group, outer
        ).expand(inputs)

    def _target(self, type_name: str, name: str) -> type[Block] | Document:
        if not is_flowgraph_type(type_name):
            return self.document.block_class(type_name, name)
        located = self.document.folder / type_name.replace("\\", "/")
        inner = Document.load(type_name if type_name in builtin_names() else located)
        inner.types, inner.trusted = self.document.types, self.document.trusted
        enclosing = [each.path.resolve() for each in (*self.outer, self.document) if each.path]
        if inner.path and inner.path.resolve() in enclosing:
            raise UserError(f"{type_name} would contain itself. Remove this block.")
        return inner

    def _values(self, name: str) -> dict[str, Value]:
        entry, values = self._blocks[name], {}
        for key in entry:
            if key in _SWITCHES or key not in RESERVED_KEYS:
                try:
                    values[str(key)] = self._scope.value(entry, key)
                except UserError as error:
                    self._report(name, key, str(error))
                    values[str(key)] = Value(..., self.document.origin)
        return values | dict(self.overrides.get(self.prefix + name, {}))

    def _switch(self, name: str, key: str, value: Value | None) -> Any:
        try:
            if value is not None and value.raw is not ...:
                return _SWITCHES[key].convert(value.raw)
        except UserError as error:
            self._reporter(name)(key, str(error), value)
        return _SWITCHES[key].default

    def _wire(self, name: str, ports: Sequence[Port], wiring: Any) -> list[Link | None] | None:
        """Return a link for each input wire, with None for an unwired optional port.

        Returns None if a needed wire is missing.
        """
        try:
            by_port = references_by_port(wiring, ports)
        except UserError as error:
            self._report(name, "from", str(error))
            return [NoWire.UNKNOWN] * len(ports)
        links: list[Link | None] = []
        starved = False
        for port, sources in zip(ports, by_port, strict=True):
            found: list[Link] = []
            for source in sources:
                try:
                    found.append(self._link(source))
                except UserError as error:
                    self._report(name, "from", str(error))
                    found.append(NoWire.UNKNOWN)
            if not sources and not port.optional:
                self._report(name, "from", f"Input '{port.name}' is not wired. Wire it to a block, with `from`.")
                found.append(NoWire.UNKNOWN)
            there: list[Link | None] = [link for link in found if link is not NoWire.ABSENT]
            starved |= not there and not port.optional
            links += there or [None]
        return None if starved else links

    def _link(self, reference: str) -> Link:
        block, _, port = reference.partition(".")
        if block not in self._links:
            if block in self._blocks:
                return NoWire.UNKNOWN
            raise UserError(f"There is no block '{block}'. {suggest(block, self._links.keys() | self._blocks.keys())}")
        outputs = self._links[block]
        if not outputs:
            raise UserError(f"'{block}' has no output. Wire this to the block that feeds it.")
        if port and port not in outputs:
            raise UserError(f"'{block}' has no output '{port}'. {suggest(port, outputs)}")
        return outputs[port] if port else next(iter(outputs.values()))

    def _output(self, name: str) -> Link:
        outputs = self.document.section("outputs")
        try:
            return self._link(str(outputs[name]))
        except UserError as error:
            self.plan.problems.append(Problem(str(error), self.document.origin, line_of(outputs, name)))
            return NoWire.UNKNOWN

    def _publish(self, name: str, outputs: dict[str, Link]) -> None:
        self._links[name] = outputs
        for position, (port, link) in enumerate(outputs.items()):
            if isinstance(link, Wire):
                self.plan.wires[f"{self.prefix}{name}.{port}"] = link
                if position == 0:
                    self.plan.wires[self.prefix + name] = link

    def _report(self, name: str, key: str, message: str) -> None:
        self._reporter(name)(key, message, None)

    def _reporter(self, name: str) -> Reporter:
        def report(key: str, message: str, value: Value | None) -> None:
            line = line_of(self._blocks[name], key) or line_of(self.document.section("blocks"), name)
            origin, line = (self.document.origin, line) if value is None else (value.origin, value.line)
            self.plan.problems.append(Problem(message.strip(), origin, line, self.prefix + name))

        return report
