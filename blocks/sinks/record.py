"""Any wire on disk, to be replayed."""

import contextlib
import errno
import io
import os
from pathlib import Path

from ..core.block import Sink
from ..core.errors import ParameterError, UserError
from ..core.parameters import param
from ..core.stream import Array, Stream
from ..formats.arrays.vitalflow_hdf5 import RecordingWriter

_SUFFIXES = (".h5", ".hdf5")
_CAUSE_AND_FIX = {
    errno.ENOSPC: "the disk is full. Free some space, or record to another disk",
    errno.EDQUOT: "the disk quota is used up. Free some space, or record to another disk",
    errno.EFBIG: "the file has reached the largest size allowed there. Record to another disk",
    errno.EACCES: "access is denied. Close it if another program has it open, or choose another place",
    errno.EEXIST: "it exists, so it is kept. Choose another name, or set 'overwrite' to true",
}


class Record(Sink):
    """Records any wire to an HDF5 file, which `file` replays exactly.

    The file holds the wire's description and its gaps, and stays readable if the run is killed or the disk fills.
    It is made when the first sample arrives. An existing file is kept unless `overwrite` is set.
    """

    path: Path | None = param(None, "The .h5 file to write. Without it, nothing is recorded.", writes=True)
    overwrite: bool = param(False, "Replace the file if it exists.")

    began_ago_s = 0.0
    """How old the first sample is when it arrives, for the time that the file gives as its start."""

    def describe(self, stream: Stream) -> tuple[()]:
        if self.path is not None:
            try:
                self._check_target(self.path)
            except OSError as error:
                raise ParameterError("path", self._failure(error)) from error
        return ()

    def start(self, stream: Stream) -> None:
        self._stream = stream
        self._writer: RecordingWriter | None = None

    def process(self, chunk: Array) -> None:
        if self.path is None or not len(chunk):
            return
        try:
            self._writer = self._writer or self._create(self.path)
            self._writer.write(chunk)
        except OSError as error:
            writer, self._writer = self._writer, None
            if writer is None:
                raise UserError(self._failure(error)) from error
            with contextlib.suppress(OSError):
                writer.close()
            raise UserError(f"{self._failure(error)} The first {writer.duration_s:.1f} s are saved.") from error

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer is not None:
            try:
                writer.close()
            except OSError as error:
                raise UserError(self._failure(error)) from error

    def _create(self, path: Path) -> RecordingWriter:
        target = path.resolve()
        if self.overwrite:
            target.unlink(missing_ok=True)  # not truncated: a replay of it may still be running
        file = io.FileIO(target, "x")
        try:
            return RecordingWriter(file, self._stream, self.began_ago_s)
        except BaseException:
            file.close()
            target.unlink()
            raise

    def _failure(self, error: OSError) -> str:
        reason = _CAUSE_AND_FIX.get(error.errno or 0, f"{error.strerror or error}. Choose another place")
        return f"Cannot record to {self.path}: {reason}."

    def _check_target(self, path: Path) -> None:
        if path.exists() and not path.is_file():
            raise ParameterError("path", f"{path} is not a file. Name one, such as take.h5.")
        if path.suffix.lower() not in _SUFFIXES:
            raise ParameterError("path", f"A recording is an HDF5 file, which {path.name} is not. End the name in .h5.")
        if not path.parent.is_dir():
            raise ParameterError("path", f"There is no folder {path.parent} to write {path.name} in. Create it first.")
        if path.exists() and not self.overwrite:
            raise ParameterError(
                "path",
                f"{path} exists, so it is kept. Choose another name, or set the record block's 'overwrite' to true.",
            )
        if not all(os.access(place, os.W_OK) for place in (path, path.parent) if place.exists()):
            raise ParameterError("path", f"There is no permission to write {path}. Choose another place.")
