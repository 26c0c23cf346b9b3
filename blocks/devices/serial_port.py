"""Opening and reading a serial port."""

from typing import TYPE_CHECKING

from ..core.errors import ParameterError
from .device import POLL_S

if TYPE_CHECKING:
    from serial import Serial

_WRITE_TIMEOUT_S = 1.0


def open_port(parameter: str, name: str, baud: int) -> "Serial":
    import serial

    try:
        return serial.Serial(name, baud, timeout=POLL_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True)
    except (OSError, ValueError) as error:
        from serial.tools.list_ports import comports

        found = ", ".join(sorted(port.device for port in comports())) or "none"
        raise ParameterError(
            parameter,
            f"The serial port {name} cannot be opened ({error}). Check '{parameter}', that no other program has the "
            f"port open, and that you may use it (on Linux, the dialout group). Ports found: {found}.",
        ) from error


def read_waiting(port: "Serial") -> bytes:
    """What has arrived, after waiting up to POLL_S for the first byte."""
    first = port.read(1)
    return first + port.read(port.in_waiting) if first else b""
