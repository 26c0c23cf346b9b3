"""Reads YAML as people save it, keeping line numbers and comments."""

import codecs
import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.events import AliasEvent, CollectionEndEvent, CollectionStartEvent, ScalarEvent

from .errors import UserError

MAX_BYTES = 1 << 20
MAX_DEPTH = 32
MAX_VALUES = 200_000  # with aliases expanded
_PATH_LIKE = re.compile(r'"(?:(?:[A-Za-z]:|\.\.?)\\.*|.*\w\.[A-Za-z]\w{0,4})"')
_CONTROL_ESCAPE = re.compile(r"(?<!\\)(?:\\\\)*\\[0abtnvfreNLP_]")
_PATH_HINT = "Put Windows paths in single quotes, or write them with forward slashes."


def round_trip_yaml() -> YAML:
    yaml = YAML()
    yaml.preserve_quotes = True
    yaml.width = 4096
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.representer.add_representer(type(None), lambda r, _: r.represent_scalar("tag:yaml.org,2002:null", "null"))
    return yaml


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(raw) > MAX_BYTES:
        raise UserError(f"{path} is over {MAX_BYTES >> 20} MiB, too large for YAML. Is it a recording?")
    try:
        text = raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise UserError(f"{path} is not a text file. Give a YAML file, saved as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_yaml(text: str, origin: str) -> Any:
    """The document; its mappings and lists know their lines (see `line_of`)."""
    try:
        _refuse_oversized(text, origin)
        return round_trip_yaml().load(text)
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        problem = str(error.problem or error.context)
        hint = "Retype the no-break space after a colon as a plain one." if ":\xa0" in text else _hint(problem, error)
        raise UserError(f"{origin}:{mark.line + 1}: Not valid YAML: {problem}. {hint}") from error
    except (YAMLError, ValueError, TypeError, LookupError, OverflowError, AssertionError) as error:
        problem = str(error).partition("\n")[0] or "a value cannot be read"
        raise UserError(f"{origin}: Not valid YAML: {problem}. Correct or quote it.") from error


def load_yaml(path: Path) -> Any:
    return parse_yaml(read_text(path), str(path))


def line_of(container: Any, key: Any) -> int | None:
    """The line of a mapping's key or a list's item, if it was read from a file."""
    try:
        return int(container.lc.data[key][0]) + 1
    except (AttributeError, KeyError, TypeError):
        return None


def _hint(problem: str, error: MarkedYAMLError) -> str:
    if "escape" in problem or "double-quoted" in str(error.context):
        return _PATH_HINT
    if "\\t" in problem:
        return "Indent with spaces, not tabs."
    if "'`'" in problem:
        return "Delete the lines of backticks around the text."
    if "duplicate key" in problem:
        return "Give each a name of its own."
    return "Check the indentation, brackets and quotes on this line and the one before."


def _refuse_mangled_path(written: str, origin: str, line: int) -> None:
    """In double quotes, a backslash and the first letter of a folder's name can make a tab or a line break."""
    if _PATH_LIKE.fullmatch(written) and _CONTROL_ESCAPE.search(written):
        raise UserError(f"{origin}:{line}: The backslashes in {written[:80]} would be read as escapes. {_PATH_HINT}")


def _refuse_oversized(text: str, origin: str) -> None:
    """Count what the document would expand to, before anything is built from it."""
    sizes: dict[str, int] = {}
    open_collections: list[tuple[str | None, int]] = []
    total = 0
    for event in YAML().parse(text):
        if isinstance(event, CollectionStartEvent):
            open_collections.append((event.anchor, total))
            total += 1
        elif isinstance(event, CollectionEndEvent):
            anchor, before = open_collections.pop()
            if anchor:
                sizes[anchor] = total - before
        elif isinstance(event, AliasEvent):
            contains_itself = any(anchor == event.anchor for anchor, _ in open_collections)
            total += MAX_VALUES if contains_itself else sizes.get(event.anchor, 1)
        elif isinstance(event, ScalarEvent):
            _refuse_mangled_path(text[event.start_mark.index : event.end_mark.index], origin, event.start_mark.line + 1)
            total += 1
        if len(open_collections) > MAX_DEPTH or total > MAX_VALUES:
            raise UserError(
                f"{origin}:{event.start_mark.line + 1}: The YAML nests deeper than {MAX_DEPTH} levels or expands "
                f"to over {MAX_VALUES} values. Simplify it."
            )
