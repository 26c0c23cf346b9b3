"""A chain of cheap blocks, which shows what the framework itself costs."""

import tempfile
from pathlib import Path

import numpy as np

from vitalflow.blocks import Array
from vitalflow.blocks.arithmetic.unary import Gain
from vitalflow.flowgraphs import Flowgraph

from . import Row
from ._race import EZMSG_PEER, GNU_RADIO, GNU_RADIO_PEER, OURS, Lap, Race, Repeat, noise, run_flowgraph, run_loop

BLOCKS, FACTOR = 8, 1.01
SAMPLES, CHUNKS = 32768, 3000
PEER_CHUNKS = 1000
TARGET = 3


def _ours() -> Lap:
    graph = Flowgraph()
    block = graph.add(Repeat(samples=SAMPLES, chunks=CHUNKS))
    for _ in range(BLOCKS):
        block = graph.add(Gain, block, factor=FACTOR)
    return run_flowgraph(graph, block)


def _bare_loop() -> Lap:
    parts = noise(SAMPLES).view(np.float32)
    out = np.empty_like(parts)

    def step() -> Array:
        for block in range(BLOCKS):
            np.multiply(out if block else parts, FACTOR, out=out)
        return out.view(np.complex64)

    return run_loop(step, CHUNKS)


def rows() -> list[Row]:
    race = Race(noise(SAMPLES).astype(np.complex128) * FACTOR**BLOCKS)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.save(folder / "chunk.npy", noise(SAMPLES))
        work = (folder / "chunk.npy", PEER_CHUNKS, BLOCKS, FACTOR)
        race.add(OURS, _ours)
        race.add_peer(GNU_RADIO, GNU_RADIO_PEER, folder, "multiply", *work)
        race.add_peer("ezmsg", EZMSG_PEER, folder, *work)
        race.add("bare loop", _bare_loop)
        race.run()
    return [
        Row(
            f"{BLOCKS} complex64 multiply blocks, {SAMPLES}-sample chunks",
            f"{TARGET} times tuned GNU Radio C++, and {TARGET} times ezmsg",
            f"{race.against(GNU_RADIO, TARGET)}; {race.against('ezmsg', TARGET)}",
            race.detail(),
        )
    ]
