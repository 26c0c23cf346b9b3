"""One flowgraph in several processes that stand for machines, on loopback."""

import contextlib
import os
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
import zmq

from vitalflow.blocks import UserError
from vitalflow.blocks.network.security import load_key, make_key
from vitalflow.flowgraphs import Controller, Flowgraph, Run
from vitalflow.flowgraphs.planning.hosts import lay_out, plan_share
from vitalflow.flowgraphs.runtime.access import Access

GRAPH = """\
version: 1
hosts: {{board: {board}, workstation: {workstation}}}
blocks:
  source: {{type: file, path: in.csv, group: board}}
  fft: {{type: range_fft, from: source, when: chirps}}
  absent: {{type: gain, from: source, disabled: true}}
  louder: {{type: gain, from: fft, factor: 2, group: workstation}}
  rows: {{type: merge, from: [louder, absent]}}
  table: {{type: write_table, from: rows, path: out.csv, overwrite: true}}
"""
SAMPLES = 3000


def free_ports(count):
    """The first of so many free ports in a row, below those that the system hands out meanwhile."""
    for first in range(20000 + 10 * (os.getpid() % 1000), 32000, 10):
        with contextlib.ExitStack() as held, contextlib.suppress(OSError):
            for port in range(first, first + count):
                held.enter_context(socket.create_server(("127.0.0.1", port)))
            return first


class Lab:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.port = folder, stack, free_ports(4)
        (folder / "graph.yaml").write_text(GRAPH.format(board=self.port, workstation=self.port + 3))
        (folder / "in.csv").write_text("time_s,phase_rad\n" + "".join(f"{k / 100},{k}\n" for k in range(SAMPLES)))
        make_key(folder / "lab.key")

    def start(self, host, *arguments):
        command = [sys.executable, "-m", "vitalflow.cli", "run", "graph.yaml", "--host", host, "--key", "lab.key"]
        process = subprocess.Popen([*command, *arguments], cwd=self.folder, stderr=subprocess.PIPE, text=True)
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process

    def values(self):
        lines = (self.folder / "out.csv").read_text().splitlines() if (self.folder / "out.csv").exists() else []
        return np.array([float(line.split(",")[1] or "nan") for line in lines[1:] if "," in line])

    def wait_for_rows(self, count):
        deadline = time.monotonic() + 60
        while len(self.values()) < count:
            assert time.monotonic() < deadline
            time.sleep(0.02)


@pytest.fixture
def lab(tmp_path):
    with contextlib.ExitStack() as stack:
        yield Lab(tmp_path, stack)


def read_until(process, words):
    assert any(words in line for line in process.stderr)


@pytest.mark.parametrize(
    ("first", "words", "second"), [("board", "Control", "workstation"), ("workstation", "Waiting", "board")]
)
def test_any_start_order_delivers_everything(lab, first, words, second):
    early = lab.start(first)
    read_until(early, words)
    assert (lab.start(second).wait(60), early.wait(60)) == (0, 0)
    np.testing.assert_array_equal(lab.values(), 2 * np.arange(SAMPLES))


def test_a_board_that_restarts_leaves_a_marked_gap(lab):
    board, workstation = lab.start("board", "--realtime"), lab.start("workstation")
    lab.wait_for_rows(10)
    board.kill()
    board.wait()
    assert (lab.start("board").wait(60), workstation.wait(60)) == (0, 0)
    values = lab.values()
    before = np.isnan(values).argmax()
    np.testing.assert_array_equal(values[:before], 2 * np.arange(before))
    assert before >= 10 and np.isnan(values[before:-SAMPLES]).all()
    np.testing.assert_array_equal(values[-SAMPLES:], 2 * np.arange(SAMPLES))
    assert "marked as a gap" in workstation.stderr.read()


def test_a_board_that_dies_is_reported_and_its_gap_grows(lab):
    board, workstation = lab.start("board", "--realtime"), lab.start("workstation")
    lab.wait_for_rows(10)
    board.kill()
    read_until(workstation, "has gone")
    lab.wait_for_rows(len(lab.values()) + 10)
    assert np.isnan(lab.values()[-10:]).all()


def test_a_workstation_that_restarts_keeps_the_boards_clock(lab):
    board, workstation = lab.start("board", "--set", "speed=10"), lab.start("workstation")
    lab.wait_for_rows(10)
    workstation.kill()
    workstation.wait()
    assert (lab.start("workstation").wait(60), board.wait(60)) == (0, 0)
    values = lab.values()
    assert np.isnan(values[:10]).all() and np.isfinite(values[-10:]).all()
    np.testing.assert_array_equal(values[np.isfinite(values)], 2 * np.arange(SAMPLES)[np.isfinite(values)])


def test_a_join_of_two_wires_from_one_host_does_not_hang(tmp_path):
    """The first row of `motion` comes only after 48 MB of the other wire."""
    np.save(tmp_path / "in.npy", np.ones(12_000_000))
    port = free_ports(5)
    graph = Flowgraph.parse(f"""
        version: 1
        hosts: {{board: {port}, workstation: {port + 4}}}
        blocks:
          source: {{type: file, path: '{tmp_path / "in.npy"}', sample_rate: 6e6, group: board}}
          motion: {{type: motion, from: source}}
          rows: {{type: merge, from: [motion, source], group: workstation}}
    """)
    with contextlib.ExitStack() as stack:
        for host in ("board", "workstation"):
            plan, control = plan_share(graph, host, {}, print)
            run = stack.enter_context(Run(plan, control=control, placement="single"))
        assert run.done(30)
        assert run.stats["rows"]["samples"] == 2


def test_without_the_key_a_peer_can_neither_read_nor_control(lab, monkeypatch):
    read_until(lab.start("board", "--realtime"), "Control")
    make_key(lab.folder / "other.key")
    for key in ("", "other.key"):
        monkeypatch.setenv("VITALFLOW_KEY", key and str(lab.folder / key))
        with Controller(str(lab.port), timeout_s=0.3) as outsider, pytest.raises(UserError, match="any key"):
            outsider.stop()
    monkeypatch.setenv("VITALFLOW_KEY", str(lab.folder / "lab.key"))
    with Controller(str(lab.port)) as monitor, zmq.Context() as context, contextlib.ExitStack() as sockets:
        poller = zmq.Poller()
        for kind, port in ((zmq.DEALER, lab.port + 1), (zmq.SUB, monitor.describe()["probe_port"])):
            for knows_public_key in (False, True):
                peer = sockets.enter_context(context.socket(kind))
                peer.linger = 0
                if knows_public_key:
                    peer.curve_publickey, peer.curve_secretkey = zmq.curve_keypair()
                    peer.curve_serverkey = load_key(lab.folder / "lab.key").public
                if kind == zmq.SUB:
                    peer.subscribe(b"")
                peer.connect(f"tcp://127.0.0.1:{port}")
                poller.register(peer, zmq.POLLIN)
        assert poller.poll(700) == []
        lab.start("workstation")
        lab.wait_for_rows(1)
        assert lab.values()[0] == 0  # no outsider took the first samples
        with Controller(str(lab.port + 3)) as other:
            assert other.probe("from-fft").receive(30) is not None
        assert monitor.stats()["state"] == "running"


def test_other_machines_need_a_key_or_the_named_opt_out():
    assert Access().address("5555", bind=True) == "tcp://127.0.0.1:5555"
    assert Access(insecure=True).address("board.invalid:5555", bind=False) == "tcp://board.invalid:5555"
    with pytest.raises(UserError, match="--key PATH"):
        Access().address("board.invalid:5555", bind=False)  # judged from the text; nothing is opened


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (", group: board", "", "must name one of the hosts"),
        ("group: workstation", "group: workstaton", "Did you mean 'workstation'"),
        ("overwrite: true", "group: board", "round the hosts"),
        ("board: 1000", "board: x", "not an address"),
    ],
)
def test_mistakes_in_the_layout(old, new, words):
    graph = Flowgraph.parse(GRAPH.format(board=1000, workstation=2000).replace(old, new))
    (problem,) = lay_out(graph, {})[1]
    assert words in problem.message
