"""Alignment of several inputs, and windows."""

import itertools
import json
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vitalflow.blocks import Block, Port, Runner, Signal, Stream, Windower
from vitalflow.blocks.testing import check_contract, stock_signals


class Pair(Block):
    inputs = (Port("a"), Port("b"))
    outputs = ("a", "b")

    def describe(self, a, b):
        return a, b

    def process(self, a, b):
        return a, b


def clock(rate, seconds, start_s=0.0, delay_s=0.0):
    """Each sample holds the time of its content."""
    values = start_s + np.arange(round(rate * seconds)) / rate - delay_s
    return Signal.of(values, rate, start_s=start_s, delay_s=delay_s)


@pytest.mark.parametrize(("rate_a", "rate_b"), [(1, 12.94), (50, 1), (20, 20), (7.3, 3.1)])
def test_the_second_input_gives_its_newest_sample(rate_a, rate_b):
    a, b = clock(rate_a, 60), clock(rate_b, 100, start_s=2.0)
    got_a, got_b = Pair()(a, b)
    newest = np.searchsorted(b.times, a.times + 1e-9) - 1
    np.testing.assert_array_equal(got_a.data, a.data)
    np.testing.assert_array_equal(got_b.data, np.where(newest >= 0, b.data[newest], np.nan))
    check_contract(Pair(), a, b)


def test_contents_line_up_behind_a_delay():
    a, b = Pair()(clock(10, 5), clock(10, 5, delay_s=0.7))
    assert a.stream.delay_s == 0.7
    assert np.isnan(a.data[:7]).all()
    np.testing.assert_allclose(a.data[7:], b.data[7:], atol=1e-12)


def test_an_input_that_ends_early_turns_blank():
    _, b = Pair()(clock(1, 6), clock(10, 3))
    np.testing.assert_allclose(b.data, [0, 1, 2, 2.9, np.nan, np.nan])


@pytest.mark.parametrize("chunk", [1, 7, 1000])
@pytest.mark.parametrize("partial", [False, True])
def test_windows_hold_only_real_samples_from_before_their_stamp(chunk, partial):
    signal = clock(12.94, 30)
    windower = Windower(signal.stream, 5, 1, partial=partial)
    windows = [w for k in range(0, len(signal), chunk) for w in windower.push(signal.data[k : k + chunk])]
    assert len(windows) == (29 if partial else 25)
    for stamp, window in zip(windower.clock.times(0, len(windows)), windows, strict=True):
        np.testing.assert_array_equal(window, signal.data[signal.data < stamp - 1e-9][-65:])
        assert partial or len(window) == 65


def test_a_description_survives_json():
    for signal in stock_signals().values():
        assert Stream.from_json(json.loads(json.dumps(signal.stream.to_json()))) == signal.stream


RATES = st.fractions(1, 60, max_denominator=12)
CHUNK_SIZES = st.lists(st.integers(0, 70), min_size=1, max_size=5).filter(any)


def pieces(count, sizes):
    """The numbers below `count`, in chunks whose sizes repeat."""
    rest = np.arange(count, dtype=float)
    for size in itertools.cycle(sizes):
        if not len(rest):
            return
        yield rest[:size]
        rest = rest[size:]


@given(RATES, st.integers(1, 40), st.fractions(Fraction(1, 4), 3, max_denominator=8), st.booleans(), CHUNK_SIZES)
def test_windows_match_exact_arithmetic_whatever_the_chunks(rate, length, step_s, partial, sizes):
    windower = Windower(Stream("signal", float(rate)), float(length / rate), float(step_s), partial=partial)
    windows = [window.tolist() for chunk in pieces(300, sizes) for window in windower.push(chunk)]
    first_s = step_s if partial else length / rate
    ends = itertools.takewhile(
        lambda end: end <= 300, (math.ceil((first_s + k * step_s) * rate) for k in itertools.count())
    )
    assert windows == [list(range(max(0, end - length), end)) for end in ends]
    assert windows


@given(RATES, RATES, st.fractions(0, 2, max_denominator=4), CHUNK_SIZES, CHUNK_SIZES)
def test_alignment_matches_exact_arithmetic_whatever_the_chunks(rate_a, rate_b, start_s, sizes_a, sizes_b):
    runner = Runner(Pair(), [Stream("signal", float(rate_a)), Stream("signal", float(rate_b), start_s=float(start_s))])
    runner.start()
    count, results = math.ceil(5 * rate_a), []
    for chunks in itertools.zip_longest(pieces(count, sizes_a), pieces(math.ceil(6 * rate_b), sizes_b)):
        results += [runner.push(slot, chunk) for slot, chunk in enumerate(chunks) if chunk is not None]
    results += [runner.end(0), runner.end(1)]
    newest = np.array([math.floor((k / rate_a - start_s) * rate_b) for k in range(count)])
    np.testing.assert_array_equal(np.concatenate([r[1] for r in results if r]), np.where(newest < 0, np.nan, newest))
