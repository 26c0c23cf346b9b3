"""The other end of a run's control socket."""

import contextlib
import json
import time
from typing import Any, Self

import zmq

from ...blocks.core.errors import UserError, suggest
from ...blocks.core.stream import Signal, Stream
from ...blocks.network.messages import Type, decode
from ...blocks.network.security import Key, is_loopback
from .access import Access, at_port, host_of, owners_key
from .sockets import DEEP_QUEUE, PROBE_QUEUE, STATUS_TOPIC, Context, Socket, open_socket


class NoAnswer(UserError):
    """Nothing replied at a control address."""


class _Closing:
    def close(self) -> None:
        raise NotImplementedError

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Probe(_Closing):
    """A tap on one wire. It never slows the run: what is not taken in time is skipped."""

    def __init__(self, socket: Socket, wire: str, stream: Stream) -> None:
        self.stream = stream
        self.ended = False
        self.socket = socket
        self.socket.subscribe(wire.encode() + b"\0")

    def receive(self, timeout_s: float = 1.0) -> Signal | None:
        """Return the next chunk, or None after the timeout or at the wire's end.

        Its `times` show any skipped samples.
        """
        while not self.ended and self.socket.poll(round(timeout_s * 1000)):
            message = decode(self.socket.recv_multipart()[1:], self.stream)
            self.ended = message.type == Type.END
            if message.data is not None:
                start_s = self.stream.start_s + message.first / self.stream.sample_rate
                return Signal(self.stream.replace(start_s=start_s), message.data)
        return None

    def close(self) -> None:
        self.socket.close()


class Controller(_Closing):
    """Controls a running flowgraph, by its control address and any key in VITALFLOW_KEY. Use it from one thread."""

    def __init__(self, address: str, timeout_s: float = 5.0) -> None:
        access = Access.from_environment()
        self.address, self._key = access.address(address, bind=False), access.key
        self._timeout_s = timeout_s
        self._context: Context = zmq.Context()
        # A run on this machine admits its owner, or else everyone. Whichever connection succeeds is kept.
        keys = [owners_key(), None] if not access.key and is_loopback(host_of(self.address)) else [access.key]
        self._attempts = {self._connect(key): key for key in keys}

    def describe(self) -> dict[str, Any]:
        """The blocks with their settings and workers, and the description of every wire."""
        return self._ask("describe")

    def stats(self) -> dict[str, Any]:
        """`state`, `failure`, and in `blocks` each one's `load`, `busy_s`, `samples`, `time_s`, `lost`, `dropped`."""
        return self._ask("stats")

    def set(self, name: str, value: Any) -> Any:
        """Change a live `block.parameter`, or a variable that feeds only live ones. Returns the value it took."""
        return self._ask("set", name=name, value=value)["value"]

    def probe(self, wire: str, description: dict[str, Any] | None = None) -> Probe:
        """Start tapping a wire, named `block` or `block.output`.

        Pass the run's `description` to save a request for it.
        """
        description = description or self.describe()
        if wire not in description["wires"]:
            raise UserError(f"There is no wire '{wire}'. {suggest(wire, description['wires'])}")
        name = description["wires"][wire]
        stream = Stream.from_json(description["streams"][name])
        port, queue = ("table_port", DEEP_QUEUE) if stream.kind == "table" else ("probe_port", PROBE_QUEUE)
        probe = Probe(self._subscriber(description[port], queue), name, stream)
        deadline = time.monotonic() + self._timeout_s
        while not self._ask("probing", wire=name)["probing"] and time.monotonic() < deadline:
            time.sleep(0.002)
        return probe

    def status_feed(self, description: dict[str, Any]) -> Socket:
        """A socket on which the run publishes a topic and its `stats` as JSON; `last` is true when it ends."""
        feed = self._subscriber(description["probe_port"], PROBE_QUEUE)
        feed.subscribe(STATUS_TOPIC)
        return feed

    def pause(self) -> None:
        """Pause the sources that are replays. Live sources go on."""
        self._ask("pause")

    def resume(self) -> None:
        self._ask("resume")

    def stop(self) -> None:
        self._ask("stop")

    def close(self) -> None:
        """Close the connection and its probes. The run goes on."""
        self._context.destroy(linger=0)

    def _connect(self, key: Key | None) -> Socket:
        socket = open_socket(self._context, zmq.REQ, key=key)
        # A request that timed out must not block the next, nor its late reply be taken for another's.
        socket.req_relaxed = socket.req_correlate = 1
        socket.connect(self.address)
        return socket

    def _subscriber(self, port: int, queue: int) -> Socket:
        if len(self._attempts) > 1:
            self.stats()  # shows which key the run takes
        return open_socket(self._context, zmq.SUB, connect=at_port(self.address, port), queue=queue, key=self._key)

    def _ask(self, command: str, **fields: Any) -> dict[str, Any]:
        request, poller = json.dumps({"command": command, **fields}, default=str).encode(), zmq.Poller()
        for socket in self._attempts:
            with contextlib.suppress(zmq.Again):  # the run has turned this one away
                socket.send(request, zmq.NOBLOCK)
            poller.register(socket, zmq.POLLIN)
        deadline = time.monotonic() + self._timeout_s
        while ready := poller.poll(max(0, round((deadline - time.monotonic()) * 1000))):
            socket = ready[0][0]
            try:
                reply: dict[str, Any] = json.loads(socket.recv(zmq.NOBLOCK))
            except zmq.Again:  # it was the late reply to an earlier request
                continue
            self._key = self._attempts.pop(socket)
            for other in self._attempts:
                other.close()
            self._attempts = {socket: self._key}
            if "error" in reply:
                raise UserError(reply["error"])
            return reply
        raise NoAnswer(
            f"No flowgraph answers at {self.address}. Check that it is running, its address, and any key. "
            "Without a key or a port of its own, a run admits only the user who started it."
        )
