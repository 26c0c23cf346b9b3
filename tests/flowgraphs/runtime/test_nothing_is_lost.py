"""Output files, and who may reach a run."""

import socket
import stat
import tracemalloc

import numpy as np
import pytest
import zmq

from vitalflow.blocks import ArraySource, Signal, UserError
from vitalflow.blocks.core.user_folder import user_folder
from vitalflow.blocks.network.security import Key
from vitalflow.cli import main
from vitalflow.flowgraphs import Controller, Flowgraph, Run
from vitalflow.flowgraphs.runtime import client

GRAPH = """
version: 1
blocks:
  source: {type: file, path: take.csv}
  motion: {type: motion, from: source}
  table: {type: write_table, from: motion, path: out.csv}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.yaml").write_text(GRAPH)
    record(tmp_path, 5)
    return tmp_path


def record(folder, seconds):
    np.savetxt(
        folder / "take.csv", np.c_[np.arange(20 * seconds) / 20, np.ones(round(20 * seconds))], header="time_s x"
    )


def outputs(folder):
    return {path.name: path.read_text() for path in folder.glob("out*")}


def test_only_an_unchanged_table_from_a_file_is_replaced(folder, caplog):
    reference = "time_s,heart_bpm\n1,70\n"
    (folder / "out.csv").write_text(reference)
    for _ in range(3):
        assert main(["run", "a.yaml", "--quiet"]) == 0
    result = (folder / "out.csv").read_text()
    assert outputs(folder) == {"out.csv": result, "out.1.csv": reference}
    assert "kept as out.1.csv" in caplog.text
    (folder / "out.csv").write_text(annotated := result.replace("\n", ",coughed\n"))
    Flowgraph.load("a.yaml").run(placement="processes")
    Flowgraph.load("a.yaml").run(placement="processes")
    assert outputs(folder) == {"out.csv": result, "out.1.csv": reference, "out.2.csv": annotated}


def test_the_table_of_a_live_run_is_kept(folder):
    class Device(ArraySource):
        live = True

    graph = Flowgraph()
    graph.add("write_table", graph.add("motion", graph.add(Device(signal=Signal.of(np.ones(60), 20)))), path="out.csv")
    graph.run()
    live = (folder / "out.csv").read_text()
    Flowgraph.load("a.yaml").run()
    assert outputs(folder)["out.1.csv"] == live != outputs(folder)["out.csv"]


def test_a_second_run_on_one_output_is_refused(folder, capsys):
    with Flowgraph.load("a.yaml").start(paused=True) as first, first.controller() as controller:
        assert main(["run", "a.yaml", "--placement", "processes"]) == 2
        assert "Another run is writing" in capsys.readouterr().err
        controller.resume()
        first.wait()
    assert [len(text.splitlines()) for text in outputs(folder).values()] == [6]
    assert main(["run", "a.yaml"]) == 0


@pytest.mark.parametrize("settings", [[], ["--set", "table.path="]])
def test_a_run_without_rows_fails_and_says_whose_the_old_table_is(folder, capsys, settings):
    assert main(["run", "a.yaml"]) == 0
    before = outputs(folder)
    record(folder, 0.5)
    assert main(["run", "a.yaml", "--quiet", *settings]) == 2
    error = capsys.readouterr().err
    assert ("ended after 0.5 s" in error, "not this run's result" in error) == (True, not settings)
    assert outputs(folder) == before


def test_an_old_table_is_moved_away_if_only_another_gets_rows(folder):
    (folder / "out.csv").write_text("old")
    record(folder, 0.5)
    Flowgraph.parse(GRAPH + "  copy: {type: write_table, from: source, path: copy.csv}").run()
    assert outputs(folder) == {"out.1.csv": "old"}


def answers_a_stranger(address):
    with zmq.Context() as context, context.socket(zmq.REQ) as stranger:
        stranger.linger = 0
        stranger.connect(address)
        stranger.send_json({"command": "stats"})
        return bool(stranger.poll(500))


def test_by_default_only_the_owner_reaches_a_run(monkeypatch):
    with Flowgraph.load("a.yaml").start(paused=True) as run, run.controller() as owner:
        assert not answers_a_stranger(run.address)
        monkeypatch.setattr(client, "owners_key", lambda: Key.of(bytes(range(32))))
        with Controller(run.address, timeout_s=0.4) as other_user, pytest.raises(UserError, match="user who started"):
            other_user.stop()
        assert owner.stats()["state"] == "paused"
    assert not (user_folder("keys") / "control.key").stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO)


def test_a_port_of_ones_own_is_open_as_before_with_a_warning(caplog):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    with Run(Flowgraph.load("a.yaml").plan(), paused=True, control=port) as run, run.controller() as controller:
        assert controller.stats()["state"] == "paused"
        assert answers_a_stranger(run.address)
    assert "Every user of this machine" in caplog.text


def test_many_long_windows_are_made_a_few_at_a_time():
    graph = Flowgraph()
    source = graph.add(ArraySource(signal=Signal.of(np.ones(60_000), 1000), chunk_samples=60_000))
    graph.add("window", source, window_s=30, step_s=0.01)  # 720 MB in all
    tracemalloc.start()
    stats = graph.run(placement="single").stats
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert stats["window"]["samples"] == 3001
    assert peak < 200e6
