"""List the blocks, or show one with its ports and parameters."""

import argparse
import contextlib
import json
import sys
import textwrap
from pathlib import Path
from typing import Any

from .paths import user_path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="a block type")
    parser.add_argument(
        "--plugins", type=user_path, metavar="FOLDER", help="also load the blocks in this folder's files"
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print JSON")
    form.add_argument("--schema", action="store_true", help="print the JSON Schema of flowgraph files, for editors")
    form.add_argument("--markdown", action="store_true", help="print the block reference")


def main(args: argparse.Namespace) -> int:
    from ..blocks import UserError, block_type, block_types
    from ..blocks.core.catalogue import catalogue_entry, reference_page
    from ..blocks.core.plugins import declared_in, load_file
    from ..blocks.core.registry import plugin_problems
    from ..blocks.core.reserved_types import RESERVED_TYPES
    from ..flowgraphs.document.schema import flowgraph_schema

    folder = args.plugins or Path()
    if not folder.is_dir():
        raise UserError(f"{folder} is not a folder. Give --plugins the folder that holds the Python files.")
    here = declared_in(folder)
    for name in sorted(here.keys() & RESERVED_TYPES):
        _warn(f"{here.pop(name)} defines '{name}', but the built-in block of that name is used. Rename it.")
    # The working folder's code runs only when it is asked for. What a plug-in prints must not end up in the JSON.
    with contextlib.redirect_stdout(sys.stderr):
        if args.name:
            beside = load_file(here[args.name]) if args.name in here else []
            blocks = [block for block in beside if block.type_name == args.name] or [block_type(args.name)]
        else:
            beside = _loaded(set(here.values()) if args.plugins else set())
            blocks = list((block_types() | {b.type_name: b for b in beside if b.type_name in here}).values())
            for problem in plugin_problems():
                _warn(problem)
    entries = [catalogue_entry(block) for block in blocks]
    if args.json:
        print(json.dumps(entries[0] if args.name else entries, indent=2, default=str))
    elif args.schema:
        print(json.dumps(flowgraph_schema(blocks), indent=1, default=str))
    elif args.markdown:
        print(reference_page(blocks), end="")
    elif args.name:
        _print_block(entries[0])
    else:
        _print_list(entries, {} if args.plugins else here)
    return 0


def _loaded(paths: set[Path]) -> list[Any]:
    from ..blocks.core.errors import UserError
    from ..blocks.core.plugins import load_file

    blocks = []
    for path in sorted(paths):
        try:
            blocks += load_file(path)
        except UserError as error:
            _warn(str(error))
    return blocks


def _warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _print_list(entries: list[dict[str, Any]], not_loaded: dict[str, Path]) -> None:
    from ..blocks.core.plugin_declarations import declarations

    width = max(len(entry["type"]) for entry in entries)
    for family in dict.fromkeys(entry["family"] for entry in entries):
        print(family)
        for entry in entries:
            if entry["family"] == family:
                print(f"  {entry['type']:{width}}  {entry['summary']}".rstrip())
    if not_loaded:
        print("in this folder, for the flowgraphs beside them")
    for name, path in not_loaded.items():
        print(f"  {name:{width}}  {path}: {declarations(path).get(name, '')}".removesuffix(": "))
    print("\nFor one block's ports and parameters: vitalflow blocks NAME")


def _print_block(entry: dict[str, Any]) -> None:
    print(f"{entry['type']} ({entry['family']}): {entry['summary']}".removesuffix(": "))
    if entry["details"]:
        print(f"\n{entry['details']}")
    print()
    for port in entry["inputs"]:
        remarks = "".join(f", {text}" for key, text in (("optional", "optional"), ("many", "any number")) if port[key])
        print(f"input {port['name']}: {port['needs']}{remarks}")
    if entry["outputs"]:
        print(f"outputs: {', '.join(entry['outputs'])}")
    for parameter in entry["parameters"]:
        facts = [
            " | ".join(map(str, parameter["choices"])) or parameter["type"],
            parameter["unit"],
            parameter["limits"],
            "required" if parameter["required"] else f"default {json.dumps(parameter['default'], default=str)}",
            "live" if parameter["live"] else "",
        ]
        print(f"\n{parameter['name']} ({', '.join(filter(None, facts))})")
        if parameter["help"]:
            print(textwrap.fill(parameter["help"], 100, initial_indent="    ", subsequent_indent="    "))
