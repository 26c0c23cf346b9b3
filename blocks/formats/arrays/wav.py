"""Sound files, as recorded from Doppler modules through a sound card."""

import contextlib
import io
from pathlib import Path
from typing import Any

import numpy as np

from ...core.stream import Array
from ..recording import Match, Options
from .named_arrays import NamedArrays
from .stored_array import StoredArray

_HEADER_BYTES = 4096
_LENGTH_BYTES = 4
_UNWRITTEN_LENGTH = b"data" + bytes(_LENGTH_BYTES)


class _OpenEndedFile(io.FileIO):
    """Replaces a data length of 0 in the header with the maximum, so that libsndfile reads to the end of the file."""

    length_at = 0

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        count = super().readinto(buffer) or 0
        for position in range(max(start, self.length_at), min(start + count, self.length_at + _LENGTH_BYTES)):
            memoryview(buffer)[position - start] = 0xFF
        return count


class WavFile(NamedArrays):
    format_name = "WAV or FLAC"
    takes = ("kind", "signal")

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        is_wave = head.startswith((b"RIFF", b"RIFX", b"RF64")) and head[8:12] == b"WAVE"
        return Match.CERTAIN if is_wave or head.startswith(b"fLaC") else Match.NO

    def arrays(self, stack: contextlib.ExitStack) -> dict[str, StoredArray]:
        import soundfile

        with self.path.open("rb") as file:
            head = file.read(_HEADER_BYTES)
        source: Path | _OpenEndedFile = self.path
        data_at = head.find(b"data")
        if head.startswith(b"RIFF") and head.startswith(_UNWRITTEN_LENGTH, data_at):
            self.notes.append("The header gives a length of 0, as the recorder did not close it. All of it is read.")
            source = stack.enter_context(_OpenEndedFile(self.path))
            source.length_at = data_at + len(b"data")
        sound = stack.enter_context(soundfile.SoundFile(source))
        dtype = "float64" if sound.subtype in ("DOUBLE", "PCM_32") else "float32"

        def rows(first: int, stop: int) -> Array:
            sound.seek(first)
            values: Array = sound.read(stop - first, dtype, always_2d=True)
            return values.reshape(stop - first, sound.channels)

        channels = StoredArray((sound.frames, sound.channels), np.dtype(dtype), rows, rate=sound.samplerate).channels()
        return {"audio": channels["1"]} if sound.channels == 1 else channels
