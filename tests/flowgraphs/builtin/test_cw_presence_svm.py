import importlib
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.fft import rfft
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from vitalflow.analysis.training import fitting
from vitalflow.blocks import Column, MemorySink, Signal
from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.core.state import State
from vitalflow.blocks.detectors.svm import SvmPresence
from vitalflow.blocks.detectors.svm_model import KERNELS, Label, SvmModel
from vitalflow.blocks.events.departure import Departure
from vitalflow.blocks.simulator import simulate
from vitalflow.cli import main
from vitalflow.flowgraphs import Flowgraph

NAME = "cw-presence-svm"
ORACLES = {"linear": {"kernel": "linear"}, "quadratic": {"kernel": "poly", "degree": 2, "coef0": 1}, "rbf": {}}


def run(wire="rows", **variables):
    graph, sink = Flowgraph.load(NAME), MemorySink()
    graph.add(sink, wire)
    graph.run(placement="single", **variables)
    return sink.signal


def saved(path, iq, sample_rate=100):
    np.savez(path, iq=iq, sample_rate=sample_rate)
    return path


def oracle(kernel):
    return make_pipeline(StandardScaler(), SVC(gamma="auto", class_weight="balanced", **ORACLES[kernel]))


def overlapping_classes(count=300):
    rng = np.random.default_rng(0)
    labels = rng.integers(3, size=count)
    features = (rng.normal(size=(count, 3)) + labels[:, None]) * [1, 5, 0.1] + 7
    subjects = np.repeat(["a", "b", "c"], count // 3)
    return fitting.Examples(("x", "y", "z"), 30.0, False, features, labels, subjects, np.arange(count), np.ones(count))


@pytest.mark.parametrize("sample_rate", [36, 100, 2000])
def test_features_are_the_papers_equations(tmp_path, sample_rate):
    iq = np.random.default_rng(1).normal(size=(30 * sample_rate, 2)) @ [1, 3j] + 5
    features = run("features", input=saved(tmp_path / "x.npz", iq, sample_rate))
    for name, channel in (("i", iq.real), ("q", iq.imag)):
        amplitude = 2 * np.abs(rfft(channel)) / len(channel)  # bins of 1/30 Hz
        assert features[f"log_{name}_breathing"] == pytest.approx([np.log10(amplitude[6:25].sum())], abs=1e-5)
        assert features[f"log_{name}_heart"] == pytest.approx([np.log10(amplitude[24:46].sum())], abs=1e-5)


@pytest.mark.parametrize("kernel", KERNELS)
def test_saved_model_decides_as_scikit_learn(tmp_path, monkeypatch, kernel):
    examples = overlapping_classes()
    fitting.fit(examples, kernel).save(tmp_path / "model.json")
    unseen = examples.features[::-1] + 0.1
    there = examples.labels > 0
    score = oracle(kernel).fit(examples.features, there).decision_function(unseen)
    activity = oracle(kernel).fit(examples.features[there], examples.labels[there]).predict(unseen)

    monkeypatch.setitem(sys.modules, "sklearn.svm", None)
    block = SvmPresence(model=tmp_path / "model.json")
    result = block(Signal.of(unseen[:, ::-1], 1, columns=tuple(map(Column, "zyx"))))
    assert result["score"] == pytest.approx(score, abs=1e-6)
    assert (result["present"] == (score > 0)).all()
    assert (result["activity"] == np.where(score > 0, activity, 0)).all()
    assert block.notes() == []
    with pytest.raises(UserError, match=r"\[train\]"):
        fitting.fit(examples)


@pytest.mark.parametrize("kernel", KERNELS)
def test_leaving_subjects_out_matches_scikit_learn(kernel):
    examples = overlapping_classes()
    there = examples.labels > 0
    said = cross_val_predict(oracle(kernel), examples.features, there, groups=examples.subjects, cv=LeaveOneGroupOut())
    scores = fitting.Scores.of(fitting.leave_one_subject_out(examples, kernel))
    by_subject = (said == there).reshape(3, -1).mean(axis=1)
    assert (scores.accuracy, scores.deviation) == pytest.approx((by_subject.mean(), by_subject.std(ddof=1)))
    assert (scores.misses, scores.false_alarms) == pytest.approx((1 - said[there].mean(), said[~there].mean()))


def test_a_fold_never_trains_on_samples_it_tests(monkeypatch):
    ends_s = np.r_[30, 30, np.arange(30, 230, 10)].astype(float)
    subjects, labels = np.array(["a", "b"] + [""] * 20), np.r_[1, 1, [0] * 20]
    examples = fitting.Examples(("x",), 30, False, labels[:, None], labels, subjects, np.r_[0, 1, [2] * 20], ends_s)
    seen, fit = [], fitting.fit
    monkeypatch.setattr(fitting, "fit", lambda rest, *more: seen.append(rest.ends_s[1:]) or fit(rest, *more))
    fitting.leave_one_subject_out(examples, "linear")
    assert (seen[0].min(), seen[1].max()) == (120 + 30, 130 - 30)


def test_a_fold_that_learnt_no_activity_does_not_count_against_it():
    truth = np.array([Label.ABSENT, Label.RESTING, Label.WALKING])
    unable = fitting.Fold("a", truth, np.array([Label.ABSENT, Label.PRESENT, Label.PRESENT]))
    unlabelled = fitting.Fold("b", np.array([Label.PRESENT]), np.array([Label.RESTING]))
    assert np.isnan(fitting.Scores.of([unable, unlabelled]).activity)
    assert fitting.Scores.of([unable, fitting.Fold("c", truth, truth)]).activity == 1


def test_departure_needs_an_earlier_presence_and_a_lasting_absence():
    present = [0, 0, 0, 1, 0, 1, np.nan, np.nan, 0, 0, np.nan, 0, 1]
    result = Departure(confirm_s=2)(Signal.of(np.c_[present], 1, columns=(Column("present"),)))
    assert np.flatnonzero(result["event"]).tolist() == [9, 10, 11]


def test_the_scene_from_arrival_to_departure():
    rows = run()

    def during(column, start_s, end_s):
        return set(rows[column][(rows.times >= start_s) & (rows.times <= end_s)])

    assert during("state", 1, 29) == {State.WARMING_UP}
    assert during("present", 30, 45) == during("present", 262, 300) == {0}
    assert during("present", 50, 230) == {1}
    assert during("activity", 85, 129) == {Label.RESTING}
    assert Label.WALKING in during("activity", 140, 160)
    assert (during("event", 30, 230), during("event", 265, 300)) == ({0}, {1})


def test_short_lost_and_dead_input_give_a_reason(tmp_path):
    iq = simulate("cw")[0].data.copy()
    assert run(input=saved(tmp_path / "short.npz", iq[:1000]))["state"].tolist() == [State.WARMING_UP] * 10
    iq[4000] = np.nan
    lost = run(input=saved(tmp_path / "lost.npz", iq))
    assert lost.times[lost["state"] == State.DATA_LOST].tolist() == list(range(41, 71))
    dead = run(input=saved(tmp_path / "dead.npz", np.full(3500, 0.3 + 0.7j)))
    assert np.isnan(dead["present"]).all()


def test_the_user_is_told_to_train(capsys):
    assert main(["run", NAME, "--input", "scene:cw"]) == 0
    assert "needs training on your radar" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"input": "scene:room"}, "columns i and q"),
        ({"input": "scene:cw-ceiling"}, "columns i and q"),
        ({"window_s": 20}, "trained on windows of 30 s"),
        ({"model": "builtin:svm"}, "no built-in model"),
        ({"model": "nowhere.json"}, "vitalflow train"),
    ],
)
def test_what_cannot_work_is_one_problem(settings, message):
    (problem,) = Flowgraph.load(NAME).check(settings)
    assert message in problem.message


@pytest.mark.parametrize("damage", [{"bias": None}, {"vectors": [[1]]}, {"kernel": "cubic"}, {"weights": 3}])
def test_damaged_model(tmp_path, damage):
    path = tmp_path / "model.json"
    fitting.fit(overlapping_classes()).save(path)
    fields = json.loads(path.read_text())
    fields["presence"] |= damage
    path.write_text(json.dumps(fields))
    with pytest.raises(UserError, match="damaged"):
        SvmModel.load(path)


def test_the_built_in_model_is_what_its_code_trains(monkeypatch):
    examples = importlib.import_module("benchmarks.published.cw_presence_svm").simulated_examples()
    shipped, again = SvmModel.load(Path(f"builtin:{NAME}")), fitting.fit(examples)
    for old, new in ((shipped.presence, again.presence), (shipped.walking, again.walking)):
        assert old.decision(examples.features) == pytest.approx(new.decision(examples.features), abs=0.01)


@pytest.fixture
def manifest(tmp_path):
    """A radar with 1000 times the simulator's gain, listed as a German spreadsheet saves it."""
    radar = {"type": "cw", "carrier_hz": 24e9, "sample_rate": 50, "noise": 0.005}
    visit = {"visits": [{"arrive_s": 50}]}
    for seed, (name, people) in enumerate({"a 1": [{}], "b": [visit], "empty": []}.items()):
        recording, _ = simulate({"length_s": 100, "radar": radar, "people": people}, seed)
        saved(tmp_path / f"{name}.npz", 1000 * recording.data, 50)
    (tmp_path / "spans.csv").write_text("start_s,end_s,present\n0,50,0\n60,100,1\n")
    text = "File;Subject;Label;Presence\r\na 1.npz;Jörg;Resting;\r\nb.npz;B;;spans.csv\r\nempty.npz;;absent;\r\n;;;\r\n"
    (tmp_path / "takes.csv").write_bytes(text.encode("cp1252"))
    return tmp_path / "takes.csv"


def test_training_fits_the_flowgraph_to_another_radar(manifest, capsys):
    model, visit = manifest.with_name("model.json"), manifest.with_name("b.npz")
    assert main(["train", str(manifest), "--output", str(model)]) == 0
    report = capsys.readouterr().out
    assert "38 windows of 30 s: 20 absent, 15 resting, 3 present" in report
    assert all(word in report for word in (*KERNELS, "Jörg", "cannot tell resting from walking"))
    rows = run("classes", input=visit, model=model)
    assert (rows["present"][:20] == 0).all() and (rows["activity"][-10:] == Label.PRESENT).all()


def test_training_overwrites_only_when_asked(manifest):
    model, before = manifest.with_name("model.json"), manifest.read_bytes()
    model.write_text("mine")
    assert main(["train", str(manifest), "--output", str(model)]) == 2
    assert main(["train", str(manifest), "--output", str(manifest), "--overwrite"]) == 2
    graph = Flowgraph.load(NAME)
    graph.add("write_table", "features", path=model.with_name("features.csv"))
    graph.save(model.with_name("mine.yaml"))
    assert main(["train", str(manifest), "--flowgraph", str(graph.path)]) == 2
    assert not model.with_name("features.csv").exists()
    assert (model.read_text(), manifest.read_bytes()) == ("mine", before)
    assert main(["train", str(manifest), "--output", str(model), "--overwrite", "--kernel", "linear"]) == 0
    assert SvmModel.load(model).presence.kernel == "linear"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "lists no recording"),
        ("b.npz,B,asleep", "takes.csv:2: 'asleep' is not a label"),
        ("b.npz,B,", "Give either a label"),
        ("c.npz,B,rest", "There is no file"),
        ("b.npz,B,rest,9,3", "in that order"),
        ("b.npz,B,rest,0,20", "Record for longer"),
        ("b.npz,B,rest", "the empty area"),
        ("b.npz,B,rest\nb.npz,B,absent", "labelled twice"),
    ],
)
def test_bad_manifest(manifest, capsys, rows, message):
    manifest.write_text(f"file,subject,label,start_s,end_s\n{rows}\n")
    assert main(["train", str(manifest)]) == 2
    assert message in capsys.readouterr().err
