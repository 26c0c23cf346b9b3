"""The DCA1000's UDP commands and its data socket."""

import contextlib
import socket
import struct
import sys
import time
from collections.abc import Iterator
from enum import IntEnum

from ..core.errors import ParameterError, UserError
from ..formats.ti.dca1000_packets import PAYLOAD_BYTES
from .device import POLL_S

_HEAD, _FOOT = 0xA55A, 0xEEAA
_REPLY = struct.Struct("<4H")
_TRIES = 3
_MAX_DATAGRAM_BYTES = 2048
_BUFFER_BYTES_PER_PACKET = 2304  # with what Linux keeps beside it
_RECEIVE_BUFFER_BYTES = (1 << 26, 1 << 22)  # Linux caps a size it does not allow; macOS refuses it
_PACKET_BYTES = 1470
_TICKS_PER_US = 125
_RAW, _CAPTURE, _ETHERNET, _TIMER_S = 1, 1, 2, 30
_LANE_CODE = {4: 1, 2: 2}
_WIDTH_CODE = {12: 1, 14: 2, 16: 3}


class Command(IntEnum):
    RESET_FPGA = 0x01
    RESET_RADAR = 0x02
    CONFIGURE_FPGA = 0x03
    START_RECORDING = 0x05
    STOP_RECORDING = 0x06
    ALIVE_CHECK = 0x09
    PACKET_SETUP = 0x0B


@contextlib.contextmanager
def listening(host: str, port: int) -> Iterator[socket.socket]:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        for size in _RECEIVE_BUFFER_BYTES:
            with contextlib.suppress(OSError):
                link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
                break
        try:
            link.bind((host, port))
        except OSError as error:
            raise ParameterError(
                "host_address",
                f"Cannot listen on {host}:{port} ({error.strerror}). Give the Ethernet adapter this fixed address, "
                "and close mmWave Studio or any other capture.",
            ) from error
        link.settimeout(POLL_S)
        yield link


def receive(link: socket.socket, card_address: str) -> bytes:
    """Return the next datagram if it came from the card's address.

    The port is not checked, as the card sends from another.
    """
    try:
        datagram, (sender, _) = link.recvfrom(_MAX_DATAGRAM_BYTES)
    except (TimeoutError, ConnectionResetError):  # Windows reports an unreachable peer here
        return b""
    return datagram if sender == card_address else b""


class Card:
    def __init__(self, link: socket.socket, address: str, port: int, timeout_s: float) -> None:
        self._link = link
        self._address = address
        self._port = port
        self._timeout_s = timeout_s

    def configure(self, lanes: int, adc_bits: int, packet_delay_us: int) -> None:
        self.ask(Command.ALIVE_CHECK)
        mode = [_RAW, _LANE_CODE[lanes], _CAPTURE, _ETHERNET, _WIDTH_CODE[adc_bits], _TIMER_S]
        self.ask(Command.CONFIGURE_FPGA, bytes(mode))
        self.ask(Command.PACKET_SETUP, struct.pack("<3H", _PACKET_BYTES, packet_delay_us * _TICKS_PER_US, 0))

    def tell(self, command: Command, payload: bytes = b"") -> None:
        request = struct.pack("<3H", _HEAD, command, len(payload)) + payload + struct.pack("<H", _FOOT)
        self._link.sendto(request, (self._address, self._port))

    def ask(self, command: Command, payload: bytes = b"") -> None:
        """Send a command until it is acknowledged. Status reports that come meanwhile are passed over."""
        name = command.name.lower().replace("_", " ")
        for _ in range(_TRIES):
            self.tell(command, payload)
            deadline = time.monotonic() + self._timeout_s / _TRIES
            while time.monotonic() < deadline:
                reply = receive(self._link, self._address)
                if len(reply) != _REPLY.size:
                    continue
                head, code, status, foot = _REPLY.unpack(reply)
                if (head, code, foot) != (_HEAD, command, _FOOT):
                    continue
                if status:
                    raise UserError(f"The DCA1000 refused '{name}'. Switch it to software configuration; restart it.")
                return
        raise UserError(
            f"The DCA1000 at {self._address}:{self._port} does not answer '{name}'. Check its power, the Ethernet "
            "cable, card_address and udp_command_port, and that no firewall blocks UDP."
        )


def buffer_advice(link: socket.socket, frame_bytes: int) -> str:
    """A warning if the receive buffer is smaller than a frame.

    Frames come in bursts, so such a buffer loses packets.
    """
    size = link.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)
    held, needed = size // _BUFFER_BYTES_PER_PACKET, -(-frame_bytes // PAYLOAD_BYTES)
    if held >= needed:
        return ""
    setting = "kern.ipc.maxsockbuf" if sys.platform == "darwin" else "net.core.rmem_max"
    fix = f"Run: sudo sysctl -w {setting}={max(1 << 23, 4 * needed * _BUFFER_BYTES_PER_PACKET)}"
    fix = "Use fewer chirps or samples in a frame." if sys.platform == "win32" else fix
    return f"The system's receive buffer holds {held} packets, but a frame has {needed}, so frames may be lost. {fix}"
