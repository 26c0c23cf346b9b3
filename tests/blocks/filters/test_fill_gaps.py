import numpy as np
import pytest

from vitalflow.blocks import FillGaps, Signal


@pytest.mark.parametrize("scale", [1, 1 + 2j])
def test_short_gaps_become_lines_and_long_ones_stay(scale):
    whole = scale * np.random.default_rng(0).normal(size=60)
    holed = whole.copy()
    holed[[5, 10, 11, 20, 21, 22, 30, 31, 32, 33]] = np.nan
    known = np.flatnonzero(np.isfinite(holed))
    expected = np.interp(np.arange(60), known, whole[known])
    expected[30:34] = np.nan
    filled = FillGaps(longest_s=0.1)(Signal.of(holed, 30))
    assert filled.stream.delay_s == pytest.approx(0.1)
    np.testing.assert_allclose(filled.data[3:], expected[:-3])
