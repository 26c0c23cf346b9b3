"""Asks before any Python that came with a flowgraph runs."""

from collections.abc import Mapping
from pathlib import Path

from PyQt5.QtWidgets import QWidget

from ..blocks.core.errors import UserError
from ..blocks.core.reserved_types import RESERVED_TYPES
from ..flowgraphs.document.model import Document, builtin_names, is_flowgraph_type
from .widgets import ask

ALLOW, REFUSE = "Allow", "Don't allow"
_FILES_LISTED = 8


def code_beside(graph: Document, *, only_used: bool = False) -> list[Path]:
    """The Python files that define blocks beside a flowgraph and beside those that it uses. None of them is run."""
    files: set[Path] = set()
    seen: set[Path] = set()
    pending = [graph]
    while pending:
        document = pending.pop()
        types = {str(entry.get("type")) for entry in document.section("blocks").values() if isinstance(entry, Mapping)}
        own_types = types - RESERVED_TYPES
        files |= {path for name, path in document.plugins_beside().items() if name in own_types or not only_used}
        for name in filter(is_flowgraph_type, types - set(builtin_names())):
            try:
                path = (document.folder / name.replace("\\", "/")).resolve()
                if path not in seen:
                    seen.add(path)
                    pending.append(Document.load(path))
            except (UserError, OSError, ValueError):
                continue  # the editor lists it as a problem
    return sorted(files)


def ask_to_trust(parent: QWidget, graph: Document, *, only_used: bool = False) -> bool:
    """Ask whether the flowgraph's Python files may run, and return True if the user has just allowed it.

    Nothing is asked if there are none, or if they are allowed already.
    """
    if graph.trusted or not code_beside(graph, only_used=only_used):
        return False
    files = [str(path) for path in code_beside(graph)]
    listed = files[:_FILES_LISTED] + ([f"and {len(files) - _FILES_LISTED} more"] if files[_FILES_LISTED:] else [])
    explanation = "\n".join([*listed, "", "It can do anything that you can. Allow it only if you trust its author."])
    graph.trusted = ask(parent, "Run the Python code beside this flowgraph?", explanation, ALLOW, REFUSE) == ALLOW
    return graph.trusted


def awaits_trust(graph: Document) -> bool:
    return not graph.trusted and bool(code_beside(graph))
