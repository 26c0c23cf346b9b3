"""`presence` in random simulated rooms: python -m benchmarks.presence [ROOMS] [FIRST_SEED].

Every room is seen as raw FMCW, CW I/Q, one CW channel and unwrapped CW phase, with no anti-alias filter.
"""

import math
import sys
from collections.abc import Iterator
from multiprocessing import Pool
from typing import Any

import numpy as np

from vitalflow.blocks.core.stream import Array, Signal
from vitalflow.blocks.detectors.presence.detector import Presence
from vitalflow.blocks.range.above_floor import AboveFloor
from vitalflow.blocks.range.target import FollowTarget
from vitalflow.blocks.range.transform import AverageChirps, RangeFft, RangeGate
from vitalflow.blocks.simulator import simulate

INPUTS = ("FMCW", "I/Q", "one channel", "phase")
CARRIERS_HZ = (2.4e9, 5.8e9, 10.5e9, 24e9, 60e9, 77e9)
SAMPLE_RATES = (20, 25, 30, 40, 50, 64, 100)
ARRIVE_S, LEAVE_S, VISIT_LENGTH_S = 30, 70, 100
SHOW_S, CLEAR_S = 3, 15
SEATED_LENGTH_S, FOUND_S = 90, 6
EMPTY_LENGTH_S, HOUR_S = 180, 3600
# Each with the share of the rooms that it runs.
CASES = {
    "empty, an hour": 0.04,
    "fan": 1,
    "fan, an hour": 0.04,
    "curtain": 0.1,
    "visit": 0.5,
    "visit, fan": 0.5,
    "seated": 0.5,
    "seated, fan": 0.5,
    "seated, 10 Hz": 0.25,
    "paced": 0.25,
}
HOLD = {"at_s": 40, "length_s": 20}


def random_room(seed: int, case: str) -> dict[str, Any]:
    """One room of a case. Every other room also has a static echo, which drifts."""
    rng = np.random.default_rng(seed)
    radar = {"carrier_hz": float(rng.choice(CARRIERS_HZ)), "sample_rate": float(rng.choice(SAMPLE_RATES))}
    fan = {
        "range_m": rng.uniform(1.2, 3),
        "reflectivity": 0.3,
        "rotation_hz": rng.uniform(12, 24),
        "blades": int(rng.integers(3, 6)),
    }
    furniture = {"range_m": rng.uniform(1.5, 3), "reflectivity": rng.uniform(0.5, 3), "drift_mm": 0.1}
    person = {
        "range_m": rng.uniform(0.7, 1.8),
        "breathing_bpm": rng.uniform(8, 30),
        "breathing_mm": rng.uniform(1, 8),
        "heart_bpm": rng.uniform(55, 100),
    }
    length_s = HOUR_S if "hour" in case else EMPTY_LENGTH_S
    if "10 Hz" in case:
        radar["sample_rate"] = 10
    if "visit" in case:
        length_s, person["visits"] = VISIT_LENGTH_S, [{"arrive_s": ARRIVE_S + rng.random(), "leave_s": LEAVE_S}]
    elif "seated" in case:
        length_s, person["holds"] = SEATED_LENGTH_S, [HOLD]
    elif "paced" in case:
        length_s, person["breathing_variability"], person["sway_mm"] = SEATED_LENGTH_S, 0, 0
    return {
        "seed": seed,
        "length_s": length_s,
        "radar": radar,
        "reflectors": [furniture] if seed % 2 else [],
        "fans": [fan] if "fan" in case else [],
        "curtains": [{"range_m": fan["range_m"], "reflectivity": 0.3}] if "curtain" in case else [],
        "people": [person] if any(word in case for word in ("visit", "seated", "paced")) else [],
    }


def signals(room: dict[str, Any]) -> Iterator[tuple[Signal, ...]]:
    """What `vitals` hands to `presence`, for each of INPUTS."""
    chirps, _ = simulate({**room, "radar": {**room["radar"], "samples": 32, "bandwidth_hz": 1e9, "noise": 0.05}})
    profiles = RangeGate(min_range_m=0.2)(RangeFft()(AverageChirps()(chirps)))
    target, distance = FollowTarget()(profiles)
    yield target, AboveFloor()(profiles, distance)
    echo, _ = simulate({**room, "radar": {**room["radar"], "type": "cw", "noise": 0.005}})
    yield (echo,)
    yield (Signal(echo.stream.replace(kind="cw", dtype="float64"), echo.data.real),)
    yield (Signal(echo.stream.replace(kind="phase", dtype="float64"), np.unwrap(np.angle(echo.data))),)


def judge(room: dict[str, Any], present: Array) -> dict[str, float]:
    """The figures of one room, from a row a second."""
    time, is_present = np.arange(1, len(present) + 1), present == 1
    if not room["people"]:
        return {"rooms with any false presence": is_present.any(), "seconds of false presence": is_present.mean()}
    if "visits" not in room["people"][0]:
        missed = ~is_present[time >= FOUND_S]
        return {"rooms with any miss": missed.any(), "seconds missed": missed.mean()}
    arrive_s = room["people"][0]["visits"][0]["arrive_s"]
    delay_s = min(time[is_present & (time > arrive_s)], default=math.inf) - arrive_s
    return {
        f"shown within {SHOW_S} s": delay_s <= SHOW_S,
        f"shown within {2 * SHOW_S} s": delay_s <= 2 * SHOW_S,
        "then never lost": delay_s < math.inf and is_present[(time >= arrive_s + delay_s) & (time <= LEAVE_S)].all(),
        f"cleared within {CLEAR_S} s": not is_present[time >= LEAVE_S + CLEAR_S].any(),
    }


def judge_inputs(seed: int, case: str) -> list[dict[str, float]]:
    room = random_room(seed, case)
    return [judge(room, Presence()(*inputs)["present"]) for inputs in signals(room)]


def main(rooms: int = 400, first_seed: int = 600_000) -> None:
    print(f"| Case | Rooms | Share of | {' | '.join(INPUTS)} |")
    for case, share in CASES.items():
        with Pool() as pool:
            figures = pool.starmap(judge_inputs, [(first_seed + k, case) for k in range(math.ceil(share * rooms))], 1)
        for name in figures[0][0]:
            shares = np.mean([[each[name] for each in by_input] for by_input in figures], axis=0)
            print(f"| {case} | {len(figures)} | {name} | {' | '.join(f'{each:.1%}' for each in shares)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
