import gc
import json
import tempfile
import threading
import time

import numpy as np
import psutil
import pytest
import zmq
from toy_blocks import Collect, Count, First, Scale
from zmq.utils.monitor import recv_monitor_message

from vitalflow.blocks.network.messages import MAX_MESSAGE_BYTES
from vitalflow.blocks.network.security import secure
from vitalflow.flowgraphs import Flowgraph
from vitalflow.flowgraphs.runtime.access import owners_key


def endless(group=""):
    graph = Flowgraph()
    graph.add(Collect(), graph.add(Scale, graph.add(Count(samples=None, rate=1000, speed=1)), group=group))
    return graph


def held():
    process = psutil.Process()
    handles = process.num_fds() if psutil.POSIX else process.num_handles()
    return np.array([len(process.children()), threading.active_count(), process.num_threads(), handles])


def start_and_stop(placement, group=""):
    with endless(group).start(placement=placement) as run, run.controller() as controller:
        assert controller.probe("scale").receive(30) is not None


def test_fifty_starts_and_stops_leave_nothing_behind(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("t")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    start_and_stop("threads")
    gc.collect()
    before = held()
    for number in range(48):
        start_and_stop("threads" if number % 2 else "single")
    for _ in range(2):
        start_and_stop("auto", group="apart")
    deadline = time.monotonic() + 10
    while (held() > before).any():
        assert time.monotonic() < deadline, (before, held())
        time.sleep(0.01)
    assert list(folder.iterdir()) == []


def test_subscribers_that_vanish_cost_no_sample():
    graph, sink = Flowgraph(), Collect()
    graph.add(sink, graph.add(First, graph.add(Count(samples=2000, chunk=1, width=1024))))
    with graph.start(paused=True) as run:
        with run.controller() as controller:
            probe = controller.probe("count")
            controller.resume()
            assert probe.receive(30) is not None
        run.wait()
    np.testing.assert_array_equal(sink.values, np.arange(2000))


def assert_still_runs(run):
    with run.controller() as controller:
        assert controller.probe("scale").receive(30) is not None
        assert controller.stats()["failure"] is None


def test_every_malformed_request_is_answered():
    whole = b'{"command": "set", "name": "scale.factor", "value": 3}'
    requests = [whole[:length] for length in range(0, len(whole), 9)] + [b"[" * 100_000, b"9" * 10_000]
    for odd in (None, [], {"a": 1}, 10**400, float("nan"), "\ud800", "x" * 10_000):
        for request in ({"command": odd}, *(json.loads(whole) | {key: odd} for key in ("name", "value"))):
            requests.append(json.dumps(request).encode())
    with endless().start() as run, zmq.Context() as context, context.socket(zmq.REQ) as raw:
        assert_still_runs(run)
        raw.linger, raw.rcvtimeo = 0, 20_000
        secure(raw, owners_key(), server=False)
        raw.connect(run.address)
        for request in requests:
            raw.send(request)
            assert "error" in raw.recv_json(), request[:80]
        assert_still_runs(run)


@pytest.mark.parametrize("port", ["control", "probe_port"])
def test_junk_is_ignored_and_an_oversized_message_drops_its_sender(port):
    with endless().start() as run, run.controller() as controller, zmq.Context() as context:
        is_control = port == "control"
        address = run.address if is_control else f"tcp://127.0.0.1:{controller.describe()[port]}"
        with (
            context.socket(zmq.DEALER if is_control else zmq.XSUB) as raw,
            raw.get_monitor_socket(zmq.EVENT_DISCONNECTED) as monitor,
        ):
            raw.linger, monitor.rcvtimeo = 0, 20_000
            secure(raw, owners_key(), server=False)
            raw.connect(address)
            for frames in ([b""], [b"\1\xff\xfe"], [b"\1nothing\0"], [b"\2scale\0", b"", b"\xff"]):
                raw.send_multipart(frames)
            raw.send(np.full(MAX_MESSAGE_BYTES + 1, 2, np.uint8), copy=False)
            assert recv_monitor_message(monitor)["event"] == zmq.EVENT_DISCONNECTED
        assert_still_runs(run)
