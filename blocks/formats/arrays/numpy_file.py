"""NumPy's .npy and .npz files."""

import contextlib
import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from ..recording import Match, Options
from .named_arrays import NamedArrays
from .stored_array import StoredArray

VERSION = 1
MAGIC = b"\x93NUMPY"


def numpy_arrays(path: Path, stack: contextlib.ExitStack) -> dict[str, StoredArray]:
    """The arrays of an .npz, or that of an .npy under the name 'array'."""
    file = stack.enter_context(path.open("rb"))
    if file.read(len(MAGIC)) == MAGIC:
        file.seek(0)
        return {"array": _array(file, path.stat().st_size)}
    archive = stack.enter_context(zipfile.ZipFile(file))
    return {
        member.filename.removesuffix(".npy"): _array(stack.enter_context(archive.open(member)), member.file_size)
        for member in archive.infolist()
        if member.filename.endswith(".npy")
    }


def _array(file: IO[bytes], file_bytes: int) -> StoredArray:
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    shape, fortran_order, dtype = read_header(file)
    needed, present = math.prod(shape) * dtype.itemsize, file_bytes - file.tell()
    if not dtype.hasobject and not 0 <= needed <= present:
        raise ValueError(f"an array of shape {shape} needs {needed:,} bytes, but has {present:,}")
    if not fortran_order or dtype.hasobject:
        return StoredArray.in_file(file, shape, dtype)
    return StoredArray.in_file(file, shape[::-1], dtype).transposed()


class NumpyFile(NamedArrays):
    format_name = "NumPy (.npy, .npz)"

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        """Only LIKELY, so that the readers of radar formats built on NumPy's win."""
        is_archive = head.startswith(b"PK\x03\x04") and b".npy" in head[:512]
        return Match.LIKELY if is_archive or head.startswith(MAGIC) else Match.NO

    def arrays(self, stack: contextlib.ExitStack) -> dict[str, StoredArray]:
        arrays = dict(field for name, array in numpy_arrays(self.path, stack).items() for field in array.fields(name))
        version = arrays.get("version")
        if version and version.size == 1 and version.dtype.kind in "iuf" and version.whole().item() > VERSION:
            self.notes.append(f"The file's version is above {VERSION}, so some of it may not be understood.")
        return arrays
