"""The project's own recordings: any wire in HDF5, as docs/recording.md describes."""

import contextlib
import io
import itertools
import json
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import UserError
from ...core.stream import Array, Gap, Stream
from ..recording import Match, Options, Recording
from .growing_hdf5 import MAGIC, GrowingFile, PaddedFile, is_mostly_unwritten

FORMAT = b"vitalflow recording"
VERSION = 1
MAX_SKIPS = 4096
STORED_GAP_BYTES = 1 << 16


def _runs(chunk: Array) -> Iterator[Array | Gap]:
    """The chunk, with each run of wholly missing samples as a Gap."""
    numbers = np.ascontiguousarray(chunk).reshape(len(chunk), -1).view(chunk.real.dtype)
    missing = np.isnan(numbers[:, 0])
    missing[missing] = np.isnan(numbers[missing]).all(axis=1)
    changes = np.flatnonzero(missing[1:] != missing[:-1]) + 1
    for first, end in itertools.pairwise([0, *changes.tolist(), len(chunk)]):
        yield Gap(end - first) if missing[first] else chunk[first:end]


class RecordingWriter:
    """Appends a wire's samples to an empty, unbuffered file."""

    def __init__(self, file: io.FileIO, stream: Stream, began_ago_s: float = 0.0) -> None:
        began = datetime.now().astimezone() - timedelta(seconds=began_ago_s)
        attributes = {
            "format": np.bytes_(FORMAT),  # of fixed length, so that it lies in the file's first bytes
            "version": VERSION,
            "created": began.isoformat(timespec="milliseconds"),
            "stream": json.dumps(stream.to_json(), default=lambda value: value.tolist()),
        }
        templates = {"skips": np.zeros((MAX_SKIPS, 2), np.int64), "samples": stream.blank(0)}
        self._file = GrowingFile(file, templates, attributes)
        self._skips, self._samples = self._file.datasets["skips"], self._file.datasets["samples"]
        self._stream = stream
        self._stored_gap_samples = max(1, STORED_GAP_BYTES // stream.sample_bytes)
        self._gap_samples = 0
        self._skipped_in_gap = 0
        self._skipped = 0

    @property
    def duration_s(self) -> float:
        return (self._samples.rows + self._skipped) / self._stream.sample_rate

    def write(self, chunk: Array) -> None:
        """Append a chunk. Once this returns, the chunk is in the file even if the process is killed."""
        stored_until = done = 0
        try:
            for run in _runs(chunk):
                if not isinstance(run, Gap):
                    self._gap_samples = self._skipped_in_gap = 0
                    done += len(run)
                    continue
                done += run.samples
                self._gap_samples += run.samples
                excess = min(run.samples, self._gap_samples - self._stored_gap_samples)
                if excess > 0 and (self._skipped_in_gap or self._skips.rows < MAX_SKIPS):
                    self._store(chunk[stored_until : done - excess])
                    self._skip(excess)
                    stored_until = done
            self._store(chunk[stored_until:])
        finally:
            self._file.commit()

    def close(self) -> None:
        self._file.close()

    def _store(self, samples: Array) -> None:
        self._file.put(self._samples, self._samples.rows, samples)

    def _skip(self, count: int) -> None:
        row = self._skips.rows - 1 if self._skipped_in_gap else self._skips.rows
        self._file.put(self._skips, row, np.array([[self._samples.rows, self._skipped_in_gap + count]]))
        self._skipped_in_gap += count
        self._skipped += count


class RecordedWire(Recording):
    """What the `record` block wrote."""

    format_name = "vitalflow recording"

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        return Match.CERTAIN if head.startswith(MAGIC) and FORMAT in head else Match.NO

    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        with self._opened() as file:
            version = file.attrs["version"]
            if version not in range(1, VERSION + 1):
                raise UserError(f"{path} has version {version}, but up to {VERSION} is read. Upgrade vitalflow.")
            samples = file["samples"]
            if (samples.id.get_offset() or 0) > path.stat().st_size:
                raise ValueError("it ends before its first sample")
            self.stream = Stream.from_json(json.loads(file.attrs["stream"]))
            if samples.shape[1:] != self.stream.shape or samples.dtype.name != self.stream.dtype:
                raise ValueError(f"its samples are not {self.stream}")
            self._stored = self._rows_present(samples)
            skips = file["skips"][:]
            if (skips < 0).any() or (np.diff(skips[:, 0]) < 0).any():
                raise ValueError("its skips are out of order")
            self._skips: list[list[int]] = skips[skips[:, 0] <= self._stored].tolist()
            self.samples = self._stored + sum(count for _, count in self._skips)

    def chunks(self) -> Iterator[Array | Gap]:
        with self._opened() as file:
            samples, first = file["samples"], 0
            for end, skipped in [*self._skips, [self._stored, 0]]:
                for row in range(first, end, self.chunk_samples):
                    chunk = samples[row : min(end, row + self.chunk_samples)]
                    # A table's blank row is a result, not a loss.
                    yield from [chunk] if self.stream.columns else _runs(chunk)
                if skipped:
                    yield Gap(skipped)
                first = end

    def _rows_present(self, samples: Any) -> int:
        address = samples.id.get_offset()  # None once another program has compressed it
        if address is None:
            if is_mostly_unwritten(samples):
                raise ValueError(f"it declares {len(samples):,} samples that it does not hold")
            return len(samples)
        present = int(self.path.stat().st_size - address) // self.stream.sample_bytes
        if present < len(samples):
            self.notes.append(f"The file was cut short: it holds {present} of its {len(samples)} stored samples.")
        return min(present, len(samples))

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Any]:
        import h5py

        with PaddedFile(self.path) as raw:
            try:
                with h5py.File(raw, "r") as file:
                    yield file
            except (OSError, KeyError, IndexError, ValueError, TypeError, RuntimeError, OverflowError) as error:
                raise UserError(f"{self.path} is a damaged recording ({error}). Use another copy of it.") from error
