"""The command port of TI's demo firmware, which takes a .cfg line by line."""

import contextlib
import itertools
import re
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import ParameterError, UserError
from ..formats.ti.config import TiConfig, config_lines, read_ti_config, shipped_names
from .serial_port import open_port, read_waiting

if TYPE_CHECKING:
    from serial import Serial

BAUD = 115200
_RESEND_S, _BOOT_TIMEOUTS = 0.5, 3
_PROMPT = b":/>"
_RESET = "Reset the board: TI's firmware needs that after a failed start, and before a changed channelCfg."
_REFUSAL = re.compile(rb"[^\r\n]*(Error|Exception|not recognized)[^\r\n]*(?=[\r\n])")


def load_config(path: Path) -> TiConfig:
    try:
        return read_ti_config(path)
    except OSError as error:
        advice = f"Give the radar's .cfg, or one of: {', '.join(shipped_names())}."
        raise ParameterError("config", f"{path} cannot be read ({error.strerror}). {advice}") from error
    except UserError as error:
        raise ParameterError("config", str(error)) from error


class TiConsole:
    """Sends commands to the radar.

    `character_s` is a pause after each character, for firmware that loses some otherwise.
    """

    def __init__(self, port: "Serial", timeout_s: float, character_s: float = 0.0) -> None:
        self._port, self._timeout_s, self._character_s = port, timeout_s, character_s

    def configure(self, path: Path, stop: str = "sensorStop", bauds: Sequence[int] = (BAUD,)) -> None:
        """Stop the radar and send it the configuration, without starting it.

        Each of the `bauds` is tried until it answers.
        """
        self._wake(stop, bauds)
        for name, *values in config_lines(path):
            if name == "baudRate" and values and values[0].isdecimal():
                self.write(f"baudRate {values[0]}")  # the answer may come at either speed
                self._drain()
                self._port.baudrate = int(values[0])
            elif name not in ("sensorStart", "sensorStop"):
                self.send(" ".join([name, *values]))

    def send(self, command: str) -> bytes:
        """Send a command, and return the bytes that followed its answer.

        On a shared port, they are the start of the data.
        """
        self._port.read(self._port.in_waiting)
        self.write(command)
        reply = self._answer(self._timeout_s)
        if refusal := _REFUSAL.search(reply.partition(b"Done")[0]):
            said = refusal[0].decode("ascii", "replace").strip()
            fix = _RESET if b"Exception" in refusal[0] else "Use a .cfg written for its firmware, and reset the board."
            raise UserError(f"The radar refused '{command}': {said}. {fix}")
        if b"Done" not in reply:
            raise UserError(f"The radar answered at first, but does not answer '{command}'. {_RESET}")
        return reply.partition(b"Done")[2]

    def write(self, command: str) -> None:
        line = command.encode("ascii", "replace") + b"\n"
        for piece in [line[k : k + 1] for k in range(len(line))] if self._character_s else [line]:
            self._port.write(piece)
            time.sleep(self._character_s)

    def _wake(self, command: str, bauds: Sequence[int]) -> None:
        """Repeat a command until any answer comes, even a refusal, since a board that is booting hears nothing."""
        deadline, heard = time.monotonic() + _BOOT_TIMEOUTS * self._timeout_s, b""
        for baud in itertools.cycle(bauds):
            self._port.baudrate = baud
            self._port.read(self._port.in_waiting)
            self.write(command)
            heard += (reply := self._answer(_RESEND_S))
            if b"Done" in reply or _REFUSAL.search(reply):
                return self._drain()
            if time.monotonic() > deadline:
                break
        if _PROMPT in heard:
            raise UserError(f"The radar on {self._port.name} has started, but does not answer '{command}'. {_RESET}")
        raise UserError(
            f"The radar does not answer '{command}' on {self._port.name}. Check that this is its command port and "
            "not its data port, and that the board runs TI's demo firmware in functional mode. Then reset it."
        )

    def _answer(self, timeout_s: float) -> bytes:
        reply, deadline = b"", time.monotonic() + timeout_s
        while time.monotonic() < deadline and b"Done" not in reply and not _REFUSAL.search(reply):
            reply += read_waiting(self._port)
        return reply

    def _drain(self) -> None:
        """Wait for silence, so that a late answer is not taken for that to the next command."""
        deadline = time.monotonic() + self._timeout_s
        while read_waiting(self._port) and time.monotonic() < deadline:
            pass


@contextlib.contextmanager
def ti_console(name: str, timeout_s: float) -> Iterator[TiConsole]:
    """An open command port. The radar is stopped on leaving."""
    with open_port("command_port", name, BAUD) as port:
        try:
            yield TiConsole(port, timeout_s)
        finally:
            with contextlib.suppress(OSError):
                port.write(b"sensorStop\n")
