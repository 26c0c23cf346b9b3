import numpy as np
import pytest

from vitalflow.blocks import Axis, Stream
from vitalflow.blocks.network.messages import Message, Type
from vitalflow.flowgraphs import Flowgraph
from vitalflow.flowgraphs.runtime import tape as module
from vitalflow.flowgraphs.runtime.tape import Tape, lay_tapes

STREAM = Stream("profile", 10, "complex64", axes=(Axis.of("range", [1, 2]),), start_s=3)


@pytest.mark.parametrize("seed", range(8))
def test_a_reader_gets_the_newest_samples_and_blanks_for_those_lost(seed, tmp_path):
    random, capacity = np.random.default_rng(seed), 50
    Tape.lay(tmp_path / "tape", capacity)
    writer, reader = Tape(tmp_path / "tape", STREAM), Tape(tmp_path / "tape", STREAM)
    whole = STREAM.blank(0)
    for turn in range(40):
        count, fate = int(random.integers(1, 70)), random.choice(["sent", "sent", "gap", "skipped"]) if turn else "sent"
        chunk = random.normal(size=(count, 2)).astype("complex64") if fate == "sent" else STREAM.blank(count)
        message = (
            Message(Type.DATA, len(whole), count, chunk) if fate == "sent" else Message(Type.GAP, len(whole), count)
        )
        whole = np.concatenate([whole, chunk])
        if fate != "skipped":
            writer.take(message)
            held = reader.read()
            first = len(whole) - len(held)
            np.testing.assert_array_equal(held.data, whole[first:])
            assert np.isnan(whole[-capacity:][: -len(held) or None]).all()
            assert held.stream.start_s == pytest.approx(3 + first / 10)


def test_a_large_wire_is_taped_whole_only_if_it_is_watched(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "_OTHER_BYTES", 3_000_000)
    plan = Flowgraph.load("vitals").plan(input="scene:room")
    unasked = lay_tapes(plan, tmp_path, (), can_repeat=True)
    assert "source.out" not in unasked and {"near.out", "person/vitals.out", "person/steady.out"} <= unasked.keys()
    assert "source.out" in lay_tapes(plan, tmp_path, ["source.out"], can_repeat=True)
