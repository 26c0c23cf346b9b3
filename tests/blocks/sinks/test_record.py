import errno
import io
import json
import subprocess
import sys
import time
import tracemalloc

import h5py
import numpy as np
import pytest

from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.core.runner import Runner, fill_gap
from vitalflow.blocks.core.stream import Axis, Column, Gap, Signal
from vitalflow.blocks.formats import open_recording
from vitalflow.blocks.formats.arrays import vitalflow_hdf5
from vitalflow.blocks.sinks.record import Record
from vitalflow.blocks.sources.file import File
from vitalflow.blocks.testing import stock_signals
from vitalflow.flowgraphs import Flowgraph

STOCK = stock_signals()
RECORDER = """
version: 1
variables: {input: null, output: null}
blocks:
  source: {type: file, path: $input}
  take: {type: record, from: source, path: $output}
"""


def with_gaps(signal, *spans):
    data = signal.data.copy()
    for first, end in spans:
        data[first:end] = signal.stream.blank(1)
    return Signal(signal.stream, data)


def read_with_h5py(path):
    """As the manual says another program should."""
    with h5py.File(path) as file:
        samples, skips = file["samples"][:], file["skips"][:]
    return np.insert(samples, np.repeat(skips[:, 0], skips[:, 1]), np.nan, axis=0)


def assert_replays(path, signal):
    replay = File(path=path)()
    assert replay.stream == signal.stream
    assert replay.data.tobytes() == signal.data.tobytes()
    assert open_recording(path).samples == len(signal)
    np.testing.assert_array_equal(read_with_h5py(path), signal.data)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "Zoë's take.h5"


@pytest.mark.parametrize("kind", STOCK)
def test_every_kind_replays_bit_for_bit(kind, path):
    signal = with_gaps(STOCK[kind], (0, 2), (5, 75), (-3, None))
    Record(path=path)(signal)
    assert_replays(path, signal)


def test_the_whole_description_is_kept(path):
    columns = (Column("state", labels=("ok", 'weg, "ü"')), Column("Δ", "µm"))
    facts = {"carrier_hz": np.float32(2.5e9), "note": "a\nb"}
    rows = [[0, np.inf], [np.nan, 1], [np.nan, np.nan], [1, -0.0]]
    table = Signal.of(rows, 1 / 30, columns=columns, start_s=1 / 3, delay_s=0.1, facts=facts)
    Record(path=path)(table)
    assert_replays(path, table)
    assert not any(isinstance(item, Gap) for item in File(path=path).read())

    wide = Signal.of(np.ones((2, 20000), np.float32), 1, axes=(Axis.of("range", np.arange(20000) / 7, "m"),))
    Record(path=path, overwrite=True)(wide)
    assert_replays(path, wide)


@pytest.mark.parametrize("max_skips", [2, 100])
@pytest.mark.parametrize("seed", range(4))
def test_any_gaps_in_any_chunks(seed, max_skips, path, monkeypatch):
    monkeypatch.setattr(vitalflow_hdf5, "MAX_SKIPS", max_skips)
    monkeypatch.setattr(vitalflow_hdf5, "STORED_GAP_BYTES", 48)
    rng = np.random.default_rng(seed)
    signal = with_gaps(STOCK["iq"], *[(k, k + rng.integers(1, 40)) for k in rng.integers(0, 1800, 30)], (-9, None))
    with io.FileIO(path, "x") as file:
        writer = vitalflow_hdf5.RecordingWriter(file, signal.stream)
        for chunk in np.split(signal.data, np.unique(rng.integers(1, 1800, 40 * 3**seed))):
            writer.write(chunk)
    assert_replays(path, signal)
    with h5py.File(path) as file:
        assert 2 <= len(file["skips"]) <= max_skips


def test_a_long_gap_takes_no_room(path):
    chirps = STOCK["chirps"]
    runner = Runner(Record(path=path), [chirps.stream])
    runner.start()
    for chunk in [chirps.data[:10], *fill_gap(chirps.stream, Gap(20000)), chirps.data[:10]]:
        runner.push(0, chunk)
    runner.block.close()
    assert path.stat().st_size < 200_000
    assert sum(item.samples for item in File(path=path).read() if isinstance(item, Gap)) == 20000


def test_replay_through_vitals_equals_the_live_run(path, tmp_path):
    profile = with_gaps(STOCK["profile"], (300, 303), (700, 800))
    np.savez(tmp_path / "live.npz", iq=profile.data[:, 0], sample_rate=20, range_m=profile.stream.axis("range").values)
    live = Flowgraph.load("vitals")
    live.add("record", "source", path=path)
    live.run(input=tmp_path / "live.npz", output=tmp_path / "live.jsonl")
    Flowgraph.load("vitals").run(placement="single", input=path, output=tmp_path / "replay.jsonl")
    text = (tmp_path / "live.jsonl").read_text()
    assert (tmp_path / "replay.jsonl").read_text() == text
    assert json.loads(text.splitlines()[-1])["breathing_bpm"] == pytest.approx(15, abs=1)
    assert len(read_with_h5py(path)) == 1800
    assert np.isnan(read_with_h5py(path)[700:800]).all()


class Snapshots(io.FileIO):
    """Keeps the file as a kill would leave it after each write, and writes at most a page at once."""

    def write(self, data):
        written = super().write(data[:4096])
        self.states.append(self.name.read_bytes())
        return written


def test_the_file_is_valid_after_every_write(path, tmp_path):
    signal = with_gaps(Signal(STOCK["chirps"].stream, STOCK["chirps"].data[:110]), (10, 100))
    with Snapshots(path, "x") as file:
        file.states = []
        writer = vitalflow_hdf5.RecordingWriter(file, signal.stream)
        for first in range(0, 110, 10):
            file.states = []
            writer.write(signal.data[first : first + 10])
            for state in file.states:
                (tmp_path / "killed.h5").write_bytes(state)
                found = read_with_h5py(tmp_path / "killed.h5")
                assert len(found) >= first
                np.testing.assert_array_equal(found, signal.data[: len(found)])


ENDLESS = """
import itertools, sys, numpy as np
from vitalflow.blocks.sinks.record import Record
from vitalflow.blocks.core.stream import Axis, Stream
block = Record(path=sys.argv[1])
block.start(Stream("profile", 20, axes=(Axis.of("range", range(5000)),)))
for k in itertools.count():
    block.process(np.full((1, 5000), k if k % 10 < 6 else np.nan))
    print(k, flush=True)
"""


def test_a_killed_process_loses_nothing_it_had_taken(path):
    with subprocess.Popen([sys.executable, "-c", ENDLESS, path], stdout=subprocess.PIPE) as process:
        try:
            lines = [process.stdout.readline() for _ in range(50)]
            time.sleep(0.003)
        finally:
            process.kill()
        taken = int([*lines, *process.stdout][-1]) + 1
    data = File(path=path)().data
    counter = np.arange(len(data))
    assert len(data) >= taken
    np.testing.assert_array_equal(data.T, np.tile(np.where(counter % 10 < 6, counter, np.nan), (5000, 1)))
    np.testing.assert_array_equal(read_with_h5py(path), data)


def test_the_command_explains_a_size_limit_and_keeps_what_fitted(path, tmp_path):
    resource = pytest.importorskip("resource")
    chirps, limit = STOCK["chirps"], 1_000_000
    Record(path=tmp_path / "in.h5")(chirps)
    (tmp_path / "graph.yaml").write_text(RECORDER)
    result = subprocess.run(
        [sys.executable, "-B", "-m", "vitalflow.cli", "run", "graph.yaml", "--input", "in.h5", "--output", path.name],
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode in (1, 2)
    message = " ".join(result.stderr.split())
    assert "largest size" in message
    assert "Traceback" not in message
    kept = open_recording(path).samples
    assert f"first {kept / 20:.1f} s are saved" in message
    assert 0 <= limit - path.stat().st_size < chirps.stream.sample_bytes
    assert_replays(path, Signal(chirps.stream, chirps.data[:kept]))


@pytest.mark.parametrize("room", [1000, 500_000])
def test_a_full_disk(room, path, monkeypatch):
    class SmallDisk(io.FileIO):
        def write(self, data):
            if self.tell() >= room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data[: room - self.tell()])

    chirps = STOCK["chirps"]
    with monkeypatch.context() as patch:
        patch.setattr(io, "FileIO", SmallDisk)
        with pytest.raises(UserError, match=r"the disk is full\. Free some space"):
            Record(path=path)(chirps)
    if room == 1000:
        assert not path.exists()
    else:
        assert room - path.stat().st_size < chirps.stream.sample_bytes
        assert_replays(path, Signal(chirps.stream, chirps.data[: open_recording(path).samples]))


def test_an_earlier_recording_is_replaced_only_when_asked(path):
    iq, cw = STOCK["iq"], STOCK["cw"]
    late = Runner(Record(path=path), [cw.stream])
    late.start()
    Record(path=path)(iq)
    with pytest.raises(UserError, match="exists, so it is kept"):
        Runner(Record(path=path), [cw.stream])
    with pytest.raises(UserError, match="exists, so it is kept"):
        late.push(0, cw.data)
    Record(path=path, overwrite=True)(Signal(cw.stream, cw.data[:0]))
    assert_replays(path, iq)
    Record(path=path, overwrite=True)(cw)
    assert_replays(path, cw)


def test_an_input_is_never_overwritten(path):
    Record(path=path)(STOCK["iq"])
    alias = path.with_name("alias.h5")
    alias.hardlink_to(path)
    for output in (path, alias):
        with pytest.raises(UserError, match="is an input of 'source'"):
            Flowgraph.parse(RECORDER).run({"take.overwrite": True}, input=path, output=output)
    assert_replays(path, STOCK["iq"])


@pytest.mark.parametrize(
    ("name", "message"), [(".", "not a file"), ("take.csv", "End the name in .h5"), ("no/take.h5", "no folder")]
)
def test_unusable_paths(name, message, tmp_path):
    with pytest.raises(UserError, match=message):
        Runner(Record(path=tmp_path / name, overwrite=True), [STOCK["iq"].stream])


def test_a_copy_that_was_cut_short(path):
    iq = STOCK["iq"]
    Record(path=path)(iq)
    whole = path.read_bytes()
    path.write_bytes(whole[: -100 * iq.stream.sample_bytes + 3])
    assert "1700 of its 1800" in File(path=path).notes()[0]
    np.testing.assert_array_equal(File(path=path)().data, iq.data[:1700])
    for size in (2000, 3000, 5000, 20000):
        path.write_bytes(whole[:size])
        with pytest.raises(UserError):
            open_recording(path)


@pytest.mark.parametrize(("name", "value", "message"), [("version", 2, "Upgrade"), ("stream", "{}", "damaged")])
def test_unreadable_attributes(name, value, message, path):
    Record(path=path)(STOCK["iq"])
    with h5py.File(path, "r+") as file:
        file.attrs.modify(name, value)
    with pytest.raises(UserError, match=message):
        open_recording(path)


def test_reading_streams(path):
    Record(path=path)(Signal.of(np.ones(4_000_000), 1000))
    tracemalloc.start()
    try:
        assert sum(len(chunk) for chunk in File(path=path).read()) == 4_000_000
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 4
    finally:
        tracemalloc.stop()
