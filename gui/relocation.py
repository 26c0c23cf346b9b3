"""Keeps a flowgraph's relative paths right when it is saved to another folder."""

import os
import re
from collections.abc import Iterator, MutableMapping
from pathlib import Path
from typing import Any

from ..blocks.core.block import RESERVED_KEYS
from ..blocks.core.errors import UserError
from ..flowgraphs import Flowgraph
from ..flowgraphs.document.model import builtin_names, is_flowgraph_type

_VARIABLE = re.compile(r"\$\{?(\w+)\}?")
Place = tuple[Any, Any]


def relocated(graph: Flowgraph, folder: Path) -> Flowgraph | None:
    """A copy whose paths lead from `folder` to the same existing files and folders; None if no path needs to change."""
    copy = Flowgraph.parse(graph.to_yaml(), graph.path)
    copy.trusted = graph.trusted
    places = {(id(holder), key): (holder, key) for holder, key in _path_places(copy)}
    changed = False
    for holder, key in places.values():
        written = holder[key]
        if not isinstance(written, str) or not written or Path(written).is_absolute():
            continue
        target = _target(graph, written)
        if os.path.exists(target):  # noqa: PTH110 (False, not an error, for text that is no path at all)
            holder[key] = _seen_from(folder, target).replace("$", "$$")
            changed = True
    return copy if changed else None


def _path_places(graph: Flowgraph) -> Iterator[Place]:
    """Each mapping and key that may hold the path of something read."""
    for entry in graph.section("blocks").values():
        if not isinstance(entry, MutableMapping):
            continue
        type_name = str(entry.get("type"))
        if is_flowgraph_type(type_name) and type_name not in builtin_names():
            yield entry, "type"
        try:
            parameters = graph.block_class(type_name).parameters
        except UserError:  # a flowgraph or a missing plug-in: any value that names a file, though not a folder
            for holder, key in (_definition(graph, entry, key) for key in entry if key not in RESERVED_KEYS):
                if os.path.isfile(_target(graph, str(holder[key]))):  # noqa: PTH113
                    yield holder, key
        else:
            read = [
                name for name, parameter in parameters.items() if parameter.item_type is Path and not parameter.writes
            ]
            yield from (_definition(graph, entry, key) for key in read if key in entry)


def _target(graph: Flowgraph, written: str) -> Path:
    return graph.folder / written.replace("\\", "/").replace("$$", "$")


def _definition(graph: Flowgraph, entry: Any, key: str) -> Place:
    variables = graph.section("variables")
    reference = _VARIABLE.fullmatch(str(entry[key]))
    if not reference or reference[1] not in variables:
        return entry, key
    variable = variables[reference[1]]
    is_long_form = isinstance(variable, MutableMapping) and "default" in variable
    return (variable, "default") if is_long_form else (variables, reference[1])


def _seen_from(folder: Path, target: Path) -> str:
    try:
        return Path(os.path.relpath(target.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return target.resolve().as_posix()
