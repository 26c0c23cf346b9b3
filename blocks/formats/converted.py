"""Files that are read by way of a temporary copy in a plainer form."""

import dataclasses
import functools
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.errors import ParameterError, UserError
from ..core.stream import Array, Gap
from .recording import Options, Recording, file_version

_folders: "weakref.WeakSet[tempfile.TemporaryDirectory[str]]" = weakref.WeakSet()


def remove_copies() -> None:
    """Delete the temporary copies. Call it before an exit that skips Python's own clean-up."""
    for folder in list(_folders):
        folder.cleanup()


@dataclasses.dataclass(frozen=True)
class Copy:
    """A temporary copy, and the `options` to read it with. The file is deleted when this object is collected."""

    path: Path
    options: Options
    notes: list[str]
    folder: "tempfile.TemporaryDirectory[str]"

    def renamed(self, message: str, original: Path) -> str:
        return message.replace(str(self.path), str(original)).replace(str(self.path.parent), str(original.parent))

    @contextmanager
    def named_as(self, original: Path) -> Iterator[None]:
        """Make errors raised inside name the user's file instead of the copy."""
        try:
            yield
        except ParameterError as error:
            raise ParameterError(error.parameter, self.renamed(str(error), original)) from error
        except UserError as error:
            raise UserError(self.renamed(str(error), original)) from error


class Converted(Recording):
    """A file read through a temporary copy. A subclass implements `convert`; the copy is opened like any file."""

    @classmethod
    def convert(cls, path: Path, options: Options, folder: Path, notes: list[str]) -> tuple[Path, Options]:
        """Write the copy into the folder. Returns it, and the options that are left for its reader."""
        raise NotImplementedError

    @classmethod
    def copy_of(cls, path: Path, options: Options) -> Copy:
        return _copy(cls.convert, path, options, file_version(path))

    def __init__(self, path: Path, options: Options) -> None:
        from . import open_recording

        super().__init__(path, options)
        self._copy = self.copy_of(path, options)
        with self._copy.named_as(self.path):
            self._inner = open_recording(self._copy.path, self._copy.options)
        self.stream, self.samples = self._inner.stream, self._inner.samples
        self.notes = [*self._copy.notes, *(self._copy.renamed(note, path) for note in self._inner.notes)]

    def chunks(self) -> Iterator[Array | Gap]:
        with self._copy.named_as(self.path):
            yield from self._inner.chunks()

    def apply_options(self) -> None:
        """Does nothing, since the copy's reader has already applied them."""


@functools.lru_cache(maxsize=2)
def _copy(
    convert: Callable[[Path, Options, Path, list[str]], tuple[Path, Options]],
    path: Path,
    options: Options,
    version: tuple[int, ...],
) -> Copy:
    folder = tempfile.TemporaryDirectory(prefix="vitalflow-", ignore_cleanup_errors=True)
    _folders.add(folder)
    notes: list[str] = []
    try:
        copy, left = convert(path, options, Path(folder.name), notes)
    except OSError as error:
        folder.cleanup()
        if not error.errno:
            raise
        raise UserError(
            f"Cannot unpack {path} into {tempfile.gettempdir()}: {error.strerror}. "
            "Free some space there, or set TMPDIR to a folder on a larger disk."
        ) from error
    return Copy(copy, left, notes, folder)
