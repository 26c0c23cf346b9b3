"""The two ends of a wire between machines, which outlive a lost connection or a restart of the other end."""

import logging
import math
import time

import zmq
from zmq.utils.monitor import recv_monitor_message

from ...blocks.core.errors import UserError
from ...blocks.core.stream import Stream
from ...blocks.network.messages import Message, Type, decode
from .access import Access
from .sockets import Context, Socket, open_socket
from .wires import QUEUE_MESSAGES, Receiver, Sender

_REPEAT_END_S, _AWAY_AFTER_S = 1.0, 2.0
_LAST_ACKNOWLEDGEMENT_MS = 500
_LONGEST_GAP_S = 40 * 86400.0
_LOG = logging.getLogger("vitalflow.network")


def _open(context: Context, bind: str = "") -> Socket:
    key = Access.from_environment().key
    try:
        return open_socket(context, zmq.DEALER, bind=bind, queue=QUEUE_MESSAGES, key=key)
    except zmq.ZMQError as error:
        raise UserError(f"Cannot open a wire at {bind}: {error}. Check `hosts`.") from error


class RemoteSender(Sender):
    """The sending end. It listens, so the receiver may come and go, and samples wait while no receiver is connected."""

    def __init__(self, context: Context, address: str, stream: Stream) -> None:
        super().__init__(_open(context, bind=address), stream)
        self._end: Message | None = None
        self._end_sent_at = 0.0

    def send(self, message: Message) -> None:
        if message.type == Type.END:
            self._end, self._end_sent_at = message, time.monotonic()
        super().send(message)

    def tick(self) -> None:
        """Repeat the end-of-stream message until it is acknowledged, since a dying connection may have swallowed it."""
        if (
            self._end
            and not (self.acknowledged or self.pending)
            and time.monotonic() > self._end_sent_at + _REPEAT_END_S
        ):
            self.send(self._end)

    def read_acknowledgement(self) -> None:
        self.acknowledged = self.socket.recv_multipart() == Message(Type.ACK).frames() and self._end is not None


class RemoteReceiver(Receiver):
    """Turns whatever went missing on the way into a gap.

    While the sender is away, the gap grows with the wall clock. So the run's tables say that data is lost, and a block
    that joins this wire with another goes on.
    """

    def __init__(self, context: Context, address: str, stream: Stream) -> None:
        super().__init__(_open(context), stream)
        self.socket.linger = _LAST_ACKNOWLEDGEMENT_MS
        self._events = self.socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED)
        self.socket.connect(address)
        self._address = address
        self._expected = 0
        self._marked = 0  # samples beyond those expected that were given as a gap already
        self._heard_at = time.monotonic()
        self._is_connected = self._has_heard = self._is_away = self._has_complained = False

    def read_messages(self) -> list[Message]:
        try:
            message = decode(self.socket.recv_multipart(copy=False), self.stream)
            if max(message.first - self._expected, message.samples) > _LONGEST_GAP_S * self.stream.sample_rate:
                raise ValueError("It claims a gap of over 40 days.")
        except ValueError as error:
            if not self._has_complained:
                _LOG.warning(f"Skipping bad messages from {self._address}: {error} Restart if its settings changed.")
            self._has_complained = True
            return []
        missing = message.first - self._expected
        if missing < 0:  # the sender has started again, and only the wall clock knows how long it was away
            missing = max(self._marked, self._samples_since_heard())
        if lost := max(missing, self._marked * self._is_away):
            _LOG.warning(f"{lost / self.stream.sample_rate:.1f} s from {self._address} are lost, and marked as a gap.")
        self._expected, self._heard_at = message.first + message.samples, time.monotonic()
        self._has_heard, self._is_away = True, False
        # Samples whose time has been given as a gap come too late.
        gap, late = max(0, missing - self._marked), min(message.samples, max(0, self._marked - missing))
        self._marked = max(0, self._marked - missing - late)
        if late:
            message = message._replace(
                samples=message.samples - late, data=None if message.data is None else message.data[late:]
            )
        return [Message(Type.GAP, samples=gap)] * (gap > 0) + [message]

    def tick(self) -> list[Message]:
        while self._events.poll(0):
            self._is_connected = recv_monitor_message(self._events)["event"] == zmq.EVENT_HANDSHAKE_SUCCEEDED
        is_silent = time.monotonic() - self._heard_at > _AWAY_AFTER_S
        if self._is_connected or not (self._has_heard and is_silent) or self.socket.poll(0):
            return []
        if not self._is_away:
            _LOG.warning(f"The sender at {self._address} has gone. Its data is marked as a gap until it is back.")
        gap, self._is_away = max(0, self._samples_since_heard() - self._marked), True
        self._marked += gap
        return [Message(Type.GAP, samples=gap)] * (gap > 0)

    def close(self) -> None:
        self.socket.disable_monitor()
        self._events.close(linger=0)
        super().close()

    def _samples_since_heard(self) -> int:
        return math.ceil((time.monotonic() - self._heard_at) * self.stream.sample_rate)
