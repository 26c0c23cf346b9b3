import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from vitalflow.analysis.evaluation.rules import Rules
from vitalflow.cli import main

BEATS = "time_s\n" + "\n".join(f"{t:.2f}" for t in np.arange(0, 100.1, 0.8))  # 75 a minute
SPANS = "start_s,end_s,present\n0,50,1\n50,100,0\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text, encoding="utf-8"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, encoding)
    return name


def results(name, heart=77, seconds=100, step=1, present=lambda t: int(t < 70)):
    rows = [f"{t},{present(t)},{heart},measuring\n" for t in range(step, seconds + 1, step)]
    return write(name, "time_s,present,heart_bpm,state\n" + "".join(rows))


def evaluate(capsys, *arguments):
    assert main(["evaluate", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def figures(capsys, *arguments):
    return evaluate(capsys, *arguments)["recordings"][0]["figures"]


def test_beats_and_spans(capsys):
    found = figures(capsys, results("x.csv"), "--reference", write("ecg.csv", BEATS), write("in.csv", SPANS))
    assert [found["heart_bpm"][name] for name in ("moments", "coverage", "bias")] == pytest.approx([76, 1, 2])
    counts = ("true_positives", "false_negatives", "false_positives", "true_negatives", "phantom_rates")
    assert [found["present"][name] for name in counts] == [35, 0, 5, 30, 1]


def test_the_text_report_has_the_figures_and_the_matrix(capsys):
    references = [write(f"{name}.{kind}.csv", text) for name in "ab" for kind, text in (("ecg", BEATS), ("in", SPANS))]
    assert main(["evaluate", results("a.csv"), results("b.csv", heart=""), "--reference", *references]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "a.csv 76 100.0% 2.00 2.00 2.00 2.00 2.00 100.0%" in lines
    assert "b.csv 76 0.0% - - - - - -" in lines
    assert "time-weighted mean 50.0% 2.00 2.00 2.00 100.0%" in lines
    assert "was empty 10 60" in lines


def test_recordings_are_weighted_by_their_time(capsys):
    for name, seconds in (("a", 300), ("b", 100)):
        write(f"truth/{name}.presence.csv", f"start_s,end_s,present\n1,{seconds + 1},1\n")
    tables = results("a.csv", seconds=300, present=lambda t: 1), results("b.csv", present=lambda t: int(t > 40))
    summary = evaluate(capsys, *tables, "--reference", "truth", "--settle", "0")["overall"]["present"]
    assert summary["mean"]["accuracy"] == pytest.approx(0.9)
    assert summary["deviation"]["accuracy"] == pytest.approx(0.06**0.5)
    assert summary["mean"]["false_alarm"] is None


@pytest.mark.parametrize(
    ("tables", "references", "expected"),
    [
        (["a.csv", "a.5m.csv"], ["a.5m.beats.csv", "a.beats.csv"], ["a.beats.csv", "a.5m.beats.csv"]),
        (["a.csv", "b.csv"], ["two.csv", "one.csv"], ["two.csv", "one.csv"]),
        (["1/x.csv", "2/x.csv"], ["2/x.beats.csv", "1/x.beats.csv"], ["1/x.beats.csv", "2/x.beats.csv"]),
    ],
)
def test_references_go_by_name_or_else_in_order(capsys, tables, references, expected):
    report = evaluate(capsys, *map(results, tables), "--reference", *(write(name, BEATS) for name in references))
    assert [Path(each["references"][0]) for each in report["recordings"]] == list(map(Path, expected))


def test_a_spreadsheet_table_on_another_clock(capsys):
    write(
        "watch.csv", "Time_s;Heart_bpm;Present;Note\n1030;75,5;TRUE;a\n1060;;TRUE;\n1090;78,5;FALSE;\n;;;\n", "utf-16"
    )
    found = figures(capsys, results("x.csv"), "--reference", "watch.csv", "--offset", "-1000", "--settle", "0")
    assert [found["heart_bpm"][name] for name in ("moments", "mae", "bias")] == [2, 1.5, 0]
    assert (found["present"]["moments"], found["present"]["accuracy"]) == (3, 1)


def test_slow_rows_hold_and_a_short_table_loses_coverage(capsys):
    beats = write("ecg.csv", BEATS.removeprefix("time_s\n"))
    assert figures(capsys, results("slow.csv", step=20), "--reference", beats)["heart_bpm"]["coverage"] == 1
    short = evaluate(capsys, results("short.csv", seconds=61), "--reference", beats)["recordings"][0]
    assert short["figures"]["heart_bpm"]["coverage"] == 0.5
    assert "--end 61" in short["notes"][0]
    assert figures(capsys, "short.csv", "--reference", beats, "--end", "61")["heart_bpm"]["coverage"] == 1


def test_a_room_without_heartbeats_is_scored_on_presence(capsys):
    write("x.beats.csv", "time_s\n"), write("x.presence.csv", SPANS)
    assert set(figures(capsys, results("x.csv"), "--reference", ".")) == {"present"}


def test_patterns_and_home_are_expanded_as_a_windows_shell_does_not(capsys, monkeypatch, tmp_path):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    for name in "ab":
        results(f"out/{name}.csv"), write(f"{name}.beats.csv", BEATS)
    recordings = evaluate(capsys, "out/*.csv", "--reference", "~/*.beats.csv")["recordings"]
    assert [Path(each["references"][0]).name for each in recordings] == ["a.beats.csv", "b.beats.csv"]


def test_a_simulated_run_against_its_truth(capsys):
    assert main(["simulate", "cw", "--output", "cw.npz", "--length", "60"]) == 0
    assert main(["run", "vitals", "--input", "cw.npz", "--output", "cw.jsonl", "--placement", "single", "--quiet"]) == 0
    capsys.readouterr()
    found = figures(capsys, "cw.jsonl", "--reference", ".")
    assert set(found) == {"present", "heart_bpm", "breathing_bpm"}
    assert (found["present"]["moments"], found["present"]["accuracy"]) == (45, 1)
    assert found["breathing_bpm"]["mae"] < 1.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,hr\n1,70\n2,70\n", "is not a reference"),
        ("time_s\n800\n1600\n2400\n", "800 s apart"),
        ("time_s\n0.8\n0.7\n", "does not rise"),
        ("time_s\n", "no heart_bpm to score"),
        ("time_s,heart_bpm\n", "has no rows"),
        ("time_s,heart_bpm\n1700000000,70\n", "--offset"),
        ("time_s,heart_bpm\n5,70\n", "--warm-up"),
        ("time_s,heart_bpm\n,70\n", "has no time"),
        ("time_s,heart_bpm\n30,fast\n", "bad.csv:2"),
        ("time_s,breathing_bpm\n30,15\n", "not in the results"),
        ("start_s,end_s,present\n0,60,1\n50,90,0\n", "overlap"),
        ("start_s,end_s,present\n0,,1\n", "blank cell"),
        ("start_s,end_s,present\n0,60,-1\n", "negative"),
        ("start_s,end_s,present\n0,1e12,1\n", "31 days"),
        ('{"time_s": 30, "heart_bpm": 70}\n[1]\n', "bad.csv:2"),
        ("PK\x03\x04", "not a text table"),
    ],
)
def test_a_bad_reference_gets_one_clear_error(capsys, text, message):
    assert main(["evaluate", results("x.csv"), "--reference", write("bad.csv", text)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.csv --reference none.csv", "Cannot read none.csv"),
        ("ecg.csv --reference a.csv", "not a result table"),
        ("a.csv --reference ecg.csv a.beats.csv", "Leave one out"),
        ("a.csv b.csv --reference ecg.csv", "Cannot tell"),
        ("a.csv b.csv --reference ecg.csv a.beats.csv", "Only some"),
        ("a.csv b.csv --reference a.beats.csv", "no reference for b.csv"),
    ],
)
def test_files_that_do_not_go_together(capsys, arguments, message):
    results("a.csv"), results("b.csv"), write("ecg.csv", BEATS), write("a.beats.csv", BEATS)
    assert main(["evaluate", *arguments.split()]) == 2
    assert message in capsys.readouterr().err


def test_the_command_has_the_default_rules_of_the_library(capsys):
    assert evaluate(capsys, results("x.csv"), "--reference", write("ecg.csv", BEATS))["rules"] == asdict(Rules())
