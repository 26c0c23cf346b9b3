"""The contract test, for built-in blocks and plug-ins alike: `check_contract(MyBlock(gain=2))`."""

import contextlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from .core.block import Block
from .core.errors import UserError
from .core.runner import Runner
from .core.stream import SPEED_OF_LIGHT, Array, Axis, Column, Signal, Stream
from .simulator.plain_person import CARRIER_HZ, chest_mm, phase_rad, samples_for

__all__ = ["check_contract", "stock_signals"]


def stock_signals() -> dict[str, Signal]:
    """By kind, 90 s of a target at 1 m that breathes 15 times and beats 72 times a minute. `signal` has none."""
    rng = np.random.default_rng(0)
    rate, slope, adc_rate = 20.0, 6e13, 2e6
    time = np.arange(1800) / rate
    millimetres = chest_mm(time) + rng.normal(0, 0.003, len(time))
    phase = phase_rad(millimetres)
    echo = np.exp(1j * phase)
    rx = Axis.of("rx", range(2))
    facts = {"carrier_hz": CARRIER_HZ}
    axes = (Axis.of("chirp", range(2)), rx, Axis.of("sample", range(32)))
    raw = Stream(
        "chirps", rate, "complex64", axes=axes, facts={**facts, "slope_hz_per_s": slope, "adc_rate_hz": adc_rate}
    )
    noise = rng.normal(0, 0.05, (len(time), *raw.shape, 2)) @ [1, 1j]
    chirps = (samples_for(raw, millimetres) + 0.5 + noise).astype(np.complex64)
    distance = Axis.of("range", np.arange(32) * SPEED_OF_LIGHT * adc_rate / (2 * slope * 32), "m")
    windows = np.lib.stride_tricks.sliding_window_view(millimetres, 200)[::20]
    return {
        "chirps": Signal(raw, chirps),
        "profile": Signal.of(np.fft.fft(chirps.mean(axis=1)), rate, "profile", axes=(rx, distance), facts=facts),
        "iq": Signal.of(echo + 0.4 - 0.2j + 0.2 * noise[:, 0, 0, 0], rate, "iq", facts=facts),
        "cw": Signal.of(np.cos(phase / 10 + 1), rate, "cw", facts=facts),
        "phase": Signal.of(phase, rate, "phase", unit="rad", name="phase_rad", facts=facts),
        "displacement": Signal.of(millimetres, rate, "displacement", unit="mm", name="displacement_mm", facts=facts),
        "window": Signal.of(windows, 1, "window", axes=(Axis.of("time", time[:200], "s"),), start_s=10.0),
        "spectrum": Signal.of(
            np.abs(np.fft.rfft(windows)),
            1,
            "spectrum",
            axes=(Axis.of("frequency", np.fft.rfftfreq(200, 1 / rate), "Hz"),),
            start_s=10.0,
        ),
        "table": Signal.of(
            np.column_stack([np.ones(90), rng.normal(15, 0.3, 90)]),
            1,
            columns=(Column("present"), Column("breathing_bpm", "1/min")),
            start_s=1.0,
        ),
    }


def check_contract(block: Block, *signals: Signal | None) -> None:
    """Assert that chunking changes nothing, that the block can run again, and that it recovers from NaN.

    Give a signal per input. Without any, the block is tried on each stock signal that it accepts.
    """
    if not block.inputs:
        _assert_same(_as_tuple(block()), _as_tuple(block()), "a second run")
        return
    if signals:
        _check_on(block, signals)
        return
    wires = sum(not port.optional for port in block.inputs)
    accepted = [signal for signal in stock_signals().values() if _accepts(block, [signal] * wires)]
    assert accepted, f"{block!r} accepts no stock signal: pass check_contract() one for each input."
    for signal in accepted:
        _check_on(block, [signal] * wires)


def _accepts(block: Block, signals: Sequence[Signal]) -> bool:
    try:
        Runner(block, [signal.stream for signal in signals])
    except UserError:
        return False
    return True


def _check_on(block: Block, signals: Sequence[Signal | None]) -> None:
    whole = _as_tuple(block(*signals))
    assert not whole or any(len(output) for output in whole), f"{block!r} gave nothing: pass a longer signal."
    for seed, sizes in enumerate(([0, 1, 1, 2, 7], [0, 1, 13, 100, 1000])):
        _assert_same(whole, _run_in_chunks(block, signals, sizes, seed), f"chunks of {sizes}")
    if block.stateless:
        _check_stateless(block, signals, whole)
    damaged = [None if signal is None else _with_gaps(signal) for signal in signals]
    after_gaps = _as_tuple(block(*damaged))
    _assert_same(after_gaps, _run_in_chunks(block, damaged, [0, 1, 5, 60], 2), "chunks with gaps")
    for clean, recovered in zip(whole, after_gaps, strict=True):
        assert len(recovered) == len(clean), "A gap changed the number of output samples."
        stuck = np.isfinite(clean.data[-1:]) & ~np.isfinite(recovered.data[-1:])
        assert not stuck.any(), f"{block!r} did not recover from NaN on its input."


def _check_stateless(block: Block, signals: Sequence[Signal | None], whole: Sequence[Signal]) -> None:
    """Samples in another order, given by several threads at once, must each keep their result."""
    lengths = {len(signal) for signal in (*signals, *whole) if signal is not None}
    assert len(lengths) == 1, f"{block!r} is declared stateless, so it must give a sample for each sample."
    order = np.random.default_rng(0).permutation(lengths.pop())
    runner = Runner(block, [None if signal is None else signal.stream for signal in signals])

    def process(rows: Array) -> tuple[Array, ...]:
        result = block.process(*(None if signal is None else signal.data[rows] for signal in signals))
        return result if isinstance(result, tuple) else (np.asarray(result),)

    runner.start()
    with contextlib.closing(block), ThreadPoolExecutor(4) as pool:
        pieces = list(pool.map(process, np.array_split(order, min(8, len(order)))))
    shuffled = [Signal.join(each.stream, [piece[k] for piece in pieces]) for k, each in enumerate(whole)]
    expected = [Signal(each.stream, each.data[order]) for each in whole]
    _assert_same(expected, shuffled, "the order of the samples, though the block is declared stateless")
    if type(block).process_into is not Block.process_into and (signal := signals[0]) is not None:
        chunk, out = signal.data.copy(), np.empty_like(whole[0].data)
        runner.start()
        with contextlib.closing(block):
            for target in [out, chunk] if (out.shape, out.dtype) == (chunk.shape, chunk.dtype) else [out]:
                block.process_into(chunk, target)
                _assert_same(whole, [Signal(whole[0].stream, target)], "process_into in the place of process")


def _with_gaps(signal: Signal) -> Signal:
    data, count = signal.data.copy(), len(signal)
    data[0] = data[count // 10 : count // 10 + max(1, count // 30)] = signal.stream.blank(1)[0]
    return Signal(signal.stream, data)


def _run_in_chunks(block: Block, signals: Sequence[Signal | None], sizes: list[int], seed: int) -> tuple[Signal, ...]:
    rng = np.random.default_rng(seed)
    runner = Runner(block, [None if signal is None else signal.stream for signal in signals])
    left = {slot: np.ascontiguousarray(signal.data) for slot, signal in enumerate(signals) if signal is not None}
    results: list[tuple[Array, ...]] = []
    runner.start()
    try:
        while left:
            slot, size = list(left)[rng.integers(len(left))], sizes[rng.integers(len(sizes))]
            results.append(runner.push(slot, left[slot][:size]))
            left[slot] = left[slot][size:]
            if not len(left[slot]):
                del left[slot]
                results.append(runner.end(slot))
    finally:
        block.close()
    return tuple(Signal.join(stream, [r[k] for r in results if r]) for k, stream in enumerate(runner.outputs))


def _as_tuple(result: Signal | tuple[Signal, ...]) -> tuple[Signal, ...]:
    return result if isinstance(result, tuple) else (result,)


def _assert_same(expected: Sequence[Signal], actual: Sequence[Signal], how: str) -> None:
    for wanted, got in zip(expected, actual, strict=True):
        # Vectorised code may round differently at a chunk's edge.
        tolerance = 1e-5 if wanted.stream.real_dtype == "float32" else 1e-9
        scale = np.abs(wanted.data[np.isfinite(wanted.data)]).max(initial=0)
        np.testing.assert_allclose(
            got.data, wanted.data, rtol=tolerance, atol=tolerance * scale, err_msg=f"The result changed with {how}."
        )
