"""The blocks of one worker, calling each other directly."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ...blocks.core.runner import Runner, fill_gap
from ...blocks.core.stream import Array, Gap
from ...blocks.network.messages import Message, Type
from ..planning.plan import Step, Wire
from .tape import Tape
from .wires import Sender

if TYPE_CHECKING:
    from .stateless import Chain

_MAX_CHUNK_BYTES, _MAX_OUTPUT_BYTES = 1 << 24, 1 << 26


class BlockError(Exception):
    """A block raised; the cause is chained."""

    def __init__(self, block: str) -> None:
        super().__init__(block)
        self.block = block


class Outlet:
    """Where a wire's samples go from here: blocks of this worker, other workers, a probe and a tape."""

    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self.nodes: list[tuple[Node, int]] = []
        self.senders: list[Sender] = []
        self.probe: Callable[[str, Message], None] | None = None
        self.tape: Tape | None = None
        self.chain: Chain | None = None
        """The stateless blocks that follow it."""
        self.position = 0
        self._most_samples = max(1, _MAX_CHUNK_BYTES // wire.stream.sample_bytes)
        self.most_at_once = sys.maxsize

    def connect(self, node: "Node", slot: int) -> None:
        """Feed a block from this wire.

        One whose output is far larger than its input, such as `window`, gets small pieces.
        """
        self.nodes.append((node, slot))
        bytes_per_s = sum(stream.sample_bytes * stream.sample_rate for stream in node.runner.outputs)
        most = _MAX_OUTPUT_BYTES * self.wire.stream.sample_rate / max(bytes_per_s, 1.0)
        self.most_at_once = max(1, int(min(self.most_at_once, most)))

    @property
    def is_tapped(self) -> bool:
        return bool(self.senders or self.probe or self.tape)

    def pass_by(self, chunks: list[Array], samples: int) -> None:
        """Count samples that a stateless chain has processed, and send on any that were kept for a probe or tape."""
        end = self.position + samples
        for chunk in chunks:
            self._send_samples(chunk)
            self.position += len(chunk)
        self.position = end

    def emit(self, chunk: Array) -> None:
        # Down a plain chain this loops instead of recursing, so that a chunk is freed as soon as it has been used
        # and the next one takes its place in the processor's cache.
        outlet = self
        while len(chunk):
            if outlet.chain and len(chunk) > outlet.chain.piece_samples:
                return outlet.chain.emit(chunk)
            if len(chunk) > outlet.most_at_once:
                for start in range(0, len(chunk), outlet.most_at_once):
                    outlet.emit(chunk[start : start + outlet.most_at_once])
                return
            if outlet.senders or outlet.probe or outlet.tape:
                outlet._send_samples(chunk)
            outlet.position += len(chunk)
            if len(outlet.nodes) != 1 or len(outlet.nodes[0][0].outlets) != 1:
                for node, slot in outlet.nodes:
                    node.push(slot, chunk)
                return
            node, slot = outlet.nodes[0]
            results = node.process(slot, chunk)
            if not results:
                return
            outlet, chunk = node.outlets[0], results[0]

    def skip(self, gap: Gap) -> None:
        self._send(Message(Type.GAP, self.position, gap.samples))
        self.position += gap.samples
        for chunk in fill_gap(self.wire.stream, gap) if self.nodes else ():
            for node, slot in self.nodes:
                node.push(slot, chunk)

    def end(self) -> None:
        ending = [self]  # a long chain would be too deep to recurse down
        while ending:
            outlet = ending.pop()
            outlet._send(Message(Type.END, outlet.position))
            for node, slot in outlet.nodes:
                if node.end(slot):
                    ending += node.outlets

    def _send_samples(self, chunk: Array) -> None:
        for start in range(0, len(chunk), self._most_samples):
            piece = chunk[start : start + self._most_samples]
            self._send(Message(Type.DATA, self.position + start, len(piece), piece))

    def _send(self, message: Message) -> None:
        for sender in self.senders:
            sender.send(message)
        if self.probe:
            self.probe(self.wire.name, message)
        if self.tape:
            self.tape.take(message)


class Node:
    """A running block and its counters."""

    def __init__(self, step: Step) -> None:
        self.name = step.name
        with self.working():
            self.runner = Runner(step.block, [wire.stream if wire else None for wire in step.inputs])
        self.outlets = [Outlet(wire) for wire in step.outputs]
        self.inputs = step.inputs
        self.busy_s = 0.0
        self.lost = 0
        self.dropped = 0
        self._received = 0
        self._open_inputs = sum(wire is not None for wire in step.inputs)
        self._started = False

    @contextmanager
    def working(self) -> Iterator[None]:
        """A context in which any exception is reported as this block's failure."""
        try:
            yield
        except (Exception, SystemExit) as error:
            raise BlockError(self.name) from error

    def start(self) -> None:
        with self.working():
            self.runner.start()
        self._started = True

    def push(self, slot: int, chunk: Array) -> None:
        self.emit(self.process(slot, chunk))

    def process(self, slot: int, chunk: Array) -> tuple[Array, ...]:
        began = time.perf_counter()
        try:  # not working(): this is the hot path
            results = self.runner.push(slot, chunk)
        except (Exception, SystemExit) as error:
            raise BlockError(self.name) from error
        self.busy_s += time.perf_counter() - began
        if slot == 0:
            self._received += len(chunk)
        return results

    def emit(self, chunks: tuple[Array, ...]) -> None:
        for outlet, chunk in zip(self.outlets, chunks, strict=False):
            outlet.emit(chunk)

    def end(self, slot: int) -> bool:
        """Mark one input as ended. Returns True if it was the last one, in which case the block has been closed."""
        with self.working():
            results = self.runner.end(slot)
        self.emit(results)
        self._open_inputs -= 1
        if not self._open_inputs:
            self.close()
        return not self._open_inputs

    def close(self) -> None:
        if self._started:
            self._started = False
            with self.working():
                self.runner.block.close()

    def counters(self) -> dict[str, Any]:
        """The block's statistics. `samples` and `time_s` measure its first output or, for a sink, its input."""
        clock = self.runner.outputs[0] if self.outlets else self.runner.inputs[0]
        samples = self.outlets[0].position if self.outlets else self._received
        time_s = samples / clock.sample_rate if clock else 0.0
        return {"samples": samples, "time_s": time_s, "busy_s": self.busy_s, "lost": self.lost, "dropped": self.dropped}
