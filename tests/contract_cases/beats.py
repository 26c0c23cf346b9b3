import numpy as np

from vitalflow.blocks import Column, HeartVariability, RefineBeats, Signal

ROWS = np.full((800, 2), np.nan)
ROWS[3::4] = np.column_stack([np.arange(200) + np.random.default_rng(0).normal(0, 0.005, 200), np.ones(200)])
BEATS = Signal.of(ROWS, 4, columns=(Column("beat_s", "s"), Column("beat_interval_s", "s")))

CASES = {
    "refine_beats": lambda _: [(RefineBeats(), BEATS)],
    "heart_variability": lambda _: [(HeartVariability(), BEATS)],
}
