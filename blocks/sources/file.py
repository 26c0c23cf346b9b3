"""Recordings on disk as a source."""

import dataclasses
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from ..core.block import Source
from ..core.errors import ParameterError, UserError
from ..core.parameters import param
from ..core.stream import CLOCK_TOLERANCE, Array, Deferred, Gap, Stream
from ..formats import open_recording
from ..formats.recording import Options, Recording


class File(Source):
    """A recording in any supported format, recognised by its content.

    Reads TI, Infineon, Acconeer and XeThru recordings; text tables, serial logs and spreadsheets; MATLAB, HDF5, NumPy,
    WAV, LabVIEW, SigMF and GNU Radio files; any of these compressed; scene files and `scene:NAME`.
    `vitalflow info PATH` shows what was found and what was assumed.
    """

    path: Path = param(..., "The recording or its folder, a scene file, or scene:NAME for a built-in scene.")
    sample_rate: float | None = param(None, "Samples or frames a second. Replaces the file's.", unit="Hz", above=0)
    carrier_hz: float | None = param(None, "The radar's carrier, as in 60e9. Replaces the file's.", min=1e6)
    kind: Literal["chirps", "profile", "iq", "cw", "phase", "displacement", "signal", "table"] | None = param(
        None, "What the numbers are, where their name does not say."
    )
    signal: tuple[str, ...] | None = param(None, "The array or column to read, or the I and the Q column.")
    config: Path | None = param(None, "The radar's configuration file. By default, the one beside the capture.")
    lanes: Literal[1, 2, 4] | None = param(
        None, "LVDS lanes of a raw capture; 1 is plain I/Q pairs. By default, from its .cfg and its data."
    )
    iq_order: Literal["iq", "qi"] | None = param(None, "Which comes first in a DCA1000 capture. Replaces the .cfg's.")
    adc: Literal["complex", "real"] | None = param(None, "The samples of a raw capture without a configuration.")
    samples: int | None = param(None, "Samples per chirp, or range bins, where nothing else says.", min=2)
    chirps: int | None = param(None, "Chirps per frame, where nothing else says.", min=1)
    receivers: int | None = param(None, "Receivers, where nothing else says.", min=1, max=256)
    slope_hz_per_s: float | None = param(None, "The slope of raw chirps, as in 60e12.", unit="Hz/s", above=0)
    adc_rate_hz: float | None = param(None, "The sample rate within raw chirps, as in 4e6.", above=0)
    dtype: (
        Literal["complex64", "float32", "int16", "complex_int16", "uint16", "int32", "float64", "complex128"] | None
    ) = param(None, "The items of a file without a header, as GNU Radio writes.")
    part: int | None = param(None, "Which session, segment, sheet or archived file of several, from 0.", min=0)
    first_range_m: float | None = param(None, "The distance of the first range bin, where the file does not say.")
    range_step_m: float | None = param(None, "The distance between range bins, where the file does not say.", above=0)
    decimal: Literal["point", "comma"] | None = param(None, "The decimal mark of a table in which it is ambiguous.")
    time_unit: Literal["s", "ms", "us", "ns", "days"] | None = param(
        None, "The unit of a time column that does not say."
    )
    axes: tuple[str, ...] | None = param(
        None,
        "The dimensions of an array or a table in the file's order, from time, chirp, rx, sample, range and iq. "
        "+ joins those that are stored as one.",
    )
    offset_binary: bool | None = param(
        None, "Whether a raw capture's zero is half of full scale. By default, from its data."
    )
    start_s: float | None = param(None, "Skip the recording before this time. Results keep its clock.", min=0)
    end_s: float | None = param(None, "Stop reading at this time.", above=0)

    _opened: tuple[object, Recording] | None = None

    def recording(self) -> Recording:
        """The file's reader, made again only when the file or a setting has changed."""
        options = Options(**{field.name: getattr(self, field.name) for field in dataclasses.fields(Options)})
        try:
            status = self.path.stat()
            key: object = (self.path, options, status.st_size, status.st_mtime_ns)
        except OSError:
            key = (self.path, options)
        if self._opened is None or self._opened[0] != key:
            try:
                self._opened = key, open_recording(self.path, options)
            except ParameterError:
                raise
            except UserError as error:
                raise ParameterError("path", str(error)) from error
        return self._opened[1]

    def describe(self) -> Stream:
        stream, (first, end) = self.recording().stream, self._part()
        if self.end_s is not None and self.end_s <= max(self.start_s or 0, stream.start_s):
            raise ParameterError("end_s", f"'end_s' must be after {max(self.start_s or 0, stream.start_s):g} s.")
        if self.start_s is not None and first and first >= end:
            last_s = stream.start_s + end / stream.sample_rate
            raise ParameterError("start_s", f"{self.path} ends at {last_s:g} s. Set 'start_s' earlier than that.")
        return stream.replace(start_s=stream.start_s + first / stream.sample_rate) if first else stream

    def duration_s(self) -> float | None:
        first, end = self._part()
        return (end - first) / self.recording().stream.sample_rate if math.isfinite(end) else None

    def notes(self) -> list[str]:
        return list(self.recording().notes)

    def read(self) -> Iterator[Array | Gap]:
        (first, end), position = self._part(), 0
        end = math.inf if self.end_s is None else end  # a reader's count may be an estimate
        for item in self.recording().chunks():
            count = item.samples if isinstance(item, Gap) else len(item)
            low, high = max(0, first - position), int(min(count, end - position))
            if not isinstance(item, Gap):
                yield item[low:high]
            elif high > low:
                yield Gap(high - low)
            if (position := position + count) >= end:
                return

    def read_deferred(self) -> Iterator[Array | Gap | Deferred]:
        is_whole = self.start_s is None and self.end_s is None and type(self).read is File.read
        return self.recording().deferred_chunks() if is_whole else self.read()

    def _part(self) -> tuple[int, float]:
        """The index of the first sample to read, and the one after the last, which is infinite if not known."""
        recording = self.recording()
        stream, end = recording.stream, math.inf if recording.samples is None else recording.samples

        def index(time_s: float) -> int:
            return max(0, math.ceil((time_s - stream.start_s) * stream.sample_rate - CLOCK_TOLERANCE))

        first = 0 if self.start_s is None else index(self.start_s)
        return first, end if self.end_s is None else min(end, index(self.end_s))
