"""HDF5 files of any layout, and MATLAB files, whose version 7.3 is HDF5."""

import contextlib
import functools
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from ...core.errors import UserError
from ..recording import Match, Options
from .growing_hdf5 import MAGIC, is_mostly_unwritten
from .named_arrays import NamedArrays
from .stored_array import StoredArray

_MAT_HEADER_BYTES = 128
_MAT_COMPRESSED = (b"\x0f\0\0\0", b"\0\0\0\x0f")
_USER_BLOCK_BYTES = (0, 512, 1024, 2048, 4096)


def is_hdf5(head: bytes) -> bool:
    return any(head.startswith(MAGIC, offset) for offset in _USER_BLOCK_BYTES)


def _refuse(path: Path, name: str, size: int, *_: int) -> NoReturn:
    raise UserError(
        f"'{name}' in {path} declares {size:,} values, but nearly all of them were never written. "
        "Save only the part that was recorded."
    )


def hdf5_arrays(path: Path, stack: contextlib.ExitStack) -> dict[str, StoredArray]:
    """Every dataset, each field of a table, and each attribute that is one number."""
    import h5py

    file = stack.enter_context(h5py.File(path, "r", locking=False))
    arrays: dict[str, StoredArray] = {}

    def add(name: str, node: Any) -> None:
        is_matlab_text = "MATLAB_class" in node.attrs and node.attrs["MATLAB_class"] in (b"char", "char")
        if name.startswith("#") or is_matlab_text or "MATLAB_empty" in node.attrs:
            return
        if isinstance(node, h5py.Dataset) and node.shape is not None:
            array = arrays[name] = StoredArray.of(node)
            if is_mostly_unwritten(node):
                array = arrays[name] = StoredArray(
                    array.shape, array.dtype, functools.partial(_refuse, path, name, node.size)
                )
            arrays.update(array.fields(name))
        for key in node.attrs:
            attribute = node.attrs.get_id(key)
            if attribute.shape in ((), (1,)) and attribute.dtype.kind in "iuf":
                arrays.setdefault(f"{name}/{key}".lstrip("/"), StoredArray.of(np.asarray(node.attrs[key])))

    file.visititems(add)
    add("", file)
    return arrays


class Hdf5File(NamedArrays):
    format_name = "HDF5"

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        """Only LIKELY, so that the readers of formats built on HDF5 win."""
        return Match.LIKELY if is_hdf5(head) else Match.NO

    def arrays(self, stack: contextlib.ExitStack) -> dict[str, StoredArray]:
        return hdf5_arrays(self.path, stack)


class MatlabFile(NamedArrays):
    format_name = "MATLAB (.mat)"

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        # Version 4 has no signature, but starts with a small integer.
        is_version_4 = path.suffix.lower() == ".mat" and b"\0\0" in head[:4]
        return Match.CERTAIN if head.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT")) or is_version_4 else Match.NO

    def arrays(self, stack: contextlib.ExitStack) -> dict[str, StoredArray]:
        from scipy.io import loadmat, matlab

        if matlab.matfile_version(str(self.path), appendmat=False)[0] == 2:
            # MATLAB stores the dimensions in reverse.
            return {name: array.transposed().flat() for name, array in hdf5_arrays(self.path, stack).items()}
        status = self.path.stat()
        if _crashes_scipy(self.path.resolve(), (status.st_size, status.st_mtime_ns)):
            raise ValueError("its variables cannot be parsed")
        variables = loadmat(str(self.path), appendmat=False)
        return {name: array for key, value in variables.items() for name, array in _flattened(key, value)}


@functools.lru_cache(maxsize=16)
def _crashes_scipy(path: Path, version: tuple[int, int]) -> bool:
    """Whether loading the file crashes SciPy, as a wrong type code can. It is tried in a separate process.

    Compressed files are not tried, since their checksums catch the damage.
    """
    with path.open("rb") as file:
        head = file.read(_MAT_HEADER_BYTES + 4)
    if not head.startswith(b"MATLAB") or head.endswith(_MAT_COMPRESSED):
        return False
    command = [sys.executable, "-c", "import sys, scipy.io; scipy.io.loadmat(sys.argv[1], appendmat=False)", str(path)]
    # Run outside the user's folder, whose modules would be imported first. Status 1 is an ordinary exception.
    return subprocess.run(command, cwd=sys.prefix, capture_output=True, check=False).returncode not in (0, 1)


def _flattened(name: str, value: object) -> Iterator[tuple[str, StoredArray]]:
    """The arrays within structs and cells. Several elements are numbered from 1."""
    if not isinstance(value, np.ndarray) or name.startswith("__"):
        return
    if not value.dtype.hasobject:
        yield name, StoredArray.of(value).flat()
        return
    for number, element in enumerate(value.ravel(order="F"), 1):
        prefix = name if value.size == 1 else f"{name}/{number}"
        if value.dtype.names:
            for field in value.dtype.names:
                yield from _flattened(f"{prefix}/{field}", element[field])
        else:
            yield from _flattened(prefix, element)
