"""The two ends of a wire that crosses from one worker to another."""

import contextlib
import threading
from collections import deque
from weakref import WeakValueDictionary

import zmq

from ...blocks.core.kernels import is_compiling
from ...blocks.core.stream import Stream
from ...blocks.network.messages import Message, Type, decode
from .sockets import Context, Socket, open_socket

QUEUE_MESSAGES = 4
# A live source drops samples once this much waits to be sent.
LIVE_BACKLOG_S = 10.0
LIVE_BACKLOG_BYTES = 1 << 26
# Plain numbers, because combining pyzmq's flags costs as much as a send.
_NOW, _NOW_WITH_MORE = int(zmq.NOBLOCK), int(zmq.NOBLOCK | zmq.SNDMORE)
_IPC_BUFFER_BYTES = 1 << 21  # the system may grant less


class Sender:
    """The sending end. It never blocks: unsent messages wait in `pending`, and the worker pauses whatever feeds it."""

    def __init__(self, socket: Socket, stream: Stream) -> None:
        self.socket = socket
        self.pending: deque[Message] = deque()
        self.acknowledged = False
        self._pending_samples = 0
        self._most_samples = LIVE_BACKLOG_BYTES / stream.sample_bytes
        self._backlog_samples = min(LIVE_BACKLOG_S * stream.sample_rate, self._most_samples)
        self._is_excused = False

    @property
    def overflowing(self) -> bool:
        """Whether too much is waiting to be sent. While a kernel is being compiled, only the memory limit applies."""
        if self._pending_samples <= self._backlog_samples:
            self._is_excused = self._is_excused and bool(self._pending_samples)
            return False
        self._is_excused = self._is_excused or is_compiling()
        return not self._is_excused or self._pending_samples > self._most_samples

    def send(self, message: Message) -> None:
        self.pending.append(message)
        self._pending_samples += 0 if message.data is None else message.samples
        self.flush()

    def flush(self) -> None:
        while self.pending:
            header, *payload = self.pending[0].frames()
            try:
                self.socket.send(header, _NOW_WITH_MORE if payload else _NOW)
            except zmq.Again:
                return
            message = self.pending.popleft()
            if payload:
                self.socket.send(payload[0], copy=False)
                self._pending_samples -= message.samples

    def tick(self) -> None:
        """Called a few times a second."""

    def read_acknowledgement(self) -> None:
        """Read the receiver's confirmation of the end.

        Over ipc, closing before it comes would lose the last messages.
        """
        self.socket.recv()
        self.acknowledged = True


class Receiver:
    def __init__(self, socket: Socket, stream: Stream) -> None:
        self.socket = socket
        self.stream = stream

    def read_messages(self) -> list[Message]:
        """Decode the next message on the socket into the items that it holds."""
        header = self.socket.recv(copy=False)
        return [decode([header.bytes, self.socket.recv(copy=False)] if header.more else [header.bytes], self.stream)]

    def tick(self) -> list[Message]:
        """Called a few times a second.

        Returns any items that arise with time alone, such as a gap while the sender is away.
        """
        return []

    def close(self) -> None:
        self.socket.close()

    def acknowledge_end(self) -> None:
        with contextlib.suppress(zmq.Again):
            self.socket.send(Message(Type.ACK).frames()[0], zmq.NOBLOCK)


class _ThreadSender(Sender):
    """A sender to another thread. Messages go through a shared queue, and the socket only signals them.

    Passing an array through ZeroMQ itself would wake its I/O thread for every message.
    """

    def __init__(self, socket: Socket, stream: Stream, messages: deque[Message]) -> None:
        super().__init__(socket, stream)
        self._messages = messages

    def send(self, message: Message) -> None:
        self._messages.append(message)
        super().send(message)

    def flush(self) -> None:
        while self.pending:
            try:
                self.socket.send(b"", _NOW)
            except zmq.Again:
                return
            message = self.pending.popleft()
            self._pending_samples -= 0 if message.data is None else message.samples


class _ThreadReceiver(Receiver):
    def __init__(self, socket: Socket, stream: Stream, messages: deque[Message]) -> None:
        super().__init__(socket, stream)
        self._messages = messages

    def read_messages(self) -> list[Message]:
        self.socket.recv()
        return [self._messages.popleft()]


_messages_in_transit: WeakValueDictionary[tuple[object, str], deque[Message]] = WeakValueDictionary()
_transit_lock = threading.Lock()


def _shared_messages(context: Context, address: str) -> deque[Message]:
    """The same queue for both ends of an inproc wire, for as long as either exists."""
    with _transit_lock:
        return _messages_in_transit.setdefault((context, address), deque())


def local_sender(context: Context, address: str, stream: Stream) -> Sender:
    socket = open_socket(context, zmq.DEALER, queue=QUEUE_MESSAGES)
    if address.startswith("ipc://"):
        socket.sndbuf = _IPC_BUFFER_BYTES
    socket.connect(address)
    if address.startswith("inproc://"):
        return _ThreadSender(socket, stream, _shared_messages(context, address))
    return Sender(socket, stream)


def local_receiver(context: Context, address: str, stream: Stream) -> Receiver:
    socket = open_socket(context, zmq.DEALER, bind=address, queue=QUEUE_MESSAGES)
    if address.startswith("inproc://"):
        return _ThreadReceiver(socket, stream, _shared_messages(context, address))
    return Receiver(socket, stream)
