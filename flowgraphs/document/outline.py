"""Checks the top level of a flowgraph file: everything but the blocks themselves."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...blocks.core.errors import suggest
from ...blocks.core.yaml_file import line_of
from .model import NAME, VERSION, Document
from .problems import Problem

PLACEMENTS = ("auto", "single", "threads", "processes")
_KEYS = ("version", "description", "placement", "hosts", "variables", "inputs", "outputs", "blocks")


def input_names(document: Document) -> list[str]:
    """The inputs that a flowgraph has when it is used as a block."""
    inputs = document.yaml.get("inputs") or []
    return [str(name) for name in inputs] if isinstance(inputs, list) else [str(inputs)]


def outline_problems(document: Document) -> Iterator[Problem]:
    top = document.yaml

    def problem(container: Any, key: Any, message: str) -> Problem:
        return Problem(message, document.origin, line_of(container, key) or (1 if document.path else None))

    if "version" not in top:
        yield problem(top, "version", f"The version is missing. Start the file with `version: {VERSION}`.")
    elif str(top["version"]) not in (f"{VERSION}", f"{VERSION}.0"):
        message = f"This vitalflow reads version {VERSION}, not '{top['version']}'. Correct it, or upgrade vitalflow."
        yield problem(top, "version", message)
    for key in top:
        if key not in _KEYS:
            yield problem(top, key, f"Unknown key '{key}'. {suggest(key, _KEYS)}")
    if top.get("placement", "auto") not in PLACEMENTS:
        yield problem(top, "placement", f"Unknown placement. {suggest(top['placement'], PLACEMENTS)}")
    for key in ("hosts", "variables", "outputs", "blocks"):
        if top.get(key) is not None and not isinstance(top[key], Mapping):
            yield problem(top, key, f"`{key}` must hold `name: value` lines, without dashes.")
        for name in document.section(key):
            if not (isinstance(name, str) and NAME.fullmatch(name)):
                yield problem(top[key], name, f"'{name}' cannot be a name. Use a word of letters, digits, _ and -.")
            elif key == "variables" and "-" in name:
                yield problem(top[key], name, f"'{name}' cannot be a variable's name. Write _ in place of -.")
    if not top.get("blocks"):
        yield problem(top, "blocks", "There are no blocks. List them under `blocks:`.")
    for entry in document.section("variables").values():
        for key in entry if isinstance(entry, Mapping) else ():
            if key not in ("default", "help"):
                yield problem(entry, key, f"A variable has `default` and `help`, not '{key}'. Quote text with commas.")
    for name in input_names(document):
        if name in document.section("blocks"):
            yield problem(top, "inputs", f"'{name}' is both an input and a block. Rename one.")
