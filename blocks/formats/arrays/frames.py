"""What the readers of binary formats share: frames from an open file, with gaps where their times jump."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...core.errors import ParameterError, UserError
from ...core.stream import Array, Axis, Gap, Stream
from ..recording import CHUNK_BYTES, Options, Recording
from ..time_stamps import Clock
from .stored_array import StoredArray, damage_reported

STAMPS_AT_ONCE = 1 << 16
MAX_FRAME_VALUES = 1 << 24
NO_PHASE = "The profiles are real and hold no phase, so they show movement but give no displacement."


@dataclass
class Frames:
    """The samples of an open file. With `times` in seconds and their `clock`, jumps in time become gaps."""

    stream: Stream
    values: StoredArray
    notes: list[str] = field(default_factory=list)
    times: StoredArray | None = None
    clock: Clock | None = None


class ArrayRecording(Recording):
    """A recording stored as an array. A subclass implements `open`, which runs to describe it and again to read it."""

    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        with damage_reported(path), contextlib.ExitStack() as stack:
            frames = self.open(stack)
            if not frames.values.size:
                raise UserError(f"{path} holds no samples. Check that the recording was saved.")
            frames.values.rows(0, 1)  # a file that cannot be read says so before a run starts
            self.stream, self.notes = frames.stream, frames.notes + self.notes
            runs = list(self._runs(frames))
        lost = sum(run.samples for run in runs if isinstance(run, Gap))
        self.samples = lost + sum(len(run) for run in runs if isinstance(run, range))
        if lost:
            self.notes.append(f"{lost:,} of {self.samples:,} samples were lost in recording. They are read as gaps.")

    def open(self, stack: contextlib.ExitStack) -> Frames:
        """Find the samples, leaving on `stack` whatever must be closed."""
        raise NotImplementedError

    def chunks(self) -> Iterator[Array | Gap]:
        with contextlib.ExitStack() as stack:
            with damage_reported(self.path):
                notes, self.notes = self.notes, []  # opening again would repeat them
                try:
                    frames = self.open(stack)
                finally:
                    self.notes = notes
            chunks = self._read(frames)
            while True:
                # NumPy's error state must not stay changed while the caller works on a chunk.
                with damage_reported(self.path):
                    chunk = next(chunks, None)
                if chunk is None:
                    return
                yield chunk

    def _read(self, frames: Frames) -> Iterator[Array | Gap]:
        step = max(1, CHUNK_BYTES // frames.stream.sample_bytes)
        for run in self._runs(frames):
            if isinstance(run, Gap):
                yield run
                continue
            for first in run[::step]:
                rows = frames.values.rows(first, min(first + step, run.stop))
                yield np.array(rows.reshape(-1, *frames.stream.shape), frames.stream.dtype, order="C")

    def _runs(self, frames: Frames) -> Iterator[range | Gap]:
        if frames.times is None or frames.clock is None or not self._suits(frames.clock, frames.times):
            yield range(frames.values.shape[0])
            return
        first = 0
        stamps = (np.column_stack([times, np.zeros(len(times))]) for times in frames.times.batches(STAMPS_AT_ONCE))
        for rows, lost in frames.clock.place(self.path, stamps):
            start, is_doubtful = first, np.isnan(rows[:, 1])
            for row in np.flatnonzero(lost + is_doubtful).tolist():
                yield from (range(start, first + row), Gap(int(lost[row] + is_doubtful[row])))
                start = first + row + int(is_doubtful[row])
            first += len(rows)
            yield range(start, first)

    def _suits(self, clock: Clock, times: StoredArray) -> bool:
        return clock.suits(self.options.sample_rate, times.rows(0, min(times.size, STAMPS_AT_ONCE)).astype(float))

    def clock_of(self, times: StoredArray | None) -> Clock | None:
        if times is None or not times.size:
            return None
        return Clock.fit(self.path, times.rows(0, min(times.size, STAMPS_AT_ONCE)).astype(float))

    def part_of(self, descriptions: Sequence[str]) -> int:
        """The index of the only part, or of the one the user chose."""
        part = self.options.part
        if part is None and len(descriptions) == 1:
            return 0
        if not descriptions:
            raise UserError(f"{self.path} holds no samples. Check that the recording was saved.")
        if part is None or part >= len(descriptions):
            listed = "; ".join(f"{index}: {text}" for index, text in enumerate(descriptions))
            raise ParameterError("part", f"Choose a part of {self.path}, as in --set part=0. It has {listed}.")
        return part

    def check_frame_size(self, array: StoredArray) -> None:
        if math.prod(array.shape[1:]) > MAX_FRAME_VALUES:
            raise UserError(f"{self.path} declares frames of shape {array.shape[1:]}, too large. Put time first.")


def stream_dtype(stored: np.dtype[np.generic]) -> str:
    """The narrowest dtype of a stream that holds the stored numbers."""
    is_single = np.can_cast(stored, np.complex64)
    if stored.kind == "c":
        return "complex64" if is_single else "complex128"
    return "float32" if is_single else "float64"


def profile_stream(values: StoredArray, rate: float, distances: Array, facts: dict[str, float]) -> Stream:
    if len(distances) != values.shape[-1] or not np.isfinite(distances).all():
        raise ValueError(f"its distances do not describe its {values.shape[-1]} range bins")
    receivers = [Axis.of("rx", range(count)) for count in values.shape[1:-1]]
    axes = (*receivers, Axis.of("range", distances, "m"))
    return Stream("profile", rate, stream_dtype(values.dtype), axes=axes, facts=facts)


def chirp_stream(values: StoredArray, rate: float, facts: dict[str, float]) -> Stream:
    sizes = zip(("chirp", "rx", "sample"), values.shape[1:], strict=True)
    axes = tuple(Axis.of(name, range(size)) for name, size in sizes)
    return Stream("chirps", rate, stream_dtype(values.dtype), axes=axes, facts=facts)
