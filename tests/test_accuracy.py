"""`vitals` on real recordings and their replays must not fall behind the figures of docs/accuracy.md."""

import math

import numpy as np
import pytest

from benchmarks.accuracy import beat_pairs
from benchmarks.recordings import ECG_SETS, recordings, score

# The rate that each set has a reference for, its highest mean absolute error and lowest coverage, and the highest
# share of seconds in which the person is missed. The margins allow for rounding that differs between processors.
LIMITS = {
    "iwr1443": ("heart", 0.45, 0.985, 0.005),
    "mmwave80": ("heart", 0.70, 0.80, 0.005),
    "ltr11": ("heart", 0.45, 0.72, 0.005),
    "bgt60": ("heart", 1.15, 0.80, 0.005),
    "20hz": ("heart", 0.76, 0.83, 0.012),
    "10hz": ("heart", 1.10, 0.59, 0.025),
    "slow": ("heart", 1.00, 0.79, 0.006),
    "fast": ("heart", 2.45, 0.87, 0.005),
    "noisy": ("heart", 0.70, 0.86, 0.005),
    "one-channel": ("heart", 0.95, 0.83, 0.005),
    "a121": ("breathing", 0.53, 0.90, 0.005),
    "paced28": ("breathing", 0.20, 0.945, 0.005),
    "mover28": ("breathing", 0.02, 0.99, 0.005),
    "drift28": ("breathing", 0.10, 0.98, 0.005),
    "sleepcw": ("breathing", 0.40, 0.92, 0.005),
    "nightbelt": ("breathing", 0.26, 0.97, 0.01),
}
WITH_AN_EMPTY_ROOM = ("iwr1443", "paced28", "mover28", "drift28")


@pytest.mark.parametrize("name", LIMITS)
def test_error_and_coverage_are_no_worse(name, data):
    quantity, most_error, least_coverage, most_missed = LIMITS[name]
    result = score("vitals", data, [name])[name]
    errors = getattr(result, quantity)
    assert errors.mae <= most_error
    assert errors.coverage >= least_coverage
    assert result.presence.miss <= most_missed
    if name in WITH_AN_EMPTY_ROOM:
        assert result.presence.false_alarm == result.phantom_rates == 0
    else:
        assert math.isnan(result.presence.false_alarm)


def test_beats_and_their_variability_are_no_worse(data):
    paired = [beat_pairs(each) for each in recordings(data, ECG_SETS) if each.has_beats]
    intervals, rmssd = (
        np.concatenate([np.abs(each[column].estimate - each[column].truth) for each in paired])
        for column in ("beat_interval_ms", "rmssd_ms")
    )
    assert np.nanmedian(intervals) <= 10.9
    assert np.nanmean(rmssd) <= 6.9
    assert min(np.isfinite(intervals).mean(), np.isfinite(rmssd).mean()) >= 0.50
