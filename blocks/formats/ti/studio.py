"""mmWave Studio's JSON and LogFile, translated into the commands of a .cfg."""

import json
import re
from pathlib import Path
from typing import Any

from ...core.errors import UserError

Commands = dict[str, list[list[float]]]

_PROFILE_KEYS = (
    "profileId",
    "startFreqConst_GHz",
    "idleTimeConst_usec",
    "adcStartTimeConst_usec",
    "rampEndTime_usec",
    None,
    None,
    "freqSlopeConst_MHz_usec",
    None,
    "numAdcSamples",
    "digOutSampleRate",
)
_VARIATIONS = ("startFreqVar_MHz", "freqSlopeVar_KHz_usec", "idleTimeVar_usec", "adcStartTimeVar_usec")
_CHIRP_KEYS = ("chirpStartIdx", "chirpEndIdx", "profileId", *_VARIATIONS, "txEnable")
_FRAME_KEYS = ("chirpStartIdx", "chirpEndIdx", "numLoops", "numFrames", "framePeriodicity_msec")
_PLAIN_WAVEFORMS = (None, "legacyFrameChirp", "singleFrameChirp")
_LOG_FIELDS = {
    "ChannelConfig": 2,
    "AdcOutConfig": 2,
    "DataFmtConfig": 5,
    "ProfileConfig": 11,
    "ChirpConfig": 8,
    "FrameConfig": 5,
}
_FOUR_LANE_CHIPS = ("12", "14", "22")
# The log is in the chip's units.
_TIME_STEP_US = 0.01
_PERIOD_STEP_MS = 5e-6
_FREQUENCY_STEP_77_GHZ = 3.6 / 2**26
_FREQUENCY_STEP_60_GHZ = 2.7 / 2**26
_SLOPE_STEPS_MHZ_PER_US = 900_000  # times the frequency step in GHz


def json_commands(path: Path, text: str) -> Commands:
    try:
        devices = json.loads(text)["mmWaveDevices"]
        radio, capture = devices[0]["rfConfig"], devices[0]["rawDataCaptureConfig"]
        if len(devices) > 1 or radio.get("waveformType") not in _PLAIN_WAVEFORMS:
            raise UserError(f"{path} describes a cascade, advanced frames or continuous mode, which cannot be read.")
        return {
            "channelCfg": [_numbers(radio["rlChanCfg_t"], "rxChannelEn", "txChannelEn")],
            "adcCfg": [_numbers(radio["rlAdcOutCfg_t"]["fmt"], "b2AdcBits", "b2AdcOutFmt")],
            "adcbufCfg": [_numbers(capture["rlDevDataFmtCfg_t"], None, "iqSwapSel", "chInterleave", None)],
            "profileCfg": [_numbers(each["rlProfileCfg_t"], *_PROFILE_KEYS) for each in radio["rlProfiles"]],
            "chirpCfg": [
                _numbers(dict.fromkeys(_VARIATIONS, 0) | each["rlChirpCfg_t"], *_CHIRP_KEYS)
                for each in radio["rlChirps"]
            ],
            "frameCfg": [_numbers(radio["rlFrameCfg_t"], *_FRAME_KEYS)],
        }
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        raise UserError(f"{path} is no mmWave Studio configuration: {cause}. Give the .mmwave.json.") from error


def _numbers(fields: dict[str, Any], *keys: str | None) -> list[float]:
    """Masks are hexadecimal text. None stands for a field that is not needed."""
    values = [0 if key is None else fields[key] for key in keys]
    return [float(int(value, 0) if isinstance(value, str) else value) for value in values]


def log_commands(path: Path, text: str) -> Commands:
    """A log covers a whole run of Studio, so later calls replace earlier ones."""
    calls: Commands = {}
    for name, fields in re.findall(r"API:(\w+),((?:-?\d+(?:\.\d+)?,)+)", text):
        *values, status = map(float, fields.rstrip(",").split(","))
        if name in _LOG_FIELDS and len(values) >= _LOG_FIELDS[name] and status == 0:
            calls.setdefault(name, []).append(values)
    chips = re.findall(r"API:select_chip_version,[A-Za-z]*(\d{4})", text)
    if missing := [name for name in _LOG_FIELDS if name not in calls] + ([] if chips else ["select_chip_version"]):
        raise UserError(f"{path} has no {' or '.join(missing)} line. Give the log of the run that made the capture.")
    step_ghz = _FREQUENCY_STEP_60_GHZ if chips[-1].startswith("6") else _FREQUENCY_STEP_77_GHZ
    slope_step = step_ghz * _SLOPE_STEPS_MHZ_PER_US
    units = (1, step_ghz, _TIME_STEP_US, _TIME_STEP_US, _TIME_STEP_US, 0, 0, slope_step, 0, 1, 1)
    transmitters, receivers = calls["ChannelConfig"][-1][:2]
    first, last, frames, loops, period = calls["FrameConfig"][-1][:5]
    swap = calls["DataFmtConfig"][-1][3]
    return {
        "channelCfg": [[receivers, transmitters]],
        "adcCfg": calls["AdcOutConfig"],
        "adcbufCfg": [[0, swap, not chips[-1].startswith(_FOUR_LANE_CHIPS), 0]],
        "profileCfg": [[v * unit for v, unit in zip(each, units, strict=False)] for each in calls["ProfileConfig"]],
        "chirpCfg": calls["ChirpConfig"],
        "frameCfg": [[first, last, loops, frames, period * _PERIOD_STEP_MS]],
    }
