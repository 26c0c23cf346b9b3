import csv
import json

import numpy as np
import pytest

from vitalflow.flowgraphs import Flowgraph


def run(folder, source, placement="single", **variables):
    path = folder / f"{placement}.csv"
    Flowgraph.load("vitals").run(placement=placement, input=source, output=path, **variables)
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    text = {name: [row[name] for row in rows] for name in rows[0]}
    return {k: np.array(v if k.endswith("state") else [float(cell or "nan") for cell in v]) for k, v in text.items()}


def assert_no_rates(table, rows=slice(None)):
    assert np.isnan(table["breathing_bpm"][rows]).all()
    assert np.isnan(table["heart_bpm"][rows]).all()


def test_a_simulated_visit(tmp_path):
    table = run(tmp_path, "scene:room")  # in at 6 s, fidgets at 70 s, holds their breath at 115 s, gone at 162 s
    assert table["time_s"].tolist() == list(range(1, 181))
    assert not table["present"][:6].any()
    assert table["present"][8:160].all()
    assert not table["present"][176:].any()
    assert_no_rates(table, table["state"] != "measuring")
    assert np.isnan(table["range_m"][table["present"] == 0]).all()
    # The fidget is short enough to ride out, so it only explains the blanks that it causes.
    assert table["motion"][70:75].max() > 5
    assert set(table["heart_state"][70:77]) <= {"measuring", "moving"}
    assert set(table["state"][160:163]) == {"moving"}
    assert table["range_m"][161] > 2.5
    assert_no_rates(table, slice(160, None))
    for rate in ("breathing", "heart"):
        np.testing.assert_array_equal(np.isfinite(table[f"{rate}_bpm"]), table[f"{rate}_state"] == "measuring")
    seated = slice(40, 70)
    np.testing.assert_allclose(table["range_m"][seated], 1.2, atol=0.1)
    np.testing.assert_allclose(table["breathing_bpm"][seated], 14, atol=2)
    np.testing.assert_allclose(table["heart_bpm"][seated], 66, atol=4)


@pytest.mark.parametrize("things", [{}, {"fans": [{"range_m": 1.6, "reflectivity": 0.3}]}], ids=["quiet", "fan"])
def test_a_simulated_empty_room(tmp_path, things):
    scene = {"version": 1, "length_s": 120, "radar": {"noise": 0.05}, "reflectors": [{"range_m": 3}], **things}
    (tmp_path / "scene.yaml").write_text(json.dumps(scene))
    table = run(tmp_path, tmp_path / "scene.yaml")
    assert set(table["state"][2:]) == {"nobody"}
    assert not table["present"].any()
    assert_no_rates(table)


@pytest.mark.parametrize("header", ["i,q", "phase_rad", "displacement_mm"])
def test_tables_give_rates_without_a_carrier(tmp_path, header):
    time = np.arange(2000) / 50
    chest = 2 * np.sin(2 * np.pi * 0.3 * time) + 0.25 * np.exp(-(((time * 1.25 % 1 - 0.5) / 0.15) ** 2))
    chest += np.random.default_rng(0).normal(0, 0.002, len(time))
    values = [np.cos(chest) + 0.5, np.sin(chest) - 2] if header == "i,q" else [chest]
    path = tmp_path / "recording.csv"
    np.savetxt(path, np.column_stack([time, *values]), delimiter=",", header=f"time_s,{header}", comments="")
    table = run(tmp_path, path)
    assert "range_m" not in table
    assert table["present"][2:].all()
    np.testing.assert_allclose(table["breathing_bpm"][25:], 18, atol=0.3)
    np.testing.assert_allclose(table["heart_bpm"][25:], 75, atol=1)


def test_a_real_capture_under_every_placement(tmp_path, data):
    capture = data / "samples/dca1000-person/adc_data.bin"
    table = run(tmp_path, capture)
    assert table["present"][-1] == 1
    assert table["range_m"][-1] == pytest.approx(0.70, abs=0.1)
    assert table["breathing_bpm"][-1] == pytest.approx(15.2, abs=1)
    for placement in ("auto", "threads", "processes"):
        np.testing.assert_equal(run(tmp_path, capture, placement), table)


def test_a_real_empty_room(tmp_path, data):
    table = run(tmp_path, data / "recordings/iwr1443/empty.csv")
    assert not table["present"].any()
    assert_no_rates(table)
