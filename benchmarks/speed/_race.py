"""Runs vitalflow and its peers in turn on the same work, and compares their outputs and rates."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vitalflow.blocks import Array, Sink, Source, Stream, param
from vitalflow.blocks.core.errors import UserError
from vitalflow.flowgraphs import Flowgraph

ROUNDS = 5
OURS = "vitalflow"
GNU_RADIO = "GNU Radio"
_TOLERANCE = 1e-5  # of the largest value
_PEER_TIMEOUT_S = 120

Lap = tuple[float, Array]
"""Samples a second, and the end of the output."""


def noise(samples: int) -> Array:
    return np.random.default_rng(0).standard_normal(2 * samples, np.float32).view(np.complex64)


class Repeat(Source):
    """The same chunk of noise, again and again."""

    samples: int = param(..., "Samples in the chunk.")
    chunks: int = param(..., "How many times.")

    def describe(self) -> Stream:
        return Stream("iq", 1e6, "complex64")

    def read(self) -> Iterator[Array]:
        chunk = noise(self.samples)
        for _ in range(self.chunks):
            yield chunk


class Stopwatch(Sink):
    """Times what follows the first chunk, and keeps the last."""

    slow = False
    local = True

    def start(self, stream: Stream) -> None:
        self._began: float | None = None
        self._values = 0

    def process(self, chunk: Array) -> None:
        self._ended, self._last = time.perf_counter(), chunk
        if self._began is None:
            self._began = self._ended
        else:
            self._values += chunk.size

    def lap(self) -> Lap:
        assert self._began is not None
        return self._values / (self._ended - self._began), self._last


def run_flowgraph(graph: Flowgraph, last_block: str) -> Lap:
    stopwatch = Stopwatch()
    graph.add(stopwatch, last_block)
    graph.run()
    return stopwatch.lap()


def run_loop(step: Callable[[], Array], repeats: int) -> Lap:
    last = step()
    began = time.perf_counter()
    for _ in range(repeats):
        last = step()
    return repeats * last.size / (time.perf_counter() - began), last


@dataclass(frozen=True)
class Peer:
    """A script in peers/ that takes the file for its output first, and prints its rate last."""

    script: str
    module: str
    install: str
    interpreters: tuple[str, ...] = (sys.executable,)

    def interpreter(self) -> str | None:
        """The first Python that has the peer."""
        for python in self.interpreters:
            trial = [python, "-c", f"import {self.module}"]
            if Path(python).exists() and subprocess.run(trial, capture_output=True).returncode == 0:
                return python
        return None

    def run(self, python: str, folder: Path, *arguments: object) -> Lap:
        output = folder / "output.npy"
        command = [python, str(Path(__file__).parent / "peers" / self.script), str(output), *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=_PEER_TIMEOUT_S)
        if done.returncode:
            raise UserError(f"{self.script} failed:\n{done.stderr.strip()}")
        return float(done.stdout.split()[-1]), np.load(output)


GNU_RADIO_PEER = Peer("gnu_radio.py", "gnuradio.fft", "apt install gnuradio", (sys.executable, "/usr/bin/python3"))


class Race:
    """Add the contenders, `run`, then read the result. Each is held to the expected end of the output."""

    def __init__(self, expected: Array) -> None:
        self._expected = expected.ravel()
        self._contenders: dict[str, Callable[[], Lap]] = {}
        self._skipped: dict[str, str] = {}
        self.rates: dict[str, float] = {}

    def add(self, name: str, contender: Callable[[], Lap]) -> None:
        self._contenders[name] = contender

    def add_peer(self, name: str, peer: Peer, folder: Path, *arguments: object) -> None:
        if python := peer.interpreter():
            self.add(name, lambda: peer.run(python, folder, *arguments))
        else:
            self._skipped[name] = f"{name} skipped (`{peer.install}`)"

    def run(self) -> None:
        rates: dict[str, list[float]] = {name: [] for name in self._contenders}
        for _ in range(ROUNDS):
            for name, contender in self._contenders.items():
                rate, output = contender()
                self._check(name, output.ravel()[-self._expected.size :])
                rates[name].append(rate)
        self.rates = {name: statistics.median(each) for name, each in rates.items()}

    def _check(self, name: str, output: Array) -> None:
        allowed = _TOLERANCE * np.abs(self._expected).max()
        if output.shape != self._expected.shape or not np.abs(output - self._expected).max() <= allowed:
            raise UserError(f"The output of {name} differs from the expected one, so its speed means nothing.")

    def against(self, name: str, ours: str = OURS) -> str:
        if name in self._skipped:
            return self._skipped[name]
        return f"{self.rates[ours] / self.rates[name]:.2f} times {name}"

    def detail(self, unit: str = "Msamples/s", per_sample: float = 1e-6) -> str:
        return f"{unit}: " + ", ".join(f"{name} {rate * per_sample:.0f}" for name, rate in self.rates.items())
