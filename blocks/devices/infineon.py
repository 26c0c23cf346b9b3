"""Infineon's BGT60TR13C, through Infineon's own library."""

import importlib
from types import ModuleType
from typing import Any

import numpy as np

from ..core.errors import ParameterError, UserError
from ..core.parameters import param
from ..core.stream import Axis, Stream
from .device import Connection, _Device

_ADC_RATE_HZ, _CHIRP_PERIOD_S = 2e6, 500e-6
_FULL_POWER, _LOW_PASS_HZ, _HIGH_PASS_HZ = 31, 500_000, 80_000


class Infineon(_Device):
    """Raw chirps from Infineon's BGT60TR13C demo board, on USB.

    It needs the library `ifxradarsdk`, which comes with Infineon's Radar Development Kit. By default it sees 3.8 m
    in steps of 6 cm.
    """

    sample_rate: float = param(20.0, "Frames a second.", unit="Hz", min=1, max=200)
    samples: int = param(128, "Samples in a chirp. Twice as many see twice as far.", min=16, max=512)
    chirps: int = param(16, "Chirps in a frame.", min=1, max=256)
    receivers: int = param(3, "How many receivers to use.", min=1, max=3)
    start_hz: float = param(59e9, "The frequency at which a chirp starts.", min=58e9, max=63.5e9)
    end_hz: float = param(61.5e9, "The frequency at which it ends.", min=58e9, max=63.5e9)
    gain_db: int = param(33, "The receivers' gain. Lower it if the samples clip.", min=18, max=60)
    uuid: str | None = param(None, "Which board to use, if there are several.")

    def delivers(self) -> Stream:
        if self.end_hz <= self.start_hz:
            raise ParameterError("end_hz", f"end_hz must be above start_hz ({self.start_hz:g}).")
        if self.chirps * _CHIRP_PERIOD_S * self.sample_rate >= 1:
            raise ParameterError("chirps", "So many chirps do not fit into a frame. Lower chirps or sample_rate.")
        sizes = {"chirp": self.chirps, "rx": self.receivers, "sample": self.samples}
        facts = {
            "carrier_hz": (self.start_hz + self.end_hz) / 2,
            "slope_hz_per_s": (self.end_hz - self.start_hz) * _ADC_RATE_HZ / self.samples,
            "adc_rate_hz": _ADC_RATE_HZ,
        }
        axes = tuple(Axis.of(name, range(size)) for name, size in sizes.items())
        return Stream("chirps", self.sample_rate, "float32", axes=axes, facts=facts)

    def label(self) -> str:
        return "The Infineon board"

    def silence(self) -> str:
        return "The Infineon board gives no frames. Unplug it and plug it in again."

    def connect(self) -> Connection:
        fmcw, types = _library()
        try:
            with fmcw.DeviceFmcw(**({"uuid": self.uuid} if self.uuid else {})) as board:
                board.set_acquisition_sequence(board.create_simple_sequence(self._sequence(types)))
                yield None
                while True:
                    yield np.ascontiguousarray(board.get_next_frame()[0].swapaxes(0, 1)[None], np.float32)
        except Exception as error:  # the library's errors move between its releases
            raise UserError(
                f"Infineon's library reports: {str(error).rstrip('.') or type(error).__name__}. Check the cable, and "
                "that no other program uses the board. If frames were lost, lower chirps or receivers."
            ) from error

    def _sequence(self, types: ModuleType) -> Any:
        chirp = types.FmcwSequenceChirp(
            start_frequency_Hz=self.start_hz,
            end_frequency_Hz=self.end_hz,
            sample_rate_Hz=_ADC_RATE_HZ,
            num_samples=self.samples,
            rx_mask=(1 << self.receivers) - 1,
            tx_mask=1,
            tx_power_level=_FULL_POWER,
            lp_cutoff_Hz=_LOW_PASS_HZ,
            hp_cutoff_Hz=_HIGH_PASS_HZ,
            if_gain_dB=self.gain_db,
        )
        return types.FmcwSimpleSequenceConfig(
            frame_repetition_time_s=1 / self.sample_rate,
            chirp_repetition_time_s=_CHIRP_PERIOD_S,
            num_chirps=self.chirps,
            tdm_mimo=False,
            chirp=chirp,
        )


def _library() -> tuple[ModuleType, ModuleType]:
    try:
        return importlib.import_module("ifxradarsdk.fmcw"), importlib.import_module("ifxradarsdk.fmcw.types")
    except (ImportError, OSError, RuntimeError) as error:
        raise UserError(
            f"An Infineon board needs the library 'ifxradarsdk' ({error}), which is not on PyPI. Install Infineon's "
            "Radar Development Kit, then run `pip install` on its file ifxradarsdk-*.whl for your system."
        ) from error
