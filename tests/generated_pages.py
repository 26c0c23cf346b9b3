"""The type stub of the built-in blocks and the Python reference, both made from the code."""

import importlib
import inspect
import re
from pathlib import Path

import vitalflow.blocks
from vitalflow.blocks import builtin_types

_ITEM_TYPES = {float: "float", int: "int", bool: "bool", str: "str", Path: "str | Path"}


def _annotation(parameter):
    choices = f"Literal[{', '.join(map(repr, parameter.choices))}]" if parameter.choices else None
    item = choices or _ITEM_TYPES.get(parameter.item_type, "Any")
    return (f"{item} | Sequence[{item}]" if parameter.is_list else item) + " | None" * parameter.optional


def _relative(module):
    return module.removeprefix("vitalflow.blocks")


def block_stub():
    lines = [
        "# Made by tests/regenerate.py, so that editors and type checkers know the built-in blocks.",
        "# ruff: noqa",
        "# fmt: off",
    ]
    lines += ["from collections.abc import Sequence", "from pathlib import Path", "from typing import Any, Literal", ""]
    for name in vitalflow.blocks.__all__:
        module = ".core.stream" if name == "Array" else _relative(getattr(vitalflow.blocks, name).__module__)
        lines.append(f"from {module} import {name} as {name}")
    blocks = builtin_types().values()
    lines += [f"from {_relative(block.__module__)} import {block.__name__} as _{block.__name__}" for block in blocks]
    for block in blocks:
        arguments = [f"{name}: {_annotation(p)}" + " = ..." * (not p.required) for name, p in block.parameters.items()]
        result = "Signal" if len(block.outputs) == 1 else "tuple[Signal, ...]"
        lines += ["", f"class {block.__name__}(_{block.__name__}):"]
        lines.append(f"    def __init__({', '.join(['self', *['*'] * bool(arguments), *arguments])}) -> None: ...")
        lines.append(f"    def __call__(self, *signals: Signal | None) -> {result}: ...")
    return "\n".join(lines) + "\n"


def _entry(title, member, level):
    try:
        parameters = [
            p.replace(annotation=p.empty) for p in inspect.signature(member).parameters.values() if p.name != "self"
        ]
        arguments = re.sub(r"<factory>", "...", str(inspect.Signature(parameters)))
    except (TypeError, ValueError):
        arguments = ""
    text = inspect.getdoc(member) or ""
    text = "" if text.startswith(f"{title}(") else text  # a dataclass without a docstring repeats its signature
    if level == "method":
        return [f"- `{title}{arguments}`" + f": {' '.join(text.split())}" * bool(text)]
    return ["", f"### {title}", "", *([f"`{title}{arguments}`", ""] if arguments else []), text, ""]


def python_reference(packages, methods, made_for_users):
    lines = [
        "# Python reference",
        "",
        "This is the public API, which every later release keeps. [From Python](python.md) shows it in use.",
    ]
    lines += ["Each built-in block is a class too, with the parameters of the [block reference](blocks.md)."]
    for package in packages:
        module = importlib.import_module(f"vitalflow.{package}".rstrip("."))
        lines += ["", f"## {module.__name__}"]
        for name in module.__all__:
            member = getattr(module, name)
            if name == "Array":
                lines += ["", "### Array", "", "Any NumPy array, in type annotations."]
                continue
            entry = _entry(name, member, "top")
            lines += [line for line in entry if not (name in made_for_users and line.startswith(f"`{name}("))]
            for method in methods.get(name, "").split():
                lines += _entry(method, getattr(member, method), "method")
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).rstrip() + "\n"
