"""What the heart's models are fitted on: simulated people, and real recordings replayed in random ways."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vitalflow.blocks import (
    Arctangent,
    Array,
    AutoGain,
    BeatBands,
    CorrectIq,
    Decimate,
    FillGaps,
    RepairSlips,
    Resample,
    Signal,
    Unwrap,
)
from vitalflow.blocks.simulator import Scene, Simulation, simulate

from ..recordings import ECG_SETS, Recording, can_replay, recordings
from ..replays import Replay
from .rooms import CARRIERS_HZ, Dice, disturbances, observe, random_person

SIMULATED = "simulated"
_PEOPLE, _REPLAYS, _LENGTH_S, _LONGEST_REPLAY_S = 3600, 24, 60, 130


@dataclass
class Take:
    """What `person-vitals` wires to its heart blocks, and the true beats: none for a machine or an empty room."""

    set: str
    pulse: Signal
    chest: Signal
    beats: Array

    @classmethod
    def of(cls, name: str, signal: Signal, beats: Array) -> "Take":
        echo = Decimate(max_rate_hz=200)(FillGaps()(signal))
        chest = Arctangent()(CorrectIq()(echo)) if echo.stream.is_complex else echo
        chest = Unwrap()(chest) if chest.stream.kind == "phase" else chest
        pulse = AutoGain(window_s=0.5, usual_s=10)(Resample(rate_hz=50)(BeatBands()(RepairSlips()(chest), echo)))
        return cls(name, Signal(pulse.stream.replace(dtype="float32"), pulse.data.astype(np.float32)), chest, beats)


def simulated_take(seed: int, speed: float = 1.0) -> Take:
    """At another speed, the beat's whole shape is stretched, as between a small heart and a large one."""
    dice = Dice(seed, 3)
    person = random_person(dice)
    heart = dice.wide(40, 190) if speed == 1 else dice.wide(max(55, 40 / speed), min(115, 190 / speed))
    person["breathing_bpm"] = min(person["breathing_bpm"], heart / dice.even(2.1, 3.5))
    person |= {"heart_bpm": heart, "heart_mm": dice.wide(0.04, 0.5), "heart_lobes": dice.sometimes(0.75, 0.2, 1.5)}
    person |= {"heart_variability": dice.wide(0.01, 0.06), "sinus_arrhythmia": dice.wide(0.01, 0.1), "changes": []}
    if dice.chance(0.2):
        later = float(np.clip(heart * dice.wide(0.7, 1.45), 40, 190))
        person["changes"] = [{"at_s": dice.even(15, 40), "length_s": dice.even(8, 30), "heart_bpm": later}]
    if has_no_heart := dice.chance(0.33):  # a mannequin, or a target on a motor
        person = {"breathing_bpm": dice.wide(6, 45), "heart_mm": 0, "scatterers": int(dice.rng.choice([1, 3, 5, 5]))}
        person |= {
            "range_m": dice.even(0.6, 1.5),
            "breathing_mm": dice.wide(1, 15),
            "sway_mm": dice.sometimes(0.6, 0.05, 0.3),
        }
        person |= {
            "breathing_variability": dice.sometimes(0.7, 0.01, 0.08),
            "rest_share": dice.sometimes(0.25, 0.1, 0.5),
        }
        person |= {"inhale_share": dice.even(0.3, 0.55)}
    rate = float(dice.rng.choice([10, 10, 20, 20, 20, 30, 50, 50, 100, 200]))
    radar = {"type": "cw", "carrier_hz": float(dice.rng.choice(CARRIERS_HZ)), "sample_rate": rate}
    level = dice.wide(0.001, 0.1) / person["range_m"] ** 2 * min(1, radar["carrier_hz"] / 24e9)
    radar |= disturbances(dice, level, rate, 1.0) if dice.chance(0.3) else {"noise": level}
    radar |= {"adc": "real" if dice.chance(0.22) else "complex", "ac_coupling_hz": dice.sometimes(0.2, 0.05, 4) or None}
    walls = [{"range_m": 1, "reflectivity": dice.wide(0.3, 30)}] * dice.chance(0.4)
    scene = {"seed": seed, "length_s": _LENGTH_S * speed, "radar": radar, "people": [person], "reflectors": walls}
    simulation = Simulation(Scene.from_mapping(scene))
    signal = Signal.join(simulation.stream, list(simulation.chunks()))
    if rate <= 30 and dice.chance(0.12):
        signal = Replay(repeats=int(dice.rng.choice([4, 8, 16])))(signal, seed)
    elif signal.stream.is_complex and dice.chance(0.3):  # only its phase was kept
        signal = Unwrap()(Arctangent()(CorrectIq()(signal)))
    beats = np.empty(0) if has_no_heart else simulation.beats() / speed
    return Take.of(SIMULATED, Replay(speed)(signal, seed), beats)


def machine_take(seed: int) -> Take:
    """A target on a motor, often under a turning static echo. Its phase is then wrong, and rich in harmonics."""
    dice = Dice(seed, 7)
    rate = float(dice.rng.choice([10, 10, 20, 20, 50]))
    time = np.arange(_LENGTH_S * rate) / rate
    turn = 2 * np.pi * dice.wide(8, 35) / 60 * time + dice.sometimes(0.3, 0.03, 0.3) * np.sin(
        dice.wide(0.05, 0.4) * time
    )
    phase = dice.wide(1, 12) * (np.sin(turn) + dice.sometimes(0.5, 0.02, 0.2) * np.sin(2 * turn + dice.even(0, 7)))
    if outruns := dice.chance(0.3):  # so deep that the phase cannot be unwrapped, and with no static echo to speak of
        phase *= dice.wide(2, 5)
    static = (not outruns) * dice.wide(0.5, 40) * np.exp(1j * dice.sometimes(0.8, 0.005, 0.08) * time)
    noise = dice.rng.normal(0, dice.wide(0.02, 0.6) / (1 + 9 * outruns), (len(time), 2)) @ [1, 1j]
    return Take.of(
        SIMULATED, Signal.of(np.exp(1j * (phase + dice.even(0, 7))) + static + noise, rate, "iq"), np.empty(0)
    )


def smooth_take(seed: int) -> Take:
    """A beat that is nearly a sine wave, as a phantom's or a filtered signal's is. In some it is missing, or stops."""
    dice = Dice(seed, 8)
    rate, heart_bpm = float(dice.rng.choice([10, 20, 20, 20, 50, 50, 100])), dice.wide(45, 150)
    time = np.arange(45 * rate) / rate
    breath, beat = (
        2 * np.pi * bpm / 60 * time + dice.sometimes(0.6, 0.05, 0.5) * np.sin(dice.wide(0.1, 0.6) * time)
        for bpm in (dice.wide(8, min(30, heart_bpm / 3)), heart_bpm)
    )
    stop_s = 0 if dice.chance(0.15) else dice.even(15, 38) if dice.chance(0.3) else np.inf
    chest = dice.wide(0.7, 4) * (np.sin(breath) + dice.sometimes(0.5, 0.02, 0.2) * np.sin(2 * breath + dice.even(0, 7)))
    chest += (
        (time < stop_s)
        * dice.wide(0.03, 0.3)
        * (np.sin(beat) + dice.sometimes(0.5, 0.1, 0.6) * np.sin(2 * beat + dice.even(0, 7)))
    )
    chest += dice.sometimes(0.3, 0.01, 0.1) * np.sin(2 * np.pi * dice.even(4, 25) * time)
    noise = dice.rng.normal(0, dice.wide(0.001, 0.03), (len(time), 2)) @ [1, 1j]
    signal = Signal.of(chest + noise.real / 3, rate, "displacement")
    if dice.chance(0.6):
        signal = Signal.of(np.exp(1j * dice.wide(0.3, 3.3) * chest) + dice.even(0, 2) + noise, rate, "iq")
    beats = np.interp(np.arange(0, beat[-1], 2 * np.pi), beat, time)
    return Take.of(SIMULATED, signal, beats[beats < stop_s])


def mannequin_take(seed: int) -> Take:
    """Deep breaths before a clean radar, which shows their faintest ripple."""
    dice = Dice(seed, 9)
    person = {
        "breathing_bpm": dice.wide(6, 25),
        "breathing_mm": dice.wide(3, 12),
        "heart_mm": 0,
        "range_m": dice.even(0.6, 1.5),
    }
    radar = {"type": "cw", "carrier_hz": float(dice.rng.choice([24e9, 60e9, 60e9])), "noise": dice.wide(0.002, 0.02)}
    radar["sample_rate"] = float(dice.rng.choice([20, 20, 50, 100]))
    if has_range := seed % 3 > 0:
        radar = {"samples": 16, "bandwidth_hz": dice.wide(0.7e9, 1.5e9)}
        person["breathing_bpm"] = dice.wide(6, 16)
    scene = {"seed": 300_000 + seed, "length_s": _LENGTH_S, "radar": radar, "people": [person]}
    return Take.of(SIMULATED, observe(dice, "fmcw", scene)[0] if has_range else simulate(scene)[0], np.empty(0))


def replayed_take(recording: Recording, seed: int) -> Take:
    dice = Dice(seed, 4)
    speed = dice.wide(0.55, 2.1) if dice.chance(0.55) else dice.wide(0.87, 1.15)
    radar = {}
    if dice.chance(0.35) and can_replay(recording, Replay(carrier_hz=1)):
        carrier_hz, one_channel = float(dice.rng.choice(CARRIERS_HZ[2:])), dice.chance(0.5)
        radar = {
            "carrier_hz": carrier_hz,
            "one_channel": one_channel,
            "noise": dice.wide(0.002, 0.02 if one_channel else 0.15),
        }
    rate_hz = float(dice.rng.choice([10, 20, 20, 30])) if dice.chance(0.4) else None
    signal = Replay(speed, rate_hz, repeats=8 if rate_hz and dice.chance(0.1) else 1, **radar)(recording.signal(), seed)
    count = round(_LONGEST_REPLAY_S * signal.stream.sample_rate)
    first = int(dice.even(0, max(0, len(signal) - count)))
    beats = recording.beats() / speed - first / signal.stream.sample_rate
    return Take.of(recording.set, Signal(signal.stream, signal.data[first : first + count]), beats)


Source = tuple[Recording | None, int]


def sources(data: Path) -> list[Source]:
    """A recording, or None for the simulator, and a seed. A long recording is replayed more often."""
    real = [each for each in recordings(data, ECG_SETS) if each.has_beats and each.path.stem != "spliced"]
    often = [each for each in real for _ in range(_REPLAYS * max(1, round(each.beats()[-1] / _LONGEST_REPLAY_S * 2)))]
    return [(recording, seed) for seed, recording in enumerate([*[None] * _PEOPLE, *often])]


def take_of(source: Source) -> Take:
    recording, seed = source
    return simulated_take(seed) if recording is None else replayed_take(recording, seed)
