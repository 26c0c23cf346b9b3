"""cw-respiration: the paper's grades, at its seats in the simulator and against a real belt."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from vitalflow.analysis.evaluation.metrics import rate_errors
from vitalflow.blocks.core.stream import Array, Column, Signal
from vitalflow.blocks.tables.grade_rate import GRADES, GradeRate

from ..recordings import pairs, score, summarise
from . import Figure
from ._breathing import error_text, run_scene

NAME = "cw-respiration"
WINDOW_S = 30
# Longitudinal and lateral distance in metres, and the angles that the paper tried there.
ONE_SIDE, BOTH_SIDES = (0.0, 22.5, 45.0), (-45.0, -22.5, 0.0, 22.5, 45.0)
SEATS = {(0.5, 0.0): ONE_SIDE, (0.5, 0.5): BOTH_SIDES, (1.0, 0.0): ONE_SIDE}
SEATS |= {(1.0, 0.5): BOTH_SIDES, (1.0, 1.0): BOTH_SIDES, (1.5, 0.0): ONE_SIDE}
RATES_BPM = (10.0, 22.0)
QUARTER_WAVE_M = 0.0031  # a single channel's response repeats over this distance
PAIRS = 10


def figures(data: Path | None) -> list[Figure]:
    estimate, truth = _seated()
    real_grades = real_error = real_phantoms = ""
    if data:
        belts = list(pairs(NAME, data, ["a121"]).values())
        rates = [take["breathing_bpm"] for take in belts]
        real_grades = _grades(*(np.concatenate([getattr(r, side) for r in rates]) for side in ("estimate", "truth")))
        real_grades += " (a121)"
        real_error = f"{error_text(summarise(belts).breathing)} (a121)"
        real_phantoms = f"{score(NAME, data, ['iwr1443'])['iwr1443'].phantom_rates:.0%} (iwr1443)"
    return [
        Figure(
            NAME, "Windows graded good / moderate / poor", "38 / 21 / 42% of 96", _grades(estimate, truth), real_grades
        ),
        Figure(NAME, "Those grades with an amplifier", "21 / 45 / 34% of 128"),
        Figure(NAME, "Breathing MAE", "", error_text(rate_errors(estimate, truth)), real_error),
        Figure(NAME, "Two people: both rates within 2 a minute", "two peaks in 1 trial", _two_people()),
        Figure(NAME, "Empty-room seconds with a rate", real=real_phantoms),
    ]


def _seated() -> tuple[Array, Array]:
    """Four measurements at each seat and angle of the paper's Table 1, without the amplifier."""
    rng = np.random.default_rng(0)
    estimates: list[Array] = []
    truths: list[Array] = []
    for (ahead_m, aside_m), angles in SEATS.items():
        for angle_deg in angles:
            person = {
                "range_m": math.hypot(ahead_m, aside_m) + rng.uniform(0, QUARTER_WAVE_M),
                "aspect_deg": abs(angle_deg - math.degrees(math.atan2(aside_m, ahead_m))),
                "breathing_bpm": rng.uniform(*RATES_BPM),
            }
            table, truth = run_scene(NAME, "cw-desk", {"step_s": WINDOW_S}, seed=len(truths), people=[person])
            estimates.append(_measurements(table, ["breathing_bpm"])[:, 0])
            truths.append(truth["breathing_bpm"].reshape(-1, WINDOW_S).mean(axis=1))
    return np.concatenate(estimates), np.concatenate(truths)


def _two_people() -> str:
    columns = ["breathing_bpm", "breathing_bpm_2"]
    found = []
    for seed in range(PAIRS):
        table, truth = run_scene(NAME, "cw-desk-pair", {"step_s": WINDOW_S, "peaks": 2}, seed=seed)
        wanted = np.column_stack([truth[column].reshape(-1, WINDOW_S).mean(axis=1) for column in columns])
        found += (np.abs(np.sort(_measurements(table, columns)) - wanted) <= 2).all(axis=1).tolist()
    return f"{np.mean(found):.0%} of {len(found)}"


def _measurements(table: Signal, columns: Iterable[str]) -> Array:
    return np.column_stack([table[column][WINDOW_S - 1 :: WINDOW_S] for column in columns])


def _grades(estimate: Array, truth: Array) -> str:
    tables = (Signal.of(rates[:, None], 1, columns=(Column("breathing_bpm"),)) for rates in (estimate, truth))
    graded = GradeRate()(*tables)
    counts = np.array([graded[grade][-1] for grade in GRADES])
    shares = " / ".join(f"{share:.0f}" for share in 100 * counts / counts.sum())
    return f"{shares}% of {counts.sum():.0f}, {graded['ungraded'][-1]:.0f} others blank"
