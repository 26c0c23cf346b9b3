"""The tapes of the window's run. They lie in a scratch folder that is deleted once they are no longer shown."""

import contextlib
import shutil
import tempfile
import uuid
from pathlib import Path
from typing import Any

import filelock

from ..blocks.core.stream import Stream
from ..blocks.core.user_folder import user_folder
from ..flowgraphs.runtime.tape import Tape, tape_path


class Tapes:
    def __init__(self) -> None:
        root = user_folder("tapes") or Path(tempfile.mkdtemp(prefix="vitalflow-"))
        for lock in root.glob("*.lock"):  # a window that was killed has left its tapes, and no longer holds its lock
            with contextlib.suppress(OSError, NotImplementedError):
                with filelock.FileLock(lock, timeout=0):
                    shutil.rmtree(lock.with_suffix(""), ignore_errors=True)
                lock.unlink()
        self.folder = root / uuid.uuid4().hex
        self._lock = filelock.FileLock(self.folder.with_suffix(".lock"))
        with contextlib.suppress(NotImplementedError):
            self._lock.acquire()
        self.folder.mkdir()
        self.description: dict[str, Any] = {}
        """What the run has said of itself."""
        self._open: dict[str, Tape] = {}

    def stream(self, wire: str) -> Stream:
        return Stream.from_json(self.description["streams"][wire])

    def of(self, wire: str) -> Tape | None:
        """The tape of a wire, or None if the wire is not taped."""
        if wire not in self._open and (path := tape_path(self.folder, wire)).exists() and path.stat().st_size:
            self._open[wire] = Tape(path, self.stream(wire))
        return self._open.get(wire)

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()
        shutil.rmtree(self.folder, ignore_errors=True)
        self._lock.release()
        if not self.folder.exists():
            with contextlib.suppress(OSError):
                Path(self._lock.lock_file).unlink()
