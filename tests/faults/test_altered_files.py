"""Whatever is done to a file, the answer is a result or a UserError."""

import copy
import itertools
import json
import random
from pathlib import Path

import h5py
import pytest
import yaml

import vitalflow.flowgraphs
from vitalflow.analysis.evaluation.references import Reference
from vitalflow.analysis.evaluation.rules import Rules
from vitalflow.analysis.report.people import read_people
from vitalflow.analysis.training.manifest import read_manifest
from vitalflow.blocks import UserError
from vitalflow.blocks.detectors.calibration import Baseline, Calibration
from vitalflow.blocks.detectors.svm_model import SvmModel
from vitalflow.blocks.network.security import load_key
from vitalflow.blocks.simulator import Simulation, load_scene
from vitalflow.blocks.simulator.scene import scene_path
from vitalflow.blocks.sinks.record import Record
from vitalflow.blocks.sources.file import File
from vitalflow.blocks.testing import stock_signals
from vitalflow.flowgraphs import Flowgraph

BUILT_IN = Path(vitalflow.flowgraphs.__file__).parent / "builtin"
ODD_VALUES = [None, True, -1, 0, 0.5, 1e300, 10**400, float("nan"), "", "$x", "a.b", "\0", [], [[1]], {}, {"a": [1]}]
ODD_BYTES = [b"", b"\0", b"\xff", b'"', b",", b"\n", b"-", b"e308", b"nan", b"inf", b"~x/", b"[", b"9" * 400]
TRIALS = 100


def altered_structure(document, rng):
    holder = [copy.deepcopy(document)]
    parent, key = holder, 0
    while isinstance(parent[key], dict | list) and parent[key] and (parent is holder or rng.random() < 0.85):
        parent = parent[key]
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
    match rng.randrange(6):
        case 0:
            del parent[key]
        case 1 if isinstance(parent, dict):
            parent[rng.choice([None, 3, "", "a.b"])] = parent.pop(key)
        case _:
            parent[key] = copy.deepcopy(rng.choice(ODD_VALUES))
    return holder[0]


def altered_bytes(content, rng):
    at = rng.randrange(len(content))
    return content[:at] if rng.random() < 0.2 else content[:at] + rng.choice(ODD_BYTES) + content[at + 1 :]


def alterations(content, load=None, dump=None):
    rng, document = random.Random(0), load and load(content)
    for trial in range(TRIALS):
        yield dump(altered_structure(document, rng)).encode() if load and trial % 4 else altered_bytes(content, rng)


def assert_result_or_message(read, path, contents):
    refused, crashes = 0, {}
    for content in contents:
        path.write_bytes(content)
        try:
            read(path)
        except UserError:
            refused += 1
        except Exception as error:
            crashes[repr(error)[:200]] = (error, content)
    for error, content in crashes.values():
        raise AssertionError(f"{list(crashes)}, the first from {content[:2000]}") from error
    assert refused


def test_flowgraph(tmp_path):
    contents = alterations((BUILT_IN / "cw-respiration.yaml").read_bytes(), yaml.safe_load, yaml.safe_dump)
    assert_result_or_message(lambda path: Flowgraph.load(path).plan(), tmp_path / "a.yaml", contents)


def test_scene(tmp_path):
    contents = alterations(scene_path("room").read_bytes(), yaml.safe_load, yaml.safe_dump)
    assert_result_or_message(lambda path: next(Simulation(load_scene(path)).chunks()), tmp_path / "a.yaml", contents)


def test_calibration(tmp_path):
    path, conditions = tmp_path / "a.json", {"window_s": 60.0, "sample_rate": 100.0, "carrier_hz": 24e9}
    Calibration({"power": Baseline(1.0, 0.1)}, conditions, 20).save(path)
    whole = path.read_bytes()
    contents = [*alterations(whole, json.loads, json.dumps), whole.replace(b"100.0", b"9" * 400)]
    assert_result_or_message(lambda path: Calibration.load(path).mismatches(conditions), path, contents)


def test_model(tmp_path):
    contents = alterations((BUILT_IN / "cw-presence-svm.model.json").read_bytes(), json.loads, json.dumps)
    assert_result_or_message(SvmModel.load, tmp_path / "a.json", contents)


def test_key(tmp_path):
    key = json.dumps({"format": "vitalflow key", "version": 1, "secret": "ab" * 32}).encode()
    assert_result_or_message(load_key, tmp_path / "a.json", alterations(key, json.loads, json.dumps))


@pytest.mark.parametrize("kind", ["profile", "table"])
def test_recording_header(tmp_path, kind):
    whole = tmp_path / "whole.h5"
    Record(path=whole)(stock_signals()[kind])
    with h5py.File(whole) as file:
        header = file.attrs["stream"].encode()

    def replay(path):
        with h5py.File(whole, "r+") as file:
            file.attrs["stream"] = path.read_bytes().replace(b"\0", b"").decode(errors="replace")
        File(path=whole)()

    assert_result_or_message(replay, tmp_path / "header", alterations(header, json.loads, json.dumps))


def test_manifest(tmp_path):
    (tmp_path / "spans.csv").write_text("start_s,end_s,present\n0,10,1\n")
    content = b"file,subject,label,start_s,end_s,presence\na.csv,s1,resting,0,30,\nb.csv,s2,,,,spans.csv\n"
    odd_names = [content.replace(b"a.csv", name) for name in (b"~no-such-user/a.csv", b"a" * 5000, b"a\0.csv")]
    assert_result_or_message(read_manifest, tmp_path / "a.csv", itertools.chain(alterations(content), odd_names))


@pytest.mark.parametrize("read", [lambda path: Reference.read(path, Rules()), read_people], ids=["reference", "result"])
@pytest.mark.parametrize(
    "content",
    [
        b"time_s\n" + b"".join(b"%.1f\n" % (0.8 * beat) for beat in range(20)),
        b"time_s,present,heart_bpm\n1,1,70\n2,1,71.5\n3,0,\n4,1,72\n",
        b"start_s,end_s,present\n0,10,1\n10,25.5,0\n",
    ],
    ids=["beats", "rates", "spans"],
)
def test_table(tmp_path, read, content):
    assert_result_or_message(read, tmp_path / "a.csv", alterations(content))
