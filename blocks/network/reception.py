"""Turns received messages into samples and gaps. Nothing in a message is trusted."""

import math
import time

import numpy as np

from ..core.errors import UserError
from ..core.stream import Array, Gap, Stream
from . import description, gnuradio, messages
from .messages import Message, Type
from .throttled_warnings import ThrottledWarnings

_MAX_GAP_S = 3600.0  # a longer jump in the index counts as a restart, so one bad index cannot stall the run


class Reception:
    """One run's messages, in order. `stream` is what the sender is expected to send."""

    def __init__(self, stream: Stream, format: str, warnings: ThrottledWarnings) -> None:
        self._stream, self._format, self._warnings = stream, format, warnings
        self._next: int | None = None
        self._heard_at = time.monotonic()
        self._interrupted = False
        self._max_gap = math.ceil(min(_MAX_GAP_S * stream.sample_rate, 2.0**62))
        self.lost = 0
        self.ended = False

    def interrupt(self) -> None:
        """Note that the connection broke. If messages carry no index, the gap is then measured by the wall clock."""
        self._interrupted = self._next is not None and self._format == "gnuradio"

    def take(self, frames: list[bytes]) -> list[Array | Gap]:
        try:
            if max(map(len, frames)) > description.MAX_PAYLOAD_BYTES:
                raise ValueError(f"It is larger than {description.MAX_PAYLOAD_BYTES >> 20} MiB.")
            message = self._own(frames) if self._format == "vitalflow" else self._gnuradio(frames)
        except ValueError as error:
            self._warnings.report("skipped", f"Skipped a message. {error}")
            if self._format != "gnuradio":
                return []  # the next message's index tells how much is missing
            return self._gap(math.ceil(len(frames[-1]) / self._stream.sample_bytes))
        if message is None:
            return []
        items = self._gap(self._missing_before(message.first))
        self._next, self._heard_at = message.first + message.samples, time.monotonic()
        self.ended = message.type == Type.END
        if message.type == Type.GAP:
            items += self._gap(message.samples)
        return items if message.data is None else [*items, message.data]

    def _own(self, frames: list[bytes]) -> Message | None:
        if frames[0].startswith(description.PREFIX):
            stream = description.decode(frames[0])
            if stream != self._stream:
                raise UserError(f"The sender's description changed from {self._stream} to {stream}. Start again.")
            return None
        message = messages.decode(frames, self._stream)
        if message.type == Type.GAP and message.samples > self._max_gap:
            raise ValueError(f"It claims a gap of {message.samples} samples.")
        return None if message.type == Type.ACK else message

    def _gnuradio(self, frames: list[bytes]) -> Message:
        if len(frames) > 2 or (len(frames) == 2 and frames[0].startswith(description.PREFIX[:3])):
            raise ValueError("It is not in GNU Radio's format. Set the same `format` at both ends.")
        first, items = self._next or 0, frames[-1]  # a filter key travels as a frame before the items
        if self._format == "gnuradio_tags":
            first, items = gnuradio.strip_tags(items)
        elif _has_tags(items):
            raise ValueError("It has a tag header. Set `format: gnuradio_tags`.")
        count, remainder = divmod(len(items), self._stream.sample_bytes)
        if remainder:
            raise ValueError(
                f"Its {len(items)} bytes are not whole samples of {self._stream.sample_bytes} bytes. "
                "Check `dtype` and `vector_length`."
            )
        data = np.frombuffer(items, self._stream.dtype).reshape(count, *self._stream.shape)
        return Message(Type.DATA, first, count, data)

    def _missing_before(self, first: int) -> int:
        if self._next is None:
            if first:
                self._warnings.report(
                    "late", f"Joined after the sender's first {first} samples. Times count from here."
                )
            return 0
        if 0 <= first - self._next <= self._max_gap and not self._interrupted:
            return first - self._next
        self._interrupted = False
        self._warnings.report("restart", "The sender started again. The gap's length is taken from the wall clock.")
        return min(self._max_gap, max(1, round((time.monotonic() - self._heard_at) * self._stream.sample_rate)))

    def _gap(self, samples: int) -> list[Array | Gap]:
        if not samples:
            return []
        self.lost += samples
        self._warnings.report("lost", f"{self.lost} samples lost so far, and marked as gaps.")
        return [Gap(samples)]


def _has_tags(message: bytes) -> bool:
    try:
        gnuradio.strip_tags(message)
    except ValueError:
        return False
    return True
