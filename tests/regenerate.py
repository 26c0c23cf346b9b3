"""The files that are generated from the code. Run this to bring them up to date."""

import argparse
import importlib
import inspect
import json
from pathlib import Path

from generated_pages import block_stub, python_reference

from vitalflow.blocks.core.catalogue import reference_page
from vitalflow.blocks.core.registry import builtin_types
from vitalflow.cli import build_parser
from vitalflow.flowgraphs import Flowgraph, builtin_names
from vitalflow.flowgraphs.document.schema import flowgraph_schema

ROOT = Path(__file__).parents[1]
API = ROOT / "tests" / "compatibility" / "api.txt"
MADE_FOR_USERS = ("Run", "Probe", "Summary", "State", "Array", "Scene", "Measurement")
PACKAGES = ("", "blocks", "blocks.testing", "blocks.simulator", "flowgraphs", "cli")
# The methods that users call. Other attributes of these classes are the project's own.
METHODS = {
    "Block": "describe start process process_into retune close notes",
    "Source": "read duration_s",
    "Stream": "axis dimension column replace without_axis table times blank",
    "Signal": "of",
    "Measurement": "to_pandas plot",
    "Axis": "of",
    "Windower": "push",
    "Runner": "start push end",
    "Flowgraph": "load parse to_yaml save variable add check start run",
    "Run": "controller stop done wait",
    "Controller": "describe stats set probe pause resume stop close",
    "Probe": "receive close",
}


def _arguments(name, function):
    yield name
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    named = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY) and p.name != "self"]
    yield from (f"{name}({argument})" for argument in named)


def _python_api():
    for package in PACKAGES:
        module = importlib.import_module(f"vitalflow.{package}".rstrip("."))
        for name in module.__all__:
            member = getattr(module, name)
            is_made_for_users, package = name in MADE_FOR_USERS, package or "vitalflow"
            yield from [f"{package}.{name}"] if is_made_for_users else _arguments(f"{package}.{name}", member)
            for method in METHODS.get(name, "").split():
                yield from _arguments(f"{package}.{name}.{method}", getattr(member, method))


def _commands(name, parser):
    yield name
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, inner in action.choices.items():
                yield from _commands(f"{name} {command}", inner)
        elif action.dest != "help":
            yield from (f"{name} {flag}" for flag in action.option_strings)


def public_api():
    lines = [*_python_api(), *_commands("vitalflow", build_parser())]
    for name, block in builtin_types().items():
        lines += [f"block {name} class {block.__name__}", *(f"block {name} {p}" for p in block.parameters)]
        lines += [f"block {name} input {port.name}" for port in block.inputs]
        lines += [f"block {name} output {port}" for port in block.outputs]
    for name in builtin_names():
        lines += [
            f"flowgraph {name}",
            *(f"flowgraph {name} ${variable}" for variable in Flowgraph.load(name).variables),
        ]
    return set(lines)


def generated():
    blocks = builtin_types().values()
    # Names are only ever added to the list, so that a removal fails the test.
    listed = set(API.read_text(encoding="utf-8").splitlines()) if API.exists() else set()
    return {
        API: "\n".join(sorted(listed | public_api())) + "\n",
        ROOT / "blocks" / "__init__.pyi": block_stub(),
        ROOT / "docs" / "python-reference.md": python_reference(PACKAGES, METHODS, MADE_FOR_USERS),
        ROOT / "docs" / "blocks.md": reference_page(blocks),
        ROOT / "docs" / "flowgraph.schema.json": json.dumps(flowgraph_schema(blocks), default=str) + "\n",
    }


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
