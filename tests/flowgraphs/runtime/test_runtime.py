import os
import signal
import socket
import subprocess
import sys
import textwrap
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import zmq
from toy_blocks import (
    Buffered,
    Collect,
    Count,
    Explode,
    First,
    Grumble,
    Hundredth,
    LiveCount,
    LivePair,
    ReadStdin,
    Scale,
    Slow,
    SmallScale,
    Split,
    Sum,
)

from vitalflow.blocks import MovingAverage, UserError, WriteTable
from vitalflow.blocks.network.security import secure
from vitalflow.flowgraphs import Controller, Flowgraph, Run, RunError
from vitalflow.flowgraphs.runtime import sockets
from vitalflow.flowgraphs.runtime.access import owners_key
from vitalflow.flowgraphs.runtime.signals import stop_on_signals

PLACEMENTS = ["auto", "single", "threads", "processes"]


def until(condition):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


@pytest.fixture(autouse=True)
def nothing_left_running():
    children = set(psutil.Process().children())
    yield
    assert set(psutil.Process().children()) <= children
    until(lambda: not [thread for thread in threading.enumerate() if thread.name.startswith("vitalflow")])


def chain(*blocks):
    graph, previous = Flowgraph(), ()
    for block in blocks:
        previous = (graph.add(block, *previous),)
    return graph


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_every_placement_gives_the_closed_form(placement):
    graph, sink = Flowgraph(), Collect()
    fast, slow = graph.add(Count(samples=1000, gap_at=70)), graph.add(Count(samples=100, rate=1, chunk=33))
    split = graph.add(Split, graph.add(Scale(factor=3), fast))
    graph.add(sink, graph.add(Sum, fast, f"{split}.negative", slow))
    summary = graph.run(placement=placement)
    expected = -2.0 * np.arange(1000) + np.arange(1000) // 10
    expected[70:77] = np.nan
    np.testing.assert_array_equal(sink.values, expected)
    assert summary.stats["count"]["lost"] == 7
    assert not summary.stopped


@pytest.mark.parametrize("as_on_windows", [False, True])
def test_a_slow_process_gets_the_whole_tail(as_on_windows, monkeypatch):
    if as_on_windows:
        monkeypatch.delattr(socket, "AF_UNIX", raising=False)
        assert sockets.Addresses().new(between_processes=True).startswith("tcp://127.0.0.1:")
    graph, sink = Flowgraph(), Collect()
    source = graph.add(Count(samples=200, chunk=1, width=8192), group="a")
    graph.add(sink, graph.add(First, graph.add(Slow, source, group="b"), group="b"))
    graph.run()
    np.testing.assert_array_equal(sink.values, np.arange(200))


def test_groups_that_feed_each_other_or_touch_stdin_do_not_deadlock(tmp_path):
    graph = Flowgraph()
    source = graph.add(Count(samples=300, chunk=1, width=8192), group="a")
    back = graph.add(First, graph.add(Slow(seconds=0), source, group="b"), group="a")
    graph.add(Buffered(path=tmp_path / "out.txt"), graph.add(ReadStdin, back, group="a"), group="a")
    graph.run()
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "out.txt"), np.arange(300))
    assert int((tmp_path / "out.pid").read_text()) != os.getpid()


def test_a_long_chain_ends():
    sink = Collect()
    chain(Count(samples=3), *[Scale(factor=-1)] * 401, sink).run()
    assert sink.values.tolist() == [0, -1, -2]


def test_a_file_waits_for_a_slow_consumer():
    with chain(Count(samples=None, chunk=1), Slow(seconds=0.01), Collect()).start(placement="threads") as run:
        until(lambda: run.stats.get("slow", {}).get("samples", 0) > 40)
        run.stop()
        summary = run.wait()
    assert summary.stopped
    assert summary.stats["count"]["samples"] - summary.stats["slow"]["samples"] < 30
    assert summary.stats["count"]["dropped"] == 0


@pytest.mark.parametrize("source", [LiveCount, LivePair])
def test_a_live_source_drops_and_marks_instead_of_waiting(source):
    sink = Collect()
    summary = chain(source(samples=2000, chunk=10), Slow(seconds=0.005), sink).run()
    dropped = np.isnan(sink.values)
    assert dropped.sum() == summary.stats[source.type_name]["dropped"] > 0
    np.testing.assert_array_equal(sink.values[~dropped], np.arange(2000)[~dropped])


@pytest.mark.parametrize(("source", "precompiled"), [(Count, False), (LiveCount, True)])
def test_blocks_have_run_before_a_live_source_starts_and_leave_no_trace(source, precompiled, tmp_path, monkeypatch):
    chain(Count(samples=50), MovingAverage()).run()  # any block is rehearsed the first time that it is used
    calls, process = [], MovingAverage.process
    monkeypatch.setattr(MovingAverage, "process", lambda block, x: calls.append(block) or process(block, x))
    table = tmp_path / "out.csv"
    graph = chain(source(samples=50), MovingAverage(), WriteTable(path=table))
    with graph.start(paused=True) as run, run.controller() as controller:
        assert bool(calls) == precompiled
        assert not table.exists()
        controller.resume()
        run.wait()
    expected = MovingAverage()(Count(samples=50)()).data
    np.testing.assert_allclose(np.genfromtxt(table, delimiter=",", skip_header=1)[:, 1], expected, rtol=1e-5)


def test_a_fast_source_does_not_pile_up_at_a_join():
    graph = Flowgraph()
    fast = graph.add(Count(samples=None, chunk=1, width=1 << 16), name="fast")
    slow = graph.add(Slow(seconds=0.1), graph.add(Count(samples=None, chunk=1, width=1 << 16)))
    graph.add(Collect(), graph.add(First, graph.add(Sum, slow, fast)))
    with graph.start(placement="threads") as run:
        until(lambda: run.stats.get("sum", {}).get("samples", 0) > 8)
        assert run.stats["fast"]["samples"] - run.stats["sum"]["samples"] < 100  # 50 MB


def test_a_join_waits_for_a_long_window_of_its_own_source():
    graph, sink = Flowgraph(), Collect()
    source = graph.add(Count(samples=200, chunk=1, width=1 << 16))  # 50 MB pass before each hundredth
    graph.add(sink, graph.add(First, graph.add(Sum, graph.add(Hundredth, source), source)))
    with graph.start(placement="threads") as run:
        assert run.done(30)
    assert sink.values.tolist() == [2 * 99, 2 * 199]


def test_pacing_never_runs_ahead_of_the_clock():
    sink = Collect()
    summary = chain(Count(samples=50, chunk=50, rate=100), sink).run(realtime=True)
    assert summary.elapsed_s >= 0.5
    assert max(map(len, sink.chunks)) == 2
    np.testing.assert_array_equal(sink.values, np.arange(50))


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_a_failing_block_is_named_and_outputs_are_flushed(placement, tmp_path):
    graph = chain(Count(samples=None, chunk=10), Explode(), Buffered(path=tmp_path / "out.txt"))
    with pytest.raises(RunError, match="explode failed: ZeroDivisionError: boom") as failure:
        graph.run(placement=placement)
    assert "toy_blocks.py" in failure.value.details
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "out.txt"), np.arange(50))


def test_bad_input_met_during_the_run_is_the_users_mistake():
    with pytest.raises(UserError, match="explode: Bad row"):
        chain(Count(), Explode(blame_user=True), Collect()).run()


def test_a_killed_worker_ends_the_run(tmp_path):
    graph = chain(Count(samples=None), Slow(), Buffered(path=tmp_path / "out.txt"))
    with graph.start(placement="processes") as run, run.controller() as controller:
        until((tmp_path / "out.pid").exists)
        psutil.Process(controller.describe()["blocks"]["slow"]["process_id"]).kill()
        with pytest.raises(RunError, match=r"slow failed: Its worker (was killed|exited)"):
            run.wait()
    values = np.loadtxt(tmp_path / "out.txt")
    np.testing.assert_array_equal(values, np.arange(max(7, len(values))))


def test_a_block_that_hangs_cannot_hold_up_a_stop():
    graph = Flowgraph()
    graph.add(Collect(), graph.add(Slow(seconds=3600), graph.add(Count(samples=None)), group="apart"))
    with graph.start() as run:
        until(lambda: run.stats.get("count", {}).get("samples"))
        run.stop()
        assert run.wait().stopped


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize(
    ("number", "placement"),
    [("SIGINT", "processes"), ("SIGTERM", "auto"), ("SIGKILL", "processes")],
)
def test_a_signal_leaves_flushed_outputs_and_no_process(number, placement, tmp_path):
    script = f"""
        from toy_blocks import *
        from vitalflow.flowgraphs import Flowgraph
        graph = Flowgraph()
        graph.add(Buffered(path="out.txt"), graph.add(Slow, graph.add(Count(samples=None))))
        graph.run(placement="{placement}")
    """
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, "-c", textwrap.dedent(script)]
    with psutil.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL) as process:
        until((tmp_path / "out.pid").exists)
        workers = process.children()
        process.send_signal(getattr(signal, number))
        assert process.wait(60) == -getattr(signal, number)
    assert len(workers) == (3 if placement == "processes" else 0)
    until(lambda: not any(_alive(worker) for worker in workers))
    values = np.loadtxt(tmp_path / "out.txt")
    np.testing.assert_array_equal(values, np.arange(max(7, len(values))))


def test_ctrl_break_stops_a_run_where_it_exists(monkeypatch):
    if not hasattr(signal, "SIGBREAK"):
        monkeypatch.setattr(signal, "SIGBREAK", signal.SIGWINCH, raising=False)  # harmless if it is not caught
    with stop_on_signals(forward=False) as signals:
        signal.raise_signal(signal.SIGBREAK)
    assert signals.received == signal.SIGBREAK


def _alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("placement", ["single", "processes"])
def test_probe_set_stats_and_stop_over_the_control_socket(placement):
    graph = chain(Count(samples=None, rate=1000, speed=1), Scale(), Collect())
    with graph.start(placement=placement, paused=True) as run, run.controller() as controller:
        probe = controller.probe("scale")
        controller.resume()
        first = probe.receive(30)
        np.testing.assert_array_equal(first.data, 2 * np.arange(7))
        assert controller.set("scale.factor", "-1") == -1
        chunk = until(lambda: (c := probe.receive(30)) and c.data[0] < 0 and c)
        np.testing.assert_allclose(chunk.data, -1000 * chunk.times)
        until(lambda: controller.stats()["blocks"].get("scale", {}).get("load"))
        assert controller.describe()["blocks"]["scale"]["settings"]["factor"] == -1
        controller.stop()
        assert run.wait().stopped


def test_refused_requests_change_nothing_and_the_run_goes_on():
    graph = Flowgraph()
    factor = graph.variable("factor", 2)
    scaled = graph.add(Scale, graph.add(Count(samples=None, rate=1000, speed=1)), factor=factor)
    graph.add(Collect(), graph.add(SmallScale, scaled, factor=factor))
    with graph.start() as run, run.controller() as controller:
        for name, value, message in [
            ("scale.fixed", 1, "cannot change during a run"),
            ("scale.factr", 1, "Did you mean 'factor'"),
            ("scal.factor", 1, "Did you mean 'scale'"),
            ("factor", 50, "at most 5"),
        ]:
            with pytest.raises(UserError, match=message):
                controller.set(name, value)
        with zmq.Context() as context, context.socket(zmq.REQ) as raw:
            secure(raw, owners_key(), server=False)
            raw.connect(run.address)
            for request in (b"", b"\xff", b"[]", b'{"command": "set"}', b'{"command": "halt"}'):
                raw.send(request)
                assert "error" in raw.recv_json()
        assert controller.set("small_scale.factor", 3) == 3
        chunk = controller.probe("small_scale").receive(30)
        np.testing.assert_allclose(chunk.data, 6000 * chunk.times)


def test_a_probe_that_is_never_read_does_not_hold_up_the_run():
    sink = Collect()
    graph = chain(Count(samples=3000, chunk=1, width=1024), First(), sink)
    with graph.start(paused=True) as run, run.controller() as controller:
        controller.probe("count")
        controller.resume()
        run.wait()
    assert len(sink.values) == 3000


def test_a_busy_control_port_and_a_silent_one_are_explained():
    graph = chain(Count(samples=None, speed=1), Collect())
    with graph.start() as run, pytest.raises(UserError, match="Choose another port"):
        Run(graph.plan(), control=run.address)
    with Controller(run.address, timeout_s=0.05) as controller, pytest.raises(UserError, match="No flowgraph answers"):
        controller.stats()


@pytest.mark.parametrize("group", ["", "apart"])
def test_a_blocks_warning_reaches_the_control_socket(group):
    graph = Flowgraph()
    graph.add(Collect(), graph.add(Grumble, graph.add(Count(samples=None, speed=1)), group=group))
    with graph.start() as run, run.controller() as controller:
        assert until(lambda: controller.stats()["warnings"]) == [[1, "The cable is loose."]]
