"""The packets that TI's demo firmware sends over its data port. Nothing here touches a file or a port."""

import struct
from dataclasses import dataclass

import numpy as np

from ...core.stream import Array

MAGIC = b"\x02\x01\x04\x03\x06\x05\x08\x07"
MAX_PACKET_BYTES = 1 << 20
TOOLBOX_VITALS = 1040
_HEADER = struct.Struct("<8s7I")
_HEADER_SIZES = (_HEADER.size + 4, _HEADER.size)  # the xWR14xx demo has no subframe field
_TLV = struct.Struct("<II")
_MAX_TLVS = 64
_LAB_TYPES = ((6, 2), (0, 1))  # the results and the profile; the xWR14xx numbers them from 0
_LAB_RESULT_BYTES = 128
_LAB_RESULTS = struct.Struct("<2xH8xHHf")
_TOOLBOX_RESULTS = struct.Struct("<HHfff")
_BIN_BYTES = 4


@dataclass(frozen=True)
class Tlv:
    """One item of a packet. In a packet that was cut short, `payload` may hold less than `length`."""

    type: int
    length: int
    payload: bytes


@dataclass(frozen=True)
class UartFrame:
    """One packet. `size` is how many of its `stated_size` bytes arrived before the next packet began."""

    number: int
    platform: int
    cycles: int
    size: int
    stated_size: int
    tlvs: tuple[Tlv, ...]


@dataclass(frozen=True, eq=False)
class LabReading:
    """A frame of the vital-signs lab: the unwrapped phase at `phase_bin`, and complex echoes from `first_bin` on."""

    phase_rad: float
    phase_bin: int
    first_bin: int
    last_bin: int
    profile: Array


@dataclass(frozen=True)
class ToolboxReading:
    """The Radar Toolbox firmware's own estimates. A rate it does not have is NaN."""

    track: int
    range_bin: int
    breathing_deviation: float
    heart_bpm: float
    breathing_bpm: float


class UartParser:
    """Parses bytes, in chunks of any size, into frames. Other bytes are skipped and counted in `junk_bytes`."""

    def __init__(self) -> None:
        self.junk_bytes = 0
        self._buffer = bytearray()

    def push(self, data: bytes) -> list[UartFrame]:
        self._buffer += data
        return self._frames(is_end=False)

    def flush(self) -> list[UartFrame]:
        """At the end of the input: the last packet, even if it is cut short."""
        return self._frames(is_end=True)

    def _frames(self, is_end: bool) -> list[UartFrame]:
        buffer, frames = self._buffer, []
        while (start := buffer.find(MAGIC)) >= 0:
            self._skip(start)
            if len(buffer) < _HEADER.size:
                break
            stated = _HEADER.unpack_from(buffer)[2]
            if not _HEADER.size <= stated <= MAX_PACKET_BYTES:
                self._skip(len(MAGIC))
                continue
            size = buffer.find(MAGIC, len(MAGIC), stated + len(MAGIC) - 1)
            if size < 0:
                if not is_end and (len(buffer) < stated or self._next_may_start_before(stated)):
                    break
                size = min(stated, len(buffer))
            if frame := _parse(bytes(buffer[:size])):
                frames.append(frame)
                del buffer[:size]
            else:
                self._skip(size)
        else:
            self._skip(max(0, len(buffer) - len(MAGIC) + 1))
        if is_end:
            self._skip(len(buffer))
        return frames

    def _next_may_start_before(self, end: int) -> bool:
        return any(MAGIC.startswith(self._buffer[k:]) for k in range(len(self._buffer) - len(MAGIC) + 1, end))

    def _skip(self, count: int) -> None:
        self.junk_bytes += count
        del self._buffer[:count]


def _parse(packet: bytes) -> UartFrame | None:
    if len(packet) < _HEADER.size:
        return None
    _, _, stated, platform, number, cycles, _, count = _HEADER.unpack_from(packet)
    if count > _MAX_TLVS:
        return None
    readings = [tlvs for size in _HEADER_SIZES if (tlvs := _tlvs(packet, size, count, stated)) is not None]
    if not readings:
        return None
    # The right header size is the one whose items fill the packet.
    tlvs = max(readings, key=lambda each: sum(tlv.length for tlv in each))
    return UartFrame(number, platform, cycles, len(packet), stated, tlvs)


def _tlvs(packet: bytes, offset: int, count: int, stated: int) -> tuple[Tlv, ...] | None:
    tlvs: list[Tlv] = []
    while len(tlvs) < count and offset + _TLV.size <= len(packet):
        kind, length = _TLV.unpack_from(packet, offset)
        start = offset + _TLV.size
        offset = start + length
        if offset > stated:
            return None
        tlvs.append(Tlv(kind, length, packet[start:offset]))
    return tuple(tlvs)


def lab_reading(frame: UartFrame) -> LabReading | None:
    """What the vital-signs lab sent, if this is a sound frame of it. A packet cut short gives fewer bins."""
    for results_type, profile_type in _LAB_TYPES:
        results = next((t for t in frame.tlvs if (t.type, len(t.payload)) == (results_type, _LAB_RESULT_BYTES)), None)
        if results is None:
            continue
        phase_bin, first_bin, last_bin, phase = _LAB_RESULTS.unpack_from(results.payload)
        profile_bytes = (last_bin - first_bin + 1) * _BIN_BYTES
        echoes = next((t.payload for t in frame.tlvs if (t.type, t.length) == (profile_type, profile_bytes)), None)
        # In a short packet, trust the results only if the next item's header is intact. Otherwise the missing bytes may
        # have been part of them.
        if first_bin > last_bin or not np.isfinite(phase) or (echoes is None and frame.size < frame.stated_size):
            return None
        words = np.frombuffer(echoes or b"", "<i2", len(echoes or b"") // _BIN_BYTES * 2)
        return LabReading(phase, phase_bin, first_bin, last_bin, words.astype(np.float32).view(np.complex64))
    return None


def toolbox_reading(frame: UartFrame) -> ToolboxReading | None:
    """The first person's estimates, if the frame has any."""
    for tlv in frame.tlvs:
        if tlv.type == TOOLBOX_VITALS and tlv.length >= _TOOLBOX_RESULTS.size and len(tlv.payload) == tlv.length:
            track, range_bin, deviation, heart, breathing = _TOOLBOX_RESULTS.unpack_from(tlv.payload)
            return ToolboxReading(track, range_bin, deviation, heart or np.nan, breathing or np.nan)
    return None
