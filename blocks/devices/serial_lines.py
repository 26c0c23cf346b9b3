"""Lines of numbers from a serial port."""

import re
import time
from typing import Literal

import numpy as np

from ..core.errors import ParameterError
from ..core.parameters import param
from ..core.stream import Array, Gap, Stream
from ..formats.recording import NAME_AND_UNIT
from ..formats.text.serial_line import LineKinds, is_other, parse_line
from .device import Connection, SettingError, _Device, carrier_facts
from .serial_port import open_port, read_waiting

_MAX_LINE_BYTES = 4096
_PAUSE_S = 0.25  # USB adapters and the scheduler hold data back for less than this
_PAUSE_SAMPLES = 3
_CATCH_UP_S = 0.1
_COUNTER_SLACK_S = 10.0


class SerialLines(_Device):
    """Lines of numbers from a serial port, as an Arduino with a CW radar module prints them.

    A line is one sample: `512`, `512,498` or `I:512 Q:498`. Commas, semicolons, tabs or spaces separate the numbers.
    Messages and lines with other labels are skipped. Any other line that does not fit is a gap.
    Print a running count too, so that a line lost whole is noticed.
    """

    sees_bytes = True

    port: str = param(..., "The serial port, as in /dev/ttyACM0 or COM3.")
    sample_rate: float = param(..., "Lines a second, as in 100.", unit="Hz", above=0)
    baud: int = param(115200, "The speed of the port.", min=50)
    kind: Literal["cw", "iq", "phase", "displacement", "signal"] = param(
        "cw", "What the numbers are. iq takes two of them; phase is in radians and displacement in mm."
    )
    columns: tuple[int, ...] | None = param(None, "Which number to read, or I and Q, from 1, of a longer line.", min=1)
    counter: int | None = param(None, "Which number, from 1, rises by one with each line.", min=1)
    carrier_hz: float | None = param(None, "The radar's carrier, as in 24e9.", min=1e6)

    def delivers(self) -> Stream:
        if self.columns is not None and len(self.columns) != self._parts:
            raise ParameterError("columns", f"kind={self.kind} reads {self._parts} column(s). I and Q need kind=iq.")
        if self.counter in (self.columns or ()):
            raise ParameterError("counter", "The counter cannot also be one of 'columns'. Both count from 1.")
        name, unit = NAME_AND_UNIT.get(self.kind, ("value", ""))
        dtype = "complex128" if self.kind == "iq" else "float64"
        return Stream(self.kind, self.sample_rate, dtype, unit, name, facts=carrier_facts(self.carrier_hz))

    def notes(self) -> list[str]:
        return ["Without 'counter', a few lines lost whole go unnoticed."] if self.counter is None else []

    def label(self) -> str:
        return f"The device on {self.port}"

    def silence(self) -> str:
        if not self._last_line:
            return f"Nothing comes from {self.port}. Check the port, and that the device prints a line per sample."
        return (
            f"No usable line comes from {self.port}; the last was {self._last_line[:60]!r}. If that is garbled, set "
            f"baud (now {self.baud}). If it holds more or fewer than {self._parts} number(s), set kind or columns."
        )

    def wrong_rate(self, measured: float) -> None:
        raise SettingError(
            f"{self.label()} prints {measured:.4g} lines a second, but sample_rate is {self.sample_rate:g}, so every "
            "rate would be wrong. Correct sample_rate, or pace the device by its clock."
        )

    def connect(self) -> Connection:
        self._last_line = b""
        self._count: float | None = None
        self._width: int | None = None
        self._previous_width, self._kinds = 0, LineKinds()
        with open_port("port", self.port, self.baud) as port:
            yield None
            pending, is_first = b"", True
            heard_at: float | None = None
            pause_s = max(_PAUSE_S, _PAUSE_SAMPLES / self.sample_rate)
            while True:
                data = self.keep(read_waiting(port))
                paused = bool(data) and heard_at is not None and time.monotonic() - heard_at > pause_s
                if paused:  # lines that were only held up follow at once
                    until = time.monotonic() + _CATCH_UP_S
                    while time.monotonic() < until:
                        data += self.keep(read_waiting(port))
                *lines, pending = re.split(rb"[\r\n]", pending + data)
                pending = pending[-_MAX_LINE_BYTES:]
                if lines and is_first:  # the port may have opened in the middle of a line
                    lines, is_first = lines[1:], False
                lines = [line for line in lines if line.strip()]
                self._last_line = lines[-1] if lines else self._last_line or pending
                if paused and heard_at is not None and self.counter is None:
                    missing = round((time.monotonic() - heard_at) * self.sample_rate) - len(lines)
                    if missing > pause_s * self.sample_rate / 2:
                        yield Gap(missing)
                if data:
                    heard_at = time.monotonic()
                yield from self._samples(lines)
                yield None

    @property
    def _parts(self) -> int:
        return 2 if self.kind == "iq" else 1

    def _samples(self, lines: list[bytes]) -> list[Array | Gap]:
        items: list[Array | Gap] = []
        run: list[list[float]] = []
        for line in lines:
            lost, values = self._parse(line)
            if lost:
                items += [self._chunk(run), Gap(lost)]
                run = []
            if values:
                run.append(values)
        return [*items, self._chunk(run)] if run else items

    def _chunk(self, rows: list[list[float]]) -> Array:
        return np.array(rows, float).ravel().view(self.stream.dtype)

    def _parse(self, line: bytes) -> tuple[int, list[float]]:
        """Return the number of samples lost before this line, and its values if the line is valid."""
        text = line.decode("latin-1")
        self._kinds.add(parsed := parse_line(text))
        if (usual := self._kinds.usual) and is_other(text, usual):
            return 0, []
        # A line with other labels, or with only some of them, is damaged.
        numbers = parsed.numbers if parsed and (parsed.labels == usual or not any(usual)) else ()
        columns = self.columns or [k for k in range(1, len(numbers) + 1) if k != self.counter]
        fits = len(columns) == self._parts and max(*columns, self.counter or 0) <= len(numbers)
        if fits and self.columns and self._width is None:
            # Two lines must agree on the width, since a damaged line shifts the columns.
            self._width = len(numbers) if len(numbers) == self._previous_width else None
            self._previous_width = len(numbers)
        if not fits or (self.columns and len(numbers) != self._width):
            return int(self.counter is None), []
        values = [numbers[k - 1] for k in columns]
        if self.counter is None:
            return 0, values
        before, self._count = self._count, numbers[self.counter - 1]
        step = 1 if before is None else round(self._count - before)
        if 1 <= step <= (self.timeout_s + _COUNTER_SLACK_S) * self.sample_rate:
            return step - 1, values
        if step < 0 and self._count == 0 and before is not None and int(before + 1).bit_count() == 1:
            return 0, values  # the counter wrapped
        return 1, []
