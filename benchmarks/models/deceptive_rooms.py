"""Rooms that are not what they seem: things that look like a person, and people who look like a thing."""

import numpy as np

from vitalflow.blocks import Signal
from vitalflow.blocks.simulator import simulate

from .rooms import CARRIERS_HZ, COMMON_RATES_HZ, Dice, Room, observe, random_person, spliced

_LENGTH_S = 50
_CONTENTS = {"fan": 0.45, "curtain": 0.15, "noise": 0.2, "arrival": 0.2}


def deceptive_room(seed: int) -> Room:
    """Mostly empty, with a fan, a curtain, or noise as slow as breathing."""
    dice = Dice(seed)
    content = dice.rng.choice(list(_CONTENTS), p=list(_CONTENTS.values()))
    forms = {"arrival": ["phase"], "curtain": ["cw", "cw", "iq", "phase"], "noise": ["iq", "iq", "cw"]}
    form = str(dice.rng.choice(forms.get(content, ["fmcw", "iq", "cw", "phase"])))
    rate = float(dice.rng.choice(COMMON_RATES_HZ[0 if content == "noise" else 3 :]))
    radar = {"carrier_hz": float(dice.rng.choice(CARRIERS_HZ)), "sample_rate": rate, "noise": dice.wide(0.002, 0.012)}
    noise = radar["noise"]
    thing = {"range_m": dice.even(1.2, 3), "reflectivity": dice.wide(0.2, 0.5)}
    wall = {"range_m": dice.even(1.5, 3), "reflectivity": dice.even(0.5, 4), "drift_mm": 0.1}
    scene = {"seed": seed, "length_s": _LENGTH_S, "reflectors": [wall] * dice.chance(0.6), "people": []}
    if content == "fan":
        scene["fans"] = [thing | {"rotation_hz": dice.even(11, 25), "blades": int(dice.rng.integers(3, 6))}]
    elif content == "curtain":
        scene["curtains"] = [thing | {"sway_mm": dice.wide(2, 5)}]
    elif content == "noise":
        radar |= {
            "flicker": noise * dice.wide(0.7, 6),
            "colour_slope": dice.even(1, 2),
            "colour_hz": dice.wide(0.03, 0.5),
        }
        radar |= {
            "spikes_per_s": dice.sometimes(0.7, 0.1, 3),
            "spike_size": noise * dice.wide(2, 8),
            "dc_i": dice.even(0, 1),
        }
        radar["noise_swing_db"] = dice.sometimes(0.5, 1, 4)
    else:
        scene["people"] = [random_person(dice) | {"visits": [{"arrive_s": dice.even(8, 40)}]}]
    scene["radar"] = radar | (
        {"samples": 32, "bandwidth_hz": 1e9, "noise": 10 * noise} if form == "fmcw" else {"type": "cw"}
    )
    signal, above_floor, truth = observe(dice, form, scene)
    return Room(signal, above_floor if form == "fmcw" and dice.chance(0.7) else None, truth, scene, shows_heart=True)


def pulsing_room(seed: int) -> Room:
    """The breathing is filtered out or hardly there, so the echo repeats with the heartbeat, much as a fan's does."""
    dice = Dice(seed)
    person = random_person(dice) | {"heart_mm": dice.wide(0.08, 0.6), "heart_lobes": dice.sometimes(0.8, 0.2, 1.5)}
    radar = {"type": "cw", "carrier_hz": float(dice.rng.choice(CARRIERS_HZ[3:])), "noise": dice.wide(1e-4, 0.01)}
    radar["sample_rate"] = float(dice.rng.choice([20, 36, 50, 100, 100, 128, 200, 200]))
    if is_coupled := dice.chance(0.65):
        radar |= {"ac_coupling_hz": dice.wide(0.5, 6), "gain_imbalance_db": dice.even(-2, 2)}
    else:
        person["breathing_mm"] = dice.wide(0.03, 1)
    if radar["sample_rate"] > 40 and dice.chance(0.5):
        radar["smoothing_hz"] = dice.even(8, 20)
    scene = {"seed": seed, "length_s": 36, "radar": radar, "people": [person]}
    signal, _, truth = observe(dice, str(dice.rng.choice(["iq", "iq", "cw"] + ["phase"] * (not is_coupled))), scene)
    return Room(signal, None, truth, scene, shows_heart=True)


def vacated_room(seed: int) -> Room:
    """Nothing reflects but the person, so without them the phase walks at random, which looks like motion."""
    dice = Dice(seed)
    radar = {"type": "cw", "carrier_hz": float(dice.rng.choice(CARRIERS_HZ)), "noise": dice.wide(0.002, 0.02)}
    radar["sample_rate"] = float(dice.rng.choice(COMMON_RATES_HZ[2:]))
    scene = {"seed": seed, "length_s": 75, "radar": radar, "people": [random_person(dice)]}
    if walks_out := dice.chance(0.6):
        scene["people"][0]["visits"] = [{"leave_s": dice.even(20, 50)}]
    signal, _, truth = observe(dice, "phase", scene)
    stream, samples = signal.stream, signal.data
    if not walks_out:
        noise = np.cumsum(dice.rng.uniform(-np.pi, np.pi, len(samples)))
        samples = spliced(dice, samples, noise, truth.data, stream.sample_rate)
    if dice.chance(0.4):
        stream = stream.replace(kind="displacement", facts={})
    return Room(Signal(stream, samples), None, truth, scene, shows_heart=True)


def gusty_room(seed: int) -> Room:
    """A receiver whose noise, spikes and wander all come in bursts, which look like someone coming in."""
    dice = Dice(seed)
    rate = float(dice.rng.choice([10, 10, 10, 20, 20, 50]))
    radar = {"type": "cw", "carrier_hz": float(dice.rng.choice(CARRIERS_HZ)), "sample_rate": rate, "noise": 0}
    scene = {"seed": seed, "length_s": 45, "radar": radar, "people": [random_person(dice)] * dice.chance(0.25)}
    fast = {"noise": 1, "flicker": dice.sometimes(0.8, 0.5, 4), "colour_slope": dice.even(0.7, 2)}
    fast |= {
        "colour_hz": dice.wide(0.03, 0.5),
        "spikes_per_s": dice.sometimes(0.8, 0.1, 3),
        "spike_size": dice.wide(2, 8),
    }
    slow = {
        "flicker": dice.sometimes(0.7, 2, 40),
        "colour_slope": 2,
        "colour_hz": dice.wide(0.002, 0.03),
        "smoothing_hz": dice.wide(0.05, 0.5),
    }
    noise, wander = (
        simulate(scene | {"radar": radar | each, "people": []}, seed + k)[0].data for k, each in enumerate((fast, slow))
    )
    person, _, truth = observe(dice, "iq", scene)
    knots = dice.rng.normal(0, dice.wide(0.1, 0.7), int(dice.wide(5, 30)))
    noise = noise * np.exp(np.interp(np.linspace(0, len(knots) - 1, len(noise)), np.arange(len(knots)), knots))
    breathing = (person.data - person.data.mean()) / (person.data.std() + 1e-12) * noise.std() * dice.wide(2.5, 15)
    # The disturbance lies mostly along an arc of the static echo, as noise in the oscillator's phase does.
    radius, disturbance = dice.wide(15, 300), noise + wander
    samples = (radius + dice.wide(0.05, 1) * disturbance.imag) * np.exp(
        1j * (disturbance.real / radius + dice.even(0, 7))
    )
    signal = Signal(person.stream, samples + breathing)
    if dice.chance(0.25):
        signal = Signal(signal.stream.replace(kind="cw", dtype="float64"), signal.data.real.copy())
    return Room(signal, None, truth, scene, shows_heart=True)
