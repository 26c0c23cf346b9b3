"""The command port of TI's demo firmware, which takes a .cfg line by line."""

import contextlib
import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import ParameterError, UserError
from ..formats.text.text_file import encoding_of
from ..formats.ti.config import TiConfig, read_ti_config
from .serial_port import open_port, read_waiting

if TYPE_CHECKING:
    from serial import Serial

_BAUD = 115200
_REFUSAL = re.compile(rb"[^\r\n]*(Error|not recognized)[^\r\n]*(?=[\r\n])")


def load_config(path: Path) -> TiConfig:
    try:
        return read_ti_config(path)
    except OSError as error:
        raise ParameterError("config", f"{path} cannot be read ({error.strerror}). Give the radar's .cfg.") from error
    except UserError as error:
        raise ParameterError("config", str(error)) from error


class TiConsole:
    def __init__(self, port: "Serial", timeout_s: float) -> None:
        self._port = port
        self._timeout_s = timeout_s

    def configure(self, path: Path) -> None:
        """Stop the radar and send it the file, without starting it."""
        raw = path.read_bytes()
        self.send("sensorStop", may_refuse=True)  # some firmware calls it an error to stop twice
        for line in raw.decode(encoding_of(raw), "replace").splitlines():
            words = re.split("[%#]", line)[0].lstrip("\ufeff").split()
            if words and words[0] not in ("sensorStart", "sensorStop"):
                self.send(" ".join(words))

    def send(self, command: str, may_refuse: bool = False) -> None:
        self._port.read(self._port.in_waiting)
        self._port.write(command.encode("ascii", "replace") + b"\n")
        reply, deadline = b"", time.monotonic() + self._timeout_s
        while time.monotonic() < deadline:
            reply += read_waiting(self._port)
            refusal = _REFUSAL.search(reply)
            if refusal and not may_refuse:
                raise UserError(
                    f"The radar refused '{command}': {refusal[0].decode('ascii', 'replace').strip()}. "
                    "Use a .cfg written for its firmware, and reset the board."
                )
            if refusal or b"Done" in reply:
                return
        raise UserError(
            f"The radar does not answer '{command}' on {self._port.name}. Check that command_port is its command "
            "port and not its data port, and that the board runs TI's demo firmware in functional mode."
        )


@contextlib.contextmanager
def ti_console(name: str, timeout_s: float) -> Iterator[TiConsole]:
    """An open command port. The radar is stopped on leaving."""
    with open_port("command_port", name, _BAUD) as port:
        try:
            yield TiConsole(port, timeout_s)
        finally:
            with contextlib.suppress(OSError):
                port.write(b"sensorStop\n")
