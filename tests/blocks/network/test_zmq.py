import json
import os
import socket
import struct
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import zmq

from vitalflow.blocks.core.errors import ParameterError, UserError
from vitalflow.blocks.core.stream import Gap, Signal, Stream
from vitalflow.blocks.network import description, endpoint
from vitalflow.blocks.network.reception import Reception
from vitalflow.blocks.network.security import check_address, load_key, make_key, secure
from vitalflow.blocks.network.throttled_warnings import ThrottledWarnings
from vitalflow.blocks.network.zmq_sink import ZmqSink
from vitalflow.blocks.network.zmq_source import ZmqSource
from vitalflow.blocks.testing import stock_signals
from vitalflow.cli import main
from vitalflow.flowgraphs import Flowgraph

STREAM = Stream("cw", 10, "float32")


def free_port():
    with socket.socket() as trial:
        trial.bind(("127.0.0.1", 0))
        return trial.getsockname()[1]


def header(code, first, samples):
    return struct.pack("<2sBBQQ", b"VF", 1, code, first, samples)


def floats(*values):
    return np.array(values, "<f4").tobytes()


def received(format, *messages):
    reception = Reception(STREAM, format, ThrottledWarnings("test"))
    items = [item for frames in messages for item in reception.take(frames)]
    return [item if isinstance(item, Gap) else item.tolist() for item in items]


@pytest.fixture
def context():
    made = zmq.Context()
    made.linger = 0
    yield made
    made.destroy(linger=0)


@pytest.fixture
def pool():
    with ThreadPoolExecutor(8) as made:
        yield made


@pytest.fixture
def key(tmp_path):
    make_key(tmp_path / "lab.key")
    return tmp_path / "lab.key"


@pytest.mark.parametrize(
    ("name", "sink_binds", "keyed"),
    [("chirps", True, False), ("table", False, False), ("iq", True, True), ("cw", False, True)],
)
def test_a_stream_arrives_with_its_description_and_ends(name, sink_binds, keyed, key, pool, caplog):
    signal = stock_signals()[name]
    signal.data[20:30] = signal.stream.blank(10)
    shared = {"address": free_port(), "key": key if keyed else None, "wait_s": 10}
    sending = pool.submit(ZmqSink(bind=sink_binds, **shared), signal)
    got = ZmqSource(bind=not sink_binds, idle_s=10, **shared)()
    sending.result()
    assert got.stream == signal.stream
    np.testing.assert_array_equal(got.data, signal.data)
    assert not caplog.text


@pytest.mark.parametrize("placement", ["single", "threads"])
def test_a_flowgraph_receives(placement, pool, tmp_path):
    port, signal = free_port(), stock_signals()["table"]
    sending = pool.submit(ZmqSink(address=port, wait_s=10), signal)
    blocks = {
        "source": {"type": "zmq_source", "address": port},
        "table": {"type": "write_table", "from": "source", "path": str(tmp_path / "out.csv")},
    }
    Flowgraph.parse(json.dumps({"version": 1, "blocks": blocks})).run(placement=placement)
    sending.result()
    rows = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(rows, np.column_stack([signal.times, signal.data]), atol=0.006)


def test_the_layout_is_as_documented(context, pool):
    port = free_port()
    listener = context.socket(zmq.SUB)
    listener.rcvtimeo = 5000
    listener.subscribe(b"")
    sink = ZmqSink(address=port, wait_s=5)
    sink.start(STREAM)
    listener.connect(f"tcp://127.0.0.1:{port}")
    sink.process(np.float32([1, 2]))
    sink.process(STREAM.blank(3))
    closing = pool.submit(sink.close)
    greeting = listener.recv()
    assert (greeting[:20], json.loads(greeting[20:])["sample_rate"]) == (header(4, 0, 0), 10)
    expected = [[header(0, 0, 2), floats(1, 2)], [header(1, 2, 3)], [header(2, 5, 0)]]
    assert [listener.recv_multipart() for _ in expected] == expected
    listener.close()
    closing.result()


def test_what_a_slow_receiver_misses_is_counted_at_both_ends(pool, caplog):
    port, stream, chunk = free_port(), STREAM.replace(sample_rate=1e6), np.ones(8192, "float32")
    sink, source = ZmqSink(address=port, wait_s=0.5), ZmqSource(address=port, idle_s=5)
    sink.start(stream)
    source.start()
    for _ in range(2000):
        sink.process(chunk)
    reading = pool.submit(list, source.read())
    sink.close()
    lost = sum(item.samples for item in reading.result() if isinstance(item, Gap))
    assert lost + sum(len(item) for item in reading.result() if not isinstance(item, Gap)) == 2000 * len(chunk)
    assert f"{lost} of {2000 * len(chunk)} samples were not sent" in caplog.text


@pytest.mark.parametrize("settings", [{}, {"format": "gnuradio", "pattern": "push_pull"}])
def test_sending_to_nobody_is_reported(settings, caplog):
    ZmqSink(address=free_port(), **settings)(Signal(STREAM, np.ones(7)))
    assert "7 of 7 samples were not sent" in caplog.text


@pytest.mark.parametrize(
    "bad",
    [
        [b""],
        [header(0, 1, 2), floats(5)],
        [header(0, 1, 2)],
        [header(9, 1, 2)],
        [header(1, 1, 2**60)],
        [header(4, 0, 0) + b"{"],
        [b"VF\x02" + header(0, 1, 1)[3:], floats(5)],
        [header(0, 1, 2**24 + 1), bytes(2**26 + 4)],
    ],
)
def test_a_bad_message_is_reported_and_leaves_a_gap(bad, caplog):
    got = received("vitalflow", [header(0, 0, 1), floats(1)], bad, [header(0, 3, 1), floats(4)])
    assert got == [[1], Gap(2), [4]]
    assert "Skipped a message" in caplog.text


@pytest.mark.parametrize("index", [0, 2**63])
def test_a_count_that_starts_again_or_leaps_is_a_short_gap(index, caplog):
    _, gap, after = received("vitalflow", [header(0, 50, 1), floats(1)], [header(0, index, 1), floats(2)])
    assert 1 <= gap.samples < 100
    assert after == [2]
    assert "first 50 samples" in caplog.text
    assert "started again" in caplog.text


def test_a_sender_that_changes_its_stream_stops_the_run():
    with pytest.raises(UserError, match="description changed"):
        received("vitalflow", [description.encode(STREAM.replace(sample_rate=20))])


def test_gnuradio_faults_are_gaps_and_name_the_setting(caplog):
    def tagged(first):
        return [struct.pack("<HBQQ", 0x5FF0, 1, first, 0) + floats(1)]

    assert received("gnuradio_tags", tagged(0), [floats(1)], tagged(4)) == [[1], Gap(3), [1]]
    assert "Turn on Pass Tags" in caplog.text
    assert received("gnuradio", [floats(1, 2)[:-1]], [b"key", floats(3)]) == [Gap(2), [3]]
    assert "Check `dtype`" in caplog.text
    assert isinstance(received("gnuradio", tagged(0))[0], Gap)
    assert "format: gnuradio_tags" in caplog.text


def test_damaged_messages_give_samples_or_a_user_error():
    rng = np.random.default_rng(0)
    tag = bytes(8) + bytes.fromhex("02000161 090702000161030000000106 0a080000000101003f800000")
    whole = [
        ("vitalflow", [description.encode(stock_signals()["table"].stream)]),
        ("vitalflow", [description.encode(STREAM)]),
        ("vitalflow", [header(0, 1, 2), floats(1, 2)]),
        ("gnuradio_tags", [struct.pack("<HBQQ", 0x5FF0, 1, 0, 1) + tag + floats(1, 2)]),
    ]
    assert received(*whole[-1]) == [[1, 2]]
    for format, frames in whole * 500:
        damaged = bytearray(frames[0])
        damaged[rng.integers(len(damaged))] = rng.integers(256)
        cut = rng.integers(len(damaged)) if rng.random() < 0.3 else None
        try:
            items = received(format, [bytes(damaged[:cut]), *frames[1:]])
        except UserError:
            continue
        assert all(item.samples <= 36000 if isinstance(item, Gap) else len(item) < 20 for item in items)


def test_the_source_comes_back_after_a_message_that_breaks_the_connection(context, monkeypatch, caplog):
    monkeypatch.setattr(endpoint, "MAX_MESSAGE_BYTES", 1000)
    sender = context.socket(zmq.PUSH)
    sender.sndtimeo = 5000
    port = sender.bind_to_random_port("tcp://127.0.0.1")
    source = ZmqSource(address=port, format="gnuradio", pattern="push_pull", sample_rate=10, dtype="float32", idle_s=5)
    source.start()
    items = (item for item in source.read() if isinstance(item, Gap) or len(item))
    sender.send(floats(1))
    assert next(items).tolist() == [1]
    sender.send(bytes(2000))
    with ThreadPoolExecutor(1) as pool:
        gap = pool.submit(next, items)
        while "Disconnected" not in caplog.text and not gap.done():
            time.sleep(0.01)
        sender.poll(0)
        sender.send(floats(2))
        assert isinstance(gap.result(), Gap)
    assert next(items).tolist() == [2]
    source.close()


@pytest.mark.parametrize("address", ["192.0.2.1:5555", "tcp://*:5555", "0.0.0.0:5555", "127.0.0.1.example:5555"])
def test_other_machines_need_a_key_or_the_opt_out(address, key, monkeypatch):
    monkeypatch.setattr(zmq, "Context", None)  # no socket can be opened
    source = {"address": address, "bind": True, "format": "gnuradio", "sample_rate": 10}
    with pytest.raises(ParameterError, match="insecure: true"):
        ZmqSink(address=address).describe(STREAM)
    with pytest.raises(ParameterError, match="insecure: true"):
        ZmqSource(address=address, bind=True).describe()
    for allowed in ({"key": key}, {"insecure": True}):
        assert ZmqSink(address=address, **allowed).describe(STREAM) == ()
        assert ZmqSource(**source, **allowed).describe().kind == "iq"


@pytest.mark.parametrize("address", ["", "0", "70000", "localhost", "udp://127.0.0.1:1", "127.0.0.1:1;192.0.2.1:1"])
def test_malformed_addresses_are_refused(address):
    with pytest.raises(UserError, match="not an address"):
        check_address(address, bind=False, insecure=True)


def test_a_port_in_use_and_an_absent_sender_are_explained(context):
    holder = context.socket(zmq.PUB)
    port = holder.bind_to_random_port("tcp://127.0.0.1")
    with pytest.raises(ParameterError, match="free port"):
        ZmqSink(address=port).start(STREAM)
    with pytest.raises(ParameterError, match=r"even for a check.*Start the sender first"):
        ZmqSource(address=port, wait_s=0.05).describe()


@pytest.mark.parametrize("holds", ["the key", "nothing", "another key", "the public half"])
def test_only_a_peer_with_the_key_reads_or_sends(holds, key, context, tmp_path):
    server, peer = context.socket(zmq.DEALER), context.socket(zmq.DEALER)
    secure(server, load_key(key), server=True)
    if holds == "the key":
        secure(peer, load_key(key), server=False)
    elif holds != "nothing":
        make_key(tmp_path / "other.key")
        secure(peer, load_key(tmp_path / "other.key"), server=False)
    if holds == "the public half":
        peer.curve_serverkey = load_key(key).public
    peer.connect(f"tcp://127.0.0.1:{server.bind_to_random_port('tcp://127.0.0.1')}")
    peer.send(b"hello")
    admitted = holds == "the key"
    assert bool(server.poll(5000 if admitted else 200)) == admitted
    assert bool(server.poll(0, zmq.POLLOUT)) == admitted


def test_the_description_is_not_given_without_the_key(key):
    sink = ZmqSink(address=free_port(), key=key)
    sink.start(STREAM)
    with pytest.raises(ParameterError, match="same `key`"):
        ZmqSource(address=sink.address, wait_s=0.3).describe()
    source = ZmqSource(address=sink.address, key=key)
    assert source.describe() == STREAM
    assert f"Asked the sender at tcp://127.0.0.1:{sink.address}" in source.notes()[0]
    sink.close()


def test_the_keys_command_makes_a_private_file_once(tmp_path):
    path = tmp_path / "lab.key"
    assert main(["keys", str(path)]) == 0
    made = load_key(path)
    assert os.name == "nt" or path.stat().st_mode & 0o077 == 0
    assert main(["keys", str(path)]) == 2
    assert load_key(path) == made
    path.write_text(path.read_text().replace('"secret": "', '"secret": "x'))
    with pytest.raises(UserError, match="damaged"):
        load_key(path)


# Doubles what it receives, and adds a tag of every PMT type.
GNURADIO_ECHO = """
import json, sys
import pmt
from gnuradio import blocks, gr, zeromq
values = [pmt.to_pmt(v) for v in (True, False, None, "text", 3, 2**40, 1.5, 1j, {"a": 1, "b": (1, 2.0)})]
values += [pmt.from_uint64(3), pmt.make_vector(2, pmt.PMT_T), pmt.cons(pmt.PMT_T, pmt.PMT_F)]
values += [getattr(pmt, f"init_{t}vector")(2, [1, 2]) for t in "u8 s8 u16 s16 u32 s32 u64 s64 f32 f64 c32 c64".split()]
top, kept = gr.top_block(), []
for pattern, tags, size, length, inward, outward in json.loads(sys.argv[1]):
    source = zeromq.sub_source if pattern == "pub_sub" else zeromq.pull_source
    sink = zeromq.pub_sink if pattern == "pub_sub" else zeromq.push_sink
    chain = [source(size, length, f"tcp://127.0.0.1:{inward}", 20, tags)]
    chain += [(blocks.multiply_const_cc if size == 8 else blocks.multiply_const_ff)(2, length)]
    chain += [blocks.stream_to_tagged_stream(size, length, 100, "length")]
    add = (blocks.add_cc if size == 8 else blocks.add_ff)(length)
    marks = [gr.tag_utils.python_to_tag((k, pmt.intern("k"), v, pmt.intern("s"))) for k, v in enumerate(values)]
    zeros = (blocks.vector_source_c if size == 8 else blocks.vector_source_f)([0] * 500 * length, True, length, marks)
    chain += [add, sink(size, length, f"tcp://127.0.0.1:{outward}", 20, tags)]
    top.connect(*chain)
    top.connect(zeros, (add, 1))
    kept += [zeros, *chain]
top.start()
print(flush=True)
sys.stdin.read()
top.stop()
top.wait()
"""
PEERS = [(p, tags, *item) for p in ("pub_sub", "push_pull") for tags in (False, True) for item in ((8, 1), (4, 3))]


@pytest.fixture(scope="module")
def gnuradio_ports(tmp_path_factory):
    python = "/usr/bin/python3"
    present = Path(python).exists() and subprocess.run([python, "-c", "import pmt"], check=False).returncode == 0
    if not present and os.environ.get("CI") != "true":
        pytest.skip("GNU Radio is not installed")
    free = set()
    while len(free) < 2 * len(PEERS):
        free.add(free_port())
    ports = {peer: (free.pop(), free.pop()) for peer in PEERS}
    command = [python, "-c", GNURADIO_ECHO, json.dumps([[*peer, *pair] for peer, pair in ports.items()])]
    environment = {"HOME": str(tmp_path_factory.mktemp("gnuradio"))}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as process:
        assert process.stdout.readline()
        yield ports
        process.kill()


@pytest.mark.parametrize("peer", PEERS, ids=str)
def test_samples_go_through_real_gnuradio_and_back(peer, gnuradio_ports, caplog):
    pattern, tags, size, length = peer
    inward, outward = gnuradio_ports[peer]
    shared = {"pattern": pattern, "format": "gnuradio_tags" if tags else "gnuradio"}
    dtype = "complex64" if size == 8 else "float32"
    source = ZmqSource(address=outward, sample_rate=100, dtype=dtype, vector_length=length, idle_s=5, **shared)
    stream = source.describe()
    data = np.arange(20_000 * length).reshape(-1, *stream.shape) * (1 - 2j if size == 8 else 1.0)
    source.start()
    time.sleep(0.1)  # GNU Radio's PUB drops what it sends before the subscription arrives
    sink = ZmqSink(address=inward, wait_s=5, **shared)
    sink.start(stream.replace(dtype=data.dtype))
    for chunk in np.array_split(data, [1, 12, 35, 9000]):
        sink.process(chunk)
    chunks = []
    for chunk in source.read():
        chunks.append(chunk)
        if sum(map(len, chunks)) >= len(data):
            break
    sink.close()
    source.close()
    np.testing.assert_array_equal(np.concatenate(chunks), 2 * data)
    assert not caplog.text
