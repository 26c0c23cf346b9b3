"""`vitals` on real recordings must not fall behind the figures of docs/accuracy.md."""

import pytest

from benchmarks.recordings import score

# The rate that each set has a reference for, its highest mean absolute error, and its lowest coverage.
RATES = {
    "iwr1443": ("heart", 0.47, 0.98),
    "mmwave80": ("heart", 0.99, 0.89),
    "ltr11": ("heart", 0.53, 0.99),
    "bgt60": ("heart", 1.60, 0.82),
    "a121": ("breathing", 0.53, 0.91),
}


@pytest.mark.parametrize("name", RATES)
def test_error_and_coverage_are_no_worse(name, data):
    quantity, most_error, least_coverage = RATES[name]
    result = score("vitals", data, [name])[name]
    errors = getattr(result, quantity)
    assert errors.mae <= most_error
    assert errors.coverage >= least_coverage
    assert result.presence.miss == 0
    if name == "iwr1443":
        assert result.presence.false_alarm == result.phantom_rates == 0
