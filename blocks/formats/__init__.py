"""Readers of recordings. Every Recording subclass in this package or below it is found automatically."""

import functools
import importlib
import pkgutil
from pathlib import Path

from ..core.errors import UserError
from .recording import Options, Recording
from .scene import SceneRecording
from .vendors.infineon import recording_in

HEAD_BYTES = 1 << 16


@functools.cache
def readers() -> tuple[type[Recording], ...]:
    modules = [importlib.import_module(module.name) for module in pkgutil.walk_packages(__path__, f"{__name__}.")]
    classes = (member for module in modules for member in vars(module).values() if isinstance(member, type))
    return tuple(dict.fromkeys(each for each in classes if issubclass(each, Recording) and each.format_name))


def open_recording(path: Path, options: Options | None = None) -> Recording:
    """Recognise a file by its content and describe it. No samples are kept and nothing stays open."""
    options = options or Options()
    try:
        path = recording_in(path) if path.is_dir() else path
        reader = SceneRecording if str(path).startswith("scene:") else _reader_of(path, options)
        recording = reader(path, options)
    except OSError as error:
        raise UserError(f"Cannot read {error.filename or path}: {error.strerror or error}.") from error
    recording.apply_options()
    return recording


def _reader_of(path: Path, options: Options) -> type[Recording]:
    if not path.exists():
        raise UserError(f"There is no file {path}. Check the name and the folder.")
    if not path.is_file():
        raise UserError(f"{path} is not a file. Name a saved recording.")
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head:
        raise UserError(f"{path} is empty. Check that the recording was saved.")
    best = max(readers(), key=lambda reader: reader.match(path, head, options))
    if not best.match(path, head, options):
        known = ", ".join(reader.format_name for reader in readers() if reader.is_listed)
        raise UserError(
            f"{path} is in no format that can be read. "
            f"For bare samples, as GNU Radio writes, set dtype. Otherwise convert it to one of: {known}."
        )
    return best
