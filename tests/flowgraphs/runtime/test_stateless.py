"""Chains of stateless blocks, which run in pieces and on several threads."""

import threading
import time

import numpy as np
import pytest

from vitalflow.blocks import ArraySource, Block, Conjugate, Gain, Gap, MemorySink, Offset, Signal, Source, Stream, param
from vitalflow.blocks.testing import check_contract
from vitalflow.flowgraphs import Flowgraph, RunError
from vitalflow.flowgraphs.runtime import stateless

X = np.random.default_rng(0).standard_normal(1_200_000, np.float32).view(np.complex64)


class Costly(Block):
    stateless = True
    factor: float = param(1.0, live=True)
    threads = frozenset()

    def process(self, x):
        Costly.threads |= {threading.current_thread().name}
        factor = self.factor
        time.sleep(0.004 if x[0].real > 0 else 0.001)  # so that later pieces overtake earlier ones
        assert factor == self.factor, "It was set during a call."
        if factor < 0:
            raise ValueError("negative")
        return x * factor


class Endless(Source):
    def describe(self):
        return Stream("iq", 1e6, "complex64")

    def read(self):
        while True:
            yield np.ones(100_000, np.complex64)


class WithGap(Endless):
    def read(self):
        yield from (X[:250_000], Gap(1000), X[250_000:])


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(stateless, "usable_cores", lambda: 2)


@pytest.mark.parametrize("placement", ["auto", "single", "threads"])
def test_pieces_keep_their_order_and_leave_the_input_and_every_branch_alone(placement):
    graph, last, middle, before = Flowgraph(), MemorySink(), MemorySink(), X.copy()
    doubled = graph.add(Gain(factor=2), graph.add(WithGap))
    branch = graph.add(Offset(value=1), graph.add(Costly(factor=3), graph.add(Conjugate, doubled)))
    graph.add(middle, branch)
    graph.add(last, graph.add(Conjugate, graph.add(Gain(factor=5), branch)))
    summary = graph.run(placement=placement)
    expected = np.insert((2 * X).conj() * 3 + 1, 250_000, np.full(1000, complex(np.nan, np.nan)))
    np.testing.assert_array_equal(middle.signal.data, expected)
    np.testing.assert_allclose(last.signal.data, (5 * expected).conj(), rtol=1e-6)
    assert np.array_equal(X, before) and summary.stats["costly"]["samples"] == len(expected)
    assert summary.stats["costly"]["busy_s"] > 0.01


class Busy(Costly):
    stateless = True

    def process(self, x):
        np.sort(X.real[:60_000])
        return super().process(x)


def test_a_wire_inside_a_chain_is_probed_and_its_blocks_are_tuned_and_blamed():
    graph, Costly.threads = Flowgraph(), frozenset()
    graph.add(Offset, graph.add(Gain(factor=7), graph.add(Busy, graph.add(Gain(factor=2), graph.add(Endless)))))
    with graph.start() as run, run.controller() as controller, controller.probe("gain") as probe:
        assert (probe.receive(10).data == 2).all()
        with controller.probe("gain_2") as later:
            for factor in (3, 4, 5):
                controller.set("busy.factor", factor)
            while (later.receive(10).data != 70).any():
                pass
        assert any("pieces" in name for name in Costly.threads)
        controller.set("busy.factor", -1)
        with pytest.raises(RunError, match="busy failed: ValueError: negative"):
            run.wait()


def test_the_contract_test_finds_a_false_claim_and_a_subclass_does_not_inherit_one():
    class Summing(Gain):
        def start(self, stream):
            self._total = 0

        def process(self, x):
            sums = self._total + np.nancumsum(x)
            self._total = sums[-1] if len(x) else self._total
            return sums

    signal = Signal.of(np.arange(100_000.0), 100)
    graph, sink = Flowgraph(), MemorySink()
    graph.add(sink, graph.add(Summing, graph.add(ArraySource(signal=signal))))
    graph.run()
    assert np.array_equal(sink.signal.data, np.cumsum(signal.data))
    Summing.stateless = True
    with pytest.raises(AssertionError, match="declared stateless"):
        check_contract(Summing(), Signal.of(np.arange(500.0), 100))
