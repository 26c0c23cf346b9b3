"""Sinks that keep everything, or nothing."""

from ..core.block import Sink
from ..core.errors import UserError
from ..core.stream import Array, Signal, Stream


class MemorySink(Sink):
    """Collects a wire for Python. After the run, `.signal` is the whole Signal."""

    local = True
    slow = False

    _stream: Stream | None = None

    def start(self, stream: Stream) -> None:
        self._chunks: list[Array] = []
        self._stream = stream

    def process(self, chunk: Array) -> None:
        if len(chunk):
            self._chunks.append(chunk.copy())

    @property
    def signal(self) -> Signal:
        """What has arrived so far."""
        if self._stream is None:
            raise UserError("The memory_sink has no signal yet. Run the flowgraph first.")
        return Signal.join(self._stream, self._chunks)


class NullSink(Sink):
    """Discards its input."""

    slow = False

    def process(self, chunk: Array) -> None:
        pass
