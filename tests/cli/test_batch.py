import csv
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from vitalflow.cli import main

PLUGIN = """
import os, time
from pathlib import Path
from vitalflow.blocks import Source, Stream, Column, param
import numpy as np

class Scripted(Source):
    "Does what its file says."
    path: Path = param(..., "The script.")
    gain: float = param(1.0, "A factor.")

    def describe(self):
        return Stream("table", 1.0, columns=(Column("present"), Column("heart_bpm")))

    def read(self):
        text, mark = self.path.read_text(), self.path.with_suffix(".seen")
        first = not mark.exists()
        mark.touch()
        if text == "crash" or (text == "crash once" and first):
            os._exit(9)
        rate = self.gain * (50 if text in ("hang", "crash once") else float(text))
        yield np.array([[1, rate], [1, rate + 2], [1, np.nan], [0, np.nan]], self.describe().dtype)
        if text == "hang":
            time.sleep(60)
"""
GRAPH = "version: 1\nblocks:\n  source: {type: scripted}\n  table: {type: write_table, from: source}\n"
COMMAND = ["batch", "graph.yaml", "**/*.txt", "--output", "out"]


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("scripted.py").write_text(PLUGIN)
    Path("graph.yaml").write_text(GRAPH)


def write(**scripts):
    for folder, text in scripts.items():
        Path(folder).mkdir(exist_ok=True)
        Path(folder, "rec.txt").write_text(text)


def column(name):
    return [row[name] for row in csv.DictReader(Path("out/summary.csv").read_text().splitlines())]


def test_namesakes_are_swept_and_bad_files_stop_nothing():
    write(a="60", b="crash", c="nonsense", d="70")
    assert main([*COMMAND, "--sweep", "gain=1,2", "--jobs", "2"]) == 1
    assert column("heart_bpm_mean") == ["61", "121", "", "", "", "", "71", "141"]
    assert [column(name)[0] for name in ("present_share", "heart_bpm_coverage", "duration_s")] == ["0.75", "0.5", "4"]
    assert "exit code 9" in column("error")[2]
    assert "nonsense" in column("error")[4]
    assert len(list(Path("out").glob("rec_*.csv"))) == 4


def test_a_rerun_redoes_only_what_changed(capsys):
    def redone(*more):
        assert main([*COMMAND, "--jobs", "1", *more]) == 0
        return int(capsys.readouterr().err.split()[0])

    write(a="60", b="70")
    assert [redone(), redone()] == [2, 0]
    write(b="100")
    assert redone() == 1
    for name in ("scripted.py", "graph.yaml"):
        Path(name).write_text(Path(name).read_text() + "# edited\n")
        assert redone() == 2
    assert redone("--set", "gain=2") == 2
    assert column("heart_bpm_mean") == ["121", "201"]
    assert not list(Path("out").glob("*.1.csv"))


def test_a_table_with_the_users_notes_is_kept():
    write(a="60")
    assert main([*COMMAND, "--jobs", "1"]) == 0
    (table,) = Path("out").glob("rec*.csv")
    table.write_text(annotated := table.read_text() + "5,1,70,coughed\n")
    assert main([*COMMAND, "--jobs", "1"]) == 0
    assert table.with_suffix(".1.csv").read_text() == annotated != table.read_text()


@pytest.mark.parametrize(
    "more",
    [
        "-o a",
        "-o .",
        "--set gian=2",
        "--set sorce.gain=2",
        "--set table.format=xls",
        "--sweep gain=1,",
        "--sweep gain=1,x",
    ],
)
def test_mistakes_are_refused_before_anything_is_written(more):
    write(a="60")
    Path("summary.csv").write_text("mine")
    assert main([*COMMAND, *more.split()]) == 2
    assert not list(Path().rglob(".batch"))


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_leaves_no_process_and_no_half_table():
    write(a="60", b="hang")
    with subprocess.Popen([sys.executable, "-m", "vitalflow.cli", *COMMAND, "--jobs", "1"]) as process:
        while not Path("b/rec.seen").exists():
            assert process.poll() is None
            time.sleep(0.05)
        workers = [child for child in psutil.Process(process.pid).children() if "spawn_main" in str(child.cmdline())]
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    assert [worker.is_running() for worker in workers] == [False]
    assert column("status") == ["done", "unfinished"]
    assert len(list(Path("out").rglob("*.csv"))) == 2


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_that_loses_a_worker():
    distributed = pytest.importorskip("distributed")
    write(a="60", b="crash once", c="70")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        before = set(cluster.scheduler.workers)
        assert main([*COMMAND, "--scheduler", cluster.scheduler_address]) == 0
        assert len(before - set(cluster.scheduler.workers)) == 1
    assert column("heart_bpm_mean") == ["61", "51", "71"]
