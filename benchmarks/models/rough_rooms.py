"""Rooms in which nobody comes or goes, seen through a poor radar: the faint, the wandering and the slipping."""

import math

import numpy as np

from vitalflow.blocks import Array, Signal
from vitalflow.blocks.core.stream import SPEED_OF_LIGHT

from .rooms import CARRIERS_HZ, Dice, Room, Settings, disturbances, observe, random_person, random_things

_LENGTH_S = 50
_FORMS = {"iq": 0.37, "cw": 0.15, "phase": 0.26, "belt": 0.22}


def _radar(dice: Dice, form: str, person: Settings, static: float) -> Settings:
    carrier = dice.wide(1e8, 1e9) if form == "belt" else float(dice.rng.choice(CARRIERS_HZ))
    rate = float(dice.rng.choice([10, 10, 20, 20, 50])) if dice.chance(0.7) else dice.wide(5, 130)
    travel = 4e-3 * math.pi * carrier / SPEED_OF_LIGHT * person["breathing_mm"]
    swing = min(0.7, 0.35 * travel * math.cos(math.radians(person.get("aspect_deg", 0)))) / person["range_m"] ** 2
    level = swing / (dice.wide(5, 300) if form == "phase" else dice.wide(2.2, 30))
    radar = {"type": "cw", "carrier_hz": carrier, "sample_rate": rate} | disturbances(dice, level, rate, static)
    if dice.chance(0.5):  # a wander that dwarfs the noise, and is mostly slower than breathing
        size = level * dice.wide(1, 20)
        radar |= {"colour_slope": dice.even(1.5, 2), "colour_hz": dice.wide(0.002, 0.02), "flicker": 0}
        radar |= (
            {"flicker": size, "phase_noise_deg": 0}
            if dice.chance(0.5)
            else {"phase_noise_deg": min(40, 57 * size / static)}
        )
    if form == "belt" and dice.chance(0.5):
        radar |= {"interference": swing * dice.wide(0.3, 6), "interference_hz": rate * (0.5 - dice.wide(3e-4, 0.01))}
    return radar | {
        "noise_swing_db": dice.sometimes(0.5, 1, 5),
        "gain_imbalance_db": dice.sometimes(0.4, 1, 12) * (form == "iq"),
    }


def _slips(dice: Dice, count: int, rate: float) -> Array:
    """What a fading echo adds to a phase: quick turns of up to a whole circle."""
    turns = (dice.rng.random(count) < dice.wide(0.05, 2) / rate) * dice.rng.uniform(-1, 1, count) * dice.even(2, 7)
    smear = np.hanning(3 + int(dice.wide(0.01, 0.3) * rate))
    return np.cumsum(np.convolve(turns, smear / smear.sum(), "same"))


def rough_room(seed: int) -> Room:
    dice = Dice(seed)
    form = str(dice.rng.choice(list(_FORMS), p=list(_FORMS.values())))
    is_empty, person = dice.chance(0.47), random_person(dice)
    if dice.chance(0.4 if form == "belt" else 0.1):
        turned = person["range_m"] + dice.even(-0.1, 0.1)
        person["walks"] = [{"at_s": dice.even(5, 30), "length_s": dice.even(2, 10), "range_m": turned}]
    things = random_things(dice, form, is_empty) | {"fans": []}
    if form == "iq" and dice.chance(0.5):
        things["reflectors"] = [{"range_m": 1, "reflectivity": dice.wide(2, 50)}]
    static = max(0.05, sum(wall["reflectivity"] / wall["range_m"] ** 2 for wall in things["reflectors"]))
    scene = {"seed": seed, "length_s": _LENGTH_S, "people": [] if is_empty else [person], **things}
    scene["radar"] = _radar(dice, form, person, static)
    signal, _, truth = observe(dice, form, scene)
    stream, samples = signal.stream, signal.data
    if form == "belt" or (form == "phase" and dice.chance(0.15)):
        stream = stream.replace(kind="displacement", facts={})
    if form == "phase" and not is_empty and dice.chance(0.7):
        samples = samples + _slips(dice, len(samples), stream.sample_rate)
        if dice.chance(0.2):  # the same motion, seen by an I/Q radar
            noise = dice.rng.normal(0, dice.wide(0.005, 0.15), (len(samples), 2)) @ [1, 1j]
            stream, samples = stream.replace(kind="iq", dtype="complex128"), np.exp(1j * samples) + noise
    return Room(Signal(stream, samples), None, truth, scene, shows_heart=True)
