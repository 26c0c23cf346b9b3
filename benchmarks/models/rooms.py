"""Random simulated rooms to fit the models on. They are meant to vary more than real ones do."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from vitalflow.blocks import AboveFloor, Array, AverageChirps, FollowTarget, RangeFft, RangeGate, Signal
from vitalflow.blocks.core.stream import SPEED_OF_LIGHT
from vitalflow.blocks.simulator import simulate

LENGTH_S = 90
_EMPTY_SHARE = 0.36
# A belt is simulated as a radar whose wave is so long that its phase simply follows the chest.
FORMS = {"fmcw": 0.2, "iq": 0.28, "cw": 0.18, "phase": 0.21, "belt": 0.13}
CARRIERS_HZ = (2.4e9, 5.8e9, 10.5e9, 24e9, 28e9, 60e9, 60e9, 77e9)
COMMON_RATES_HZ = (10, 10, 10, 20, 20, 20, 25, 30, 40, 50, 50, 64, 100)
Settings = dict[str, Any]


@dataclass
class Room:
    """What `person-vitals` is given, and the truth with a row a second."""

    signal: Signal
    above_floor: Signal | None
    truth: Signal
    scene: Settings
    shows_heart: bool
    """Whether the heartbeat, or whatever else goes on in a breath hold, stands above the noise."""


class Dice:
    def __init__(self, *seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def even(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def wide(self, low: float, high: float) -> float:
        """Even on a logarithmic scale."""
        return math.exp(self.even(math.log(low), math.log(high)))

    def sometimes(self, share: float, low: float, high: float) -> float:
        return self.chance(share) * self.wide(low, high)


def random_person(dice: Dice) -> Settings:
    breathing = dice.wide(8, 32) if dice.chance(0.72) else dice.wide(5.5, 65 if dice.chance(0.7) else 90)
    deepest = 40 if dice.chance(0.25) else 10
    person = {
        "range_m": dice.even(0.5, 1.9),
        "breathing_bpm": breathing,
        "breathing_mm": dice.wide(0.7, max(1.2, deepest * min(1, 16 / breathing) ** 1.3)),
        "breathing_variability": dice.sometimes(0.9, 0.01, 0.12),
        "heart_bpm": max(dice.wide(42, 130), min(190, 2.3 * breathing)),
        "heart_mm": dice.wide(0.1, 0.5) if dice.chance(0.7) else dice.wide(0.01, 0.2),
        "sway_mm": dice.wide(0.03, 0.3) if dice.chance(0.65) else dice.wide(0.3, 3),
    }
    if dice.chance(0.08):  # a mannequin, or a target on a motor
        shape = {"inhale_share": dice.even(0.4, 0.6), "scatterers": int(dice.rng.integers(1, 4))}
        return person | shape | {"heart_mm": 0, "sway_mm": 0, "breathing_variability": dice.sometimes(0.5, 0.002, 0.05)}
    if dice.chance(0.6):
        person |= {
            "breathing_irregularity": dice.sometimes(0.8, 0.03, 0.28),
            "inhale_share": dice.even(0.25, 0.65),
            "rest_share": dice.sometimes(0.5, 0.1, 0.55),
            "heart_lobes": dice.sometimes(0.7, 0.2, 1.2),
            "tremor_mm": dice.sometimes(0.6, 0.003, 0.2),
            "skin_patches": int(dice.rng.integers(0, 5)),
        }
    if dice.chance(0.4):
        person["restlessness_mm"] = dice.wide(0.05, 4)
        person["skin_patches"] = int(dice.rng.integers(0, 5))
        person["aspect_deg"] = dice.chance(0.5) * dice.even(50, 87)  # seen from the side, breathing is faint
    if dice.chance(0.12):
        faster = float(np.clip(breathing * dice.wide(0.6, 1.6), 6, 62))
        person["changes"] = [{"at_s": dice.even(20, 60), "length_s": dice.even(3, 25), "breathing_bpm": faster}]
    if dice.chance(0.05):  # never still
        person["fidgets"] = [{"at_s": 0, "length_s": LENGTH_S, "size_mm": dice.wide(0.05, 2)}]
    elif dice.chance(0.3):
        person["fidgets"] = [
            {"at_s": dice.even(0, LENGTH_S), "length_s": dice.wide(1, 12), "size_mm": dice.wide(0.5, 25)}
            for _ in range(dice.rng.integers(1, 4))
        ]
    return person


def _doings(dice: Dice, range_m: float) -> Settings:
    if dice.chance(0.42):
        arrive_s = dice.even(6, 45)
        visit = {"arrive_s": arrive_s if dice.chance(0.85) else None, "leave_s": arrive_s + dice.even(14, 50)}
        return {"visits": [visit], "walk_s": dice.even(2.5, 6), "door_m": dice.even(2.5, 4)}
    if dice.chance(0.45):
        return {"holds": [{"at_s": dice.even(15, 55), "length_s": dice.even(8, 24) if dice.chance(0.7) else 45}]}
    if dice.chance(0.08):
        return {"paces": [{"at_s": dice.even(0, 50), "length_s": dice.even(8, 40)}]}
    if dice.chance(0.25):  # a change of posture
        return {
            "walks": [
                {"at_s": dice.even(10, 70), "length_s": dice.even(1, 6), "range_m": range_m + dice.even(-0.1, 0.1)}
            ]
        }
    return {}


def random_things(dice: Dice, form: str, is_empty: bool) -> Settings:
    wall = {
        "range_m": dice.even(1.2, 3),
        "reflectivity": dice.wide(0.3, 4) if dice.chance(0.7) or form == "fmcw" else dice.wide(4, 150),
        "drift_mm": dice.sometimes(0.7, 0.02, 1),
        "vibration_mm": dice.sometimes(0.1, 0.002, 0.2),
        "vibration_hz": dice.wide(3.5, 60),
    }
    fan = {
        "range_m": dice.even(1.2, 3),
        "reflectivity": dice.wide(0.15, 0.6),
        "rotation_hz": dice.even(11, 25),
        "blades": int(dice.rng.integers(3, 6)),
        "depth_mm": dice.wide(10, 35),
    }
    curtain = {"range_m": dice.even(1.2, 3), "reflectivity": dice.wide(0.15, 0.6), "sway_mm": dice.wide(1.5, 6)}
    has_fan = form != "belt" and dice.chance(0.33)
    has_curtain = form != "belt" and not has_fan and dice.chance(0.12 if is_empty else 0.01)
    has_wall = dice.chance(0.6) or (form == "belt" and is_empty)
    return {"reflectors": [wall] * has_wall, "fans": [fan] * has_fan, "curtains": [curtain] * has_curtain}


def disturbances(dice: Dice, level: float, rate: float, echo: float) -> Settings:
    """Together they come to about `level` at the rates of breathing. `echo` is the size of the static echo."""
    flicker, turning, slope = dice.sometimes(0.5, 0.3, 5), dice.sometimes(0.35, 0.3, 5), dice.even(0.5, 2)
    noise = level / max(1, flicker / 1.5, turning / 1.5)
    slowest_hz = dice.wide(0.003, 0.4)
    boost = max(1.0, 0.1 / slowest_hz) ** max(0, (slope - 1) / 2)  # most of a steep spectrum lies below breathing
    settings = {
        "noise": noise,
        "flicker": flicker * noise * boost,
        "phase_noise_deg": min(40, math.degrees(turning * noise * boost / echo)),
        "colour_slope": slope,
        "colour_hz": slowest_hz,
        "oscillator_deg_per_s": dice.sometimes(0.3, 0.3, 5) * dice.rng.choice([-1.0, 1.0]),
        "spikes_per_s": dice.sometimes(0.4, 0.02, 2),
        "spike_size": noise * dice.wide(2, 20),
        "jumps_per_s": dice.sometimes(0.15, 0.01, 0.1),
        "jump_size": noise * dice.wide(2, 30),
        "interference": level * dice.sometimes(0.3, 0.5, 60),
        "interference_hz": rate
        * (0.5 - dice.wide(3e-4, 0.02) if dice.chance(0.4) else dice.even(min(0.4, 3 / rate), 0.5)),
    }
    if rate > 8 and dice.chance(0.2):
        settings["smoothing_hz"] = dice.wide(max(2.5, rate / 10), 0.45 * rate)
    return settings


def _radar(dice: Dice, form: str, person: Settings, things: Settings) -> tuple[Settings, bool]:
    """Its noise is set by the echo of the person, even if they are never there."""
    carrier = dice.wide(1e8, 1e9) if form == "belt" else float(dice.rng.choice(CARRIERS_HZ))
    rate = (
        float(dice.rng.choice(COMMON_RATES_HZ)) if dice.chance(0.75) else dice.wide(4, 100 if form == "fmcw" else 200)
    )
    echo, rad_per_mm = person["range_m"] ** -2, 4e-3 * math.pi * carrier / SPEED_OF_LIGHT
    facing, restless_mm = math.cos(math.radians(person.get("aspect_deg", 0))), person.get("restlessness_mm", 0)
    level = echo * min(0.7, 0.35 * rad_per_mm * facing * person["breathing_mm"]) / dice.wide(2.5, 600)
    beat = echo * rad_per_mm * (0.3 * facing * person["heart_mm"] + 0.1 * restless_mm)
    radar: Settings = {"carrier_hz": carrier, "sample_rate": rate, "noise": level}
    if form == "fmcw":
        radar |= {"samples": 32, "bandwidth_hz": 1e9, "noise": 4 * level, "leakage": dice.sometimes(0.2, 0.5, 5)}
        return radar, beat > 1.5 * level
    radar["type"] = "cw"
    static = sum(wall["reflectivity"] / wall["range_m"] ** 2 for wall in things["reflectors"])
    if not things["fans"] and dice.chance(0.9 if form == "belt" else 0.7):
        radar |= disturbances(dice, level, rate, max(static, 0.05))
    if form != "belt":
        radar |= {"dc_i": dice.sometimes(0.25, 0.1, 3), "gain_imbalance_db": dice.sometimes(0.3, 0.3, 6)}
        if dice.chance(0.2):
            radar["ac_coupling_hz"] = dice.wide(0.03, 0.7)
    return radar, beat > 1.5 * level and not things["fans"]


def observe(dice: Dice, form: str, scene: Settings) -> tuple[Signal, Signal | None, Signal]:
    recording, truth = simulate(scene)
    stream, samples = recording.stream, recording.data
    if form == "fmcw":
        profiles = RangeGate(min_range_m=0.2)(RangeFft()(AverageChirps()(recording)))
        echo, distance = FollowTarget()(profiles)
        return echo, AboveFloor()(profiles, distance), truth
    if form == "cw":
        return Signal(stream.replace(kind="cw", dtype="float64"), samples.real.copy()), None, truth
    if form != "iq":
        return Signal(stream.replace(kind="phase", dtype="float64"), np.unwrap(np.angle(samples))), None, truth
    # As if it were one range bin, which may be noisier than the others.
    floor = 4 * scene["radar"]["noise"] ** 2 / max(1, dice.sometimes(0.4, 1, 30))
    ratio = np.abs(np.diff(samples, prepend=samples[0])) ** 2 / (floor or 1)
    return recording, Signal.of(ratio, stream.sample_rate), truth


def spliced(dice: Dice, occupied: Array, empty: Array, truth: Array, rate: float) -> Array:
    """The person appears or vanishes from one sample to the next."""
    second = int(dice.even(20, 65))
    cut, arrives = math.ceil(second * rate), dice.chance(0.4)
    truth[slice(None, second) if arrives else slice(second, None)] = 0, 0, np.nan, np.nan, np.nan
    before, after = (empty, occupied) if arrives else (occupied, empty)
    return np.concatenate([before[:cut], after[cut:] + dice.chance(0.5) * (before[cut] - after[cut])])


def random_room(seed: int) -> Room:
    dice = Dice(seed)
    form = str(dice.rng.choice(list(FORMS), p=list(FORMS.values())))
    is_empty, person = dice.chance(_EMPTY_SHARE), random_person(dice)
    person |= _doings(dice, person["range_m"])
    things = random_things(dice, form, is_empty)
    radar, shows_heart = _radar(dice, form, person, things)
    scene = {"seed": seed, "length_s": LENGTH_S, "radar": radar, "people": [] if is_empty else [person], **things}
    signal, above_floor, truth = observe(dice, form, scene)
    stream, samples = signal.stream, signal.data
    if not is_empty and form != "fmcw" and not {"visits", "holds"} & person.keys() and dice.chance(0.3):
        walls = things["reflectors"] or [{"reflectivity": dice.sometimes(0.6, 0.1, 10)}]
        empty = observe(dice, form, scene | {"people": [], "reflectors": walls})[0]
        samples, above_floor = spliced(dice, samples, empty.data, truth.data, stream.sample_rate), None
    if stream.kind == "phase" and dice.chance(0.7 if form == "belt" else 0.12):  # its scale is not known
        stream = stream.replace(kind="signal" if dice.chance(0.2) else "displacement", facts={})
    elif form == "belt":
        samples = samples * dice.wide(10e9, 80e9) / radar["carrier_hz"]
    if form != "fmcw" and stream.sample_rate <= 50 and dice.chance(0.03):  # polled faster than it changes
        repeats = int(dice.rng.integers(2, 9))
        stream, samples = stream.replace(sample_rate=repeats * stream.sample_rate), np.repeat(samples, repeats)
        above_floor = None
    if dice.chance(0.1):
        samples = np.where(dice.rng.random(len(samples)) < dice.wide(0.002, 0.05), np.nan, samples)
    keeps_floor = dice.chance(0.7 if form == "fmcw" else 0.25)
    return Room(Signal(stream, samples), above_floor if keeps_floor else None, truth, scene, shows_heart)
