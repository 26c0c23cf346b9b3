"""ZeroMQ sockets with the options that all of ours need, and the addresses of one run."""

import shutil
import socket
import tempfile
from pathlib import Path
from typing import Any, TypeAlias

import zmq

from ...blocks.network.messages import MAX_MESSAGE_BYTES
from ...blocks.network.security import Key, secure
from .access import host_of

Context: TypeAlias = "zmq.Context[zmq.Socket[bytes]]"
Socket: TypeAlias = "zmq.Socket[bytes]"

ANY_LOOPBACK_PORT = "tcp://127.0.0.1:*"
PROBE_QUEUE = 256
DEEP_QUEUE = 1 << 14  # for small messages that should outlast a burst, such as the rows of a fast replay
STATUS_TOPIC = b"(status)\0"
_MAX_TEMP_FOLDER_BYTES = 60  # a socket's whole path may have about 100


def open_socket(
    context: Context, kind: int, *, bind: str = "", connect: str = "", queue: int = 1000, key: Key | None = None
) -> Socket:
    opened = context.socket(kind)
    opened.linger = 0  # whatever matters is acknowledged; lingering only makes shutdown hang
    opened.hwm = queue
    opened.reconnect_ivl, opened.reconnect_ivl_max = 10, 500
    opened.maxmsgsize = MAX_MESSAGE_BYTES
    # Notices a machine that has gone. ZeroMQ's own heartbeats would also drop a peer that is only slow to read.
    opened.tcp_keepalive, opened.tcp_keepalive_idle, opened.tcp_keepalive_intvl, opened.tcp_keepalive_cnt = 1, 5, 2, 3
    if key:
        secure(opened, key, server=bool(bind))
    try:
        if bind:
            opened.bind(_by_number(bind))
        if connect:
            opened.connect(connect)
    except zmq.ZMQError:
        opened.close()
        raise
    return opened


def bound_address(bound: Socket) -> str:
    return bound.getsockopt_string(zmq.LAST_ENDPOINT)


def _by_number(address: str) -> str:
    """Replace a host name by "all interfaces", since ZeroMQ can connect to a name but cannot bind to one."""
    host = host_of(address)
    is_name = address.startswith("tcp://") and not host.replace(".", "").isdecimal()
    return address.replace(host, "*", 1) if is_name else address


def waiting(receiver: Socket, limit: int = 256, **options: Any) -> list[list[Any]]:
    """The messages that have arrived, without blocking."""
    messages: list[list[Any]] = []
    try:
        while len(messages) < limit:
            messages.append(receiver.recv_multipart(zmq.NOBLOCK, **options))
    except zmq.Again:
        pass
    return messages


def has_ipc() -> bool:
    return bool(zmq.has("ipc")) and hasattr(socket, "AF_UNIX") and len(tempfile.gettempdirb()) < _MAX_TEMP_FOLDER_BYTES


class Addresses:
    """Hands out addresses: inproc within a process, and between processes ipc, or loopback TCP where there is none."""

    def __init__(self) -> None:
        self._count = 0
        self._folder: Path | None = None
        self._ports: set[int] = set()

    def new(self, *, between_processes: bool) -> str:
        self._count += 1
        if not between_processes:
            return f"inproc://{self._count}"
        if has_ipc():
            self._folder = self._folder or Path(tempfile.mkdtemp(prefix="vitalflow-"))
            return f"ipc://{self._folder / str(self._count)}"
        while True:
            with socket.socket() as trial:
                trial.bind(("127.0.0.1", 0))
                port = trial.getsockname()[1]
            if port not in self._ports:
                self._ports.add(port)
                return f"tcp://127.0.0.1:{port}"

    @property
    def folder(self) -> str:
        return str(self._folder or "")

    def close(self) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
