"""TI's vital-signs lab firmware, over its data port."""

import contextlib
from pathlib import Path

import numpy as np

from ..core.errors import ParameterError
from ..core.parameters import param
from ..core.stream import Gap, Stream
from ..formats.ti.uart_packets import UartParser, lab_reading
from .device import Connection, _Device, carrier_facts
from .serial_port import open_port, read_waiting
from .ti_console import load_config, ti_console

_COUNTER_SLACK_S = 10.0


class TiUart(_Device):
    """The chest's phase from a TI radar that runs the vital-signs lab firmware.

    With `command_port`, the radar is sent `config` and started. Without, it must be running already.
    """

    port: str = param(..., "The radar's data port, as in /dev/ttyACM1 or COM4.")
    command_port: str | None = param(None, "The radar's command port, as in /dev/ttyACM0 or COM3.")
    config: Path | None = param(None, "The radar's .cfg, which also gives the frame rate and the carrier.")
    baud: int = param(921600, "The speed of the data port.", min=50)
    sample_rate: float | None = param(None, "Frames a second, if there is no config.", unit="Hz", above=0)
    carrier_hz: float | None = param(None, "The radar's carrier, as in 77e9. Replaces the .cfg's.", min=1e6)

    def describe(self) -> Stream:
        if self.command_port == self.port:
            raise ParameterError("command_port", "command_port and port must be the radar's two different ports.")
        rate, carrier_hz = self.sample_rate, self.carrier_hz
        if self.config:
            config = load_config(self.config)
            if rate not in (None, config.frame_rate):
                raise ParameterError("sample_rate", f"The .cfg gives {config.frame_rate:g} Hz. Leave sample_rate out.")
            rate, carrier_hz = config.frame_rate, carrier_hz or config.carrier_hz
        if rate is None or (self.command_port and not self.config):
            raise ParameterError("config", "Set config to the radar's .cfg, or sample_rate if it is running already.")
        return Stream("phase", rate, unit="rad", name="phase_rad", facts=carrier_facts(carrier_hz))

    def label(self) -> str:
        return f"The radar on {self.port}"

    def silence(self) -> str:
        if self._has_packets:
            return (
                f"{self.label()} sends no phase. The out-of-box and Radar Toolbox demos do not: flash the "
                "vital-signs lab, or capture raw data with a DCA1000."
            )
        if self._parser.junk_bytes:
            return f"{self.port} gives bytes but no TI packets. Check that it is the data port, and check baud."
        return f"Nothing comes from {self.port}. Check that it is the data port, and that the radar is started."

    def connect(self) -> Connection:
        self._parser, self._has_packets = UartParser(), False
        with contextlib.ExitStack() as stack:
            port = stack.enter_context(open_port("port", self.port, self.baud))
            if self.command_port and self.config:
                console = stack.enter_context(ti_console(self.command_port, self.timeout_s))
                console.configure(self.config)
                port.read(port.in_waiting)  # frames of an earlier run
                console.send("sensorStart")
            yield None
            longest_step = (self.timeout_s + _COUNTER_SLACK_S) * self.stream.sample_rate
            number: int | None = None
            phase_bin: int | None = None
            while True:
                for frame in self._parser.push(read_waiting(port)):
                    self._has_packets = True
                    reading = lab_reading(frame)
                    if reading is None or frame.number == number:
                        continue
                    step = 1 if number is None else frame.number - number
                    # The phase jumps when the firmware restarts or turns to another bin.
                    is_continuous = 0 < step <= longest_step and phase_bin in (None, reading.phase_bin)
                    number, phase_bin = frame.number, reading.phase_bin
                    if 1 < step <= longest_step:
                        yield Gap(step - 1)
                    yield np.array([reading.phase_rad]) if is_continuous else Gap(1)
                yield None
