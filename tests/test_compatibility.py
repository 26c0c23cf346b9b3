"""What users have written and stored keeps working. The stored files are never regenerated."""

import csv
import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import regenerate

from vitalflow.blocks import File, block_type
from vitalflow.blocks.simulator import simulate
from vitalflow.cli import main
from vitalflow.flowgraphs import Flowgraph, builtin_names

STORED = Path(__file__).with_name("compatibility")
RELEASED_COLUMNS = [
    "time_s",
    "present",
    "breathing_bpm",
    "breathing_confidence",
    "breathing_state",
    "heart_bpm",
    "heart_confidence",
    "heart_state",
    "motion",
    "state",
]


def rows(graph, tmp_path, **settings):
    Flowgraph.load(graph).run(placement="single", output=tmp_path / "rows.csv", **settings)
    return list(csv.DictReader((tmp_path / "rows.csv").read_text().splitlines()))


def test_nothing_has_left_the_public_api():
    assert set(regenerate.API.read_text().splitlines()) - regenerate.public_api() == set()


def test_generated_files_are_current():
    stale = [path.name for path, text in regenerate.generated().items() if path.read_text(encoding="utf-8") != text]
    assert stale == [], "Run: python tests/regenerate.py"


def test_the_schema_accepts_the_built_ins_and_refuses_mistakes():
    validator = jsonschema.Draft7Validator(json.loads((regenerate.ROOT / "docs/flowgraph.schema.json").read_text()))
    for name in builtin_names():
        validator.validate(Flowgraph.load(name).yaml)
    for block in ({"type": "fiir"}, {"type": "fir", "hi_hz": 1}, {"type": "fir", "high_hz": -1}):
        assert not validator.is_valid({"version": 1, "blocks": {"a": block}})


def test_version_1_recording():
    signal = File(path=STORED / "recording.h5")()
    assert (signal.stream.kind, signal.stream.sample_rate, signal.stream.facts["carrier_hz"]) == ("iq", 25, 24e9)
    assert (len(signal), np.flatnonzero(np.isnan(signal.data)).tolist()) == (1000, [50, 51, 52])


def test_version_1_flowgraph(tmp_path):
    last = rows(STORED / "flowgraph.yaml", tmp_path)[-1]
    assert float(last["breathing_bpm"]) == pytest.approx(14, abs=1.5)
    assert float(last["heart_bpm"]) == pytest.approx(66, abs=3)


def test_version_1_scene():
    recording, truth = simulate(STORED / "scene.yaml")
    assert len(recording) == 1000
    assert truth["heart_bpm"].mean() == pytest.approx(66, abs=3)


def test_version_1_calibration(tmp_path):
    scene = {"version": 1, "length_s": 130, "people": [{}]}
    scene["radar"] = {"type": "cw", "carrier_hz": 2.4e9, "sample_rate": 100, "adc": "real"}
    (tmp_path / "room.yaml").write_text(json.dumps(scene))
    found = rows("cw-occupancy", tmp_path, input=tmp_path / "room.yaml", calibration=STORED / "calibration.json")
    assert found[-1]["present"] == "1"


def test_version_1_model(tmp_path):
    assert {row["present"] for row in rows("cw-presence-svm", tmp_path, model=STORED / "model.json")} >= {"0", "1"}


@pytest.mark.parametrize("inner", ["built in", "stored"])
def test_a_copy_of_the_released_vitals(tmp_path, inner):
    text = (STORED / "released/vitals.yaml").read_text()
    if inner == "stored":
        text = text.replace("person-vitals", json.dumps(str(STORED / "released/person-vitals.yaml")))
    (tmp_path / "mine.yaml").write_text(text)
    last = rows(tmp_path / "mine.yaml", tmp_path, input=STORED / "scene.yaml")[-1]
    assert list(last)[: len(RELEASED_COLUMNS)] == RELEASED_COLUMNS
    assert float(last["breathing_bpm"]) == pytest.approx(14, abs=1.5)
    assert float(last["heart_bpm"]) == pytest.approx(66, abs=3)


def released_blocks():
    for file, prefix in (("vitals", ""), ("person-vitals", "person/")):
        blocks = Flowgraph.load(STORED / f"released/{file}.yaml").section("blocks")
        yield from ((prefix + name, entry["type"]) for name, entry in blocks.items() if name != "person")


@pytest.mark.parametrize("flowgraph", ["vitals", "vitals-events"])
def test_every_block_of_the_released_vitals_can_still_be_set(flowgraph):
    plan = Flowgraph.load(flowgraph).plan()
    assert [name for name, was in released_blocks() if not isinstance(plan.step(name).block, block_type(was))] == []


def test_set_reaches_the_inner_blocks_of_vitals(tmp_path):
    settings = ["person/breathing.min_bpm=25", "person/heart.window_s=10", "person/presence.threshold_db=6"]
    settings += ["person/vitals.arrival_s=30", "person/centred.method=ellipse", "fft.zero_padding=2"]
    command = ["run", "vitals", "--input", str(STORED / "scene.yaml"), "--output", str(tmp_path / "rows.csv")]
    assert main([*command, *(word for setting in settings for word in ("--set", setting))]) == 0
    table = np.genfromtxt(tmp_path / "rows.csv", delimiter=",", names=True)
    assert np.isnan(table["breathing_bpm"]).all()
    assert np.isnan(table["heart_bpm"][:29]).all()
    assert table["heart_bpm"][-1] == pytest.approx(66, abs=4)
