"""fmcw-sleep: simulated sleepers, and seated people with a real belt."""

from pathlib import Path

import numpy as np

from vitalflow.analysis.evaluation.metrics import rate_errors
from vitalflow.blocks.core.stream import Array

from ..recordings import score
from . import Figure
from ._breathing import error_text, run_scene

NAME = "fmcw-sleep"
RATES_BPM = (10, 13, 16, 20, 25)
TURN_S, TURN_LENGTH_S, LEAVE_S, SETTLE_S = 120, 8, 240, 15
THESIS_WINDOW_S = 25.0
UNGATED = {"vitals.bypass": True, "min_confidence": 0}
IMPROVED = {"average_bins": False, "raw_iq": False}


def figures(data: Path | None) -> list[Figure]:
    variants: list[tuple[str, str, dict[str, float]]] = [
        ("25 s window", "matches a belt in plots", {}),
        ("12.5 s window", "reacts faster, with more jitter", {"window_s": 12.5}),
        ("25 s window, movement and weak peaks not rejected", "erratic during movement", {**UNGATED}),
        ("25 s window, one bin, static echoes removed", "", {**IMPROVED}),
    ]
    rows = []
    for label, published, settings in variants:
        nights = [_night(seed, settings) for seed in range(len(RATES_BPM))]
        estimate, present, truth = np.concatenate(nights, axis=1)
        time = np.tile(np.arange(1, nights[0].shape[1] + 1), len(nights))
        in_bed = (time >= THESIS_WINDOW_S) & (time <= LEAVE_S - SETTLE_S)
        simulated = error_text(rate_errors(estimate[in_bed], truth[in_bed]))
        real = f"{error_text(score(NAME, data, ['a121'], settings)['a121'].breathing)} (a121)" if data else ""
        rows.append(Figure(NAME, f"Breathing MAE, {label}", published, simulated, real))
        if not settings:
            additions = _additions(time, estimate, present, data)
    return rows + additions


def _night(seed: int, settings: dict[str, float]) -> Array:
    """The rate, the occupancy and the true mean rate of the window, for each second."""
    sleeper = {
        "range_m": 0.5,
        "breathing_bpm": RATES_BPM[seed],
        "heart_bpm": 58,
        "sway_mm": 0.02,
        "fidgets": [{"at_s": TURN_S, "length_s": TURN_LENGTH_S, "size_mm": 40}],
        "visits": [{"leave_s": LEAVE_S}],
    }
    table, truth = run_scene(NAME, "cot", settings, seed=seed, people=[sleeper])
    length = round(settings.get("window_s", THESIS_WINDOW_S))
    mean = np.convolve(truth["breathing_bpm"], np.ones(length) / length)[: len(truth)]
    return np.array([table["breathing_bpm"], table["present"], mean])


def _additions(time: Array, estimate: Array, present: Array, data: Path | None) -> list[Figure]:
    settled = (time > SETTLE_S) & (np.abs(time - LEAVE_S) > SETTLE_S)
    right = (present == (time < LEAVE_S))[settled]
    spoilt = (time > TURN_S + 1) & (time < TURN_S + TURN_LENGTH_S + THESIS_WINDOW_S)
    has_rate = np.isfinite(estimate)
    real_right = real_phantoms = ""
    if data:
        room = score(NAME, data, ["iwr1443"])["iwr1443"]
        real_right, real_phantoms = f"{room.presence.accuracy:.1%} (iwr1443)", f"{room.phantom_rates:.0%} (iwr1443)"
    return [
        Figure(NAME, "Occupancy accuracy", "proposed only", f"{right.mean():.1%}", real_right),
        Figure(NAME, "Windows with a turn in bed that give a rate", "proposed only", f"{has_rate[spoilt].mean():.0%}"),
        Figure(NAME, "Empty-room seconds with a rate", "", f"{has_rate[time > LEAVE_S].mean():.0%}", real_phantoms),
    ]
