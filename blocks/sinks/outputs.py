"""Which existing files a table may replace, and where the others are kept.

A table may be replaced only if it can be computed again and nobody has changed it. To know that, a digest of each such
table is kept in the user's own folder. Without a digest, a file is moved to a numbered name.
"""

import contextlib
import hashlib
import itertools
import logging
import time
from pathlib import Path

from ..core.errors import UserError
from ..core.user_folder import user_folder

_FORGOTTEN_AFTER_S = 180 * 86_400
_LOG = logging.getLogger("vitalflow.outputs")


def _entry_of(path: Path) -> Path | None:
    folder = user_folder("outputs")
    return folder / hashlib.sha256(bytes(path.resolve())).hexdigest()[:32] if folder else None


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return f"1 {hashlib.file_digest(file, 'sha256').hexdigest()}"  # the format's version comes first


def mark_replaceable(path: Path) -> None:
    with contextlib.suppress(OSError):
        if path.is_file() and (entry := _entry_of(path)):
            entry.write_text(_digest(path))
            if entry.name.startswith("00"):  # now and then
                for old in entry.parent.iterdir():
                    if old.stat().st_mtime < time.time() - _FORGOTTEN_AFTER_S:
                        old.unlink()


def is_replaceable(path: Path) -> bool:
    with contextlib.suppress(OSError):
        entry = _entry_of(path)
        return entry is not None and entry.read_text() == _digest(path)
    return False


def has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def set_aside(path: Path, reason: str) -> None:
    """Move a file to the first free name such as rates.1.csv, and say so."""
    path = path.resolve() if path.is_symlink() else path
    for number in itertools.count(1):
        with contextlib.suppress(FileExistsError):
            (kept := path.with_name(f"{path.stem}.{number}{path.suffix}")).touch(exist_ok=False)
            break
    try:
        path.replace(kept)
    except OSError:
        kept.unlink()
        raise
    _LOG.warning(f"The earlier {path.name} is kept as {kept}, {reason}.")


def claim(path: Path) -> contextlib.ExitStack:
    """Keep other runs from writing the file until the result is closed, or this process ends."""
    import filelock

    held = contextlib.ExitStack()
    if (path.is_file() or not path.exists()) and (entry := _entry_of(path)):
        try:
            held.enter_context(filelock.FileLock(entry.with_suffix(".lock"), timeout=0, thread_local=False))
        except filelock.Timeout:
            raise UserError(f"Another run is writing {path}. Wait for it to end, or choose another name.") from None
        except (OSError, NotImplementedError):
            _LOG.warning(f"{entry.parent} cannot hold locks, so a second run on {path} would not be noticed.")
    return held
