"""TI radars over their serial ports, without a capture card."""

import contextlib
import dataclasses
import math
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import ParameterError
from ..core.parameters import param
from ..core.stream import Stream
from ..formats.ti import uart_decoder
from ..formats.ti.config import TiConfig, config_file, config_lines
from ..formats.ti.uart import HOW_TO_GET_PHASE
from ..formats.ti.uart_decoder import Content, UartDecoder
from .device import Connection, _Device, carrier_facts, log
from .serial_port import open_port, read_waiting
from .ti_console import BAUD, TiConsole, load_config, ti_console

if TYPE_CHECKING:
    from serial import Serial

_TRACKING_COMMANDS = {"vitalsign", "VSRangeIdxCfg"}
_HEAT_MAP_SWITCH, _RAW_SAMPLES_SWITCH = -3, 7  # places among the values of guiMonitor
_CHARACTER_S = 0.001


def _settings_in(path: Path | None) -> dict[str, list[str]]:
    return {name: values for name, *values in config_lines(path)} if path else {}


def _is_on(values: list[str], place: int) -> bool:
    return -len(values) <= place < len(values) and values[place] != "0"


class _TiPackets(_Device):
    sees_bytes = True
    port: str
    config: Path | None
    _decoder: UartDecoder

    def content(self) -> Content:
        raise NotImplementedError

    def delivers(self) -> Stream:
        return self.content().stream

    def config_file(self) -> Path | None:
        return config_file(self.config) if self.config else None

    def label(self) -> str:
        return f"The radar on {self.port}"

    def silence(self) -> str:
        decoder = self._decoder
        if not decoder.frames and decoder.junk_bytes:
            return f"{self.port} gives bytes but no TI packets. Check that it is the data port, and check baud."
        if not decoder.frames:
            return f"Nothing comes from {self.port}. Check that it is the data port, and that the radar is started."
        has_echoes = not decoder.types.isdisjoint((*uart_decoder.HEAT_MAPS, *uart_decoder.RAW_SAMPLES))
        if not (has_echoes or isinstance(decoder.content, uart_decoder.LabProfiles)):
            return f"{self.label()} sends no phase. {HOW_TO_GET_PHASE}"
        return f"{self.label()} sends packets that do not fit its configuration. Set config to the .cfg that it runs."

    def _samples(self, port: "Serial", first: bytes = b"") -> Connection:
        decoder, data, has_advised = self._decoder, first, False
        while True:
            yield from decoder.push(self.keep(data))
            self.junk_bytes = decoder.junk_bytes
            if decoder.content.advice and not has_advised:
                has_advised = True
                log.warning(f"{self.label()}: {decoder.content.advice}")
            yield None
            data = read_waiting(port)


class TiUart(_TiPackets):
    """A TI radar with a command port and a data port. Its `config` shows which firmware it runs.

    The out-of-box demo gives a range profile for each antenna; `config: xwr6843` or `xwr1843` sets it up for that.
    The vital-signs lab gives its phase, or with `profiles` its range profiles, which are better.
    The firmware for vital signs with people tracking gives a table of its own rates.

    With `command_port`, the radar is sent `config` and started. Without, it must be running already.
    """

    port: str = param(..., "The radar's data port, as in /dev/ttyACM1 or COM4.")
    command_port: str | None = param(None, "The radar's command port, as in /dev/ttyACM0 or COM3.")
    config: Path | None = param(None, "The radar's .cfg, or xwr6843 or xwr1843 for one that suits the demo.")
    baud: int = param(921600, "The speed of the data port.", min=50)
    sample_rate: float | None = param(None, "Frames a second, if there is no config.", unit="Hz", above=0)
    carrier_hz: float | None = param(None, "The radar's carrier, as in 77e9. Replaces the .cfg's.", min=1e6)
    profiles: bool = param(False, "Take the vital-signs lab's range profiles, if its config says where they lie.")
    bins: tuple[int, ...] | None = param(
        None, "The lab's first and last range bin. Replaces the .cfg's.", min=0, max=4095
    )

    def content(self) -> Content:
        if self.command_port == self.port:
            raise ParameterError("command_port", "command_port and port must be the radar's two different ports.")
        if self.config is None:
            if self.sample_rate is None or self.command_port:
                raise ParameterError(
                    "config", "Set config to the radar's .cfg, or sample_rate if it is running already."
                )
            return uart_decoder.LabPhase(self.sample_rate, carrier_facts(self.carrier_hz))
        config = load_config(self.config)
        if self.sample_rate not in (None, config.frame_rate):
            raise ParameterError("sample_rate", f"The .cfg gives {config.frame_rate:g} Hz. Leave sample_rate out.")
        config = dataclasses.replace(config, carrier_hz=self.carrier_hz or config.carrier_hz)
        settings, facts = _settings_in(self.config), carrier_facts(config.carrier_hz)
        if "chirpComnCfg" in settings:
            raise ParameterError("config", f"{config.origin} is for a radar with one port. Use the source xwrl6432.")
        if _TRACKING_COMMANDS & settings.keys():
            return uart_decoder.FirmwareRates(config.frame_rate)
        if (
            "vitalSignsCfg" not in settings
            and "cfarCfg" in settings
            and _is_on(settings.get("guiMonitor", []), _HEAT_MAP_SWITCH)
        ):
            if _is_on(settings.get("clutterRemoval", []), -1):
                raise ParameterError(
                    "config", f"clutterRemoval empties the heat map. End its line in {config.origin} in 0."
                )
            return uart_decoder.HeatMap(config)
        if self.profiles and (bins := self._lab_bins(config, settings.get("vitalSignsCfg", []))):
            return uart_decoder.LabProfiles(config.frame_rate, facts, bins, config.range_step_m)
        return uart_decoder.LabPhase(config.frame_rate, facts)

    def connect(self) -> Connection:
        self._decoder = UartDecoder(self.content())
        with contextlib.ExitStack() as stack:
            port = stack.enter_context(open_port("port", self.port, self.baud))
            if self.command_port and self.config:
                console = stack.enter_context(ti_console(self.command_port, self.timeout_s))
                console.configure(self.config)
                port.read(port.in_waiting)  # frames of an earlier run
                console.send("sensorStart")
            yield None
            yield from self._samples(port)

    def _lab_bins(self, config: TiConfig, values: list[str]) -> range:
        if self.bins is not None:
            if len(self.bins) != 2 or self.bins[0] > self.bins[1]:
                raise ParameterError("bins", "Give the first and the last range bin, as in 8,29.")
            return range(self.bins[0], self.bins[1] + 1)
        with contextlib.suppress(ValueError, OverflowError):
            first, last = (math.floor(float(metres) / config.range_step_m) for metres in values[:2])
            return range(max(0, first), min(last + 1, config.range_bins))
        return range(0)


class Xwrl6432(_TiPackets):
    """Raw chirps from TI's xWRL6432 with its motion and presence demo, over its one serial port.

    The radar is sent `config` and started. A .cfg of your own must turn on the ADC samples in `guiMonitor`.
    """

    port: str = param(..., "The radar's port, as in /dev/ttyACM0 or COM3.")
    config: Path | None = param("xwrl6432", "The radar's .cfg. The default suits vital signs up to 4 m.")

    def content(self) -> Content:
        config, settings = load_config(self.config or Path()), _settings_in(self.config)
        if "chirpComnCfg" not in settings:
            raise ParameterError("config", f"{config.origin} is not for the xWRL6432. Use the source ti_uart.")
        if not _is_on(settings.get("guiMonitor", []), _RAW_SAMPLES_SWITCH):
            raise ParameterError(
                "config", f"{config.origin} sends no raw samples. Set the 8th value of guiMonitor to 1."
            )
        return uart_decoder.RawSamples(config)

    def connect(self) -> Connection:
        assert self.config
        self._decoder = UartDecoder(self.content())
        # An earlier run leaves the radar at the speed that its .cfg has set.
        bauds = [BAUD, *(int(value) for value in _settings_in(self.config).get("baudRate", []) if value.isdecimal())]
        with open_port("port", self.port, BAUD) as port:
            console = TiConsole(port, self.timeout_s, _CHARACTER_S)
            try:
                console.configure(self.config, "sensorStop 0", bauds)
                first = console.send("sensorStart 0 0 0 0")
                yield None
                yield from self._samples(port, first)
            finally:
                with contextlib.suppress(OSError):
                    console.write("sensorStop 0")
