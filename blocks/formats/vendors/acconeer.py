"""Recordings of Acconeer's Exploration Tool: A121 (.h5) and A111 (.h5, .npz)."""

import contextlib
import json
import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import UserError
from ...core.stream import Array
from ..arrays.frames import NO_PHASE, ArrayRecording, Frames, profile_stream
from ..arrays.hdf5 import hdf5_arrays, is_hdf5
from ..arrays.numpy_file import numpy_arrays
from ..arrays.stored_array import StoredArray, damage_reported
from ..recording import Match, Options
from ..time_stamps import Clock

CARRIER_HZ = 60.5e9
SPARSE_ZERO = 2**15
_FRAME = re.compile(r"(sessions/session_(\d+)|session)/group_(\d+)/entry_(\d+)/result/frame")


def _json(array: StoredArray) -> Any:
    return json.loads(array.whole().item())


def _has_members(path: Path, head: bytes, *names: str) -> bool:
    if not is_hdf5(head):
        return False
    import h5py

    # The general HDF5 reader reports a damaged file.
    with contextlib.suppress(UserError), damage_reported(path), h5py.File(path, "r", locking=False) as file:
        return all(name in file for name in names)
    return False


def _saturation(count: int) -> list[str]:
    return [f"The receiver was saturated in {count} frames. Record with a lower gain."] if count else []


class AcconeerA121(ArrayRecording):
    format_name = "Acconeer A121"
    takes = ("part",)

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        return Match.CERTAIN if _has_members(path, head, "generation", "server_info") else Match.NO

    def open(self, stack: contextlib.ExitStack) -> Frames:
        arrays = hdf5_arrays(self.path, stack)
        parts = sorted(filter(None, map(_FRAME.fullmatch, arrays)), key=lambda m: [int(n or 0) for n in m.groups()[1:]])
        found = parts[self.part_of([self._summary(part, arrays) for part in parts])]
        entry, sweeps = found[0].removesuffix("/result/frame"), arrays[found[0]]
        self.check_frame_size(sweeps)
        session = _json(arrays.get(f"{found[1]}/session_config") or arrays["session_config"])
        config = session["groups"][int(found[3])][str(arrays[f"{entry}/sensor_id"].whole().item())]
        points, kept = self._points(config["subsweeps"], sweeps.shape[-1])
        distances = points * _json(arrays[f"{entry}/metadata"])["base_step_length_m"]
        values = sweeps.mapped(lambda frames: frames.mean(axis=1)[:, kept].astype(np.complex64))

        ticks_per_second = _json(arrays["server_info"])["ticks_per_second"]
        times = arrays[f"{entry}/result/tick"].mapped(lambda ticks: ticks / ticks_per_second)
        clock = self.clock_of(times)
        rate = self.required_rate(clock.rate if clock else config.get("frame_rate") or session.get("update_rate"))
        notes = [f"Averaged the {sweeps.shape[1]} sweeps of each frame."]
        if saturated := arrays.get(f"{entry}/result/data_saturated"):
            notes += _saturation(int(saturated.whole().sum()))
        if len(kept) < sweeps.shape[-1]:
            notes.append(f"Left out {sweeps.shape[-1] - len(kept)} points that repeat a distance or measure no echo.")
        return Frames(profile_stream(values, rate, distances, {"carrier_hz": CARRIER_HZ}), values, notes, times, clock)

    @staticmethod
    def _summary(part: re.Match[str], arrays: dict[str, StoredArray]) -> str:
        frames, _, points = arrays[part[0]].shape
        return f"session {part[2] or 0}, group {part[3]}, entry {part[4]} ({frames} frames of {points} points)"

    def _points(self, subsweeps: list[dict[str, Any]], count: int) -> tuple[Array, Array]:
        """The points that measure an echo, nearest first, and where each lies in a sweep."""
        if sum(abs(each["num_points"]) for each in subsweeps) != count:
            raise ValueError(f"its configuration does not describe its {count} points")
        points: list[int] = []
        is_echo: list[bool] = []
        for each in subsweeps:
            points += [each["start_point"] + each["step_length"] * index for index in range(each["num_points"])]
            is_echo += [each.get("enable_tx", True) and not each.get("enable_loopback")] * each["num_points"]
        if not any(is_echo):
            raise UserError(f"This part of {self.path} is a noise or loopback measurement. Set part to another.")
        unique, first = np.unique(np.array(points)[is_echo], return_index=True)
        return unique, np.flatnonzero(is_echo)[first]


class AcconeerA111(ArrayRecording):
    format_name = "Acconeer A111"
    takes = ("part", "kind")

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        is_archive = head.startswith(b"PK") and b"sensor_config_dump.npy" in head
        return Match.CERTAIN if is_archive or _has_members(path, head, "sensor_config_dump", "data") else Match.NO

    def open(self, stack: contextlib.ExitStack) -> Frames:
        arrays = (numpy_arrays if zipfile.is_zipfile(self.path) else hdf5_arrays)(self.path, stack)
        config, session, data = _json(arrays["sensor_config_dump"]), _json(arrays["session_info"]), arrays["data"]
        self.check_frame_size(data)
        sensor = self.part_of([f"sensor {number}" for number in config["sensor"]])
        values, notes = data.column(sensor), []
        if len(values.shape) == 3:
            notes.append(f"Averaged the {values.shape[1]} sweeps of each frame of the sparse service.")
            values = values.mapped(lambda frames: frames.mean(axis=1) - SPARSE_ZERO)
        if values.dtype.kind != "c":
            if self.options.kind != "profile":
                raise UserError(
                    f"{self.path} is from the A111's {str(config.get('mode')).lower()} service, which keeps no phase. "
                    "Record with the IQ service for vital signs, or set kind=profile to read the real profiles."
                )
            notes.append(NO_PHASE)
        flags = [frame[sensor] for frame in _json(arrays["data_info"])]
        notes += _saturation(sum(bool(each.get("data_saturated")) for each in flags))

        times = arrays.get("sample_times")
        times = times if times and times.shape == data.shape[:1] else None
        clock = self.clock_of(times)
        rate = self.required_rate(clock.rate if clock else config.get("update_rate"))
        missed = np.array([bool(each.get("missed_data")) for each in flags])
        if missed.any() and clock is None:
            notes.append(f"Frames were missed in {missed.sum()} places. Each is taken as a gap of one frame.")
            times = StoredArray.of((np.arange(data.shape[0]) + np.cumsum(missed)) / rate)
            clock = Clock(rate)
        distances = session["range_start_m"] + np.linspace(0, session["range_length_m"], values.shape[-1])
        return Frames(profile_stream(values, rate, distances, {"carrier_hz": CARRIER_HZ}), values, notes, times, clock)
