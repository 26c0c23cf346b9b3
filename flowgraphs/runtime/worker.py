"""One thread or process of a run: an event loop over its sources, its wires and the supervisor's commands."""

import contextlib
import json
import time
import traceback
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import zmq

from ...blocks.core.errors import UserError
from ...blocks.network.messages import Message
from .feeds import Feed, SourceFeed, WireFeed
from .memory import reuse_freed_chunks
from .nodes import BlockError, Node, Outlet
from .placement import Group
from .precompile import Precompiler
from .remote_wires import RemoteReceiver, RemoteSender
from .sockets import DEEP_QUEUE, Context, Socket, open_socket, waiting
from .stateless import Chain, is_link
from .tape import Tape
from .warning_log import WarningLog
from .wires import Receiver, Sender, local_receiver, local_sender

REPORT_EVERY_S = 0.2
_HURRY_S = 0.002
_PROBE_BYTES_PER_REPORT = 1 << 24  # of each wire, so that watching a fast replay does not slow it


class Worker:
    """Runs one group of blocks, and reports `compiling`, `ready`, `stats`, `done` or `failed`.

    It stays alive until it is told to exit, so that no message is cut off.
    """

    def __init__(self, group: Group, context: Context, commands: str, probes: str) -> None:
        self._group = group
        self._context = context
        self._supervisor = open_socket(context, zmq.DEALER, connect=commands)
        self._probes = open_socket(context, zmq.PUSH, connect=probes, queue=DEEP_QUEUE)
        self._warnings = WarningLog() if group.own_process else None  # the supervisor hears its own threads
        self._nodes: dict[str, Node] = {}
        self._outlets: dict[str, Outlet] = {}
        self._senders: list[Sender] = []
        self._receivers: list[Receiver] = []
        self._chains: list[Chain] = []
        self._sources: list[SourceFeed] = []
        self._wires: list[WireFeed] = []
        self._begun = self._paused = self._finished = self._exiting = False
        self._reported_at = time.monotonic()
        self._reported_busy_s: dict[str, float] = {}
        self._probed_bytes: Counter[str] = Counter()

    def run(self) -> None:
        try:
            self._guarded(self._build)
            while not self._exiting:
                self._guarded(self._turn)
        finally:
            self._close_blocks()
            for socket in (self._supervisor, self._probes, *(sender.socket for sender in self._senders)):
                socket.close()
            for receiver in self._receivers:
                receiver.close()
            for outlet in self._outlets.values():
                if outlet.tape:
                    outlet.tape.close()

    def exit_soon(self) -> None:
        """Close the blocks and return from `run`. Any thread may call it."""
        self._exiting = True

    def _guarded(self, action: Callable[[], None]) -> None:
        try:
            action()
        except Exception as error:
            self._fail(error)

    def _build(self) -> None:
        reuse_freed_chunks()
        compiler = Precompiler(lambda *progress: self._tell("compiling", progress=progress), lambda: self._exiting)
        compiler.prepare(self._group.steps, load_all=self._group.is_live)
        for wire, address in self._group.receives:
            self._outlets[wire.name] = Outlet(wire)
            receiver_type = RemoteReceiver if address in self._group.remote else local_receiver
            self._receivers.append(receiver_type(self._context, address, wire.stream))
        for step in self._group.steps:
            node = self._nodes[step.name] = Node(step)
            self._outlets |= {outlet.wire.name: outlet for outlet in node.outlets}
            for slot, feeder in enumerate(step.inputs):
                if feeder:
                    self._outlets[feeder.name].connect(node, slot)
        for name, path in self._group.tapes.items():
            self._outlets[name].tape = Tape(Path(path), self._outlets[name].wire.stream)
        for wire, address in self._group.sends:
            sender_type = RemoteSender if address in self._group.remote else local_sender
            self._senders.append(sender_type(self._context, address, wire.stream))
            self._outlets[wire.name].senders.append(self._senders[-1])
        makers = {outlet.wire.name: node for node in self._nodes.values() for outlet in node.outlets}
        for name, outlet in self._outlets.items():
            if not (name in makers and is_link(makers[name]) and len(self._feeder_of(makers[name]).nodes) == 1):
                outlet.chain = Chain.after(outlet, makers.get(name))
        self._chains = [outlet.chain for outlet in self._outlets.values() if outlet.chain]
        for (wire, _), receiver in zip(self._group.receives, self._receivers, strict=True):
            self._wires.append(WireFeed(receiver, self._outlets[wire.name]))
        self._sources = [SourceFeed(node) for node in self._nodes.values() if not node.runner.block.inputs]
        for node in self._nodes.values():
            if node.runner.block.inputs:
                node.start()
        self._tell("ready")

    def _feeder_of(self, node: Node) -> Outlet:
        assert node.inputs[0]
        return self._outlets[node.inputs[0].name]

    def _turn(self) -> None:
        sources, wires = self._free_feeds()
        waits = [REPORT_EVERY_S, *(source.wait_s() for source in sources)]
        waits += [0.0 for wire in wires if wire.held]
        watched: list[tuple[Socket, int]] = [(self._supervisor, zmq.POLLIN)]
        watched += [(wire.receiver.socket, zmq.POLLIN) for wire in wires]
        watched += [(s.socket, zmq.POLLOUT if s.pending else zmq.POLLIN) for s in self._senders if not s.acknowledged]
        ready = dict(zmq.zmq_poll(watched, 0 if min(waits) <= 0 else int(min(waits) * 1000) + 1))
        for sender in self._senders:
            if sender.socket in ready and sender.pending:
                sender.flush()
            elif sender.socket in ready:
                sender.read_acknowledgement()
        for wire in wires:
            if wire.held or wire.receiver.socket in ready:
                wire.step()
        for source in sources:
            source.step()
        if len(sources) == 1 and not wires:  # a turn costs as much as a few cheap blocks
            sources[0].hurry(time.monotonic() + _HURRY_S)
        if self._supervisor in ready:
            for (command,) in waiting(self._supervisor):
                self._obey(json.loads(command))
        if not self._finished and self._all_delivered():
            self._finished = True
            self._tell("done", stats=self._stats())
        elif time.monotonic() - self._reported_at >= REPORT_EVERY_S and not self._finished:
            for sender in self._senders:
                sender.tick()
            for wire in wires:
                wire.held += [] if wire.ended else wire.receiver.tick()
            self._tell("stats", stats=self._stats(), warnings=self._warnings.take() if self._warnings else [])

    def _free_feeds(self) -> tuple[list[SourceFeed], list[WireFeed]]:
        if self._finished:
            return [], []
        sources = [s for s in self._sources if self._begun and not s.ended and (s.source.live or not self._paused)]
        wires = [wire for wire in self._wires if not wire.ended]
        feeds: list[Feed] = [*sources, *wires]
        ahead = [feed for feed in feeds if feed.far_ahead] if len(feeds) > 1 else []
        if len(ahead) == len(feeds):
            ahead = []  # someone has to go on
        return (
            [s for s in sources if s.source.live or not (s.blocked or s in ahead)],
            [wire for wire in wires if not (wire.blocked or wire in ahead)],
        )

    def _all_delivered(self) -> bool:
        feeds: list[Feed] = [*self._sources, *self._wires]
        return all(feed.ended for feed in feeds) and all(sender.acknowledged for sender in self._senders)

    def _obey(self, command: dict[str, Any]) -> None:
        match command["command"]:
            case "resume":
                # Sources start last, so that a device does not send before anyone listens.
                for source in self._sources if not (self._begun or self._finished) else ():
                    if not source.ended:
                        source.node.start()
                self._begun, self._paused = True, False
            case "pause":
                self._paused = True
            case "stop":
                for source in self._sources:
                    if not (source.ended or self._finished):
                        source.end()
            case "exit":
                self._exiting = True
            case "probe" if command["wire"] in self._outlets:
                self._outlets[command["wire"]].probe = self._send_probe if command["on"] else None
            case "set":
                self._tell("reply", ticket=command["ticket"], **self._set(command))

    def _set(self, command: dict[str, Any]) -> dict[str, Any]:
        node = self._nodes[command["block"]]
        for chain in self._chains:
            chain.settle()
        with node.working():
            try:
                return {"value": node.runner.set(command["parameter"], command["value"])}
            except UserError as error:
                return {"error": f"{node.name}: {error}"}

    def _send_probe(self, wire: str, message: Message) -> None:
        if message.data is None or self._probed_bytes[wire] < _PROBE_BYTES_PER_REPORT:
            self._probed_bytes[wire] += 0 if message.data is None else message.data.nbytes
            with contextlib.suppress(zmq.Again):
                self._probes.send_multipart([wire.encode() + b"\0", *message.frames()], zmq.NOBLOCK, copy=False)

    def _stats(self) -> dict[str, dict[str, Any]]:
        now = time.monotonic()
        elapsed_s, self._reported_at = max(now - self._reported_at, REPORT_EVERY_S), now
        self._probed_bytes.clear()
        stats = {}
        for name, node in self._nodes.items():
            load = min(1.0, (node.busy_s - self._reported_busy_s.get(name, 0.0)) / elapsed_s)
            self._reported_busy_s[name] = node.busy_s
            stats[name] = {**node.counters(), "load": load}
        return stats

    def _fail(self, error: Exception) -> None:
        self._finished = True
        cause = error.__cause__ if isinstance(error, BlockError) and error.__cause__ else error
        if isinstance(cause, MemoryError):
            cause = UserError("There is not enough memory. Shorten this block's windows, or lower its input's rate.")
        is_users = isinstance(cause, UserError)
        self._tell(
            "failed",
            block=error.block if isinstance(error, BlockError) else self._group.name,
            message=str(cause) if is_users else f"{type(cause).__name__}: {cause}",
            traceback="" if is_users else "".join(traceback.format_exception(cause)),
            users_mistake=is_users,
            stats=self._stats(),
        )
        self._close_blocks()

    def _close_blocks(self) -> None:
        for chain in self._chains:
            chain.close()
        for close in (*(source.close for source in self._sources), *(node.close for node in self._nodes.values())):
            with contextlib.suppress(BlockError):  # the run has been cut short already; the others must still flush
                close()

    def _tell(self, event: str, **fields: Any) -> None:
        report = json.dumps({"event": event, "worker": self._group.name, **fields}, default=str).encode()
        with contextlib.suppress(zmq.Again):
            self._supervisor.send(report, zmq.NOBLOCK)
