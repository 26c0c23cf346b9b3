"""`vitals` on simulated people drawn at random from the whole range of rates."""

import json
import tempfile
from collections.abc import Callable
from multiprocessing.pool import Pool
from pathlib import Path
from typing import Any

import numpy as np

from vitalflow.blocks import Array, Signal
from vitalflow.blocks.simulator import Simulation, load_scene

from .pages import markdown_table
from .recordings import run_table

PEOPLE, FIRST_SEED, LENGTH_S, FROM_S = 60, 200_000, 80, 20
RADARS: dict[str, dict[str, Any]] = {
    "60 GHz FMCW, 20 frames/s": {"samples": 16, "bandwidth_hz": 1e9},
    "24 GHz CW I/Q": {"type": "cw", "carrier_hz": 24e9, "sample_rate": 100},
    "2.4 GHz, one channel": {"type": "cw", "carrier_hz": 2.4e9, "sample_rate": 100, "adc": "real", "noise": 0.001},
    "24 GHz, one channel": {"type": "cw", "carrier_hz": 24e9, "sample_rate": 100, "adc": "real", "noise": 0.01},
}


def random_person(seed: int) -> dict[str, float]:
    """Every fourth has the heart on a breathing harmonic. Fast breathing is shallow."""
    rng = np.random.default_rng(seed)
    heart = rng.uniform(45, 180)
    breathing = heart / rng.integers(3, 6) if seed % 4 == 0 else rng.uniform(6, min(60, heart / 2.3))
    depth = max(1.0, rng.uniform(1, 12) * min(1, 15 / breathing) ** 1.3)
    person = {"heart_bpm": heart, "breathing_bpm": breathing, "breathing_mm": depth}
    return {k: float(v) for k, v in person.items()} | {
        "heart_mm": rng.uniform(0.1, 0.5),
        "range_m": rng.uniform(0.6, 1.5),
    }


def _changing(seed: int) -> dict[str, Any]:
    person, rng = random_person(seed), np.random.default_rng([seed, 1])
    heart = np.clip(person["heart_bpm"] * rng.choice([0.65, 1.5]), max(45, 2.3 * person["breathing_bpm"]), 180)
    return {"changes": [{"at_s": 35, "length_s": rng.uniform(8, 30), "heart_bpm": float(heart)}]}


def _restless(seed: int) -> dict[str, Any]:
    rng = np.random.default_rng([seed, 1])
    fidgets = [{"at_s": at_s, "length_s": rng.uniform(1, 6), "size_mm": rng.uniform(1, 15)} for at_s in (22, 50)]
    return {"fidgets": fidgets, "sway_mm": 2}


HARDSHIPS: dict[str, Callable[[int], dict[str, Any]]] = {
    "Heart rate up by half or down by a third": _changing,
    "Two fidgets, and 2 mm of sway": _restless,
    "A beat of several lobes, and irregular breaths": lambda _: {"heart_lobes": 1, "breathing_irregularity": 0.1},
    "A faint beat of 0.02-0.1 mm": lambda seed: {"heart_mm": random_person(seed)["heart_mm"] / 5},
}


def _errors(radar: dict[str, Any], seed: int, changes: dict[str, Any]) -> dict[str, Array]:
    """How far each row lies outside the true rates of the 20 s before it; NaN where it is blank."""
    scene = {
        "version": 1,
        "length_s": LENGTH_S,
        "seed": seed,
        "radar": radar,
        "people": [random_person(seed) | changes],
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scene.yaml"
        path.write_text(json.dumps(scene))
        rows, simulation = run_table("vitals", {"input": path}), Simulation(load_scene(path))
    truth, errors = Signal(simulation.truth_stream, simulation.truth()), {}
    for column in ("heart_bpm", "breathing_bpm"):
        recent = np.lib.stride_tricks.sliding_window_view(truth[column], FROM_S)
        said = rows[column][FROM_S - 1 :]
        errors[column] = np.abs(said - np.clip(said, recent.min(axis=1), recent.max(axis=1)))
    return errors


def _cell(errors: Array, tolerance: float) -> str:
    answered = np.isfinite(errors)
    return f"{answered.mean():.0%} answered, {(errors > tolerance).sum()} of {answered.sum()} wrong"


def _cells(people: list[dict[str, Array]]) -> list[str]:
    heart, breathing = (np.concatenate([p[column] for p in people]) for column in ("heart_bpm", "breathing_bpm"))
    return [_cell(heart, 5), _cell(breathing, 2)]


def _seeds(number: int) -> range:
    return range(FIRST_SEED + number * PEOPLE, FIRST_SEED + (number + 1) * PEOPLE)


def radars_table(pool: Pool) -> str:
    rows = []
    for number, (name, radar) in enumerate(RADARS.items()):
        people = pool.starmap(_errors, [(radar, seed, {}) for seed in _seeds(number)])
        mannequins = pool.starmap(_errors, [(radar, seed, {"heart_mm": 0}) for seed in _seeds(number)[::2]])
        dummies = np.concatenate([each["heart_bpm"] for each in mannequins])
        rows.append([name, *_cells(people), f"{np.isfinite(dummies).mean():.1%} of rows"])
    return markdown_table(["Simulated radar", "Heart", "Breathing", "Heart rate from breathing alone"], rows)


def hardships_table(pool: Pool) -> str:
    """Half the people are seen by FMCW, and half by I/Q."""
    radars, rows = list(RADARS.values()), []
    for number, (name, hardship) in enumerate(HARDSHIPS.items(), start=len(RADARS)):
        rows.append(
            [
                name,
                *_cells(pool.starmap(_errors, [(radars[seed % 2], seed, hardship(seed)) for seed in _seeds(number)])),
            ]
        )
    return markdown_table(["Simulated people", "Heart", "Breathing"], rows)
