"""Runs a chain of stateless blocks on all cores, in pieces small enough to stay in the processor's cache.

A piece goes through the whole chain before the next one starts. A block that has `process_into` overwrites its input
where nobody else needs that. Any other block's input is freed at once, so that the next block gets the same memory.
"""

import ctypes
import math
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ...blocks.core.block import Block
from ...blocks.core.stream import Array, Deferred
from .child import usable_cores
from .nodes import BlockError, Node, Outlet

_PIECE_BYTES = 1 << 18
# Threads take turns at Python's lock between calls, which costs more than a second core gains on shorter calls.
_SHORTEST_SHARED_CALL_S = 30e-6
_TASK_S, _RESULT_BYTES, _MOST_TASK_BYTES = 4e-3, 1 << 20, 1 << 24
_CACHE_LINE_BYTES = 64
_SLOW_SUPPLY_S = 0.02
_MOST_THREADS = 8

Other = TypeVar("Other")


@dataclass
class Result:
    """The output of some finished pieces.

    `chunks` has a list for each wire of the chain, empty if nobody needs that wire.
    """

    samples: int
    chunks: list[list[Array]]
    busy_s: list[float]


class Chain:
    """The stateless blocks that follow an outlet, up to the first wire that branches.

    `maker` is the outlet's own block.
    """

    def __init__(self, head: Outlet, nodes: list[Node], maker: Node | None) -> None:
        self._nodes, self._maker = nodes, maker
        self._outlets = [head, *(node.outlets[0] for node in nodes)]
        self._fills = [type(node.runner.block).process_into is not Block.process_into for node in nodes]
        streams = [outlet.wire.stream for outlet in self._outlets]
        self._layouts = [(stream.shape, np.dtype(stream.dtype)) for stream in streams]
        self._widest = max(outlet.wire.stream.sample_bytes for outlet in self._outlets)
        self._last_bytes = streams[-1].sample_bytes
        self.piece_samples = max(1, _PIECE_BYTES // self._widest)
        self._threads = min(usable_cores(), _MOST_THREADS)
        self._pool: ThreadPoolExecutor | None = None
        self._running: deque[Future[Result]] = deque()
        self._piece_s = 0.0

    @classmethod
    def after(cls, head: Outlet, maker: Node | None) -> "Chain | None":
        nodes, outlet = [], head
        while len(outlet.nodes) == 1 and is_link(node := outlet.nodes[0][0]):
            nodes.append(node)
            outlet = node.outlets[0]
        return cls(head, nodes, maker) if nodes else None

    def emit(self, chunk: Array) -> None:
        for result in self.compute([chunk]):
            assert isinstance(result, Result)
            self.deliver(result)

    def compute(self, items: Iterable[Array | Deferred | Other]) -> Iterator[Result | Other]:
        """Run the chunks among the items through the chain and yield the results in order.

        Other items keep their places.
        """
        task: list[Array | Deferred] = []
        asked_at = time.perf_counter()
        for item in items:
            if not isinstance(item, np.ndarray | Deferred):
                yield from self._finish(task)
                yield item
                continue
            is_slow = time.perf_counter() - asked_at > _SLOW_SUPPLY_S  # then nothing may wait for the next chunk
            for piece in [item] if isinstance(item, Deferred) else self._split(item):
                task.append(piece)
                count = sum(map(_samples, task))
                # Each task has a fixed cost, which is far higher if it is handed to another thread.
                is_long, is_large = len(task) * self._piece_s > _TASK_S, count * self._last_bytes >= _RESULT_BYTES
                if is_long or (is_large and not self._is_shared) or count * self._widest >= _MOST_TASK_BYTES:
                    yield from self._begin(task)
            if is_slow or _samples(item) * self._widest < _PIECE_BYTES // 4:
                yield from self._finish(task)
            asked_at = time.perf_counter()
        yield from self._finish(task)

    def deliver(self, result: Result) -> None:
        for node, busy_s in zip((self._maker, *self._nodes), result.busy_s, strict=True):
            if node:
                node.busy_s += busy_s
        for outlet, chunks in zip(self._outlets[:-1], result.chunks, strict=False):
            outlet.pass_by(chunks, result.samples)
        chunks = result.chunks[-1]
        is_small = len(chunks) > 1 and sum(chunk.nbytes for chunk in chunks) <= len(chunks) * _PIECE_BYTES // 4
        for chunk in [np.concatenate(chunks)] if is_small else chunks:  # the blocks after it pay for each chunk
            self._outlets[-1].emit(chunk)

    def settle(self) -> None:
        """Wait until no thread is inside a block, so that its parameters may change."""
        wait(self._running)

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    @property
    def _is_shared(self) -> bool:
        return self._threads > 1 and self._piece_s > _SHORTEST_SHARED_CALL_S * (len(self._nodes) + 1)

    def _split(self, chunk: Array) -> list[Array]:
        return [chunk[first : first + self.piece_samples] for first in range(0, len(chunk), self.piece_samples)]

    def _begin(self, task: list[Array | Deferred]) -> Iterator[Result]:
        """Start computing the pieces. If too many are in progress, yield the oldest results first."""
        pieces, task[:] = task[:], []
        if self._is_shared:
            self._pool = self._pool or ThreadPoolExecutor(self._threads, "vitalflow pieces")
            self._running.append(self._pool.submit(self._work, pieces))
            while self._running and (len(self._running) > self._threads or self._running[0].done()):
                yield self._running.popleft().result()
        else:
            yield from self._finish(pieces)

    def _finish(self, task: list[Array | Deferred]) -> Iterator[Result]:
        pieces, task[:] = task[:], []
        last = [self._work(pieces)] if pieces else []
        while self._running:
            yield self._running.popleft().result()
        yield from last

    @np.errstate(over="ignore", invalid="ignore")
    def _work(self, pieces: list[Array | Deferred]) -> Result:
        """Take pieces through every block of the chain. This may run in any thread."""
        is_kept = [outlet.is_tapped for outlet in self._outlets[:-1]] + [True]
        result = Result(sum(map(_samples, pieces)), [[] for _ in is_kept], [0.0] * len(is_kept))
        chunks, busy_s, place, began = result.chunks, result.busy_s, 0, time.thread_time()
        try:
            for piece in pieces:
                place, before = 0, time.perf_counter()
                chunk = piece.decode() if isinstance(piece, Deferred) else piece
                count, is_ours = len(chunk), isinstance(piece, Deferred) and chunk.flags.writeable
                for place, layout in enumerate(self._layouts):
                    if place and self._fills[place - 1]:
                        is_reusable = is_ours and layout == self._layouts[place - 1]
                        out = chunk if is_reusable else _aligned((count, *layout[0]), layout[1])
                        self._nodes[place - 1].runner.block.process_into(chunk, out)
                        chunk, is_ours = out, True
                    elif place:
                        (chunk,), is_ours = self._nodes[place - 1].runner.push(0, chunk), False
                        if len(chunk) != count:
                            raise TypeError("A block that is declared stateless must give a sample for each sample.")
                    if is_kept[place]:
                        chunks[place].append(chunk)
                        is_ours = False
                    now = time.perf_counter()
                    busy_s[place] += now - before
                    before = now
        except (Exception, SystemExit) as error:
            raise BlockError((self._maker or self._nodes[0], *self._nodes)[place].name) from error
        # The thread's own time leaves out its waiting for the others. Windows counts that too coarsely for one task.
        spent_s = min(time.thread_time() - began, sum(busy_s)) or sum(busy_s)
        self._piece_s = spent_s / len(pieces)
        return result


def is_link(node: Node) -> bool:
    return node.runner.block.stateless and len(node.inputs) == len(node.outlets) == 1


def _aligned(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """An empty array that starts on a cache line, so that no SIMD load has to span two lines."""
    memory = np.empty(math.prod(shape) * dtype.itemsize + _CACHE_LINE_BYTES, np.uint8)
    return np.ndarray(
        shape, dtype, memory, -ctypes.addressof(ctypes.c_char.from_buffer(memory.data)) % _CACHE_LINE_BYTES
    )


def _samples(piece: Array | Deferred) -> int:
    return piece.samples if isinstance(piece, Deferred) else len(piece)
