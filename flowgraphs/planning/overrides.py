"""Settings given for one run, on top of the file: variables and `block.parameter`."""

from collections.abc import Mapping
from typing import Any

from ...blocks.core.block import RESERVED_KEYS, Block
from ...blocks.core.errors import UserError, suggest
from ...blocks.core.registry import block_types
from ..document.model import Document
from ..document.problems import Problem
from ..document.variables import Value


def sort_overrides(
    document: Document, settings: Mapping[str, Any]
) -> tuple[dict[str, Value], dict[str, dict[str, Value]], list[Problem]]:
    """Sort the settings into variables, block parameters, and names that are neither."""
    variables: dict[str, Value] = {}
    by_block: dict[str, dict[str, Value]] = {}
    problems = []
    for name, raw in settings.items():
        value = Value(raw, "" if name in ("input", "output") else f"setting {name}")
        if name in document.variables:
            variables[name] = value
            continue
        try:
            block, _, parameter = (name if "." in name else _implied_target(document, name)).rpartition(".")
            if parameter in ("type", "from"):
                raise UserError(f"'{name}' is not a setting. Change it in the flowgraph.")
            by_block.setdefault(block, {})[parameter] = value
        except UserError as error:
            problems.append(Problem(str(error), document.origin))
    return variables, by_block, problems


def _implied_target(document: Document, name: str) -> str:
    """Find the parameter that a bare name stands for, when it is not a variable.

    It may be a parameter of the only source, that source's path (`input`), or the only path that is written.
    """
    classes = _classes(document)
    if name not in ("input", "output"):
        owners = [f"{block}.{name}" for block, cls in classes.items() if name in cls.parameters]
        sources = [block for block, cls in classes.items() if not cls.inputs]
        if len(sources) == 1 and f"{sources[0]}.{name}" in owners:
            return f"{sources[0]}.{name}"
        known = [*document.variables, *(parameter for block in sources for parameter in classes[block].parameters)]
        hint = f"Did you mean '{owners[0]}'?" if owners else suggest(name, known)
        raise UserError(f"There is no variable '{name}'. {hint or 'To set a parameter, write block.parameter.'}")
    targets = [
        f"{block}.path"
        for block, cls in classes.items()
        if "path" in cls.parameters and (cls.parameters["path"].writes if name == "output" else not cls.inputs)
    ]
    if len(targets) > 1:
        raise UserError(f"The {name} could be {' or '.join(targets)}. Set the one you mean by that name.")
    if not targets:
        needed = "file" if name == "input" else "write_table"
        raise UserError(f"Nothing here takes an {name}. Add a `{needed}` block, or a variable called '{name}'.")
    return targets[0]


def source_names(document: Document) -> list[str]:
    return [block for block, cls in _classes(document).items() if not cls.inputs]


def replace_source(document: Document, type_name: str) -> None:
    """Change the type of the flowgraph's only source, keeping the settings that both types have."""
    sources, replacement = source_names(document), document.block_class(type_name)
    if replacement.inputs:
        known = [name for name, cls in block_types().items() if not cls.inputs]
        raise UserError(f"'{type_name}' is not a source. Choose from: {', '.join(known)}.")
    if len(sources) != 1:
        raise UserError(f"{document.origin} has {len(sources)} sources. Change the `type` of the one you mean in it.")
    entry = document.section("blocks")[sources[0]]
    entry["type"] = type_name
    for key in [key for key in entry if key not in RESERVED_KEYS and key not in replacement.parameters]:
        del entry[key]
    entry.update({key: value for key, value in best_settings(document, replacement).items() if key not in entry})


def best_settings(document: Document, source: type[Block]) -> dict[str, Any]:
    """A source that can give range profiles or only a phase is asked for profiles if the flowgraph can use them."""
    ports = (port for cls in _classes(document).values() for port in cls.inputs)
    can_use = any("profile" in port.kinds or "range" in port.axes for port in ports)
    return {"profiles": True} if can_use and "profiles" in source.parameters else {}


def _classes(document: Document) -> dict[str, type[Block]]:
    classes = {}
    for name, entry in document.section("blocks").items():
        try:
            if isinstance(entry, Mapping) and entry.get("disabled") is not True:
                classes[str(name)] = document.block_class(str(entry.get("type")), str(name))
        except UserError:
            continue  # the planner reports it
    return classes
