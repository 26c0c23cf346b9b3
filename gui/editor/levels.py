"""A flowgraph at one depth of nesting, with the values that the flowgraphs around it give."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from ...blocks.core.block import RESERVED_KEYS
from ...blocks.core.errors import UserError
from ...blocks.core.parameters import Parameter
from ...flowgraphs.document.editing import entries
from ...flowgraphs.document.model import Document
from ...flowgraphs.document.variables import Scope, Value
from ...flowgraphs.planning.overrides import sort_overrides
from .diagram import Diagram, Interface, Library
from .text import shown

_MOST_LINES = 3


@dataclass(frozen=True)
class Level:
    """The flowgraph at one depth.

    `tuned` holds the values set from outside, as `block.parameter` or `block/inner.parameter`.
    """

    document: Document
    library: Library
    prefix: str
    scope: Scope
    tuned: Mapping[str, Value]

    @classmethod
    def top(cls, graph: Document, library: Library, settings: Mapping[str, Any]) -> "Level":
        variables, by_block, _ = sort_overrides(graph, settings)
        tuned = {f"{block}.{key}": value for block, values in by_block.items() for key, value in values.items()}
        return cls(graph, library, "", Scope(graph, variables), tuned)

    def interface(self, block: str) -> Interface:
        return self.library.interface(str(entries(self.document).get(block, {}).get("type")))

    def enter(self, block: str) -> "Level | None":
        """The inside of a block, if it is a flowgraph."""
        if (library := self.library.inner(self.interface(block))) is None:
            return None
        values = self.values(block)
        given = {key: value for key, value in values.items() if "." not in key}
        tuned = {key: value for key, value in values.items() if "." in key}
        return Level(library.document, library, f"{self.prefix}{block}/", Scope(library.document, given), tuned)

    def written(self, block: str) -> dict[Any, Any]:
        """A block's keys as its form shows them. Values from the command line are not among them."""
        tuned = {key: value.raw for key, value in self._tuned(block).items() if value.line is not None}
        return dict(entries(self.document).get(block, {})) | tuned

    def values(self, block: str) -> dict[str, Value]:
        """A block's parameters, with variables filled in."""
        entry, values = entries(self.document).get(block, {}), {}
        for key in (key for key in entry if key not in RESERVED_KEYS):
            with contextlib.suppress(UserError):
                values[str(key)] = self.scope.value(entry, key)
        return values | self._tuned(block)

    def diagram(self) -> Diagram:
        diagram = self.library.diagram()
        for name, node in diagram.nodes.items():
            values = self.values(name).items()
            lines = [_line(key, v.raw) for key, v in values if _is_news(node.interface.parameters.get(key), v.raw)]
            if len(lines) > _MOST_LINES:
                lines[_MOST_LINES - 1 :] = [f"and {len(lines) - _MOST_LINES + 1} more"]
            diagram.nodes[name] = replace(node, settings=tuple(lines))
        return diagram

    def live_values(self, running: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        """Each live parameter of the `running` blocks, at this depth or below, by the name that the run knows."""
        for block in entries(self.document):
            name, values = self.prefix + block, self.values(block)
            for key in running[name]["live"] if name in running else ():
                if parameter := self.interface(block).parameters.get(key):
                    value = values.get(key)
                    is_set = value and (value.raw is not None or parameter.optional or not value.variables)
                    if is_set or not parameter.required:
                        yield f"{name}.{key}", value.raw if value and is_set else parameter.default
            if any(other.startswith(f"{name}/") for other in running) and (inner := self.enter(block)):
                yield from inner.live_values(running)

    def _tuned(self, block: str) -> dict[str, Value]:
        starts = (f"{block}.", f"{block}/")
        return {key[len(block) + 1 :]: value for key, value in self.tuned.items() if key.startswith(starts)}


def _is_news(parameter: Parameter | None, raw: Any) -> bool:
    return raw is not None and not (parameter and (parameter.name == "title" or shown(raw) == shown(parameter.default)))


def _line(key: str, raw: Any) -> str:
    return PurePath(str(raw)).name if key == "path" else f"{key} {shown(raw)}"
