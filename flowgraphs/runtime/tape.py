"""Tapes: scratch files that hold a run's wires, so that a window can show any moment of it."""

import hashlib
import io
import logging
import math
import shutil
import struct
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from ...blocks.core.block import Scope
from ...blocks.core.runner import fill_gap
from ...blocks.core.stored_files import write_all
from ...blocks.core.stream import CLOCK_TOLERANCE, Array, Gap, Signal, Stream
from ...blocks.network.messages import Message, Type
from ..planning.plan import Plan

_HEADER = struct.Struct("<qqq")  # how many samples fit, the oldest one held, and the one after the newest
_WATCHED_BYTES, _OTHER_BYTES = 1 << 33, 1 << 30
_WATCHED_SHARE, _OTHER_SHARE = 1 / 4, 1 / 16  # of the free disk
_LONGEST_RUN_S = 31 * 86_400
_SLACK_S = 5.0
_LOG = logging.getLogger("vitalflow.tapes")


def tape_path(folder: Path, wire: str) -> Path:
    return folder / hashlib.sha256(wire.encode(errors="replace")).hexdigest()[:16]


class Tape:
    """The samples of one wire, in a ring file. One process writes while others read. When full, it drops the oldest."""

    def __init__(self, path: Path, stream: Stream) -> None:
        self.path, self.stream = path, stream
        self._sample_bytes = stream.sample_bytes
        self._file = io.FileIO(path, "r+")
        self._capacity, self._first, self._end = _HEADER.unpack(self._file.read(_HEADER.size))

    @staticmethod
    def lay(path: Path, capacity: int) -> None:
        """Create an empty tape with room for a number of samples. It takes disk space only as it is written."""
        path.write_bytes(_HEADER.pack(max(1, capacity), 0, 0))

    @property
    def span(self) -> tuple[int, int]:
        """The index of the oldest sample held, and the one after the newest."""
        self._file.seek(0)
        _, first, end = _HEADER.unpack(self._file.read(_HEADER.size))
        return first, end

    def time_of(self, index: int) -> float:
        return self.stream.start_s + index / self.stream.sample_rate

    def count_until(self, time_s: float) -> int:
        """The number of the wire's samples that are stamped at or before the time."""
        return max(0, math.floor((time_s - self.stream.start_s) * self.stream.sample_rate + CLOCK_TOLERANCE) + 1)

    def read(self, first: int = 0, end: int | None = None) -> Signal:
        """Read those of the requested samples that the tape still holds. The result's `times` show which they are."""
        held = self.span
        first = min(max(first, held[0]), held[1])
        end = max(first, held[1] if end is None else min(end, held[1]))
        data = np.empty((end - first, *self.stream.shape), self.stream.dtype)
        for offset, piece in self._pieces(first, data):
            self._file.seek(offset)
            self._file.readinto(piece)
        overwritten = min(len(data), max(0, self.span[0] - first))
        return Signal(self.stream.replace(start_s=self.time_of(first + overwritten)), data[overwritten:])

    def take(self, message: Message) -> None:
        """Append what a wire carried. If the disk is full, the tape stops growing and the run goes on."""
        if self._file.closed or message.type == Type.END:
            return
        try:
            end = message.first + (message.samples if message.data is None else 0)
            if end - self._end > self._capacity or (not self._end and message.data is not None):
                self._first = self._end = end
                self._write(0, _HEADER.pack(self._capacity, end, end))
            for blanks in fill_gap(self.stream, Gap(end - self._end)) if end > self._end else ():
                self._append(blanks)
            if message.data is not None:
                self._append(message.data[self._end - message.first :])
        except OSError as error:
            _LOG.warning(f"The window cannot keep more of this run in {self.path.parent}: {error.strerror}.")
            self.close()

    def close(self) -> None:
        self._file.close()

    def _append(self, chunk: Array) -> None:
        end, kept = self._end + len(chunk), np.ascontiguousarray(chunk[-self._capacity :])
        if end - self._first > self._capacity:
            self._first = end - self._capacity
            self._write(0, _HEADER.pack(self._capacity, self._first, max(self._first, self._end)))
        for offset, piece in self._pieces(end - len(kept), kept):
            self._write(offset, piece)
        self._end = end
        self._write(0, _HEADER.pack(self._capacity, self._first, end))

    def _write(self, offset: int, content: bytes | memoryview) -> None:
        self._file.seek(offset)
        write_all(self._file, content)

    def _pieces(self, first: int, data: Array) -> list[tuple[int, memoryview]]:
        """Where these samples lie in the file: in one piece, or in two if they wrap around its end."""
        content, place = data.reshape(-1).view(np.uint8).data, first % self._capacity
        before_end = (self._capacity - place) * self._sample_bytes
        pieces = [(place * self._sample_bytes, content[:before_end]), (0, content[before_end:])]
        return [(_HEADER.size + offset, piece) for offset, piece in pieces if piece]


def lay_tapes(plan: Plan, folder: Path, watched: Collection[str], *, can_repeat: bool) -> dict[str, str]:
    """Make the tapes of a run, within a share of the free disk, and return the path of each by its wire.

    Tables, the wires of scopes and the `watched` ones get most of the room. If the run `can_repeat`, any other wire
    is taped whole or not at all. If it cannot, the sources are watched too, so that they can be recorded.
    """
    wires = {wire.name: wire for step in plan.steps for wire in step.outputs}
    first = {name for name, wire in wires.items() if wire.stream.columns or name in watched}
    for step in plan.steps:
        if isinstance(step.block, Scope):
            first |= {wire.name for wire in step.inputs if wire}
        elif not (step.inputs or can_repeat):
            first |= {wire.name for wire in step.outputs}
    length_s = max((source.duration_s() or _LONGEST_RUN_S for source in plan.sources.values()), default=0) + _SLACK_S
    needs = {name: math.ceil(length_s * w.stream.sample_rate) * w.stream.sample_bytes for name, w in wires.items()}
    free = shutil.disk_usage(folder).free
    room = _share_out({name: needs[name] for name in first}, min(_WATCHED_BYTES, _WATCHED_SHARE * free))
    rest = _share_out({name: needs[name] for name in needs.keys() - first}, min(_OTHER_BYTES, _OTHER_SHARE * free))
    room |= {name: size for name, size in rest.items() if size == needs[name] or not can_repeat}
    for name, size in room.items():
        Tape.lay(tape_path(folder, name), size // wires[name].stream.sample_bytes)
    return {name: str(tape_path(folder, name)) for name in room}


def _share_out(needs: Mapping[str, int], total: float) -> dict[str, int]:
    """Divide the disk budget. Small needs are met in full, and the large ones share the rest equally."""
    shares: dict[str, int] = {}
    for name in sorted(needs, key=needs.__getitem__):
        shares[name] = min(needs[name], int((total - sum(shares.values())) / (len(needs) - len(shares))))
    return shares
