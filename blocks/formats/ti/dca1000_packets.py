"""The DCA1000's data packets, put back together into frames. Nothing here touches a file or a socket."""

import struct
from collections.abc import Iterator

from ...core.stream import Gap

HEADER_BYTES = 10
PAYLOAD_BYTES = 1456
REORDER_BYTES = 64 * PAYLOAD_BYTES


def split_datagram(datagram: bytes) -> tuple[int, int, bytes] | None:
    """The sequence number, the count of bytes sent earlier, and the payload. None if it is too short to hold any."""
    if len(datagram) <= HEADER_BYTES:
        return None
    sequence, low, high = struct.unpack_from("<IIH", datagram)
    return sequence, low | high << 32, datagram[HEADER_BYTES:]


class FrameAssembler:
    """Reassembles packets, in any order, into frames in order. A frame that lacks any byte becomes a Gap.

    A missing packet is waited for until `reorder_bytes` of later data have come. The output starts at `first_frame`.
    The byte count is trusted: check it first if a packet may be foreign or the card may have restarted.
    """

    def __init__(self, frame_bytes: int, reorder_bytes: int = REORDER_BYTES, first_frame: int = 0) -> None:
        self.frame_bytes = frame_bytes
        self.reorder_bytes = reorder_bytes
        self.position = first_frame * frame_bytes
        """The byte count up to which all data has been received or given up as lost."""
        self._waiting: dict[int, bytes] = {}
        self._frame = bytearray()
        self._newest = 0

    def push(self, byte_count: int, payload: bytes) -> list[bytes | Gap]:
        """Take one packet, and return the frames that are now complete or known to be lost."""
        if byte_count + len(payload) <= self.position or byte_count in self._waiting:
            return []  # repeated, or too late
        self._waiting[byte_count] = payload
        self._newest = max(self._newest, byte_count)
        return list(self._settle(self._newest - self.reorder_bytes))

    def flush(self) -> list[bytes | Gap]:
        """Stop waiting for missing packets. An unfinished last frame is held back, and more may be pushed."""
        return list(self._settle(self._newest))

    def _settle(self, give_up_before: int) -> Iterator[bytes | Gap]:
        while self._waiting:
            start = min(self._waiting)
            if start > self.position:
                if start > give_up_before:
                    return
                lost = start // self.frame_bytes - self.position // self.frame_bytes
                self._frame.clear()
                self.position = start
                if lost:
                    yield Gap(lost)
            payload = self._waiting.pop(start)[self.position - start :]
            while payload:
                room = self.frame_bytes - self.position % self.frame_bytes
                piece, payload = payload[:room], payload[room:]
                self._frame += piece
                self.position += len(piece)
                if len(piece) == room:
                    yield bytes(self._frame) if len(self._frame) == self.frame_bytes else Gap(1)
                    self._frame.clear()
