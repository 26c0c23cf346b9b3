"""Recording folders of Infineon's Radar Fusion GUI and ifxdaq."""

import contextlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import UserError
from ...core.stream import Array
from ..arrays.frames import ArrayRecording, Frames, chirp_stream
from ..arrays.numpy_file import MAGIC, numpy_arrays
from ..arrays.stored_array import StoredArray
from ..recording import Match, Options
from ..time_stamps import MAX_RATE_CHANGE

DATA_NAME = "radar.npy"
# The host stamps frames as they arrive, so single steps jitter. Only a lasting lag shows loss.
MAX_LAG_FRAMES = 1.5
MAX_CLOCK_ERROR = 0.002


def recording_in(folder: Path) -> Path:
    """The data file of a recording's folder, or of its inner folder."""
    found = list(folder.glob(DATA_NAME)) or sorted(folder.glob(f"*/{DATA_NAME}"))
    if len(found) > 1:
        listed = ", ".join(each.parent.name for each in found)
        raise UserError(f"{folder} holds several recordings. Name one of its folders: {listed}.")
    if not found:
        raise UserError(
            f"{folder} is not a file, nor an Infineon folder with a {DATA_NAME}. Name the recording itself."
        )
    return found[0]


def _centred_chirps(frames: Array) -> Array:
    chirps = frames.swapaxes(1, 2).astype(np.float32)
    chirps -= chirps.mean(axis=-1, keepdims=True)
    return chirps


class InfineonRecording(ArrayRecording):
    format_name = "Infineon recording folder"
    takes = ("config",)

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        is_in_folder = path.parent.name.startswith("RadarIfx") or path.with_name("config.json").exists()
        has_config = options.config and options.config.suffix.lower() == ".json"
        is_own = has_config or (path.name == DATA_NAME and is_in_folder)
        return Match.CERTAIN if head.startswith(MAGIC) and is_own else Match.NO

    def open(self, stack: contextlib.ExitStack) -> Frames:
        config = self._config()
        stored = numpy_arrays(self.path, stack)["array"]
        transmitters = len(config["tx_antennas"]) if config.get("mimo_mode") == "tdm" else 1
        samples = config["num_samples_per_chirp"]
        expected = (len(config["rx_antennas"]) * transmitters, config["num_chirps_per_frame"], samples)
        if stored.shape[1:] != expected or stored.dtype.kind not in "iuf":
            raise UserError(
                f"{self.path} holds {stored.dtype} frames of shape {stored.shape[1:]}, but its configuration gives "
                f"{expected} for (rx, chirp, sample). Use the config.json that was recorded with it."
            )
        start_hz = config.get("start_frequency_Hz") or config["lower_frequency_Hz"]
        end_hz = config.get("end_frequency_Hz") or config["upper_frequency_Hz"]
        adc_rate_hz = float(config["sample_rate_Hz"])
        facts = {
            "carrier_hz": (start_hz + end_hz) / 2,
            "slope_hz_per_s": abs(end_hz - start_hz) * adc_rate_hz / samples,
            "adc_rate_hz": adc_rate_hz,
        }
        if not all(0 < value < np.inf for value in facts.values()):
            raise ValueError("the frequencies in its configuration are not those of a sweep")
        values = stored.mapped(_centred_chirps)
        stream = chirp_stream(values, 1 / config["frame_repetition_time_s"], facts)
        frames = Frames(stream, values, ["Removed each chirp's mean, which is the ADC's offset."])
        if end_hz < start_hz:
            frames.notes.append("The chirps sweep down, so displacement has the opposite sign.")
        self._use_stamps_if_lagging(frames)
        return frames

    def _config(self) -> dict[str, Any]:
        path = self.options.config or self.path.with_name("config.json")
        if not path.is_file():
            raise UserError(f"There is no {path}. Copy the whole recording folder, or set config.")
        try:
            config: dict[str, Any] = json.loads(path.read_bytes())["device_config"]["fmcw_single_shape"]
        except (ValueError, KeyError, TypeError) as error:
            raise UserError(
                f"{path} is not JSON with device_config.fmcw_single_shape. "
                "Use the config.json of an FMCW recording with one chirp shape."
            ) from error
        return config

    def _use_stamps_if_lagging(self, frames: Frames) -> None:
        path = self.path.with_name("radar_timestamp.csv")
        if not path.is_file():
            return
        count = frames.values.shape[0]
        try:
            stamps = np.array(path.read_text("utf-8-sig").split(), float)
        except ValueError:
            stamps = np.empty(0)
        if len(stamps) != count or count < 2:
            frames.notes.append(f"{path.name} does not hold one time for each frame, so lost frames cannot be found.")
            return
        lag = (stamps[-1] - stamps[0]) * frames.stream.sample_rate - (count - 1)
        if lag > MAX_LAG_FRAMES + MAX_CLOCK_ERROR * count:
            frames.times = StoredArray.of(stamps)
            frames.clock = self.clock_of(frames.times)
            if frames.clock and abs(frames.clock.rate / frames.stream.sample_rate - 1) > MAX_RATE_CHANGE:
                frames.notes.append(f"Frames came at {frames.clock.rate:g} Hz, not as configured. That rate is used.")
                frames.stream = frames.stream.replace(sample_rate=frames.clock.rate)
