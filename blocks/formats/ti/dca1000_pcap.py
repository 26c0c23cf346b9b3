"""The UDP datagrams in a pcap or pcapng file."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ...core.errors import UserError

_PCAP_ORDER = {b"\xd4\xc3\xb2\xa1": "<", b"\x4d\x3c\xb2\xa1": "<", b"\xa1\xb2\xc3\xd4": ">", b"\xa1\xb2\x3c\x4d": ">"}
_SECTION = b"\x0a\x0d\x0d\x0a"
_SECTION_ORDER = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 3, 6
_MAX_RECORD_BYTES = 1 << 24
_ETHERNET = 1
# Loopback, Ethernet, raw IP and Linux's two "any" interfaces.
_LINK_HEADER_BYTES = {0: 4, 108: 4, _ETHERNET: 14, 101: 0, 228: 0, 113: 16, 276: 20}
_VLAN_TAGS = (b"\x81\x00", b"\x88\xa8")
_IPV4 = struct.Struct(">B5xHxB2x4s4x")
_UDP = struct.Struct(">2xHH2x")
_UDP_PROTOCOL = 17
_FRAGMENT_BITS = 0x3FFF


def is_pcap(head: bytes) -> bool:
    return head[:4] in _PCAP_ORDER or (head[:4] == _SECTION and head[8:12] in _SECTION_ORDER)


def udp_datagrams(path: Path) -> Iterator[tuple[tuple[bytes, int], bytes]]:
    """The (sender, destination port) and content of each whole IPv4 datagram. The file may end within a record."""
    with path.open("rb") as file:
        order = _PCAP_ORDER.get(file.read(4))
        file.seek(0)
        for link, packet in _pcap_packets(path, file, order) if order else _pcapng_packets(path, file):
            start = _LINK_HEADER_BYTES.get(link, len(packet))
            while link == _ETHERNET and packet[start - 2 : start] in _VLAN_TAGS:
                start += 4
            if len(packet) < start + _IPV4.size:
                continue
            first_byte, fragment, protocol, sender = _IPV4.unpack_from(packet, start)
            version, header_words = divmod(first_byte, 16)
            start += 4 * header_words
            if (version, protocol) != (4, _UDP_PROTOCOL) or fragment & _FRAGMENT_BITS:
                continue
            if len(packet) >= start + _UDP.size:
                port, length = _UDP.unpack_from(packet, start)
                if len(packet) >= start + length:
                    yield (sender, port), packet[start + _UDP.size : start + length]


def _pcap_packets(path: Path, file: BinaryIO, order: str) -> Iterator[tuple[int, bytes]]:
    file_header, record_header = struct.Struct(f"{order}20xI"), struct.Struct(f"{order}8xI4x")
    if len(header := file.read(file_header.size)) < file_header.size:
        return
    link = file_header.unpack(header)[0] & 0xFFFF
    while len(header := file.read(record_header.size)) == record_header.size:
        yield link, _read_record(path, file, record_header.unpack(header)[0])


def _pcapng_packets(path: Path, file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    order, start_bytes = "<", 12  # a block's type, its length and its first word
    links: list[int] = []
    while len(start := file.read(start_bytes)) == start_bytes:
        if start.startswith(_SECTION):
            order, links = _SECTION_ORDER.get(start[8:], order), []
        kind, length, interface = struct.unpack(f"{order}III", start)
        rest = _read_record(path, file, length - start_bytes)
        if kind == _INTERFACE:
            links.append(struct.unpack_from(f"{order}H", start, 8)[0])
        elif kind == _SIMPLE_PACKET and links:
            yield links[0], rest[:-4]
        elif kind == _ENHANCED_PACKET and interface < len(links) and len(rest) >= 16:
            (captured,) = struct.unpack_from(f"{order}8xI", rest)
            yield links[interface], rest[16 : 16 + captured]


def _read_record(path: Path, file: BinaryIO, size: int) -> bytes:
    if not 0 <= size <= _MAX_RECORD_BYTES:
        raise UserError(f"{path} is damaged at byte {file.tell():,}. Open it in Wireshark and save what is readable.")
    return file.read(size)
