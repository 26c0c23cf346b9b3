"""Finds block classes by their type name."""

import functools
import importlib
import pkgutil

from .block import Block
from .errors import UserError, suggest
from .plugins import blocks_defined_in, installed_plugins
from .reserved_types import RESERVED_TYPES

_BLOCKS = "vitalflow.blocks"

# In the order data flows. Each is a package in `blocks`, and every public Block subclass in it is registered.
FAMILIES = (
    "sources",
    "devices",
    "range",
    "clutter",
    "phase",
    "filters",
    "arithmetic",
    "features",
    "detectors",
    "estimators",
    "events",
    "tables",
    "sinks",
    "network",
    "scopes",
)


@functools.cache
def builtin_types() -> dict[str, type[Block]]:
    found: dict[str, type[Block]] = {}
    for family in FAMILIES:
        package = importlib.import_module(f"{_BLOCKS}.{family}")
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for block in blocks_defined_in(importlib.import_module(module.name)):
                if found.setdefault(block.type_name, block) is not block:
                    raise TypeError(f"Two blocks are called '{block.type_name}': {found[block.type_name]}, {block}.")
    return found


@functools.cache
def _plugins() -> tuple[dict[str, type[Block]], list[str]]:
    found: dict[str, type[Block]] = {}
    problems = []
    for name, blocks in installed_plugins():
        if isinstance(blocks, UserError):
            problems.append(str(blocks))
            continue
        for block in blocks:
            if block.type_name in RESERVED_TYPES or found.setdefault(block.type_name, block) is not block:
                problems.append(f"The plug-in {name} defines '{block.type_name}', which exists already. Rename it.")
    return found, problems


def block_types() -> dict[str, type[Block]]:
    """Every block by type name: the built-in ones family by family, then those of plug-in folders and packages.

    A plug-in takes the place of a built-in block whose name is not reserved.
    """
    return builtin_types() | _plugins()[0]


def forget_plugins() -> None:
    """Search the plug-in folders and packages again when they are next needed."""
    _plugins.cache_clear()


def plugin_problems() -> list[str]:
    """Why plug-ins were left out."""
    return list(_plugins()[1])


def block_type(name: str) -> type[Block]:
    """The built-in or installed block that a flowgraph calls `name`. Raises UserError if there is none."""
    if name in RESERVED_TYPES:  # without importing any plug-in
        return builtin_types()[name]
    known = block_types()
    if name not in known:
        hint = suggest(name, known) or "See `vitalflow blocks`."
        raise UserError(" ".join([f"There is no block type '{name}'. {hint}", *plugin_problems()]))
    return known[name]


def family_of(block: type[Block]) -> str:
    family = block.__module__.removeprefix(f"{_BLOCKS}.").partition(".")[0]
    return family if family in FAMILIES else "plugins"
