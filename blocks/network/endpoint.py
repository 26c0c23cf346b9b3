"""What the ZeroMQ source and sink share: their settings, and a socket opened from them."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ..core.block import Block
from ..core.errors import ParameterError, UserError
from ..core.parameters import param
from .messages import MAX_MESSAGE_BYTES
from .security import Key, check_address, load_key, secure

if TYPE_CHECKING:
    import zmq

_QUEUE_MESSAGES = 256


class _Endpoint(Block):
    address: str = param(..., "A port on this machine, or HOST:PORT.")
    format: Literal["vitalflow", "gnuradio", "gnuradio_tags"] = param(
        "vitalflow", "The message format. Use gnuradio_tags if Pass Tags is on in GNU Radio."
    )
    pattern: Literal["pub_sub", "push_pull"] = param("pub_sub", "The socket types. push_pull is for GNU Radio.")
    bind: bool = param(False, "Listen at the address instead of connecting to it.")
    key: Path | None = param(
        None, "A key file from `vitalflow keys`, to encrypt the connection. Both ends need the same one."
    )
    insecure: bool = param(False, "Allow an address beyond this machine without a key.")

    def _checked(self) -> tuple[str, Key | None]:
        if self.format == "vitalflow" and self.pattern != "pub_sub":
            raise ParameterError(
                "pattern", "push_pull is for GNU Radio's formats. To lose nothing, set the sink's `wait_s` instead."
            )
        try:
            address = check_address(self.address, bind=self.bind, keyed=bool(self.key), insecure=self.insecure)
        except UserError as error:
            raise ParameterError("address", str(error)) from error
        try:
            return address, load_key(self.key) if self.key else None
        except UserError as error:
            raise ParameterError("key", str(error)) from error

    def _open(self, kind: int, options: Mapping[int, int | bytes]) -> "zmq.Socket[bytes]":
        """A socket with its own ZeroMQ context, not yet bound or connected. `release` closes both."""
        import zmq

        _, key = self._checked()
        socket: zmq.Socket[bytes] = zmq.Context().socket(kind)
        socket.linger = 0
        socket.hwm = _QUEUE_MESSAGES
        socket.maxmsgsize = MAX_MESSAGE_BYTES
        socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 1, 10, 2  # finds a pulled cable
        for option, value in options.items():
            socket.set(option, value)
        if key:
            secure(socket, key, server=self.bind)
        return socket

    def _attach(self, socket: "zmq.Socket[bytes]") -> None:
        import zmq

        address, _ = self._checked()
        try:
            if self.bind:
                socket.bind(address)
            else:
                socket.connect(address)
        except zmq.ZMQError as error:
            release(socket)
            raise ParameterError(
                "address",
                f"Cannot use {address}: {zmq.strerror(error.errno or 0)}. "
                "One end binds, to a free port of its own machine, and the other connects.",
            ) from error


def release(socket: "zmq.Socket[bytes]", linger_s: float = 0.0) -> None:
    socket.context.destroy(linger=round(linger_s * 1000))
