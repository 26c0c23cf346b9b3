"""TI's mmWave .cfg, or mmWave Studio's record of the same: the shape and timing of a capture."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import ParameterError, UserError
from ...core.stream import SPEED_OF_LIGHT
from ..text.text_file import encoding_of
from .studio import Commands, json_commands, log_commands

_MAX_BYTES, _MOST_TEXT_BYTES = 1 << 24, 1 << 15
_LOW_POWER_CLOCK_KSPS = 100_000
_MAX_CHIRP_INDEX = 511
_FIELDS_NEEDED = {
    "channelCfg": 2,
    "adcCfg": 2,
    "adcbufCfg": 4,
    "profileCfg": 11,
    "chirpCfg": 8,
    "frameCfg": 5,
    "lvdsStreamCfg": 3,
    "dfeDataOutputMode": 1,
    "chirpComnCfg": 5,
    "chirpTimingCfg": 5,
}
_SHIPPED = Path(__file__).with_name("configs")
_MAX_FIELD = 1e10
_ENDINGS = (".cfg", ".mmwave.json", "_logfile.txt")


@dataclass(frozen=True)
class TiConfig:
    """The shape and timing of a TI capture.

    `transmitters` counts the kinds of chirp that take turns, and `chirps` how often each is used in a frame.

    Chirps differ in kind if their transmitters, start frequencies or slopes do. None stands for what is not stated.
    """

    receivers: int
    transmitters: int
    chirps: int
    samples: int
    frames: int  # 0 is endless
    frame_rate: float
    adc_bits: int
    is_complex: bool | None
    q_first: bool | None
    lanes: int | None
    carrier_hz: float
    slope_hz_per_s: float
    adc_rate_hz: float
    has_extra_data: bool
    origin: str = "the settings given"

    @property
    def range_bins(self) -> int:
        """The length of the firmware's range FFT."""
        return 1 << (self.samples - 1).bit_length()

    @property
    def range_step_m(self) -> float:
        return SPEED_OF_LIGHT * self.adc_rate_hz / (2 * self.slope_hz_per_s * self.range_bins)

    @property
    def facts(self) -> dict[str, float]:
        return {
            name: value for name in ("carrier_hz", "slope_hz_per_s", "adc_rate_hz") if (value := getattr(self, name))
        }


def shipped_names() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.cfg"))


def config_file(path: Path) -> Path:
    """The file itself, or the configuration of that name that comes with vitalflow."""
    return _SHIPPED / f"{path.name}.cfg" if path.name in shipped_names() and not path.is_file() else path


def config_lines(path: Path) -> list[list[str]]:
    """The words of each command in a .cfg."""
    raw = config_file(path).read_bytes()
    lines = raw.decode(encoding_of(raw), "replace").splitlines()
    return [words for line in lines if (words := re.split("[%#]", line)[0].lstrip("\ufeff").split())]


def configs_beside(path: Path) -> list[Path]:
    """The configuration named after this recording, or else all in its folder."""
    beside = [each for each in sorted(path.parent.iterdir()) if each.name.lower().endswith(_ENDINGS) and each.is_file()]
    by_name = {each.name.lower(): each for each in beside}
    stem = path.stem.lower()
    for name in (stem, re.sub(r"_\d+$", "", stem), re.sub(r"_raw_\d+$", "", stem)):
        for ending in _ENDINGS:
            if name + ending in by_name:
                return [by_name[name + ending]]
    return beside or [each for each in sorted(path.parent.iterdir()) if _is_saved_as_text(each)]


def _is_saved_as_text(path: Path) -> bool:
    """Editors and mail programs like to rename a .cfg to .txt."""
    try:
        is_candidate = path.suffix.lower() == ".txt" and path.is_file() and path.stat().st_size < _MOST_TEXT_BYTES
        return is_candidate and bool(re.search(rb"(?m)^frameCfg ", path.read_bytes()))
    except OSError:
        return False


def config_beside(path: Path) -> Path | None:
    found = configs_beside(path)
    if len(found) > 1:
        names = ", ".join(each.name for each in found)
        raise ParameterError("config", f"Which configuration belongs to {path}? Set config to one of: {names}.")
    return found[0] if found else None


def read_ti_config(path: Path) -> TiConfig:
    commands = _commands(path := config_file(path))
    if "chirpComnCfg" in commands:
        commands = _from_low_power_sdk(path, commands)
    if commands.get("dfeDataOutputMode", [[1]])[-1][0] != 1:
        raise UserError(f"{path} uses advanced frames or continuous mode. Only dfeDataOutputMode 1 can be read.")
    if missing := [name for name in ("channelCfg", "profileCfg", "frameCfg") if name not in commands]:
        raise UserError(f"{path} has no {' or '.join(missing)} line. Use the .cfg that was sent to the radar.")
    first, last, loops, frames, period_ms, *rest = commands["frameCfg"][-1]
    if len(rest) >= 3:  # the AWR294x puts the sample count before the period
        period_ms = rest[0]
    if not 0 <= first <= last <= _MAX_CHIRP_INDEX:
        raise UserError(f"{path}: frameCfg cannot run from chirp {first:g} to chirp {last:g}. Correct that line.")
    profile, kinds = _chirp_sequence(path, commands, range(int(first), int(last) + 1))
    _, start_ghz, _, adc_start_us, _, _, _, slope_mhz_per_us, _, samples, rate_ksps = profile[:11]
    receivers = int(commands["channelCfg"][-1][0]).bit_count()
    positive = {
        "receiver count": receivers,
        "loop count": int(loops),
        "frame period": period_ms,
        "start frequency": start_ghz,
        "slope": slope_mhz_per_us,
        "sample count": int(samples),
        "ADC rate": rate_ksps,
    }
    for name, value in positive.items():
        if value <= 0:
            raise UserError(f"{path}: The {name} must be above 0, not {value:g}. Correct the configuration.")
    bits_code, adc_format = commands["adcCfg"][-1][:2] if "adcCfg" in commands else (2, None)
    if bits_code not in (0, 1, 2):
        raise UserError(f"{path}: adcCfg must start with 0, 1 or 2 (12, 14 or 16 bits), not {bits_code:g}.")
    # Counted from the end, because the xWR14xx has no leading subframe field.
    swap, separate = commands["adcbufCfg"][-1][-3:-1] if "adcbufCfg" in commands else (None, None)
    _, header, lvds_format = commands.get("lvdsStreamCfg", [[-1, 0, 1]])[-1][:3]
    turns = next(n for n in range(1, len(kinds) + 1) if kinds == kinds[:n] * (len(kinds) // n))
    slope, adc_rate = slope_mhz_per_us * 1e12, rate_ksps * 1e3
    return TiConfig(
        receivers=receivers,
        transmitters=turns,
        chirps=int(loops) * len(kinds) // turns,
        samples=int(samples),
        frames=int(frames),
        frame_rate=1e3 / period_ms,
        adc_bits=12 + 2 * int(bits_code),
        is_complex=None if adc_format is None else adc_format != 0,
        q_first=None if swap is None else bool(swap),
        lanes=None if separate is None else 2 if separate else 4,
        carrier_hz=start_ghz * 1e9 + slope * (adc_start_us * 1e-6 + samples / (2 * adc_rate)),
        slope_hz_per_s=slope,
        adc_rate_hz=adc_rate,
        has_extra_data=bool(header) or lvds_format > 1,
        origin=path.name,
    )


def _from_low_power_sdk(path: Path, commands: Commands) -> Commands:
    """Translate the xWRL6432's commands into the equivalent commands of the older chips."""
    if missing := [name for name in ("channelCfg", "chirpTimingCfg", "frameCfg") if name not in commands]:
        raise UserError(f"{path} has no {' or '.join(missing)} line. Use the .cfg that was sent to the radar.")
    divider, _, _, samples, pattern = commands["chirpComnCfg"][-1][:5]
    idle_us, skipped, _, slope, start_ghz = commands["chirpTimingCfg"][-1][:5]
    per_burst, _, _, bursts, period_ms, frames = [*commands["frameCfg"][-1], 0][:6]
    if divider <= 0:
        raise UserError(f"{path}: The first field of chirpComnCfg must be above 0. Correct the configuration.")
    rate_ksps, turns = _LOW_POWER_CLOCK_KSPS / divider, int(commands["channelCfg"][-1][1]).bit_count() if pattern else 1
    turns = turns if turns and per_burst * bursts % turns == 0 else 1
    return {
        "channelCfg": commands["channelCfg"],
        "adcCfg": [[2, 0]],
        "profileCfg": [[0, start_ghz, idle_us, 1e3 * skipped / rate_ksps, 0, 0, 0, slope, 0, samples, rate_ksps]],
        "chirpCfg": [[turn, turn, 0, 0, 0, 0, 0, 1 << turn] for turn in range(turns)],
        "frameCfg": [[0, turns - 1, per_burst * bursts // turns, frames, period_ms]],
    }


def _commands(path: Path) -> Commands:
    with path.open("rb") as file:
        raw = file.read(_MAX_BYTES)
    text = raw.decode(encoding_of(raw), "replace")
    if text.lstrip().startswith("{"):
        commands = json_commands(path, text)
    elif ": API:" in text:
        commands = log_commands(path, text)
    else:
        commands = _cfg_commands(path, text)
    for name, lines in commands.items():
        if not all(value == 0 or 1 / _MAX_FIELD < abs(value) < _MAX_FIELD for line in lines for value in line):
            raise UserError(f"{path}: A number for {name} is out of range. Correct the configuration.")
    return commands


def _cfg_commands(path: Path, text: str) -> Commands:
    commands: Commands = {}
    for number, line in enumerate(text.splitlines(), start=1):
        name, *fields = line.partition("%")[0].partition("#")[0].split() or [""]
        if name not in _FIELDS_NEEDED:
            continue
        try:
            values = [float(field) for field in fields]
        except ValueError:
            values = []
        if len(values) < _FIELDS_NEEDED[name] or not all(map(math.isfinite, values)):
            raise UserError(f"{path}:{number}: {name} needs at least {_FIELDS_NEEDED[name]} fields, all numbers.")
        commands.setdefault(name, []).append(values)
    return commands


def _chirp_sequence(path: Path, commands: Commands, indices: range) -> tuple[list[float], list[tuple[float, ...]]]:
    """The frame's one profile, and for each chirp of a loop the settings that tell it apart (not its idle time)."""
    profiles = {profile[0]: profile for profile in commands["profileCfg"]}
    chirps = []
    for index in indices:
        defining = [chirp for chirp in commands.get("chirpCfg", []) if chirp[0] <= index <= chirp[1]]
        if not defining:
            raise UserError(f"{path}: frameCfg uses chirp {index}, which no chirpCfg defines. Add that line.")
        chirps.append(defining[-1])
    used = {chirp[2] for chirp in chirps}
    if len(used) > 1 or not used <= profiles.keys():
        raise UserError(f"{path}: The chirps of a frame must all use the same profile, defined by a profileCfg.")
    return profiles[used.pop()], [(*chirp[3:5], *chirp[6:8]) for chirp in chirps]
