"""Dumps of the data port of TI's demo firmware."""

import collections
import copy
import dataclasses
import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.errors import ParameterError, UserError
from ...core.stream import Array, Gap
from ..recording import Match, Options, Recording, byte_blocks
from . import uart_decoder
from .config import TiConfig, configs_beside, read_ti_config, shipped_names
from .uart_decoder import HEAT_MAPS, RAW_SAMPLES, RESTART_GAP_S, Content, Numbering, UartDecoder, restart_gap
from .uart_packets import MAGIC, UartFrame, UartParser, lab_reading, toolbox_reading

# The clock whose cycles the vital-signs lab counts, by platform. Its xWR68xx build calls itself a 1642.
LAB_CLOCK_HZ = {0xA1443: 200e6, 0xA1642: 600e6}
HOW_TO_GET_PHASE = (
    "The demo's points and magnitudes cannot show breathing, but its azimuth heat map can. "
    "Use config=xwr6843 or config=xwr1843, or turn the heat map on in guiMonitor and clutterRemoval off."
)
_SURVEYED_STEPS = 1000


def _numbered(path: Path) -> Iterator[tuple[int | None, UartFrame]]:
    parser, numbering = UartParser(), Numbering()
    for block in byte_blocks(path):
        yield from numbering.push(parser.push(block))
    yield from numbering.push(parser.flush(), is_end=True)


@dataclasses.dataclass
class _Survey:
    """What one pass over a dump finds."""

    frames: int = 0
    lost: int = 0
    restarts: int = 0
    toolbox_frames: int = 0
    platform: int = 0
    types: set[int] = dataclasses.field(default_factory=set)
    cycle_steps: list[float] = dataclasses.field(default_factory=list)
    windows: collections.Counter[tuple[int, int, int]] = dataclasses.field(default_factory=collections.Counter)
    """How many lab frames have each first bin, last bin and count of bins received."""

    @classmethod
    def of(cls, path: Path) -> "_Survey":
        survey, cycles = cls(), None
        for lost, frame in _numbered(path):
            survey.frames += 1
            survey.lost += lost or 0
            survey.restarts += lost is None
            survey.platform = frame.platform
            survey.types.update(tlv.type for tlv in frame.tlvs)
            survey.toolbox_frames += toolbox_reading(frame) is not None
            if reading := lab_reading(frame):
                survey.windows[reading.first_bin, reading.last_bin, len(reading.profile)] += 1
            if cycles is not None and lost is not None and len(survey.cycle_steps) < _SURVEYED_STEPS:
                survey.cycle_steps.append((frame.cycles - cycles) % 2**32 / (lost + 1))
            cycles = frame.cycles
        return survey


class TiUart(Recording):
    format_name = "TI UART dump"
    takes = ("config", "kind", "signal", "range_step_m")

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        return Match.LIKELY if MAGIC in head else Match.NO

    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        survey = _Survey.of(path)
        if not survey.frames:
            raise UserError(f"{path} is a TI UART dump without one whole packet. Save the data port as raw bytes.")
        self._usable = survey.frames
        self._content = self._content_of(survey)
        self.stream, usable = self._content.stream, self._usable
        self.samples = survey.frames + survey.lost + survey.restarts * restart_gap(self.stream.sample_rate)
        if missing := survey.frames + survey.lost - usable:
            total = survey.frames + survey.lost
            advice = " Too few are left for rates: record again, saving every byte." if 2 * missing > total else ""
            self.notes.append(f"{missing:,} of {total:,} frames are missing or damaged, and are gaps.{advice}")
        if survey.restarts:
            self.notes.append(
                f"The frame number starts again {survey.restarts} time(s). The pause is unknown; "
                f"each is a gap of {RESTART_GAP_S:g} s."
            )

    def chunks(self) -> Iterator[Array | Gap]:
        decoder = UartDecoder(copy.copy(self._content))
        for block in byte_blocks(self.path):
            yield from decoder.push(block)
        yield from decoder.push(b"", is_end=True)

    def _content_of(self, survey: _Survey) -> Content:
        config, types = self._configuration(), ", ".join(map(str, sorted(survey.types))) or "none"
        if survey.windows:
            return self._lab_content(config, survey)
        if survey.toolbox_frames:
            if self.options.kind != "table":
                raise ParameterError(
                    "kind",
                    f"{self.path} is a TI UART dump with the Radar Toolbox firmware's own rates, and no phase to "
                    "estimate from. To read those rates, run the flowgraph device-rates, or set kind to table.",
                )
            self.notes.append("These are the firmware's own rates, for the first person in each frame.")
            return uart_decoder.FirmwareRates(self._rate(config, survey))
        if survey.types.isdisjoint((*HEAT_MAPS, *RAW_SAMPLES)):
            held = f"{survey.frames} frames (item types {types}) with no phase in it"
            raise UserError(f"{self.path} is a TI UART dump of {held}. {HOW_TO_GET_PHASE}")
        advice = f"Set config to the .cfg that the radar ran, or to one of: {', '.join(shipped_names())}."
        if config is None:
            raise ParameterError("config", f"{self.path} is a TI UART dump that needs its configuration. {advice}")
        is_raw = not survey.types.isdisjoint(RAW_SAMPLES)
        content = uart_decoder.RawSamples(config) if is_raw else uart_decoder.HeatMap(config)
        self._usable = sum(content.sample(frame) is not None for _, frame in _numbered(self.path))
        if not self._usable:
            raise ParameterError("config", f"The packets in {self.path} do not fit {config.origin}. {advice}")
        return content

    def _configuration(self) -> TiConfig | None:
        """The configuration that was set, or the only one beside the dump. It is optional, so several give None."""
        found = [self.options.config] if self.options.config else configs_beside(self.path)
        if len(found) != 1:
            return None
        try:
            config = read_ti_config(found[0])
        except UserError as error:
            if self.options.config:
                raise
            self.notes.append(f"The configuration beside it is not used. {error}")
            return None
        self.notes.append(f"Read with {found[0].name}.")
        return config

    def _rate(self, config: TiConfig | None, survey: _Survey) -> float:
        cycles = statistics.median(survey.cycle_steps or [0])
        clock_hz = LAB_CLOCK_HZ.get(survey.platform) if survey.windows else None
        counted = round(clock_hz / cycles, 2) if clock_hz and cycles else None
        if config is None:
            if counted and not self.options.sample_rate:
                self.notes.append(f"The frame rate, {counted:g} Hz, is from the radar's cycle counter.")
            return self.required_rate(counted)
        if counted and not np.isclose(counted, config.frame_rate, rtol=0.01) and not self.options.sample_rate:
            raise ParameterError(
                "config",
                f"The configuration gives {config.frame_rate:g} frames a second, but the cycle counter in {self.path} "
                f"gives {counted:g}. Use the dump's own configuration, or set sample_rate.",
            )
        return config.frame_rate

    def _lab_content(self, config: TiConfig | None, survey: _Survey) -> Content:
        ((first_bin, last_bin, bins), self._usable), rate = survey.windows.most_common(1)[0], self._rate(config, survey)
        step_m = self.options.range_step_m or (config and config.range_step_m)
        facts = {"carrier_hz": config.carrier_hz} if config else {}
        choice = self.options.signal or (self.options.kind or ("profile" if bins and step_m else "phase"),)
        if choice == ("phase",):
            other = " Its range profiles are better: give its .cfg or range_step_m." if bins and not step_m else ""
            self.notes.append(f"Took the phase at the range bin that the vital-signs lab chose.{other}")
            return uart_decoder.LabPhase(rate, facts)
        if choice != ("profile",) or not bins:
            held = "phase or profile" if bins else "phase"
            raise ParameterError("signal", f"{self.path} holds no '{','.join(choice)}'. Set signal to {held}.")
        if not step_m:
            raise ParameterError("config", f"The profiles in {self.path} need distances. Set config or range_step_m.")
        self.notes.append(
            "Took the vital-signs lab's range profiles. For the firmware's phase, use --set signal=phase."
        )
        if bins <= last_bin - first_bin:
            self.notes.append(f"The packets were saved short: {bins} of {last_bin - first_bin + 1} bins are in them.")
        return uart_decoder.LabProfiles(rate, facts, range(first_bin, first_bin + bins), step_m)
