"""A chain of cheap blocks, which shows what the framework itself costs."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from vitalflow.blocks import Block, Conjugate, Gain, Offset, function_block
from vitalflow.flowgraphs import Flowgraph

from . import Row
from ._race import GNU_RADIO, GNU_RADIO_PEER, OURS, Lap, Race, Repeat, noise, run_flowgraph

FACTOR, OFFSET = 1.01, 0.25
CHAIN = ("gain", "offset", "conjugate", "gain", "offset", "gain", "conjugate", "offset")
SAMPLES, CHUNKS = 32768, 3000
PEER_CHUNKS = 1000


@function_block
def my_gain(x, factor=FACTOR):
    return x * factor


@function_block
def my_offset(x, value=OFFSET):
    return x + value


@function_block
def my_conjugate(x):
    return x.conj()


def _ours(blocks: Mapping[str, Block]) -> Lap:
    graph = Flowgraph()
    last = graph.add(Repeat(samples=SAMPLES, chunks=CHUNKS))
    for name in CHAIN:
        last = graph.add(blocks[name], last)
    return run_flowgraph(graph, last)


def rows() -> list[Row]:
    built_in = {"gain": Gain(factor=FACTOR), "offset": Offset(value=OFFSET), "conjugate": Conjugate()}
    plug_in = {"gain": my_gain(), "offset": my_offset(), "conjugate": my_conjugate()}
    expected = noise(SAMPLES).astype(np.complex128)
    for name in CHAIN:
        expected = {"gain": expected * FACTOR, "offset": expected + OFFSET, "conjugate": expected.conj()}[name]
    race = Race(expected)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.save(folder / "chunk.npy", noise(SAMPLES))
        work = (folder / "chunk.npy", PEER_CHUNKS, ",".join(CHAIN), FACTOR, OFFSET)
        race.add(OURS, lambda: _ours(built_in))
        race.add("plug-ins", lambda: _ours(plug_in))
        race.add_peer(GNU_RADIO, GNU_RADIO_PEER, folder, "chain", *work)
        race.run()
    work = f"{len(CHAIN)} mixed blocks (`gain`, `offset`, `conjugate`) on complex64, in chunks of {SAMPLES}"
    return [
        Row(work, race.against(GNU_RADIO), race.detail()),
        Row("The same chain, as three plug-in functions of plain NumPy", race.against(GNU_RADIO, "plug-ins")),
    ]
