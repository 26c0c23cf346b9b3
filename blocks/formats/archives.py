"""Compressed files and ZIP archives."""

import bz2
import dataclasses
import errno
import gzip
import lzma
import re
import shutil
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO

from ..core.errors import ParameterError, UserError
from .converted import Converted
from .recording import Match, Options
from .ti.config import configs_beside
from .vendors.infineon import DATA_NAME

_OPENERS: dict[bytes, Callable[[Path], IO[bytes] | gzip.GzipFile]] = {
    b"\x1f\x8b\x08": gzip.GzipFile,
    b"BZh91AY&SY": bz2.BZ2File,
    b"\xfd7zXZ\0": lzma.LZMAFile,
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile)
_NO_RECORDINGS = (".cfg", ".json", ".md", ".pdf", ".png", ".jpg", ".sigmf-data", "_logfile.txt", "_logfile.csv")
_MAX_NESTING = 3


def _damaged(path: Path, error: Exception) -> UserError:
    return UserError(f"{path} is damaged or cut short ({error}). Copy it again.")


def _inner_folder(path: Path, copy: Path) -> Path:
    """Make a folder to unpack into. Its name counts the nesting, to stop an archive that contains itself."""
    depth = max((int(found[1]) for part in path.parts if (found := re.fullmatch(r"unpacked-(\d)", part))), default=0)
    if depth >= _MAX_NESTING:
        raise UserError(f"{path} holds archives within archives. Unpack it, and name the recording.")
    (folder := copy / f"unpacked-{depth + 1}").mkdir()
    return folder


class Compressed(Converted):
    format_name = "compressed file (.gz, .bz2, .xz)"

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        return Match.LIKELY if head.startswith(tuple(_OPENERS)) else Match.NO

    @classmethod
    def convert(cls, path: Path, options: Options, folder: Path, notes: list[str]) -> tuple[Path, Options]:
        with path.open("rb") as file:
            head = file.read(16)
        opener = next(each for magic, each in _OPENERS.items() if head.startswith(magic))
        copy = _inner_folder(path, folder) / path.stem
        try:
            with opener(path) as packed, copy.open("wb") as plain:
                shutil.copyfileobj(packed, plain)
        except _DAMAGE as error:
            raise _damaged(path, error) from error
        for config in configs_beside(path.with_suffix("")):
            shutil.copy(config, copy.parent)
        return copy, options


class ZipArchive(Converted):
    format_name = "ZIP archive"

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        """NumPy's files and spreadsheets are ZIP archives too, so match weakly unless the name ends in .zip."""
        if not head.startswith(b"PK\x03\x04"):
            return Match.NO
        return Match.CERTAIN if path.suffix.lower() == ".zip" and not path.match("*.sigmf.zip") else Match.POSSIBLE

    @classmethod
    def convert(cls, path: Path, options: Options, folder: Path, notes: list[str]) -> tuple[Path, Options]:
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > shutil.disk_usage(folder).free:
                    raise OSError(errno.ENOSPC, "there is not enough space")
                archive.extractall(folder := _inner_folder(path, folder))
        except _DAMAGE as error:
            raise _damaged(path, error) from error
        except (RuntimeError, NotImplementedError) as error:
            raise UserError(f"Cannot unpack {path}: {error}. Unpack it yourself, and name the recording.") from error
        found = _recordings_in(folder)
        names = [each.relative_to(folder).as_posix() for each in found]
        if not found:
            raise UserError(f"{path} holds no recording. Unpack it to see what it holds.")
        if len(found) == 1:
            notes.append(f"Read {names[0]} from the archive.")
            return found[0], options
        if options.part is None or options.part >= len(found):
            listed = "; ".join(f"{number}: {name}" for number, name in enumerate(names[:24]))
            raise ParameterError("part", f"Choose a file of {path}, as in --set part=0. It has {listed}.")
        notes.append(f"Read {names[options.part]} from the archive.")
        return found[options.part], dataclasses.replace(options, part=None)


def _recordings_in(folder: Path) -> list[Path]:
    files = [
        each
        for each in sorted(folder.rglob("*"))
        if each.is_file() and not any(part.startswith((".", "__MACOSX")) for part in each.relative_to(folder).parts)
    ]
    return [each for each in files if each.name == DATA_NAME] or [
        each
        for each in files
        if not each.name.lower().endswith(_NO_RECORDINGS) and each.stem.lower() not in ("readme", "license", "config")
    ]
