"""A document as boxes and links, mistakes included."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ...blocks.core.catalogue import catalogue_entry
from ...blocks.core.errors import UserError
from ...blocks.core.parameters import Parameter, unit_from_name
from ...blocks.core.ports import Port
from ...flowgraphs.document.editing import entries
from ...flowgraphs.document.model import Document, builtin_names, is_flowgraph_type
from ...flowgraphs.document.outline import input_names
from ...flowgraphs.document.wiring import references, references_by_port

Point = tuple[float, float]
OUTPUT_PREFIX = "output:"
_FARTHEST = 1e6


@dataclass(frozen=True)
class Interface:
    """What a block type shows to the editor. `missing` says why the type could not be loaded."""

    family: str = ""
    summary: str = ""
    details: str = ""
    inputs: tuple[Port, ...] = ()
    outputs: tuple[str, ...] = ()
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    flowgraph: str = ""
    missing: str = ""


@dataclass(frozen=True)
class Node:
    """A block, or one of the flowgraph's own inputs and outputs."""

    name: str
    type_name: str
    interface: Interface
    inputs: tuple[Port, ...]
    outputs: tuple[str, ...]
    position: Point | None = None
    is_block: bool = True
    settings: tuple[str, ...] = ()
    """A line for each parameter that is not at its default."""

    def reference(self, output: int) -> str:
        """How `from` names one of its outputs."""
        return f"{self.name}.{self.outputs[output]}" if output else self.name


@dataclass(frozen=True)
class Link:
    source: str
    output: int
    target: str
    input: int
    reference: str


@dataclass
class Diagram:
    nodes: dict[str, Node] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)

    def downstream(self, name: str) -> set[str]:
        """A block and all that it feeds."""
        found = {name}
        while more := {link.target for link in self.links if link.source in found} - found:
            found |= more
        return found


class Library:
    """The interfaces of the types that one document can use, each loaded once."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self._known: dict[str, Interface] = {}
        self._inner: dict[str, Library] = {}

    def inner(self, interface: Interface) -> "Library | None":
        """The library of a flowgraph that is used as a block."""
        return self._inner.get(interface.flowgraph)

    def interface(self, type_name: str) -> Interface:
        if type_name not in self._known:
            try:
                load = self._flowgraph if is_flowgraph_type(type_name) else self._block
                self._known[type_name] = load(type_name)
            except UserError as error:
                self._known[type_name] = Interface(outputs=("out",), missing=str(error))
        return self._known[type_name]

    def ports(self, entry: Mapping[Any, Any]) -> tuple[Port, ...]:
        """A block's inputs. If its type is missing or its `from` does not fit, those that its `from` implies."""
        interface, wiring = self.interface(str(entry.get("type"))), entry.get("from")
        try:
            if not interface.missing:
                references_by_port(wiring, interface.inputs)
                return interface.inputs
        except UserError:
            pass
        if isinstance(wiring, Mapping):
            return tuple(Port(name, many=True) for name in wiring)
        return (Port(many=True),)

    def diagram(self) -> Diagram:
        nodes = {name: _terminal(name, "input", (), ("out",)) for name in input_names(self.document)}
        wired: dict[str, list[list[str]]] = {}
        for name, entry in entries(self.document).items():
            type_name, ports = str(entry.get("type")), self.ports(entry)
            interface = self.interface(type_name)
            nodes[name] = Node(name, type_name, interface, ports, interface.outputs, _point(entry.get("position")))
            wired[name] = references_by_port(entry.get("from"), ports)
        for output, source in self.document.section("outputs").items():
            name = f"{OUTPUT_PREFIX}{output}"
            nodes[name], wired[name] = _terminal(name, "output", (Port(),), ()), [references(source)]
        links = []
        for target, by_port in wired.items():
            for index, reference in ((k, source) for k, sources in enumerate(by_port) for source in sources):
                source, _, port = reference.partition(".")
                if source not in nodes:
                    continue
                node = nodes[source]
                if (port and port not in node.outputs) or not node.outputs:
                    node = nodes[source] = replace(node, outputs=(*node.outputs, port or "out"))
                links.append(Link(source, node.outputs.index(port) if port else 0, target, index, reference))
        return Diagram(nodes, links)

    def _block(self, type_name: str) -> Interface:
        block = self.document.block_class(type_name)
        about = catalogue_entry(block)
        return Interface(
            about["family"], about["summary"], about["details"], block.inputs, block.outputs, block.parameters
        )

    def _flowgraph(self, type_name: str) -> Interface:
        is_builtin = type_name in builtin_names()
        location = type_name if is_builtin else str(self.document.folder / type_name.replace("\\", "/"))
        inner = Document.load(location)
        inner.types, inner.trusted = self.document.types, self.document.trusted
        self._inner[location] = Library(inner)
        return Interface(
            "flowgraphs",
            inner.description,
            inputs=tuple(Port(name, optional=k > 0) for k, name in enumerate(input_names(inner))),
            outputs=tuple(map(str, inner.section("outputs"))),
            parameters={
                name: Parameter(default, help, unit_from_name(name), name=name)
                for name, (default, help) in inner.variables.items()
            },
            flowgraph=location,
        )


def _terminal(name: str, role: str, inputs: tuple[Port, ...], outputs: tuple[str, ...]) -> Node:
    interface = Interface(summary=f"An {role} of this flowgraph, when it is used as a block.")
    return Node(name, f"flowgraph {role}", interface, inputs, outputs, is_block=False)


def _point(value: Any) -> Point | None:
    try:
        x, y = map(float, value)
    except (TypeError, ValueError, OverflowError):
        return None
    return (x, y) if math.hypot(x, y) < _FARTHEST else None
