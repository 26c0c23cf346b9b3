"""Large chunks from one process to another."""

import multiprocessing

import numpy as np
import zmq

from vitalflow.flowgraphs import Flowgraph
from vitalflow.flowgraphs.runtime.sockets import Addresses
from vitalflow.flowgraphs.runtime.wires import QUEUE_MESSAGES

from . import Row
from ._race import OURS, Lap, Race, Repeat, noise, run_flowgraph, run_loop

SAMPLE_BYTES = 8
SAMPLES, CHUNKS = (1 << 20) // SAMPLE_BYTES, 2000
_TIMEOUT_MS = 60_000


def _ours() -> Lap:
    graph = Flowgraph()
    return run_flowgraph(graph, graph.add(Repeat(samples=SAMPLES, chunks=CHUNKS), group="sender"))


def _open(context: "zmq.Context[zmq.Socket[bytes]]") -> "zmq.Socket[bytes]":
    socket = context.socket(zmq.DEALER)
    socket.linger, socket.hwm = 0, QUEUE_MESSAGES
    socket.rcvtimeo = socket.sndtimeo = _TIMEOUT_MS
    return socket


def _send(address: str) -> None:
    chunk = noise(SAMPLES)
    with zmq.Context() as context, _open(context) as socket:
        socket.connect(address)
        for _ in range(CHUNKS):
            socket.send(chunk.data, copy=False)
        socket.recv()  # closing earlier would lose the tail


def _bare_pyzmq() -> Lap:
    addresses = Addresses()
    address = addresses.new(between_processes=True)
    sender = multiprocessing.get_context("spawn").Process(target=_send, args=(address,), daemon=True)
    try:
        with zmq.Context() as context, _open(context) as socket:
            socket.bind(address)
            sender.start()
            lap = run_loop(lambda: np.frombuffer(socket.recv(copy=False).buffer, np.complex64), CHUNKS - 1)
            socket.send(b"")
            sender.join()
    finally:
        addresses.close()
    return lap


def rows() -> list[Row]:
    race = Race(noise(SAMPLES))
    race.add(OURS, _ours)
    race.add("bare pyzmq", _bare_pyzmq)
    race.run()
    return [
        Row(
            "1 MiB chunks over a wire between processes",
            race.against("bare pyzmq"),
            race.detail("MB/s", SAMPLE_BYTES / 1e6),
        )
    ]
