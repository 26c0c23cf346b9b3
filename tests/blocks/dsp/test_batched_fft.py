import numpy as np
import pytest

from vitalflow.blocks.dsp.batched_fft import BatchedFft


def noise(*shape):
    return np.random.default_rng(0).standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


@pytest.mark.parametrize("points", [16, 32, 64, 128, 256, 512, 1024, 2048])
def test_batched_fft_matches_numpy_and_keeps_a_lost_row_to_itself(points):
    rows = noise(19, points)
    rows[9] = np.nan
    expected = np.fft.fft(rows.astype(np.complex128))
    result = BatchedFft(points)(rows.copy())
    np.testing.assert_allclose(result, expected, rtol=0, atol=3e-7 * np.nanmax(np.abs(expected)))
    np.testing.assert_array_equal(BatchedFft(points)(rows[10:11].copy()), result[10:11])
