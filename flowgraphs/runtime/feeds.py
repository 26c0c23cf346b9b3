"""What drives a worker: its sources, and the wires that come in from other workers."""

import contextlib
import math
import time
from collections import deque
from collections.abc import Generator, Iterator
from typing import Any, TypeAlias, cast

from ...blocks.core.block import Source
from ...blocks.core.stream import Array, Deferred, Gap
from ...blocks.network.messages import Message, Type
from .nodes import BlockError, Node, Outlet
from .stateless import Result
from .wires import Receiver, Sender

_PACED_CHUNK_S = 0.02
_GAP_PIECE_BYTES = 1 << 22
_MAX_ALIGNMENT_BYTES = 1 << 25
_MAX_CATCH_UP_S = 1.0

Item: TypeAlias = tuple[Array, ...] | Gap | Result


def _can_catch_up(join: Node, held: set[int]) -> bool:
    """Whether another input can advance while these wait. One from the same source cannot, so the run would hang."""
    sources = {slot: wire.sources for slot, wire in enumerate(join.inputs) if wire}
    stalled = {source for slot in held for source in sources[slot]}
    return any(stalled.isdisjoint(others) for others in sources.values())


class Feed:
    """Brings data into a worker. It knows the blocks and wires downstream of it, and waits while those are behind."""

    def __init__(self, outlets: list[Outlet]) -> None:
        self.ended = False
        self.senders: list[Sender] = []
        inputs: dict[Node, set[int]] = {}
        frontier = list(outlets)
        while frontier:
            outlet = frontier.pop()
            self.senders += outlet.senders
            for node, slot in outlet.nodes:
                if node not in inputs:
                    frontier += node.outlets
                inputs.setdefault(node, set()).add(slot)
        self._joins = [(node, slots) for node, slots in inputs.items() if _can_catch_up(node, slots)]

    @property
    def blocked(self) -> bool:
        """Whether a receiver downstream is behind."""
        return any(sender.pending for sender in self.senders)

    @property
    def far_ahead(self) -> bool:
        """Whether much of its data waits at a block for another input."""
        return any(
            node.runner.backlog_bytes(slot) > _MAX_ALIGNMENT_BYTES for node, slots in self._joins for slot in slots
        )


class WireFeed(Feed):
    def __init__(self, receiver: Receiver, outlet: Outlet) -> None:
        super().__init__([outlet])
        self.receiver = receiver
        self.held: deque[Message] = deque()
        """What has been read and not yet passed on."""
        self._outlet = outlet

    def step(self) -> None:
        if not self.held:
            self.held += self.receiver.read_messages()
            if not self.held:
                return
        message = self.held.popleft()
        if message.data is not None:
            self._outlet.emit(message.data)
        elif message.type == Type.GAP:
            # Blocks get a gap as samples, so a long one goes a piece at a time.
            most = 1 + _GAP_PIECE_BYTES // self.receiver.stream.sample_bytes if self._outlet.nodes else message.samples
            if message.samples > most:
                self.held.appendleft(message._replace(samples=message.samples - most))
            self._outlet.skip(Gap(min(most, message.samples)))
        elif message.type == Type.END:
            self.receiver.acknowledge_end()
            self.ended = True
            self._outlet.end()


class SourceFeed(Feed):
    """Reads a source a chunk at a time, at its `speed`. A live source never waits: its samples are dropped instead."""

    def __init__(self, node: Node) -> None:
        super().__init__(node.outlets)
        self.node = node
        self.source = cast(Source, node.runner.block)
        self._stream = node.runner.outputs[0]
        self._reader = self._read()
        self._items = self._pieces()
        self._held: Item | None = None
        self._released_at: float | None = None  # by the wall clock, when the samples so far were due
        self._unreported_drops = [0] * len(node.outlets)

    def wait_s(self) -> float:
        """How long until the next piece is due."""
        if self._held is None or not self._paced or self._released_at is None:
            return 0.0
        return self._released_at + self._duration_s(self._held) - time.monotonic()

    def step(self) -> None:
        if self._held is None:
            self._held = next(self._items, None)
            if self._held is None:
                return self.end()
            now = time.monotonic()
            if self._released_at is None or not self._paced or now - self._released_at > _MAX_CATCH_UP_S:
                self._released_at = now
        if self.wait_s() <= 0:
            item, self._held = self._held, None
            if self._paced and self._released_at is not None:
                self._released_at += self._duration_s(item)
            self._release(item)

    def hurry(self, until: float) -> None:
        """Keep reading a replay that runs at full speed, until something downstream falls behind."""
        while not (self.ended or self.source.live or self._paced or self.blocked) and time.monotonic() < until:
            self.step()

    def end(self) -> None:
        self.ended = True
        self.close()
        self._report_drops()
        self.node.close()
        for outlet in self.node.outlets:
            outlet.end()

    def close(self) -> None:
        self._items.close()
        with self.node.working():
            self._reader.close()

    @property
    def _paced(self) -> bool:
        return self.source.speed > 0 and not self.source.live

    def _duration_s(self, item: Item) -> float:
        return _samples(item) / self._stream.sample_rate / self.source.speed

    def _release(self, item: Item) -> None:
        if isinstance(item, Result):
            assert self.node.outlets[0].chain
            return self.node.outlets[0].chain.deliver(item)
        if self.source.live and any(sender.overflowing for sender in self.senders):
            counts = [item.samples] if isinstance(item, Gap) else [len(chunk) for chunk in item]
            for output, count in enumerate(counts):
                self._unreported_drops[output] += count
            self.node.dropped += counts[0]
            return
        self._report_drops()
        if isinstance(item, Gap):
            self.node.lost += item.samples
            self.node.outlets[0].skip(item)
        else:
            self.node.emit(item)

    def _report_drops(self) -> None:
        for output, count in enumerate(self._unreported_drops):
            if count:
                self.node.outlets[output].skip(Gap(count))
                self._unreported_drops[output] = 0

    def _read(self) -> Generator[tuple[Array, ...] | Gap | Deferred, None, None]:
        with contextlib.closing(cast(Generator[Any, None, None], self.node.runner.read_deferred())) as items:
            while True:
                began = time.perf_counter()
                try:
                    item = next(items, None)
                except (Exception, SystemExit) as error:
                    raise BlockError(self.node.name) from error
                if not self.source.live:  # a live source spends its time waiting
                    self.node.busy_s += time.perf_counter() - began
                if item is None:
                    return
                yield item

    def _decoded(self, item: tuple[Array, ...] | Gap | Deferred) -> tuple[Array, ...] | Gap:
        if not isinstance(item, Deferred):
            return item
        began = time.perf_counter()
        with self.node.working():
            chunk = item.decode()
        self.node.busy_s += time.perf_counter() - began
        return (chunk,)

    def _for_chain(self) -> Iterator[Array | Deferred | tuple[Array, ...] | Gap]:
        """Prepare a source's items for a stateless chain.

        Paced or empty chunks are passed on without being computed there.
        """
        for item in self._reader:
            if self._paced:
                yield self._decoded(item)
            else:
                yield item[0] if isinstance(item, tuple) and len(item[0]) else item

    def _pieces(self) -> Generator[Item, None, None]:
        """The source's chunks: cut small when paced, or else taken through any stateless blocks that follow."""
        chain = self.node.outlets[0].chain if len(self.node.outlets) == 1 and not self.source.live else None
        for read in chain.compute(self._for_chain()) if chain else self._reader:
            if isinstance(read, Result):
                yield read
                continue
            item = self._decoded(read)
            total, done = _samples(item), 0
            if not total and not isinstance(item, Gap):
                yield item
            while done < total:
                size = total - done
                if self._paced:
                    size = min(size, math.ceil(_PACED_CHUNK_S * self.source.speed * self._stream.sample_rate))
                if isinstance(item, Gap):
                    size = size if self.source.live else min(size, 1 + _GAP_PIECE_BYTES // self._stream.sample_bytes)
                    yield Gap(size)
                else:
                    yield tuple(c[len(c) * done // total : len(c) * (done + size) // total] for c in item)
                done += size


def _samples(item: Item) -> int:
    return len(item[0]) if isinstance(item, tuple) else int(item.samples)
