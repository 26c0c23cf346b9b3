"""Remembers which flowgraph made a table. The record is kept in the user's own folder, under a digest of the table."""

import contextlib
import hashlib
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from ..core.errors import UserError
from ..core.stored_files import load_json, save_json
from ..core.user_folder import user_folder

_WHAT, _VERSION = "origin of a table", 1
_SECRET_WORDS = ("password", "key", "token", "secret")


def describe_origin(flowgraph: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The flowgraph and settings of a run, as a report shows them.

    Secrets are left out, since reports get passed on.
    """
    shown = {name: str(value) for name, value in settings.items() if not any(w in name.lower() for w in _SECRET_WORDS)}
    try:
        version = metadata.version("vitalflow")
    except metadata.PackageNotFoundError:
        version = "(not installed)"
    return {"flowgraph": flowgraph, "settings": shown, "vitalflow": version}


def _entry_of(table: Path) -> Path:
    if not (table.is_file() and (folder := user_folder("origins"))):
        raise FileNotFoundError(table)
    with table.open("rb") as file:
        return folder / hashlib.file_digest(file, "sha256").hexdigest()[:32]


def note_origin(table: Path, origin: Mapping[str, Any]) -> None:
    with contextlib.suppress(OSError, UserError):
        save_json(_entry_of(table), _WHAT, _VERSION, origin)


def origin_of_table(table: Path) -> dict[str, Any] | None:
    """The run that made a table. None unless this user made it on this computer and it has not been changed."""
    with contextlib.suppress(OSError, UserError):
        return load_json(_entry_of(table), _WHAT, _VERSION, "vitalflow run")
    return None
