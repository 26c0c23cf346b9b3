"""The serial protocol of the Seeed MR60BHA2 and the HLK-LD6002, and dumps of it."""

import functools
import math
import operator
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.errors import ParameterError
from ...core.stream import Array, Column, Stream
from ..recording import Match, Options, Recording, byte_blocks

CARRIER_HZ = 60e9
_START = 0x01
_HEADER = struct.Struct(">BHHHB")  # start, id, length of the data, type, checksum
_MOST_DATA_BYTES = 1024
_PHASES, _BREATHING, _HEART = 0x0A13, 0x0A14, 0x0A15
_RATE_LASTS_S = 5.0
_LEAST_FRAMES = 3


def streams(rate: float, carrier_hz: float | None) -> tuple[Stream, Stream]:
    """The phase, and the module's own rates."""
    phase = Stream("phase", rate, unit="rad", name="phase_rad", facts={"carrier_hz": carrier_hz or CARRIER_HZ})
    return phase, phase.table(Column("breathing_bpm", "1/min"), Column("heart_bpm", "1/min"))


def _checksum(data: bytes | bytearray) -> int:
    return functools.reduce(operator.xor, data, 0xFF)


class SeeedDecoder:
    """Takes bytes in pieces of any size, and gives a row for each frame of phase: the phase, then the two rates.

    The phase is NaN if its frame is damaged or the module sees nobody. Each rate is repeated for up to five seconds.
    """

    def __init__(self, rate: float) -> None:
        self.junk_bytes = self.frames = 0
        self._buffer, self._lasts = bytearray(), _RATE_LASTS_S * rate
        self._rates = dict.fromkeys((_BREATHING, _HEART), (math.nan, 0))

    def push(self, data: bytes) -> Array:
        self._buffer += data
        rows = []
        for kind, value in self._values():
            if kind in self._rates:
                self._rates[kind] = value if value > 0 else math.nan, self.frames
            elif kind == _PHASES:
                self.frames += 1
                rates = (rate if self.frames - at <= self._lasts else math.nan for rate, at in self._rates.values())
                rows.append([value, *rates])
        return np.reshape(rows, (-1, 3))

    def _values(self) -> Iterator[tuple[int, float]]:
        """The type and the first number of each whole frame. The number is NaN if the data is damaged or all zero."""
        buffer = self._buffer
        while len(buffer) >= _HEADER.size:
            start, _, length, kind, checksum = _HEADER.unpack_from(buffer)
            used = 1
            if start == _START and length <= _MOST_DATA_BYTES and checksum == _checksum(buffer[: _HEADER.size - 1]):
                end = _HEADER.size + length
                if len(buffer) <= end:
                    return
                data = buffer[_HEADER.size : end]
                is_sound = buffer[end] == _checksum(data)
                value = struct.unpack_from("<f", data)[0] if is_sound and length >= 4 and any(data) else math.nan
                yield kind, value if math.isfinite(value) else math.nan
                if is_sound:
                    del buffer[: end + 1]
                    continue
                used = _HEADER.size  # bytes may have been lost, so the next frame may begin inside this one
            self.junk_bytes += used
            del buffer[:used]


class SeeedDump(Recording):
    format_name = "Seeed MR60BHA2 or HLK-LD6002 dump"
    takes = ("kind",)

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        decoder = SeeedDecoder(1.0)
        decoder.push(head[:4096] if _PHASES.to_bytes(2) in head else b"")
        return Match.CERTAIN if decoder.frames >= _LEAST_FRAMES else Match.NO

    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        if options.kind not in (None, "phase", "table"):
            raise ParameterError("kind", f"{path} holds phase and the module's rates. Set kind to phase or table.")
        self.stream = streams(self.required_rate(None), options.carrier_hz)[options.kind == "table"]
        decoder = SeeedDecoder(self.stream.sample_rate)
        self.samples = sum(len(decoder.push(block)) for block in byte_blocks(path))
        if decoder.junk_bytes:
            self.notes.append(f"{decoder.junk_bytes:,} bytes are damaged or belong to no frame, and are skipped.")

    def chunks(self) -> Iterator[Array]:
        decoder = SeeedDecoder(self.stream.sample_rate)
        for block in byte_blocks(self.path):
            rows = decoder.push(block)
            yield rows[:, 1:] if self.stream.columns else rows[:, 0]
