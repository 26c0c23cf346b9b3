"""The breathing model, fitted on simulated rooms alone. It judges one candidate rate at a time."""

import numpy as np

from vitalflow.blocks import Arctangent, Array, Column, CorrectIq, RepairSlips, Signal, State, Unwrap
from vitalflow.blocks.estimators.breathing.breath_evidence import MOTION_OF_ROW, RATES_BPM, ROW_FEATURES
from vitalflow.blocks.estimators.breathing.breathing_rate import MODEL_PATH
from vitalflow.blocks.estimators.breathing.reader import BreathReader

from .fitting import Recipe, fit, gather, save
from .rooms import CARRIERS_HZ, COMMON_RATES_HZ, Dice, Room, Settings, observe, random_person, random_room
from .rough_rooms import rough_room

RECIPE = Recipe((64, 32), epochs=24, penalty=0.02, blur=0.1)
_RIGHT, _WRONG = 0.04, 0.1  # a candidate is this near the true rate, or this far from it
_SHOWS = 0.75  # of the best wrong rate's score
_MEAN_S, _STOPPED_S = 20, 6
_FOOLERS = (1 / 3, 1 / 2, 2 / 3, 1.5, 2, 3)


def held_room(seed: int) -> Room:
    """A clear heartbeat in a long breath hold, which is easily taken for fast breathing."""
    dice = Dice(seed)
    person = random_person(dice) | {"heart_bpm": dice.wide(40, 95), "heart_mm": dice.wide(0.1, 0.6)}
    person |= {
        "breathing_mm": dice.wide(0.7, 5),
        "holds": [{"at_s": dice.chance(0.8) * dice.even(15, 35), "length_s": 80}],
    }
    radar = {"type": "cw", "carrier_hz": float(dice.rng.choice(CARRIERS_HZ)), "noise": dice.wide(0.001, 0.03)}
    radar["sample_rate"] = float(dice.rng.choice(COMMON_RATES_HZ))
    scene = {"seed": seed, "length_s": 80, "radar": radar, "people": [person]}
    signal, _, truth = observe(dice, str(dice.rng.choice(["iq", "cw", "phase"])), scene)
    return Room(signal, None, truth, scene, shows_heart=True)


def smooth_room(seed: int) -> Room:
    """Breaths that are nearly a sine wave, as paced ones and a machine's are. Simulated people never breathe so."""
    dice = Dice(seed)
    rate, bpm = float(dice.rng.choice([5, *COMMON_RATES_HZ])), dice.wide(5.5, 40 if dice.chance(0.7) else 70)
    time = np.arange(50 * rate) / rate
    turn = 2 * np.pi * bpm / 60 * time + dice.sometimes(0.7, 0.03, 0.5) * np.sin(dice.wide(0.05, 0.4) * time)
    chest = np.sin(turn) + dice.sometimes(0.5, 0.02, 0.3) * np.sin(2 * turn + dice.even(0, 7))
    chest += dice.sometimes(0.6, 0.01, 0.15) * np.sin(2 * np.pi * max(dice.even(50, 110), 2.5 * bpm) / 60 * time)
    noise = dice.rng.normal(0, dice.wide(1e-4, 0.3), (len(time), 2)) @ [1, 1j]
    phase = dice.wide(0.2, 25) * chest + dice.even(0, 7)
    static = dice.sometimes(0.7, 0.3, 30) * np.exp(1j * dice.sometimes(0.4, 0.005, 0.06) * time)
    echo = np.exp(1j * phase) + static + min(1, float(phase.std())) * noise
    kind = str(dice.rng.choice(["iq", "iq", "cw", "displacement", "displacement"]))
    hum = dice.sometimes(0.3, 0.1, 2) * np.sin(2 * np.pi * dice.even(0.45, 0.5) * rate * time)
    samples = {"iq": echo, "cw": echo.real, "displacement": chest + noise.real + hum}[kind]
    truth = Signal.of(np.tile([bpm, np.nan], (50, 1)), 1, columns=(Column("breathing_bpm"), Column("heart_bpm")))
    return Room(Signal.of(samples, rate, kind), None, truth, {"seed": seed, "people": [{}]}, shows_heart=True)


ROOMS = {
    random_room: range(10_000),
    rough_room: range(40_000, 46_000),
    held_room: range(90_000, 91_500),
    smooth_room: range(92_000, 94_000),
}


def inputs(room: Room, with_echo: bool = True) -> tuple[Signal, Signal | None]:
    """What `person-vitals` wires to `breathing_rate`."""
    signal = room.signal
    chest = Unwrap()(Arctangent()(CorrectIq()(signal))) if signal.stream.is_complex else signal
    steady = RepairSlips()(chest)
    if not (with_echo and signal.stream.is_complex):
        return steady, None
    delay = round(steady.stream.delay_s * signal.stream.sample_rate)
    return steady, Signal(signal.stream, np.concatenate([signal.stream.blank(delay), signal.data[:-delay]]))


def true_rates(room: Room) -> Array:
    """For each second: the recent mean rate, 0 once breathing has stopped, and NaN around a stop or a start."""
    bpm = np.nan_to_num(room.truth["breathing_bpm"])
    rates = np.full(len(bpm), np.nan)
    for k in range(_STOPPED_S, len(bpm)):
        recent = bpm[max(0, k + 1 - _MEAN_S) : k + 1]
        if not recent[-_STOPPED_S:].any():
            rates[k] = 0
        elif recent[-10:].all():
            rates[k] = recent[recent > 0].mean()
    return rates


def _has_false_lines(scene: Settings) -> bool:
    """Simulated sway is a sum of a few tones, each of which looks more like breathing than real sway does."""
    sways = any(person.get("restlessness_mm") or person.get("sway_mm", 0) > 0.5 for person in scene["people"])
    return bool(sways or scene.get("curtains") or scene.get("fans"))


def _plain_scores(features: Array) -> tuple[Array, Array]:
    """How each rate would do by autocorrelation alone, and by its spectral line alone."""
    cells = features[:, -len(MOTION_OF_ROW) * ROW_FEATURES :].reshape(len(features), -1, ROW_FEATURES)
    return cells[..., 0].sum(axis=1), cells[..., 6].sum(axis=1)


def examples(room: Room) -> tuple[Array, Array]:
    dice = Dice(room.scene["seed"], 2)
    rows: list[Array] = []
    labels: list[bool] = []
    if not room.scene["people"] and dice.chance(0.45):
        return np.array(rows), np.array(labels)
    chest, echo = inputs(room, dice.chance(0.8))
    reader = BreathReader(chest.stream, None if echo is None else echo.stream)
    states = reader.push(chest.data, None if echo is None else echo.data)
    for state, bpm, heart_bpm in zip(states, true_rates(room), room.truth["heart_bpm"], strict=False):
        is_held = bool(bpm == 0 and heart_bpm > 0)
        if state != State.MEASURING or np.isnan(bpm) or not dice.chance(0.3 if is_held else 0.14):
            continue
        features = reader.evidence.features()
        distance = np.abs(np.log(RATES_BPM / (bpm or 1)))
        right, wrong = np.flatnonzero(distance < _RIGHT), np.flatnonzero(distance > _WRONG)
        scores = _plain_scores(features)
        if bpm and not any(each[right].max(initial=0) > _SHOWS * each[wrong].max() for each in scores):
            continue  # a true rate that leaves no trace in the window teaches nothing
        # Most wrong rates are plainly so. Those that look right, or that a multiple or the heart explains, teach more.
        foolers = [rate for rate in np.multiply(bpm, _FOOLERS) if dice.chance(0.4)] + [heart_bpm] * (
            is_held or dice.chance(0.3)
        )
        tempting = [np.abs(RATES_BPM - rate).argmin() for rate in foolers if 4.8 < rate < 97]
        tempting += [] if _has_false_lines(room.scene) else [wrong[each[wrong].argmax()] for each in scores]
        chosen = [*dice.rng.choice(wrong, 3), *np.intersect1d(tempting, wrong).astype(int)]
        chosen += list(dice.rng.choice(right, 2, replace=False)) if len(right) > 1 else []
        rows += list(features[chosen])
        labels += list(distance[chosen] < _RIGHT)
    return np.array(rows), np.array(labels, int)


def _examples_of(seed: int) -> tuple[Array, Array]:
    return examples(next(make for make, seeds in ROOMS.items() if seed in seeds)(seed))


def rebuild() -> None:
    save(fit(*gather(_examples_of, (seed for seeds in ROOMS.values() for seed in seeds)), RECIPE), MODEL_PATH)
