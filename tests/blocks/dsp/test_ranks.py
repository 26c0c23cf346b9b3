import numpy as np
import pytest

from vitalflow.blocks.dsp.ranks import at_rank


@pytest.mark.parametrize("seed", range(5))
def test_a_rank_is_that_of_the_sorted_values(seed):
    values = np.random.default_rng(seed).integers(0, 30, 41).astype(float)
    for stride in (1, 3):
        assert [at_rank(values, stride, k) for k in range(len(values[::stride]))] == sorted(values[::stride])
