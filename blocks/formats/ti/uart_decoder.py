"""Turns the bytes of a TI data port into samples and gaps. A device and a dump both go through here."""

import dataclasses
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ...core.stream import Array, Axis, Column, Gap, Stream
from .config import TiConfig
from .uart_packets import UartFrame, UartParser, lab_reading, toolbox_reading

MAX_GAP_FRAMES = 1 << 16
RESTART_GAP_S = 1.0
HEAT_MAPS, RAW_SAMPLES = (4, 8), (316,)  # types of item
_AZIMUTH_TRANSMITTERS = 2


class Numbering:
    """Gives each frame once, with the count of frames lost before it, or None where the numbering starts again."""

    def __init__(self) -> None:
        self._last: int | None = None
        self._doubtful: UartFrame | None = None

    def push(self, frames: Iterable[UartFrame], *, is_end: bool = False) -> Iterator[tuple[int | None, UartFrame]]:
        for frame in frames:
            yield from self._settle(frame.number)
            if self._last is None or frame.number == self._last + 1:
                self._last = frame.number
                yield 0, frame
            elif frame.number != self._last:
                self._doubtful = frame  # the next frame will show whether its number is damaged
        yield from self._settle(None) if is_end else ()

    def _settle(self, following: int | None) -> Iterator[tuple[int | None, UartFrame]]:
        frame, self._doubtful, last = self._doubtful, None, self._last
        if frame is None or last is None:
            return
        neighbours_agree = following is not None and 0 < following - last <= MAX_GAP_FRAMES
        if following is None or not neighbours_agree or last <= frame.number <= following:
            self._last, step = frame.number, frame.number - last
            yield step - 1 if 0 < step <= MAX_GAP_FRAMES else None, frame


class Content:
    """What one firmware's packets hold."""

    stream: Stream
    advice = ""
    """Set if the packets are usable but not as expected."""

    def sample(self, frame: UartFrame) -> Array | None:
        """None if this frame lacks it."""
        raise NotImplementedError


class LabPhase(Content):
    """The phase from TI's vital-signs lab. The jump when the firmware switches range bin is removed."""

    def __init__(self, rate: float, facts: dict[str, float]) -> None:
        self.stream = Stream("phase", rate, "float64", "rad", "phase_rad", facts=facts)
        self._bin: int | None = None
        self._phase = self._offset = 0.0

    def sample(self, frame: UartFrame) -> Array | None:
        if (reading := lab_reading(frame)) is None:
            return None
        if self._bin not in (None, reading.phase_bin):
            self._offset = self._phase - reading.phase_rad
        self._bin, self._phase = reading.phase_bin, reading.phase_rad + self._offset
        return np.array(self._phase)


class LabProfiles(Content):
    """The vital-signs lab's complex echoes in these range `bins`."""

    def __init__(self, rate: float, facts: dict[str, float], bins: range, step_m: float) -> None:
        distances = Axis.of("range", np.array(bins) * step_m, "m")
        self.stream = Stream("profile", rate, "complex64", axes=(distances,), facts=facts)
        self._bins, self._previous = bins, range(0)

    def sample(self, frame: UartFrame) -> Array | None:
        if (reading := lab_reading(frame)) is None:
            return None
        bins, previous = self._bins, self._previous
        held = self._previous = range(reading.first_bin, reading.first_bin + len(reading.profile))
        if held == bins:
            return reading.profile
        common = range(max(bins.start, held.start), min(bins.stop, held.stop))
        if held != previous or not common:
            return None  # a packet that lost its end, or one of another session
        self.advice = f"Its packets hold the range bins {held[0]} to {held[-1]}, but {bins[0]} to {bins[-1]} are read."
        self.advice += f" Use the .cfg that it is running, or set bins={held[0]},{held[-1]}."
        sample = np.zeros(len(bins), np.complex64)
        sample[common.start - bins.start : common.stop - bins.start] = reading.profile[np.array(common) - held.start]
        return sample


class HeatMap(Content):
    """The out-of-box demo's azimuth heat map, which is a complex range profile for each antenna in the row."""

    def __init__(self, config: TiConfig) -> None:
        self._antennas, self._bins = (
            config.receivers * min(config.transmitters, _AZIMUTH_TRANSMITTERS),
            config.range_bins,
        )
        axes = Axis.of("rx", range(self._antennas)), Axis.of("range", np.arange(self._bins) * config.range_step_m, "m")
        self.stream = Stream(
            "profile", config.frame_rate, "complex64", axes=axes, facts={"carrier_hz": config.carrier_hz}
        )

    def sample(self, frame: UartFrame) -> Array | None:
        words = _words(frame, HEAT_MAPS)
        if len(words) % (2 * self._bins) or len(words) < 2 * self._bins * self._antennas:
            return None
        imaginary, real = words.reshape(self._bins, -1, 2)[:, : self._antennas].T
        return np.asarray(real + 1j * imaginary)


class RawSamples(Content):
    """The xWRL6432's last chirp of each transmit pattern. Each pattern counts as a further set of receivers."""

    def __init__(self, config: TiConfig) -> None:
        self._shape = config.receivers, config.transmitters, config.samples
        sizes = {"chirp": 1, "rx": config.receivers * config.transmitters, "sample": config.samples}
        axes = tuple(Axis.of(name, range(size)) for name, size in sizes.items())
        self.stream = Stream("chirps", config.frame_rate, "float32", axes=axes, facts=config.facts)

    def sample(self, frame: UartFrame) -> Array | None:
        words = _words(frame, RAW_SAMPLES)
        is_whole = len(words) == math.prod(self._shape)
        return words.reshape(self._shape).swapaxes(0, 1).reshape(self.stream.shape) if is_whole else None


class FirmwareRates(Content):
    """The first person's rates from TI's "vital signs with people tracking" firmware. Most frames have none."""

    def __init__(self, rate: float) -> None:
        names = "track", "range_bin", "breathing_deviation"
        columns = (*map(Column, names), Column("heart_bpm", "1/min"), Column("breathing_bpm", "1/min"))
        self.stream = Stream("table", rate, columns=columns)

    def sample(self, frame: UartFrame) -> Array | None:
        estimates = toolbox_reading(frame)
        return np.array(dataclasses.astuple(estimates)) if estimates else self.stream.blank(1)[0]


def _words(frame: UartFrame, types: tuple[int, ...]) -> Array:
    whole = (tlv.payload for tlv in frame.tlvs if tlv.type in types and len(tlv.payload) == tlv.length)
    payload = next(whole, b"") if frame.size == frame.stated_size else b""
    return np.frombuffer(payload, "<i2", len(payload) // 2)


def restart_gap(rate: float) -> int:
    return max(1, min(MAX_GAP_FRAMES, round(RESTART_GAP_S * rate)))


class UartDecoder:
    """Takes bytes in pieces of any size. `types` collects the types of item that have come."""

    def __init__(self, content: Content) -> None:
        self.content = content
        self.types: set[int] = set()
        self.frames = 0
        self._parser, self._numbering = UartParser(), Numbering()

    @property
    def junk_bytes(self) -> int:
        return self._parser.junk_bytes

    def push(self, data: bytes, *, is_end: bool = False) -> Iterator[Array | Gap]:
        frames, stream = self._parser.push(data) + (self._parser.flush() if is_end else []), self.content.stream
        held: list[Array] = []
        for lost, frame in self._numbering.push(frames, is_end=is_end):
            self.frames += 1
            self.types.update(tlv.type for tlv in frame.tlvs)
            sample = self.content.sample(frame)
            if gap := (restart_gap(stream.sample_rate) if lost is None else lost) + (sample is None):
                yield from [np.array(held, stream.dtype)] if held else []
                yield Gap(gap)
                held = []
            held += [] if sample is None else [sample]
        yield from [np.array(held, stream.dtype)] if held else []
