"""XeThru X4 .dat files: baseband I/Q, baseband amplitude and phase, and data float."""

import contextlib
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import UserError
from ...core.stream import SPEED_OF_LIGHT, Array
from ..arrays.frames import ArrayRecording, Frames, profile_stream
from ..arrays.stored_array import StoredArray
from ..recording import CHUNK_BYTES, Match, Options
from ..time_stamps import Clock
from .radio_frequency import FRAMES_TO_JUDGE, carrier_cycles_per_bin, to_baseband

MAX_BINS = 4096
RF_STEP_M = SPEED_OF_LIGHT / (2 * 23.328e9)
DECIMATION = 8
CARRIERS_HZ = (6e9, 10.2e9)
HEAD_BYTES = 1 << 16
_FLOATS = [(name, "<f4") for name in ("step_m", "sampling_hz", "carrier_hz", "offset_m")]
_BASEBAND = np.dtype([("counter", "<u4"), ("length", "<u4"), *_FLOATS])
_DATA_FLOAT = np.dtype([("content", "<u4"), ("counter", "<u4"), ("length", "<u4")])


def _record_type(head: bytes) -> np.dtype[Any] | None:
    """The layout of a record, if the file starts with a plausible one."""
    if len(head) < _BASEBAND.itemsize:
        return None
    first = np.frombuffer(head, _BASEBAND, 1)[0]
    is_plausible = 1e-3 < first["step_m"] < 1 and 1e8 < first["sampling_hz"] < 1e11 and 1e9 < first["carrier_hz"] < 2e10
    if is_plausible and 0 < first["length"] <= MAX_BINS:
        return np.dtype([("header", _BASEBAND), ("values", "<f4", (2 * int(first["length"]),))])
    length = int(np.frombuffer(head, _DATA_FLOAT, 1)[0]["length"])
    if not 1 < length <= MAX_BINS:
        return None
    record = np.dtype([("header", _DATA_FLOAT), ("values", "<f4", (length,))])
    headers = np.frombuffer(head, record, min(3, len(head) // record.itemsize))["header"]
    is_repeated = len(headers) == 3 and (headers["length"] == length).all() and not np.ptp(headers["content"])
    return record if is_repeated and (np.diff(headers["counter"].astype(int)) > 0).all() else None


def _from_iq(values: Array) -> Array:
    in_phase, quadrature = np.split(values, 2, axis=1)
    echoes: Array = in_phase + 1j * quadrature
    return echoes


def _from_power_and_phase(values: Array) -> Array:
    power, phase = np.split(values, 2, axis=1)
    echoes: Array = np.sqrt(power) * np.exp(1j * phase)
    return echoes


class XethruFile(ArrayRecording):
    format_name = "XeThru X4 (.dat)"
    takes = ("first_range_m",)

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        with np.errstate(invalid="ignore"):
            return Match.NO if _record_type(head) is None else Match.LIKELY

    def open(self, stack: contextlib.ExitStack) -> Frames:
        file = stack.enter_context(self.path.open("rb"))
        record = _record_type(file.read(HEAD_BYTES))
        if record is None or self.path.stat().st_size < record.itemsize:
            raise ValueError("it holds no whole frame")
        file.seek(0)
        count, spare = divmod(self.path.stat().st_size, record.itemsize)
        if spare:
            self.notes.append(f"The last frame is cut short; its {spare} bytes are left out.")
        records = StoredArray.in_file(file, (count,), record)
        first = records.rows(0, 1)["header"][0]
        rate = self.required_rate(None)

        def times(start: int, stop: int) -> Array:
            step = max(1, CHUNK_BYTES // record.itemsize)
            batches = (records.rows(row, min(row + step, stop)) for row in range(start, stop, step))
            return np.concatenate([self._counters(batch["header"], first) / rate for batch in batches])

        numbers = records.mapped(lambda rows: rows["values"])
        describe = self._baseband if record["header"] == _BASEBAND else self._data_float
        values, first_m, step_m, facts = describe(numbers, first)
        if self.options.first_range_m is not None:
            first_m = self.options.first_range_m
        stream = profile_stream(values, rate, first_m + step_m * np.arange(values.shape[1]), facts)
        clock = Clock(rate)
        return Frames(stream, values, times=StoredArray((count,), np.dtype(float), times), clock=clock)

    def _counters(self, headers: Array, first: Any) -> Array:
        if any((headers[name] != first[name]).any() for name in first.dtype.names if name != "counter"):
            raise UserError(f"The frames of {self.path} change in layout: it is damaged or mixed. Record it again.")
        return headers["counter"].astype(float)

    def _baseband(self, numbers: StoredArray, header: Any) -> tuple[StoredArray, float, float, dict[str, float]]:
        # Both layouts have the same header, so tell them apart by sign: power is never negative, but I often is.
        start = numbers.rows(0, min(FRAMES_TO_JUDGE, numbers.shape[0]))
        power, phase = np.split(start, 2, axis=1)
        is_polar = "_iq_" not in self.path.name and (power >= 0).all() and (np.abs(phase) <= 2 * np.pi).all()
        self.notes.append(f"The frames hold {'power and phase' if is_polar else 'baseband I and Q'}.")
        values = numbers.mapped(_from_power_and_phase if is_polar else _from_iq)
        return values, float(header["offset_m"]), float(header["step_m"]), {"carrier_hz": float(header["carrier_hz"])}

    def _data_float(self, numbers: StoredArray, header: Any) -> tuple[StoredArray, float, float, dict[str, float]]:
        if self.options.first_range_m is None:
            self.notes.append("The file gives no distances. The first bin is taken as 0 m; set first_range_m.")
        cycles = carrier_cycles_per_bin(numbers)
        carrier_hz = (cycles or 0) * SPEED_OF_LIGHT / (2 * RF_STEP_M)
        if cycles and CARRIERS_HZ[0] < carrier_hz < CARRIERS_HZ[1]:
            self.notes.append(f"The frames are real RF near {carrier_hz / 1e9:.3g} GHz, and were made complex.")
            return to_baseband(numbers, cycles), 0.0, RF_STEP_M, {"carrier_hz": carrier_hz}
        if header["length"] % 2:
            raise UserError(f"The frames of {self.path} are neither RF nor I and Q. Record baseband I/Q instead.")
        self.notes.append("The frames show no carrier, so they are taken as baseband I, then Q.")
        return numbers.mapped(_from_iq), 0.0, DECIMATION * RF_STEP_M, {}
