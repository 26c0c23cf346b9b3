"""Presence by dual thresholds, and heart rate by CPO-VME-MUSIC (Zhu et al., 2025)."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vitalflow.analysis.evaluation.metrics import RateErrors, rate_errors
from vitalflow.blocks import MemorySink
from vitalflow.blocks.core.stream import Array, Signal
from vitalflow.blocks.core.yaml_file import load_yaml
from vitalflow.blocks.detectors.dual_threshold import DualThreshold
from vitalflow.blocks.estimators.spectral_peak import SpectralPeak
from vitalflow.blocks.filters.music import Music
from vitalflow.blocks.filters.vme import Vme
from vitalflow.blocks.simulator import simulate
from vitalflow.blocks.simulator.scene import scene_path
from vitalflow.flowgraphs import Flowgraph

from ..recordings import Score, pairs, summarise
from . import Figure

NAME = "fmcw-vme-music"
WINDOW_S, CHANGE_S = 10, 30
RANGES_M = (0.5, 1.0, 1.5)
SUBJECTS, TAKES, TRANSITION_SEEDS = 20, 10, 3
SIMULATED_STEP_S, REAL_STEP_S = 5, 5
WIDE_MAX_ALPHA, LOW_ALPHA = 50000, 2000
READINGS: dict[str, dict[str, Any]] = {
    "fractions with the floor (default)": {},
    "fractions, no floor": {"floor": 0},
    "percentiles with the floor": {"thresholds": "percentile"},
    "percentiles, no floor": {"thresholds": "percentile", "floor": 0},
}


def tap(people: Sequence[Mapping[str, Any]], seed: int, wires: Sequence[str]) -> tuple[list[Signal], Signal]:
    """What some wires of the flowgraph carry in a minute of its scene with these people, and the truth."""
    scene = dict(load_yaml(scene_path("fmcw-desk")))
    recording, truth = simulate(scene | {"people": list(people), "length_s": 60}, seed=seed)
    graph, sinks = Flowgraph.load(NAME), [MemorySink() for _ in wires]
    blocks = graph.section("blocks")
    blocks["mode"]["disabled"] = blocks["vitals"]["disabled"] = True
    blocks["antenna"]["from"] = graph.add("array_source", signal=recording)
    blocks["source"]["disabled"] = True
    for sink, wire in zip(sinks, wires, strict=True):
        graph.add(sink, wire)
    graph.run(placement="single")
    return [sink.signal for sink in sinks], truth


def subject(seed: int, **changes: Any) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    return {
        "range_m": 0.5,
        "breathing_bpm": rng.uniform(12, 20),
        "breathing_mm": rng.uniform(2, 8),
        "heart_bpm": rng.uniform(60, 95),
        "heart_mm": rng.uniform(0.2, 0.5),
    } | changes


def presence_errors(takes: Sequence[Sequence[Mapping[str, Any]]]) -> dict[str, float]:
    """For each reading of the thresholds, the share of wrong decisions once the window is full."""
    wrong: dict[str, list[Array]] = {reading: [] for reading in READINGS}
    for seed, people in enumerate(takes):
        inputs, truth = tap(people, seed, ["ratio", "energy.target"])
        for reading, settings in READINGS.items():
            present = DualThreshold(**settings)(*inputs)["present"]
            wrong[reading].append((present != truth["present"])[WINDOW_S:])
    return {reading: float(np.mean(each)) for reading, each in wrong.items()}


def presence_figures(real: Score | None) -> Iterator[Figure]:
    def visitors(**visit: float) -> list[list[dict[str, Any]]]:
        places = RANGES_M * TRANSITION_SEEDS
        return [[subject(seed, range_m=range_m, visits=[visit])] for seed, range_m in enumerate(places)]

    misses = presence_errors([[subject(seed, range_m=RANGES_M[seed % 3])] for seed in range(TAKES)])
    false_alarms = presence_errors([[]] * TAKES)
    leaving, arriving = presence_errors(visitors(leave_s=CHANGE_S)), presence_errors(visitors(arrive_s=CHANGE_S))
    for reading, settings in READINGS.items():
        on_real = f"{real.presence.miss:.1%} / {real.presence.false_alarm:.1%}" if real and not settings else ""
        steady = f"{misses[reading]:.1%} / {false_alarms[reading]:.1%}"
        changing = f"{1 - leaving[reading]:.1%} / {1 - arriving[reading]:.1%}"
        yield Figure(NAME, f"Misses / false alarms: {reading}", "2.2% / 3.2%", steady, on_real)
        yield Figure(NAME, f"Accuracy around departure / arrival: {reading}", "93.1% / 90.7%", changing)


def seated_windows() -> tuple[Signal, Array]:
    """The heart chain's windows of every subject, NaN where they were missed, and the mean true rate in each."""
    windows, rates = [], []
    for seed in range(SUBJECTS):
        (chest,), truth = tap([subject(seed)], seed, ["occupied"])
        for k in range(SIMULATED_STEP_S, len(chest), SIMULATED_STEP_S):
            end = round(chest.times[k])
            windows.append(chest.data[k])
            rates.append(truth["heart_bpm"][end - WINDOW_S : end].mean())
    return Signal(chest.stream, np.array(windows)), np.array(rates)


def music_errors(modes: Signal, truth: Array) -> RateErrors:
    rates = SpectralPeak(quantity="heart", min_bpm=48, max_bpm=120)(Music(high_hz=4)(modes))
    return rate_errors(rates["heart_bpm"], truth)


def heart_figures(real: Mapping[str, Score]) -> Iterator[Figure]:
    windows, truth = seated_windows()
    errors: dict[str, RateErrors] = {}
    for optimiser in ("cpo", "pso", "woa", "fixed"):
        modes, tuning = Vme(optimiser=optimiser)(windows)
        errors[optimiser] = music_errors(modes, truth)
        on_real = str(real[optimiser].heart) if real else ""
        yield Figure(NAME, f"Heart MAE, optimiser {optimiser}", "", str(errors[optimiser]), on_real)
        if optimiser != "fixed":  # its penalty lies outside the range searched
            rank = "lowest" if optimiser == "cpo" else "above CPO's"
            yield Figure(NAME, f"Mean fitness, optimiser {optimiser}", rank, f"{np.nanmean(tuning['fitness']):.4f}")

    modes, _ = Vme(max_alpha=WIDE_MAX_ALPHA)(windows)
    yield Figure(NAME, f"Heart MAE, cpo with penalties up to {WIDE_MAX_ALPHA}", "", str(music_errors(modes, truth)))

    def gain(fixed: RateErrors | None, tuned: RateErrors | None) -> str:
        return f"{fixed.mae - tuned.mae:.2f} / {fixed.rmse - tuned.rmse:.2f} bpm" if fixed and tuned else ""

    on_real = gain(real["fixed"].heart, real["cpo"].heart) if real else ""
    measure = "Heart MAE / RMSE: fixed VME (penalty 20000) minus CPO"
    yield Figure(NAME, measure, "3.26 / 3.39 bpm", gain(errors["fixed"], errors["cpo"]), on_real)
    low = music_errors(Vme(optimiser="fixed", alpha=LOW_ALPHA)(windows)[0], truth)
    on_real = gain(real["low"].heart, real["cpo"].heart) if real else ""
    yield Figure(NAME, f"The same, with a fixed penalty of {LOW_ALPHA}", "", gain(low, errors["cpo"]), on_real)


def figures(data: Path | None) -> list[Figure]:
    real: dict[str, Score] = {}
    by_set: list[Figure] = []
    for optimiser in ("cpo", "pso", "woa", "fixed") if data else ():
        assert data
        paired = pairs(NAME, data, settings={"optimiser": optimiser, "step_s": REAL_STEP_S})
        real[optimiser] = summarise(paired.values())
        for name in dict.fromkeys(recording.set for recording in paired) if optimiser == "cpo" else ():
            result = summarise(each for recording, each in paired.items() if recording.set == name)
            if result.heart:
                cell = f"{result.heart}; a constant guess {result.constant_mae['heart_bpm']:.1f} bpm"
                by_set.append(Figure(NAME, f"Heart MAE on {name}", real=cell))
    if data:
        settings = {"optimiser": "fixed", "mode.alpha": LOW_ALPHA, "step_s": REAL_STEP_S}
        real["low"] = summarise(pairs(NAME, data, settings=settings).values())
    return [*presence_figures(real.get("cpo")), *heart_figures(real), *by_set]
