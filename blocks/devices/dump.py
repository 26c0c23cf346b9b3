"""Saves what a device sends, so that a failure can be replayed elsewhere."""

import contextlib
import io
import logging
import shutil
from pathlib import Path

from ..core.errors import ParameterError, UserError
from ..core.runner import fill_gap
from ..core.stored_files import cannot_write, write_all
from ..core.stream import Array, Gap, Stream
from ..formats.arrays.vitalflow_hdf5 import RecordingWriter

_LOG = logging.getLogger("vitalflow.devices")


def check_dump(path: Path, config: Path | None) -> None:
    beside = path.with_suffix(".cfg")
    if path.exists():
        raise ParameterError("dump", f"{path} exists, so it is kept. Give the dump another name.")
    if not path.parent.is_dir():
        raise ParameterError("dump", f"There is no folder {path.parent} to write {path.name} in. Create it first.")
    if config and (path == beside or (beside.is_file() and beside.read_bytes() != config.read_bytes())):
        raise ParameterError("dump", f"The dump's configuration would replace {beside}. Give the dump another name.")


class Dump:
    """Saves the device's bytes, or its samples if a vendor's library hides the bytes.

    A full disk ends only the dump.
    """

    def __init__(self, path: Path, config: Path | None) -> None:
        """Prepare the dump. The `config` file is copied beside it, where a replay looks for it."""
        self._path = path
        self._recording: RecordingWriter | None = None
        try:
            if config and not path.with_suffix(".cfg").exists():
                shutil.copyfile(config, path.with_suffix(".cfg"))
            self._file = io.FileIO(path, "x")
        except OSError as error:
            raise UserError(cannot_write(path, error)) from error

    def write(self, content: bytes | Array | Gap, stream: Stream) -> None:
        try:
            if self._file.closed:
                return
            if isinstance(content, bytes):
                write_all(self._file, content)
                return
            self._recording = self._recording or RecordingWriter(self._file, stream)
            for chunk in fill_gap(stream, content) if isinstance(content, Gap) else [content] * bool(len(content)):
                self._recording.write(chunk)
        except OSError as error:
            _LOG.warning(f"The dump ends here. {cannot_write(self._path, error)}")
            self.close()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            if self._recording and not self._file.closed:
                self._recording.close()
            self._file.close()
            if not self._path.stat().st_size:  # it would only be in the way of the next try
                self._path.unlink()
