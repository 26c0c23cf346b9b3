"""cw-occupancy and cw-vitals. docs/methods/cw-occupancy.md says how each figure is measured."""

import contextlib
import io
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from vitalflow.blocks.core.stream import Array
from vitalflow.blocks.simulator import load_scene, simulate
from vitalflow.cli import main

from ..recordings import run_table, score
from . import Figure

SEEDS = range(8)
METHODS = ("band_power", "integral")
RADAR = {"type": "cw", "adc": "real", "carrier_hz": 2.4e9, "sample_rate": 100, "noise": 0.001, "ac_coupling_hz": 0.03}
EMPTY_S, DAY_S, ARRIVE_S, LEAVE_S = 1200, 2400, 600, 1800
MOUNTS: dict[str, dict[str, Any]] = {
    "wall": {"ranges_m": (2, 8), "aspect_deg": 0, "band_power": (60, 30), "integral": (60, 30)},
    "ceiling": {"ranges_m": (2, 5), "aspect_deg": 60, "band_power": (120, 60), "integral": (60, 30)},
}
PUBLISHED = {"wall": ("94.19%", "91.86%"), "ceiling": ("93.49%", "92.32%")}
SHAKING = {"range_m": 2.7, "reflectivity": 4, "vibration_mm": 0.05, "vibration_hz": 0.7}
VITALS_FROM_S, REAL_SPLIT_S = 35, 240


def _scene(folder: Path, seed: int, length_s: float, **contents: Any) -> str:
    path = folder / "scene.yaml"
    path.write_text(json.dumps({"version": 1, "seed": seed, "length_s": length_s, "radar": RADAR, **contents}))
    return str(path)


def _calibrated(folder: Path, seed: int, window_s: float, step_s: float) -> dict[str, Any]:
    """The settings of a run, with a calibration from an empty room that no run sees."""
    path = folder / "room.json"
    command = ["calibrate", "--input", _scene(folder, 1000 + seed, EMPTY_S), "--output", str(path), "--overwrite"]
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as errors:
        if main([*command, "--set", f"window_s={window_s}", "--set", f"step_s={step_s}"]):
            raise RuntimeError(errors.getvalue())
    return {"calibration": str(path), "window_s": window_s, "step_s": step_s}


def _accuracy(present: Array, truth: Array | float) -> str:
    decided = np.isfinite(present)
    return f"{np.mean((present == truth)[decided]):.1%} ({decided.mean():.0%} coverage)"


def _occupancy(folder: Path, mount: str, method: str) -> str:
    setup, decisions, truths = MOUNTS[mount], [], []
    for seed in SEEDS:
        settings = _calibrated(folder, seed, *setup[method])
        person = {
            "range_m": np.random.default_rng(seed).uniform(*setup["ranges_m"]),
            "aspect_deg": setup["aspect_deg"],
            "visits": [{"arrive_s": ARRIVE_S, "leave_s": LEAVE_S}],
        }
        scene = _scene(folder, seed, DAY_S, people=[person])
        table = run_table("cw-occupancy", {**settings, "input": scene, "method": method})
        decisions.append(table["present"])
        truths.append((table.times >= ARRIVE_S) & (table.times < LEAVE_S))
    return _accuracy(np.concatenate(decisions), np.concatenate(truths))


def _vibration(folder: Path, method: str) -> str:
    decisions = []
    for seed in SEEDS:
        settings = _calibrated(folder, seed, 60, 30)
        scene = _scene(folder, seed, EMPTY_S, reflectors=[SHAKING])
        decisions.append(run_table("cw-occupancy", {**settings, "input": scene, "method": method})["present"])
    return _accuracy(np.concatenate(decisions), 0)


def _real_occupancy(data: Path, method: str) -> str:
    """The first part of the empty room calibrates; its remainder and the five people are scored."""
    folder = data / "recordings" / "iwr1443"
    empty = run_table("cw-occupancy", {"input": str(folder / "empty.csv"), "empty_s": REAL_SPLIT_S, "method": method})
    unseen = empty["present"][empty.times >= REAL_SPLIT_S + 60]
    occupied = []
    for path in sorted(folder.glob("person?.csv")):
        table = run_table("cw-occupancy", {"input": str(path), "empty_s": REAL_SPLIT_S})
        levels = table[method][np.isfinite(table[method])]
        occupied.append(levels > empty["threshold"][-1])
    return f"iwr1443: occupied {np.concatenate(occupied).mean():.1%}, empty {np.mean(unseen == 0):.1%}"


def _simulated_rates(folder: Path) -> dict[str, str]:
    errors: dict[str, list[Array]] = {"breathing_bpm": [], "heart_bpm": []}
    for seed in range(21):
        rng = np.random.default_rng(seed)
        person = {
            "range_m": rng.uniform(*MOUNTS["ceiling"]["ranges_m"]),
            "aspect_deg": MOUNTS["ceiling"]["aspect_deg"],
            "breathing_bpm": float(rng.choice([8, 10, 12, 15, 18])),
            "heart_bpm": rng.uniform(60, 90),
        }
        scene = _scene(folder, seed, 120, people=[person])
        table = run_table("cw-vitals", {"input": scene})
        _, truth = simulate(load_scene(Path(scene)))
        for column, found in errors.items():
            found.append((table[column] - truth[column])[VITALS_FROM_S:])
    return {column: _spread(np.concatenate(found)) for column, found in errors.items()}


def _spread(errors: Array) -> str:
    answered = errors[np.isfinite(errors)]
    return f"{answered.mean():z.1f} ± {answered.std():.1f} bpm ({len(answered) / len(errors):.0%} coverage)"


def _real_heart(data: Path) -> str:
    cells = []
    for name, result in score("cw-vitals", data, ("ltr11", "iwr1443", "mmwave80", "bgt60")).items():
        if heart := result.heart:
            error = f"MAE {heart.mae:.1f} bpm" if heart.coverage else "no rate"
            cells.append(f"{name}: {error} ({heart.coverage:.0%} coverage)")
    return "; ".join(cells)


def _figures(folder: Path, data: Path | None) -> Iterator[Figure]:
    for mount, published in PUBLISHED.items():
        for method, accuracy in zip(METHODS, published, strict=True):
            real = _real_occupancy(data, method) if data and mount == "wall" else ""
            measure = f"Accuracy, {mount}, {method.replace('_', ' ')}"
            yield Figure("cw-occupancy", measure, accuracy, _occupancy(folder, mount, method), real)
    for method, accuracy in zip(METHODS, ("95%", "about half"), strict=True):
        measure = f"Accuracy, vibrating empty room, {method.replace('_', ' ')}"
        yield Figure("cw-occupancy", measure, accuracy, _vibration(folder, method))
    rates = _simulated_rates(folder)
    yield Figure("cw-vitals", "Breathing error, mean ± deviation", "0.2 ± 1.4 bpm", rates["breathing_bpm"])
    real = _real_heart(data) if data else ""
    yield Figure("cw-vitals", "Heart error, mean ± deviation", "0.1 ± 4.1 to -7.5 ± 5.1 bpm", rates["heart_bpm"], real)


def figures(data: Path | None) -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        return list(_figures(Path(folder), data))
