"""Files that users keep: written whole or not at all and, if they are JSON, marked with a format and a version."""

import contextlib
import errno
import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .errors import UserError

MAX_BYTES = 1 << 26
_FIX_OF_ERRNO = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT), "Free some space, or choose another disk."),
    # Windows gives this for a file that a spreadsheet holds.
    errno.EACCES: "Close it if another program has it open, or choose another place.",
}


def cannot_write(path: Path, error: OSError) -> str:
    fix = _FIX_OF_ERRNO.get(error.errno or 0, "Choose another place.")
    return f"Cannot write {path}: {error.strerror}. {fix}"


def write_all(file: io.FileIO, content: bytes | memoryview) -> None:
    """Write everything to an unbuffered file, which may take only a part at a time."""
    while content:
        content = content[file.write(content) :]


def write_atomically(path: Path, text: str) -> None:
    """Replace a file in one step, so that the old one stays intact until the new one is complete."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(text.encode())  # a pipe or a device must not be replaced by a file
        else:
            _replace(path.resolve(), text.encode())
    except OSError as error:
        raise UserError(cannot_write(path, error)) from error


def _replace(target: Path, content: bytes) -> None:
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        if target.exists():
            partial.chmod(target.stat().st_mode)
        partial.replace(target)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def save_json(path: Path, what: str, version: int, fields: Mapping[str, Any]) -> None:
    document = {"format": f"vitalflow {what}", "version": version, **fields}
    write_atomically(path, json.dumps(document, indent=1, allow_nan=False) + "\n")


def load_json(path: Path, what: str, version: int, made_by: str) -> dict[str, Any]:
    """Read a JSON file of this format version or an older one. `made_by` is the command that writes such files."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise ValueError("too large")
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise UserError(f"Cannot read the {what} {path}: {error.strerror}. Make one with `{made_by}`.") from error
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != f"vitalflow {what}":
        raise UserError(f"{path} is not a vitalflow {what}. Make one with `{made_by}`.")
    if document.get("version") not in range(1, version + 1):
        raise UserError(
            f"{path} has version {document.get('version')}, but up to {version} is read. Upgrade vitalflow."
        )
    return document
