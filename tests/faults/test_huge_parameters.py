"""Values that look valid but would exhaust memory or time are refused before a run starts."""

import numpy as np
import pytest

from vitalflow.blocks import UserError, block_types
from vitalflow.blocks.core.runner import Runner
from vitalflow.blocks.testing import stock_signals
from vitalflow.flowgraphs import Flowgraph


@pytest.mark.parametrize(
    ("block", "settings", "message"),
    [
        ("window", {"window_s": 1e9}, "over 2 GB"),
        ("window", {"window_s": 1e6}, "Shorten it, or decimate"),
        ("window", {"step_s": 1e-9}, "at least 0.001"),
        ("band_ratio", {"step_s": 1e-9}, "at least 0.001"),
        ("range_energy", {"step_s": 1e-9}, "at least 0.001"),
        ("resample", {"rate_hz": 1e12}, "too far"),
        ("decimate", {"factor": 1e9}, "too far"),
        ("fir", {"high_hz": 1, "length": 1e9 + 1}, "at most"),
        ("fir", {"high_hz": 1e-9}, "taps"),
    ],
)
def test_block(block, settings, message):
    with pytest.raises(UserError, match=message):
        Runner(block_types()[block](**settings), [stock_signals()["displacement"].stream])


@pytest.mark.parametrize("name", ["vitals", "cw-vitals", "cw-respiration", "cw-presence-svm"])
def test_sample_rate(tmp_path, name):
    np.savez(tmp_path / "a.npz", iq=np.exp(1j * np.arange(500)))
    with pytest.raises(UserError, match="over 2 GB"):
        Flowgraph.load(name).plan(input=str(tmp_path / "a.npz"), sample_rate=1e12)
