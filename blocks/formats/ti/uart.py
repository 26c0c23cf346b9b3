"""Dumps of the data port of TI's demo firmware."""

import collections
import dataclasses
import itertools
import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.errors import ParameterError, UserError
from ...core.stream import SPEED_OF_LIGHT, Array, Axis, Column, Gap, Stream
from ..recording import CHUNK_BYTES, Match, Options, Recording
from .config import TiConfig, configs_beside, read_ti_config
from .uart_packets import MAGIC, LabReading, UartFrame, UartParser, lab_reading, toolbox_reading

# The clock whose cycles the vital-signs lab counts, by platform. Its xWR68xx build calls itself a 1642.
LAB_CLOCK_HZ = {0xA1443: 200e6, 0xA1642: 600e6}
MAX_GAP_FRAMES = 1 << 16
RESTART_GAP_S = 1.0
_SURVEYED_STEPS = 1000
_TOOLBOX_COLUMNS = (
    Column("track"),
    Column("range_bin"),
    Column("breathing_deviation"),
    Column("heart_bpm", "1/min"),
    Column("breathing_bpm", "1/min"),
)


def _frames(path: Path) -> Iterator[UartFrame]:
    parser = UartParser()
    with path.open("rb") as file:
        while block := file.read(CHUNK_BYTES):
            yield from parser.push(block)
    yield from parser.flush()


def _numbered(path: Path) -> Iterator[tuple[int | None, UartFrame]]:
    """Each frame once, with the count of frames lost before it, or None where the numbering starts again."""
    last = None
    frames, ahead = itertools.tee(_frames(path))
    for frame, following in zip(frames, itertools.chain(itertools.islice(ahead, 1, None), [None]), strict=False):
        step = 1 if last is None else frame.number - last
        # A number that does not lie between its neighbours, while they agree, is damaged.
        is_stray = (
            last is not None
            and following is not None
            and 0 < following.number - last <= MAX_GAP_FRAMES
            and not last <= frame.number <= following.number
        )
        if step and not is_stray:
            yield step - 1 if 0 < step <= MAX_GAP_FRAMES else None, frame
            last = frame.number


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
                survey.windows[_window(reading)] += 1
            if cycles is not None and lost is not None and len(survey.cycle_steps) < _SURVEYED_STEPS:
                survey.cycle_steps.append((frame.cycles - cycles) % 2**32 / (lost + 1))
            cycles = frame.cycles
        return survey


def _window(reading: LabReading) -> tuple[int, int, int]:
    return reading.first_bin, reading.last_bin, len(reading.profile)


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
        if not survey.windows and not survey.toolbox_frames:
            raise UserError(
                f"{path} is a TI UART dump of {survey.frames} frames (item types "
                f"{', '.join(map(str, sorted(survey.types))) or 'none'}) with no phase in it: the demo's points and "
                "magnitudes cannot show breathing. Flash TI's vital-signs firmware, or capture with a DCA1000."
            )
        if not survey.windows and options.kind != "table":
            raise ParameterError(
                "kind",
                f"{path} is a TI UART dump with the Radar Toolbox firmware's own rates, and no phase to estimate from. "
                "To read those rates, set kind to table and wire the file to write_table.",
            )
        config = self._configuration()
        rate = self._rate(config, survey)
        if survey.windows:
            self._window, usable = survey.windows.most_common(1)[0]
            self.stream = self._lab_stream(config, rate)
        else:
            usable = survey.frames
            self.stream = Stream("table", rate, columns=_TOOLBOX_COLUMNS)
            self.notes.append("These are the firmware's own rates, for the first person in each frame.")
        self._restart_gap = max(1, min(MAX_GAP_FRAMES, round(RESTART_GAP_S * rate)))
        self.samples = survey.frames + survey.lost + survey.restarts * self._restart_gap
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
        held: list[Array] = []
        for lost, frame in _numbered(self.path):
            sample = self._sample(frame)
            gap = (self._restart_gap if lost is None else lost) + (sample is None)
            if held and (gap or len(held) == self.chunk_samples):
                yield np.array(held, self.stream.dtype)
                held = []
            if gap:
                yield Gap(gap)
            if sample is not None:
                held.append(sample)
        if held:
            yield np.array(held, self.stream.dtype)

    def _sample(self, frame: UartFrame) -> Array | None:
        if self.stream.kind == "table":
            estimates = toolbox_reading(frame)
            return np.array(dataclasses.astuple(estimates)) if estimates else self.stream.blank(1)[0]
        reading = lab_reading(frame)
        if reading is None or _window(reading) != self._window:
            return None
        return reading.profile if self.stream.kind == "profile" else np.array(reading.phase_rad)

    def _configuration(self) -> TiConfig | None:
        """A dump can be read without one, so among several, none is guessed at."""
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

    def _lab_stream(self, config: TiConfig | None, rate: float) -> Stream:
        first_bin, last_bin, bins = self._window
        step_m = self.options.range_step_m
        if config and not step_m:
            fft_size = 1 << (config.samples - 1).bit_length()
            step_m = SPEED_OF_LIGHT * config.adc_rate_hz / (2 * config.slope_hz_per_s * fft_size)
        facts = {"carrier_hz": config.carrier_hz} if config else {}
        choice = self.options.signal or (self.options.kind or ("profile" if bins and step_m else "phase"),)
        if choice == ("phase",):
            other = " For its range profiles, give its .cfg or range_step_m." if bins and not step_m else ""
            self.notes.append(f"Took the vital-signs lab's phase, which jumps when the firmware changes bin.{other}")
            return Stream("phase", rate, "float64", "rad", "phase_rad", facts=facts)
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
        distances = Axis.of("range", (first_bin + np.arange(bins)) * step_m, "m")
        return Stream("profile", rate, "complex64", axes=(distances,), facts=facts)
