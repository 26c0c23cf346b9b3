import numpy as np
import pytest

from vitalflow.blocks.dsp.row_spectra import RowSpectra


@pytest.mark.parametrize(("count", "points", "lags_per_sample"), [(10, 512, 1), (7, 512, 2), (3, 4096, 1)])
def test_power_and_autocorrelation_are_numpys_at_any_gain(count, points, lags_per_sample):
    gains = np.logspace(-30, 30, count)[:, None]
    rows = gains * (np.random.default_rng(0).normal(size=(count, points, 2)) @ [1, 1j])
    both = np.abs(np.fft.fft(rows)) ** 2
    expected = (both + np.roll(both[:, ::-1], 1, axis=1))[:, : points // 2 + 1]
    spectra = RowSpectra(count, points, lags_per_sample)
    np.testing.assert_allclose(spectra.power(rows), expected, rtol=1e-3)
    lags = np.fft.irfft(expected, points * lags_per_sample)[:, : points * lags_per_sample // 2]
    np.testing.assert_allclose(spectra.autocorrelation(expected), lags / lags[:, :1], atol=1e-5)
