"""How a DCA1000 capture lies on disk: in one file or several, as plain samples or still in packets."""

import os
import re
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...core.errors import UserError
from ...core.stream import Gap
from .dca1000_packets import HEADER_BYTES, PAYLOAD_BYTES, REORDER_BYTES, FrameAssembler, split_datagram
from .dca1000_pcap import is_pcap, udp_datagrams

Packet = tuple[int, int, bytes]  # the sequence number, the count of bytes sent earlier, and the payload

_STUDIO_HEADER = struct.Struct("<IIIH")
_MIN_PAYLOAD_BYTES = 32
_MAX_PAYLOAD_BYTES = 9000
_FULL_PART_BYTES = 10**9


def numbered_siblings(path: Path) -> dict[int, Path]:
    """The files whose names differ from this one's only in the final number."""
    named = re.fullmatch(r"(.*_)\d+", path.stem)
    if not named:
        return {}
    normcase = os.path.normcase  # Windows opens a name typed in any letter case
    pattern = re.compile(rf"{re.escape(normcase(named[1]))}(\d+){re.escape(normcase(path.suffix))}")
    found = {int(match[1]): each for each in path.parent.iterdir() if (match := pattern.fullmatch(normcase(each.name)))}
    is_among_them = any(normcase(each.name) == normcase(path.name) for each in found.values())
    return dict(sorted(found.items())) if is_among_them else {}


def parts_of(path: Path, frame_bytes: int, stated_frames: int) -> list[Path]:
    """The files of one capture, in order. Separate captures are often numbered too, so sizes are also checked."""
    siblings = numbered_siblings(path)
    if not siblings:
        return [path]
    if not re.search(r"_raw_\d+$", path.stem, re.IGNORECASE):
        sizes = [each.stat().st_size for each in siblings.values()]
        stated = stated_frames * frame_bytes
        is_cut = sizes[0] % frame_bytes and (sizes[0] % PAYLOAD_BYTES == 0 or sum(sizes) % frame_bytes == 0)
        is_split = is_cut or sizes[0] >= _FULL_PART_BYTES or sum(sizes) == stated
        if 0 not in siblings or stated in sizes or not is_split:
            return [path]
    for expected, (number, part) in enumerate(siblings.items()):
        if number != expected:
            raise UserError(
                f"Part {expected} of the capture is missing, before {part}. Parts are cut within a chirp, so "
                "later ones cannot be read without it. Restore it, or move the later parts to another folder."
            )
    return list(siblings.values())


class Joined:
    """Several files read as one."""

    def __init__(self, parts: Sequence[Path]) -> None:
        self._sizes = {part: part.stat().st_size for part in parts}
        self.size = sum(self._sizes.values())

    def read(self, offset: int, count: int) -> bytes:
        pieces = []
        for part, size in self._sizes.items():
            if (wanted := min(count, size - offset)) > 0:
                with part.open("rb") as file:
                    file.seek(offset)
                    pieces.append(file.read(wanted))
                if len(pieces[-1]) < wanted:
                    raise UserError(f"{part} became shorter while it was read. Run again once it is complete.")
                count -= wanted
            offset = max(0, offset - size)
        return b"".join(pieces)


def _could_be_first(packet: Packet) -> bool:
    sequence, count, payload = packet
    return _MIN_PAYLOAD_BYTES <= len(payload) <= _MAX_PAYLOAD_BYTES and count == (sequence - 1) * len(payload)


def packet_header_bytes(head: bytes) -> int:
    """14 for mmWave Studio's packet records, 10 for datagrams saved as they came, 0 for plain samples."""
    if len(head) < _STUDIO_HEADER.size:
        return 0
    sequence, length, low, high = _STUDIO_HEADER.unpack_from(head)
    if _MIN_PAYLOAD_BYTES <= length <= _MAX_PAYLOAD_BYTES and low | high << 32 == (sequence - 1) * length:
        return _STUDIO_HEADER.size
    record = HEADER_BYTES + PAYLOAD_BYTES
    packets = [split_datagram(head[start : start + record]) for start in (0, record)]
    return HEADER_BYTES if all(packet and _could_be_first(packet) for packet in packets) else 0


def _records(parts: Sequence[Path], header_bytes: int) -> Iterator[Packet]:
    joined, block_bytes = Joined(parts), 1 << 20
    block, start, done = b"", 0, 0
    while True:
        if len(block) - start < header_bytes + _MAX_PAYLOAD_BYTES and done < joined.size:
            block, start = block[start:] + joined.read(done, block_bytes), 0
            done += block_bytes
        if len(block) - start <= header_bytes:
            return
        if header_bytes == HEADER_BYTES:
            length, (sequence, low, high) = PAYLOAD_BYTES, struct.unpack_from("<IIH", block, start)
        else:
            sequence, length, low, high = _STUDIO_HEADER.unpack_from(block, start)
        if not 0 < length <= _MAX_PAYLOAD_BYTES:
            raise UserError(f"{parts[0]} has a damaged packet header. Copy the capture again from where it was made.")
        start += header_bytes + length
        yield sequence, low | high << 32, block[start - length : start]


def _card_packets(path: Path) -> Iterator[Packet]:
    """The card's packets in a pcap. They are recognised by their numbering, since the port can be changed."""
    card = None
    for flow, datagram in udp_datagrams(path):
        if packet := split_datagram(datagram):
            if card is None and _could_be_first(packet):
                card = flow
            if flow == card:
                yield packet


class Packets:
    """A capture that is still in packets. They are read through once, to find its extent."""

    def __init__(self, parts: Sequence[Path], head: bytes) -> None:
        self._parts = parts
        self._is_pcap, self._header_bytes = is_pcap(head), packet_header_bytes(head)
        self.has_restart = False
        self.count = self.end = self.received_bytes = 0
        self.start = 1 << 48
        for count, payload in self._sound_packets():
            self.count += 1
            self.received_bytes += len(payload)
            self.start, self.end = min(self.start, count), max(self.end, count + len(payload))
        if not self.count:
            raise UserError(
                f"{parts[0]} holds no whole DCA1000 data packets. Capture the card's data port (4098 unless changed) "
                "while the radar runs, without limiting the packet length."
            )

    def _sound_packets(self) -> Iterator[tuple[int, bytes]]:
        """The packets whose sequence number and byte count agree, up to any restart of the card."""
        full_size = newest = shortfall = 0
        for sequence, count, payload in (
            _card_packets(self._parts[0]) if self._is_pcap else _records(self._parts, self._header_bytes)
        ):
            full_size = full_size or len(payload)
            if not 0 <= (sequence - 1) * full_size - count <= shortfall or len(payload) > full_size:
                continue
            if count == 0 and newest > REORDER_BYTES:
                self.has_restart = True
                return
            shortfall += full_size - len(payload)
            newest = max(newest, count)
            yield count, payload

    def first_frame(self, frame_bytes: int) -> int:
        return -(-self.start // frame_bytes)

    def frames(self, frame_bytes: int) -> Iterator[bytes | Gap]:
        assembler = FrameAssembler(frame_bytes, first_frame=self.first_frame(frame_bytes))
        for count, payload in self._sound_packets():
            yield from assembler.push(count, payload)
        yield from assembler.flush()
