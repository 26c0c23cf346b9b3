"""Acconeer's A121, through Acconeer's own client library."""

import contextlib
import math
from types import ModuleType
from typing import Any

import numpy as np

from ..core.errors import ParameterError, UserError, import_extra
from ..core.parameters import param
from ..core.stream import Array, Axis, Gap, Stream
from .device import Connection, _Device, log

_CARRIER_HZ = 60.5e9
_POINT_M = 0.0025023
_STEP_POINTS = 24  # 6 cm, less than half the width of a profile 3 pulse
_BUFFER_VALUES = 4095
_LONGEST_DELAY_S = 0.25  # across a longer one, the phase of a breathing chest cannot be interpolated


class Acconeer(_Device):
    """Complex range profiles from an Acconeer A121 that runs the exploration server.

    Bins are 6 cm apart, and the sweeps of a frame are averaged. Give one of `port`, `address`, `usb` and `mock`.
    Needs the `acconeer` extra.
    """

    port: str | None = param(None, "The module's serial port, as in /dev/ttyUSB0 or COM3.")
    address: str | None = param(None, "The host of an exploration server, such as a Raspberry Pi.")
    usb: bool = param(False, "Use the XC120 board on USB.")
    mock: bool = param(False, "Use the library's mock sensor, which shows a still object.")
    sensor: int = param(1, "The sensor's number on its board.", min=1)
    sample_rate: float = param(20.0, "Frames a second.", unit="Hz", min=1, max=1000)
    first_range_m: float = param(0.3, "Nearest distance measured.", min=0, max=7)
    last_range_m: float = param(1.5, "Farthest distance measured.", above=0, max=7)
    sweeps: int = param(16, "Sweeps averaged into a frame.", min=1, max=_BUFFER_VALUES)
    hwaas: int = param(32, "Samples that the sensor averages for each point.", min=1, max=511)
    baud: int | None = param(None, "The port's speed; 2000000 if empty. SparkFun's XM125 needs 115200.", min=50)
    flow_control: bool = param(True, "Use RTS and CTS. Turn it off for a board that does not wire them.")

    def delivers(self) -> Stream:
        if len(self._link()) != 1:
            raise ParameterError("port", "Say where the sensor is with exactly one of port, address, usb and mock.")
        if self.last_range_m <= self.first_range_m:
            raise ParameterError("last_range_m", f"last_range_m must be beyond first_range_m ({self.first_range_m:g}).")
        points = self._points()
        if self.sweeps * len(points) > _BUFFER_VALUES:
            most = _BUFFER_VALUES // len(points)
            raise ParameterError("sweeps", f"The sensor holds at most {most} sweeps of this range. Lower sweeps.")
        distance = Axis.of("range", np.array(points) * _POINT_M, "m")
        return Stream("profile", self.sample_rate, "complex64", axes=(distance,), facts={"carrier_hz": _CARRIER_HZ})

    def label(self) -> str:
        return "The Acconeer sensor"

    def silence(self) -> str:
        return "The Acconeer sensor gives no frames. Check that it runs the exploration server firmware."

    def connect(self) -> Connection:
        a121 = import_extra("acconeer.exptool.a121", "acconeer", "An Acconeer sensor")
        try:
            client = self.open_client(a121)
            try:
                client.setup_session(self._session(a121))
                client.start_session()
                yield None
                yield from self._frames(client)
            finally:
                with contextlib.suppress(Exception):  # a sensor that has gone cannot be told to stop
                    client.close()
        except Exception as error:  # the library's errors share no base class
            raise UserError(
                f"The Acconeer library reports: {str(error).rstrip('.') or type(error).__name__}. Check the "
                "connection, the settings, and that the module runs the exploration server firmware."
            ) from error

    def open_client(self, a121: ModuleType) -> Any:
        options = {"override_baudrate": self.baud} | ({} if self.flow_control else {"flow_control": False})
        return a121.Client.open(**self._link(), **options)

    def _link(self) -> dict[str, str | bool]:
        ways = {"serial_port": self.port, "ip_address": self.address, "usb_device": self.usb, "mock": self.mock}
        return {name: value for name, value in ways.items() if value}

    def _points(self) -> range:
        first = round(self.first_range_m / _POINT_M)
        steps = math.ceil((self.last_range_m - self.first_range_m) / (_POINT_M * _STEP_POINTS))
        return range(first, first + steps * _STEP_POINTS + 1, _STEP_POINTS)

    def _session(self, a121: ModuleType) -> Any:
        points = self._points()
        prfs = [prf for prf in a121.PRF if prf is not a121.PRF.PRF_19_5_MHz]  # that one is for profile 1 only
        reaching = [prf for prf in prfs if prf.maximum_measurable_distance > points[-1] * _POINT_M]
        config = a121.SensorConfig(
            start_point=points.start,
            num_points=len(points),
            step_length=points.step,
            profile=a121.Profile.PROFILE_3,
            prf=max(reaching, key=lambda prf: prf.frequency),
            hwaas=self.hwaas,
            sweeps_per_frame=self.sweeps,
            frame_rate=self.sample_rate,
        )
        return a121.SessionConfig({self.sensor: config})

    def _frames(self, client: Any) -> Connection:
        previous: tuple[float, float, Array] | None = None  # its time, its place on the stream's clock, and itself
        warnings = {
            "data_saturated": "The Acconeer sensor is saturated. Move it back, or raise first_range_m.",
            "frame_delayed": "The Acconeer sensor cannot keep up, so its frames are interpolated by its own clock. "
            "Lower sweeps, hwaas or sample_rate, or raise baud.",
        }
        while True:
            result = client.get_next()
            if result.calibration_needed:
                raise UserError("the temperature has changed, so the sensor must be calibrated again")
            for flag in [flag for flag in warnings if getattr(result, flag)]:
                log.warning(warnings.pop(flag))
            frame = result.frame.mean(axis=0, keepdims=True)
            time_s, before, earlier = previous or (result.tick_time - 1 / self.sample_rate, -1.0, frame)
            steps = (result.tick_time - time_s) * self.sample_rate
            place = before + (max(steps, 0.0) if result.frame_delayed else max(1, round(steps)))
            previous, due = (result.tick_time, place, frame), np.arange(math.floor(before) + 1, math.floor(place) + 1)
            if len(due) > 1 and (not result.frame_delayed or result.tick_time - time_s > _LONGEST_DELAY_S):
                yield Gap(len(due) - 1)
                yield frame.astype(np.complex64)
            elif len(due):
                yield (frame + (earlier - frame) * ((place - due) / (place - before))[:, None]).astype(np.complex64)
