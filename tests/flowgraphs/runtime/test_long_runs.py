"""A month on the clock, and the kernel cache."""

import os
import runpy
import subprocess
import sys

import numba
import numpy as np
import pytest

from vitalflow.blocks import Signal, Stream, Unwrap, Windower, WriteTable

MONTH_S = 31 * 86400


def test_windows_keep_their_samples_for_a_month():
    stream = Stream("signal", 12.94)
    windower = Windower(stream, 10, 3600.5)
    ends = []
    for first in range(0, int(MONTH_S * 12.94), 1 << 20):
        ends += [window[-1] for window in windower.push(np.arange(first, first + (1 << 20), dtype=float))]
    # In whole numbers: the stamp of window k is (129 + 3600.5 * 12.94 k) samples.
    assert ends == [-(-(12900 + 4659047 * k) // 100) - 1 for k in range(len(ends))]
    assert len(ends) > 740


def test_written_stamps_are_exact_after_a_month(tmp_path):
    WriteTable(path=tmp_path / "late.csv")(Signal.of(np.zeros(50), 2000, start_s=MONTH_S))
    stamps = np.loadtxt(tmp_path / "late.csv", delimiter=",", skiprows=1)[:, 0]
    np.testing.assert_allclose(stamps - MONTH_S, np.arange(50) / 2000, atol=1e-6)


def test_phase_keeps_its_precision_after_millions_of_turns():
    phase = 2.5 * np.arange(4_000_000) + 0.01 * np.sin(np.arange(4_000_000) / 3)
    echo = np.exp(1j * phase).astype(np.complex64)
    unwrapped = Unwrap()(Signal.of(np.angle(echo), 20, "phase"))
    np.testing.assert_allclose(unwrapped.data[-100:], phase[-100:], rtol=0, atol=1e-5)


def test_only_the_first_run_says_that_it_compiles(tmp_path):
    (tmp_path / "graph.yaml").write_text(
        "version: 1\nblocks:\n  a: {type: file, path: in.csv}\n  b: {type: unwrap, from: a}\n"
    )
    (tmp_path / "in.csv").write_text("time_s,phase_rad\n0,1\n1,2\n2,3\n")
    command = [sys.executable, "-m", "vitalflow.cli", "run", tmp_path / "graph.yaml"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    said = [subprocess.run(command, env=environment, capture_output=True, text=True, check=True) for _ in range(2)]
    assert ["Compiling kernels" in run.stderr for run in said] == [True, False]


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache folder by XDG_CACHE_HOME")
@pytest.mark.parametrize("has_own_cache", [True, False])
def test_kernels_work_in_a_read_only_installation(has_own_cache, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").touch()  # a file in a folder's place stops even the superuser
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / ("cache" if has_own_cache else "__pycache__")))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    module = tmp_path / "halving.py"
    module.write_text("from vitalflow.blocks import kernel\n@kernel\ndef ratio(a, b):\n    return a / b\n")
    ratio = runpy.run_path(str(module))["ratio"]
    assert (ratio(1.0, 2.0), ratio(1.0, 0.0)) == (0.5, np.inf)
    assert bool(list(tmp_path.rglob("*.nbi"))) == has_own_cache
