"""From Python: `measure`, arrays, signatures and the notebook."""

import inspect
import subprocess
import sys
from pathlib import Path

import matplotlib
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest

import vitalflow
from vitalflow.blocks import Fir, Signal, UserError

ROOT = Path(__file__).parents[2]
TIMES = np.arange(4000) / 100
PHASE = 3 * np.sin(2 * np.pi * 0.3 * TIMES)
ECHO = np.exp(1j * PHASE) + np.random.default_rng(0).normal(0, 0.01, len(TIMES))
PAIRS = np.column_stack([ECHO.real, ECHO.imag])


@pytest.mark.parametrize(
    ("x", "settings"),
    [
        (ECHO, {"sample_rate": 100}),
        (PAIRS, {"sample_rate": 100}),
        (PAIRS.T.tolist(), {"sample_rate": 100, "axes": "iq,time"}),
        (pd.Series(PHASE), {"sample_rate": 100, "kind": "phase"}),
        (pd.DataFrame({"time_s": TIMES, "i": ECHO.real, "q": ECHO.imag}), {}),
        (Signal.of(PAIRS, 100), {}),
    ],
)
def test_whatever_holds_the_samples_gives_their_rate(x, settings):
    assert vitalflow.measure(x, **settings)["breathing_bpm"][-1] == pytest.approx(18, abs=0.3)


def test_the_result_is_a_frame_a_plot_and_a_summary_and_holds_inner_wires():
    matplotlib.use("agg")
    result = vitalflow.measure(ECHO, sample_rate=100, wires=["person.chest"], settings={"person/heart.window_s": 10})
    frame, chest = result.to_pandas(), np.asarray(result.wires["person.chest"])
    assert frame.index.tolist() == list(range(1, 41)) and frame["breathing_state"].iloc[[0, -1]].tolist() == [
        "warming up",
        "measuring",
    ]
    delayed = np.interp(TIMES - result.wires["person.chest"].stream.delay_s, TIMES, PHASE)
    assert np.corrcoef(chest[1000:], delayed[1000:])[0, 1] > 0.99 and len(result.to_pandas("person.chest")) == len(
        TIMES
    )
    assert [panel.get_ylabel() for panel in result.plot().axes] == [
        "present",
        "breathing_bpm",
        "heart_bpm",
        "person.chest",
    ]
    assert "median 18.0" in repr(result) and "<td>median 18.0" in result._repr_html_()


def test_another_flowgraph_runs_on_a_path_and_mistakes_speak_of_the_array():
    assert np.isfinite(vitalflow.measure("scene:cw-seated", flowgraph="cw-vitals")["breathing_bpm"]).any()
    with pytest.raises(UserError, match=r"the array does not give its sample rate.*as in sample_rate=20"):
        vitalflow.measure(ECHO)
    with pytest.raises(UserError, match="too short"):
        vitalflow.measure(ECHO[:20], sample_rate=100)


def test_importing_the_package_imports_nothing_heavy():
    code = (
        "import sys, vitalflow; print(*{'numpy', 'numba', 'pandas'} & sys.modules.keys(), 'measure' in dir(vitalflow))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "True"


def test_a_block_has_its_real_signature():
    low = inspect.signature(Fir).parameters["low_hz"]
    assert (low.default, low.annotation) == (None, float | None) and "Fir" in dir(vitalflow.blocks)


def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(ROOT / "examples/first-steps.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), kernel_name="python3")
    kinds = [kind for cell in notebook.cells for output in cell.get("outputs", []) for kind in output.get("data", {})]
    assert kinds.count("image/png") == 2 and "text/html" in kinds
