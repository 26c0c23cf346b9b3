"""Samples as ZeroMQ messages: a fixed header frame, then the raw little-endian array if there is one."""

import struct
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..core.stream import Array, Stream

_HEADER = struct.Struct("<2sBBQQ")
_MAGIC, _VERSION = b"VF", 1
MAX_MESSAGE_BYTES = 1 << 28


class Type(IntEnum):
    DATA = 0
    GAP = 1
    END = 2
    ACK = 3
    # 4 opens a connection between ZeroMQ blocks: see description.py.


class Message(NamedTuple):
    type: Type
    first: int = 0
    samples: int = 0
    data: Array | None = None

    def frames(self) -> list[Any]:
        header = _HEADER.pack(_MAGIC, _VERSION, self.type, self.first, self.samples)
        return [header] if self.data is None else [header, self.data]


def decode(frames: Sequence[Any], stream: Stream) -> Message:
    """The array shares the frame's memory where it can. Raises ValueError for anything malformed."""
    header = bytes(frames[0])
    if len(header) != _HEADER.size or header[:3] != _MAGIC + bytes([_VERSION]):
        raise ValueError(f"The message does not start with a version {_VERSION} vitalflow header.")
    _, _, code, first, samples = _HEADER.unpack(header)
    if code != Type.DATA:
        return Message(Type(code), first, samples)
    if len(frames) != 2 or len(frames[1]) != samples * stream.sample_bytes:
        raise ValueError(f"The message does not hold {samples} samples of {stream}.")
    data = np.frombuffer(frames[1], stream.dtype).reshape(samples, *stream.shape)
    return Message(Type.DATA, first, samples, data if data.flags.aligned else data.copy())
