import importlib
import pkgutil

import contract_cases
import numpy as np
import pytest

from vitalflow.blocks import Block, block_types
from vitalflow.blocks.testing import check_contract

CASES = {}
for module in pkgutil.iter_modules(contract_cases.__path__, "contract_cases."):
    CASES |= importlib.import_module(module.name).CASES


@pytest.mark.parametrize("name", block_types())
def test_registered_block_keeps_the_contract(name, tmp_path):
    cases = CASES[name](tmp_path) if name in CASES else [(block_types()[name](),)]
    assert cases
    for block, *signals in cases:
        check_contract(block, *signals)


@pytest.mark.parametrize("block", block_types().values())
def test_registered_block_documents_itself(block):
    assert block.__doc__
    assert [name for name, parameter in block.parameters.items() if not parameter.help] == []


def test_a_block_that_depends_on_chunking_is_caught():
    class RestartsEveryChunk(Block):
        def process(self, x):
            return np.cumsum(x, axis=0)

    with pytest.raises(AssertionError, match="changed with chunks"):
        check_contract(RestartsEveryChunk())


def test_a_block_poisoned_by_nan_is_caught():
    class RunningSum(Block):
        def start(self, stream):
            self.total = np.zeros((1, *stream.shape), stream.dtype)

        def process(self, x):
            sums = np.cumsum(np.concatenate([self.total, x]), axis=0)
            self.total = sums[-1:]
            return sums[1:]

    with pytest.raises(AssertionError, match="did not recover"):
        check_contract(RunningSum())


def test_a_block_that_writes_into_its_input_is_caught():
    class InPlace(Block):
        def process(self, x):
            x *= 2
            return x

    with pytest.raises(ValueError, match="read-only"):
        check_contract(InPlace())
