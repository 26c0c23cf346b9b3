"""Sends a wire to another program."""

import threading
import time
from typing import Any

import numpy as np

from ..core.block import Sink
from ..core.errors import WireError
from ..core.parameters import param
from ..core.stream import Array, Stream
from . import description, gnuradio
from .endpoint import _Endpoint, release
from .messages import Message, Type
from .throttled_warnings import ThrottledWarnings

_MESSAGE_BYTES = 1 << 20
_GREET_EVERY_S = 0.02
_RETRY_S = 0.002
_MIN_CLOSING_S = 1.0


class ZmqSink(_Endpoint, Sink):
    """Send a wire over ZeroMQ, to another flowgraph, your own program or GNU Radio.

    Samples that no receiver takes within `wait_s` are dropped with a warning. When sending a file, set `wait_s` so that
    nothing is lost. GNU Radio gets one item per sample, a vector of complex64 or float32, with NaN for lost samples.
    """

    bind: bool = param(True, "Listen at the address instead of connecting to it.")
    wait_s: float = param(0.0, "How long to wait for an absent or slow receiver before dropping.", min=0, max=3600)

    def describe(self, stream: Stream) -> tuple[Stream, ...]:
        self._checked()
        if stream.sample_bytes > description.MAX_PAYLOAD_BYTES:
            raise WireError(f"One sample of {stream} is larger than a message may be. Reduce it first.")
        return ()

    def start(self, stream: Stream) -> None:
        import zmq

        options: dict[int, int | bytes] = {zmq.IMMEDIATE: 1}
        if self.pattern == "pub_sub":
            options[zmq.XPUB_NODROP] = 1  # sending to a full queue then fails, so the loss can be counted
        if self.format == "vitalflow":
            options[zmq.XPUB_WELCOME_MSG] = description.encode(stream)
        socket = self._open(zmq.XPUB if self.pattern == "pub_sub" else zmq.PUSH, options)
        self._attach(socket)
        self._stream, self._socket = stream, socket
        self._warnings = ThrottledWarnings(f"zmq_sink {self.address}")
        self._position = self._dropped = 0
        self._dropping = False
        self._subscriptions: set[bytes] = set()
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._greeter: threading.Thread | None = threading.Thread(target=self._greet, daemon=True)
        self._greeter.start()

    def process(self, chunk: Array) -> None:
        step = max(1, _MESSAGE_BYTES // self._stream.sample_bytes)
        for start in range(0, len(chunk), step):
            part = chunk[start : start + step]
            sent = self._send(self._frames(part), 0.0 if self._dropping else self.wait_s)
            if not sent:
                self._dropped += len(part)
            if not sent and not self._dropping:
                self._warnings.report(
                    "dropping", "Dropping samples: no receiver, or a slow one. `wait_s` waits for it."
                )
            self._dropping = not sent
            self._position += len(part)

    def close(self) -> None:
        greeter = getattr(self, "_greeter", None)
        if greeter is None:
            return
        self._greeter = None
        self._closing.set()
        greeter.join()
        patience_s = _MIN_CLOSING_S if self._dropping else max(self.wait_s, _MIN_CLOSING_S)
        deadline = time.monotonic() + patience_s
        if self.format == "vitalflow" and self._has_receiver():
            self._send(Message(Type.END, self._position).frames(), patience_s)
            while self._has_receiver() and time.monotonic() < deadline:  # a receiver confirms the end by leaving
                time.sleep(_RETRY_S)
        release(self._socket, max(0.0, deadline - time.monotonic()))
        if time.monotonic() >= deadline - _RETRY_S:
            self._warnings.report("end", "A receiver did not finish in time, and may lack the end. Raise `wait_s`.")
        if self._dropped:
            self._warnings.report("total", f"{self._dropped} of {self._position} samples were not sent.")
        self._warnings.flush()

    def _frames(self, part: Array) -> list[Any]:
        if self.format == "vitalflow":
            if not self._stream.columns and np.isnan(part).all():  # a table's blank row is not a loss
                return Message(Type.GAP, self._position, len(part)).frames()
            return Message(Type.DATA, self._position, len(part), np.ascontiguousarray(part)).frames()
        with np.errstate(over="ignore"):
            items = part.astype("<c8" if self._stream.is_complex else "<f4").tobytes()
        return [gnuradio.tag_header(self._position) + items if self.format == "gnuradio_tags" else items]

    def _send(self, frames: list[Any], patience_s: float) -> bool:
        import zmq

        deadline = time.monotonic() + patience_s
        while True:
            try:
                if self._has_receiver():
                    with self._lock:
                        self._socket.send_multipart(frames, zmq.NOBLOCK)
                    return True
            except zmq.Again:
                pass
            if time.monotonic() >= deadline:
                return False
            time.sleep(_RETRY_S)

    def _has_receiver(self) -> bool:
        if self.pattern == "push_pull":
            return True  # PUSH itself refuses to send without one
        with self._lock:
            while self._socket.poll(0):
                notice = self._socket.recv()
                if notice.startswith(b"\x01"):
                    self._subscriptions.add(notice[1:])
                elif notice.startswith(b"\x00"):
                    self._subscriptions.discard(notice[1:])
            return bool(self._subscriptions - {description.PREFIX})

    def _greet(self) -> None:
        """Keep polling: ZeroMQ sends new receivers the description only while the socket is in use."""
        while not self._closing.wait(_GREET_EVERY_S):
            self._has_receiver()
