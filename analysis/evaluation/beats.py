"""Single beats and their variability, against a reference's beat times."""

import numpy as np

from ...blocks.core.stream import Array
from ...blocks.estimators.heart.variability import WINDOW_S, rmssd_and_sdnn_ms
from .pairing import MAX_BEAT_DEVIATION, MIN_BEAT_COVERAGE, Pairs, Truth

VARIABILITY = ("rmssd_ms", "sdnn_ms")
INTERVAL = "beat_interval_ms"
LATE_S = 6.0  # a beat is known about this long after it happened
MAX_LAG_S = 1.0
_LAG_STEP_S, _MOST_COST_S = 0.02, 0.1


def truths_of_variability(beats: Array, times: Array) -> dict[str, Truth]:
    """The reference's heart rate variability at each time, over a minute of its beats.

    The minute is the last one whose beats could be known by then. Irregular intervals are left out.
    """
    values = np.full((len(times), 2), np.nan)
    for k, (first, stop) in enumerate(np.searchsorted(beats, times[:, None] - LATE_S - [WINDOW_S, 0])):
        if len(intervals := np.diff(beats[first:stop])):
            regular = np.where(np.abs(intervals / np.median(intervals) - 1) < MAX_BEAT_DEVIATION, intervals, np.nan)
            values[k] = rmssd_and_sdnn_ms(beats[first + 1 : stop], regular, MIN_BEAT_COVERAGE * WINDOW_S / 2)
    known = np.isfinite(values[:, 0])
    return {name: Truth(times[known], values[known, k]) for k, name in enumerate(VARIABILITY)}


def pair_beats(found_s: Array, intervals_s: Array, beats: Array, max_lag_s: float = MAX_LAG_S) -> Pairs:
    """Each interval of the reference, in ms, beside that of the found beat that belongs to it.

    The chest moves some time after the ECG's R wave, so the one lag at which the two series agree best is fitted.
    """
    known = np.isfinite(found_s + intervals_s)
    found_s, intervals_s, times, truth = found_s[known], intervals_s[known], beats[1:], np.diff(beats)
    estimate = np.full(len(truth), np.nan)
    if len(found_s) and len(truth):
        middles = (times[1:] + times[:-1]) / 2

        def cost(lag_s: float) -> float:
            nearest = np.searchsorted(middles, found_s - lag_s)
            misses = np.abs([found_s - lag_s - times[nearest], intervals_s - truth[nearest]])
            return float(np.minimum(misses, _MOST_COST_S).sum())

        lag_s = min(np.arange(-max_lag_s, max_lag_s, _LAG_STEP_S), key=cost)
        nearest = np.searchsorted(middles, found_s - lag_s)
        is_covered = np.abs(found_s - lag_s - times[nearest]) <= truth[nearest]
        estimate[nearest[is_covered]] = intervals_s[is_covered]
    return Pairs(times, 1000 * estimate, 1000 * truth, step_s=float(truth.mean()) if len(truth) else 1.0)
