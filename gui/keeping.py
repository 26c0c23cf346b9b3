"""Writes a wire of a run as a table."""

import os
from pathlib import Path
from typing import Any

from ..blocks.core.errors import UserError
from ..blocks.core.runner import Runner
from ..blocks.core.stored_files import cannot_write
from ..blocks.sinks.write_table import WriteTable
from ..flowgraphs.planning.planner import same_file
from .tapes import Tapes

_PIECE_BYTES = 1 << 20


def refuse_if_used(path: Path, description: dict[str, Any]) -> None:
    if any(same_file(path, Path(used)) for used in description.get("paths", [])):
        raise UserError(f"The flowgraph itself reads or writes {path}. Choose another name.")


def write_whole(tapes: Tapes, wire: str, path: Path) -> None:
    """Write all of a wire's tape as a table, as `write_table` would.

    An existing file stays until the new one is complete.
    """
    refuse_if_used(path, tapes.description)
    tape = tapes.of(wire)
    first, end = tape.span if tape else (0, 0)
    if tape is None or first == end:
        raise UserError("There is nothing to save yet. Wait until the run has given its first rows.")
    partial = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        sink = Runner(WriteTable(path=partial, overwrite=True), [tape.stream.replace(start_s=tape.time_of(first))])
        sink.start()
        try:
            for start in range(first, end, step := 1 + _PIECE_BYTES // tape.stream.sample_bytes):
                sink.push(0, tape.read(start, min(end, start + step)).data)
        finally:
            sink.block.close()
        partial.replace(path)
    except OSError as error:
        raise UserError(cannot_write(path, error)) from error
    except UserError as error:
        raise UserError(
            str(error).replace(partial.name, path.name).removesuffix(" The rows so far are kept.")
        ) from error
    finally:
        if partial.is_file():
            partial.unlink()
