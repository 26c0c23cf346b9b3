import importlib
import json
import subprocess
import sys

import numpy as np
import pytest

from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.core.stream import Column, Signal
from vitalflow.blocks.sinks.write_table import WriteTable

PAGE = "Before\n<!-- figures -->\nold\n<!-- /figures -->\nAfter\n"


@pytest.fixture
def load():
    return lambda name: importlib.import_module(f"benchmarks.{name}")


def test_scores_agree_with_the_recordings_own_scorer(load, data, tmp_path):
    recordings, rng, paired = load("recordings"), np.random.default_rng(0), {}
    for recording in recordings.recordings(data):
        rows = np.column_stack([rng.random(150) < 0.8, rng.normal(16, 2, 150), rng.normal(78, 8, 150)]).round(2)
        rows[rng.random(rows.shape) < 0.3] = np.nan
        columns = (Column("present"), Column("breathing_bpm"), Column("heart_bpm"))
        table = Signal.of(rows, 0.57, columns=columns, start_s=2.25)
        (tmp_path / recording.set).mkdir(exist_ok=True)
        WriteTable(path=tmp_path / recording.set / f"{recording.path.stem}.csv")(table)
        paired.setdefault(recording.set, []).append(recording.pair(table))
    command = [sys.executable, data / "score.py", "--results", tmp_path, "--json", tmp_path / "scores.json"]
    subprocess.run(command, check=True, capture_output=True)
    scores = json.loads((tmp_path / "scores.json").read_text())
    assert set(scores) == set(paired)
    for name, theirs in scores.items():
        ours = recordings.summarise(paired[name])
        presence = ours.presence.figures() | {"phantom_rates": ours.phantom_rates}
        assert {key: presence[key] for key in theirs["presence"]} == pytest.approx(theirs["presence"])
        for quantity in ("heart", "breathing"):
            errors = getattr(ours, quantity)
            assert (errors is None) == (quantity not in theirs)
            if errors:
                extras = {"n": errors.moments, "constant_mae": ours.constant_mae[f"{quantity}_bpm"]}
                figures = errors.figures() | extras
                assert {key: figures[key] for key in theirs[quantity]} == pytest.approx(theirs[quantity])


def test_run_table_gives_what_the_flowgraph_writes(load, tmp_path):
    table = load("recordings").run_table("vitals", {"input": "scene:cw", "output": str(tmp_path / "x.csv")})
    written = np.genfromtxt(tmp_path / "x.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["breathing_bpm"], written["breathing_bpm"], atol=0.005)


@pytest.mark.parametrize("text", ["No markers", "<!-- /figures --><!-- figures -->", PAGE + PAGE])
def test_a_page_with_wrong_markers_is_kept(load, tmp_path, text):
    (page := tmp_path / "page.md").write_text(text)
    with pytest.raises(UserError, match="needs one"):
        load("pages").replace_section(page, "figures", "new")
    assert page.read_text() == text


def test_the_published_table_is_written_only_with_real_data(load, tmp_path, monkeypatch, capsys):
    command, page = load("published.__main__"), tmp_path / "methods.md"
    page.write_text(PAGE)
    (tmp_path / "toy.py").write_text(
        "from . import Figure\ndef figures(data): return [Figure('toy', '|x|', '1', '2', '3' if data else '')]"
    )
    monkeypatch.setattr(load("published"), "__path__", [str(tmp_path)])
    monkeypatch.setattr(command, "PAGE", page)
    monkeypatch.delenv("VITALFLOW_DATA", raising=False)
    assert command.main([]) == 0
    assert r"| `toy` | \|x\| | 1 | 2 |  |" in capsys.readouterr().out
    assert command.main(["--write"]) == command.main(["--write", "--data", str(tmp_path)]) == 2
    assert page.read_text() == PAGE
    (tmp_path / "recordings").mkdir()
    (tmp_path / "recordings" / "index.csv").touch()
    assert command.main(["--write", "--data", str(tmp_path)]) == 0
    assert page.read_text() == PAGE.replace("old", f"\n{capsys.readouterr().out}")
    assert "| 2 | 3 |" in page.read_text()
