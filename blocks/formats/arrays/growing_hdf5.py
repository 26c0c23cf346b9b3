"""An HDF5 file that is valid at every moment while it grows.

The HDF5 library updates its indexes in several writes, so a killed process or a full disk can leave a file unreadable.
Here the library only creates the header. Rows are appended as plain bytes to contiguous datasets, and become visible
through a single write of the file's first page, which holds the datasets' lengths.

Offsets are those of the HDF5 File Format Specification for superblock 0, object header 1, dataspace 1 and data layout
3, which are what `libver="earliest"` writes.
"""

import io
import math
import os
import struct
from collections.abc import Mapping
from typing import Any

from ...core.stored_files import write_all
from ...core.stream import Array

MAGIC = b"\x89HDF\r\n\x1a\n"
_PAGE_BYTES = 4096
_MOST_COMPRESSION, _HARMLESS_BYTES = 10_000, 1 << 26
_END_OF_FILE_AT = 40
_OBJECT_HEADER = struct.Struct("<8xI4x")  # the size of its messages
_MESSAGE_HEADER = struct.Struct("<HH4x")  # type and size
_DATASPACE, _LAYOUT = 1, 8
_DIMENSIONS_AT = 8
_CONTIGUOUS_LAYOUT = bytes([3, 1])  # version and class; address and size follow
_NUMBER = struct.Struct("<Q")
_NO_ADDRESS = 2**64 - 1


def _messages(header: bytes, address: int) -> dict[int, int]:
    """Where each type of message begins in an object's header."""
    (size,) = _OBJECT_HEADER.unpack_from(header, address)
    position = address + _OBJECT_HEADER.size
    end, found = position + size, {}
    while position < end:
        kind, size = _MESSAGE_HEADER.unpack_from(header, position)
        found[kind] = position + _MESSAGE_HEADER.size
        position = found[kind] + size
    return found


class GrowingDataset:
    """Rows that lie one after another from `address`."""

    def __init__(self, header: bytes, header_address: int, template: Array, address: int) -> None:
        self.address = address
        self.rows = 0
        self.dtype = template.dtype.newbyteorder("<")
        self.row_bytes = math.prod(template.shape[1:]) * template.itemsize
        messages = _messages(header, header_address)
        space, layout = messages[_DATASPACE], messages[_LAYOUT]
        self._length_at = space + _DIMENSIONS_AT
        self._max_length_at = self._length_at + template.ndim * _NUMBER.size
        self._address_at = layout + len(_CONTIGUOUS_LAYOUT)
        dataspace = bytes([1, template.ndim, 1])  # version, rank, and that maximum lengths follow
        if not (header.startswith(dataspace, space) and header.startswith(_CONTIGUOUS_LAYOUT, layout)):
            raise RuntimeError("This version of the HDF5 library wrote a header of an unknown layout.")

    @property
    def end(self) -> int:
        return self.address + self.rows * self.row_bytes

    def declare(self, page: bytearray) -> None:
        _NUMBER.pack_into(page, self._length_at, self.rows)
        _NUMBER.pack_into(page, self._max_length_at, self.rows)
        _NUMBER.pack_into(page, self._address_at, self.address if self.rows else _NO_ADDRESS)
        _NUMBER.pack_into(page, self._address_at + _NUMBER.size, self.end - self.address)


class GrowingFile:
    """A file with one dataset for each template array, which gives the shape and type of its rows.

    A dataset has room for as many rows as its template has. Only the last can grow without limit.
    """

    def __init__(self, file: io.FileIO, templates: Mapping[str, Array], attributes: Mapping[str, Any]) -> None:
        import h5py

        memory = io.BytesIO()
        with h5py.File(memory, "w", libver="earliest") as layout:
            header_addresses = {}
            for name, template in templates.items():
                dataset = layout.create_dataset(name, (0, *template.shape[1:]), template.dtype.newbyteorder("<"))
                header_addresses[name] = h5py.h5o.get_info(dataset.id).addr
            layout.attrs.update(attributes)
        header = memory.getvalue()

        self._file = file
        self.datasets: dict[str, GrowingDataset] = {}
        address = math.ceil(len(header) / _PAGE_BYTES) * _PAGE_BYTES
        for name, template in templates.items():
            self._last = self.datasets[name] = GrowingDataset(header, header_addresses[name], template, address)
            address += template.nbytes
        header = header.ljust(self._last.address, b"\0")
        self._page = bytearray(header[:_PAGE_BYTES])
        self._write(0, memoryview(header))
        self.commit()

    def put(self, dataset: GrowingDataset, first: int, rows: Array) -> None:
        """Write rows from index `first`. Readers see new rows only after the next `commit`."""
        data = rows.astype(dataset.dtype, order="C", copy=False).reshape(-1).view("u1").data
        try:
            self._write(dataset.address + first * dataset.row_bytes, data)
        finally:  # whole rows that fitted on a full disk are kept
            dataset.rows = max(dataset.rows, (self._file.tell() - dataset.address) // dataset.row_bytes)

    def commit(self) -> None:
        for dataset in self.datasets.values():
            dataset.declare(self._page)
        _NUMBER.pack_into(self._page, _END_OF_FILE_AT, self._last.end)
        self._write(0, memoryview(self._page))

    def close(self) -> None:
        with self._file:
            self._file.truncate(self._last.end)
            os.fsync(self._file.fileno())

    def _write(self, address: int, data: memoryview) -> None:
        self._file.seek(address)
        write_all(self._file, data)


class PaddedFile(io.FileIO):
    """Reports the length that its header states, because the HDF5 library refuses to open a truncated file."""

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        if whence != os.SEEK_END:
            return super().seek(offset, whence)
        super().seek(0)
        head = self.read(_END_OF_FILE_AT + _NUMBER.size)
        has_superblock_0 = head.startswith(MAGIC + b"\0")
        stated = int.from_bytes(head[_END_OF_FILE_AT:], "little") if has_superblock_0 else 0
        return super().seek(max(stated, super().seek(0, os.SEEK_END)) + offset)


def is_mostly_unwritten(dataset: Any) -> bool:
    """Whether an h5py dataset is far larger than anything that its stored bytes could unpack to."""
    is_stored_elsewhere = dataset.is_virtual or dataset.external
    return (
        not is_stored_elsewhere and dataset.nbytes > _MOST_COMPRESSION * dataset.id.get_storage_size() + _HARMLESS_BYTES
    )
