"""A window's link to one run. A thread does all the waiting, so that the window never does."""

import contextlib
import json
import queue
import subprocess
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal

import zmq

from ..blocks.core.errors import UserError
from ..blocks.network.messages import Message, Type
from ..flowgraphs.runtime.client import Controller, NoAnswer, Probe
from ..flowgraphs.runtime.separate_run import ORPHAN_GRACE_S, failed_status, launch
from ..flowgraphs.runtime.sockets import ANY_LOOPBACK_PORT, Context, Socket, bound_address, open_socket, waiting
from ..flowgraphs.runtime.tape import Tape, tape_path
from .description import scope_wires

Event = tuple[Literal["started", "changed", "refused", "status", "ended"], Any]
Status = dict[str, Any]

_POLL_MS = 10
_LAST_CHUNKS_MS = 100
_CHUNKS_PER_TURN = 64
_TAPE_BYTES = 1 << 28  # of each wire of a run that was attached to
_SILENT_S = 3.0
_LOST_S = 15.0


class Session:
    """Starts the `job` in a process of its own, or attaches to the run at `address`.

    A run of our own writes its `tapes` itself. Those of another run are written here, from probes.
    `take` gives events: `started` and `changed` with the description, `refused` with a message, `status`, and at
    last `ended` with the final status.
    """

    def __init__(
        self, tapes: Path, *, job: dict[str, Any] | None = None, address: str = "", after: Sequence["Session"] = ()
    ) -> None:
        """Start or attach. The sessions in `after` end first, since they may hold the same device, port or file."""
        self._earlier = list(after)
        self.attached = job is None
        self.process: subprocess.Popen[bytes] | None = None
        self._job = job
        self._address = address
        self._lock = threading.Lock()
        self._events: list[Event] = []
        self.is_paced = True
        """False if the run analyses its input as fast as it can."""
        self._folder = tapes
        self._tapes: dict[str, Tape] = {}
        self._commands: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._probes: dict[str, Probe] = {}
        self._closing = False
        self._stopped_at: float | None = None
        self._thread = threading.Thread(target=self._serve, name="vitalflow session", daemon=True)
        self._thread.start()

    @property
    def has_ended(self) -> bool:
        return not self._thread.is_alive()

    def take(self) -> list[Event]:
        """What has happened since the last call."""
        with self._lock:
            taken, self._events = self._events, []
        return taken

    def set(self, name: str, value: Any) -> None:
        self._commands.put(lambda: self._set(name, value))

    def pause(self, paused: bool) -> None:
        self._commands.put(lambda: self._controller.pause() if paused else self._controller.resume())

    def watch(self, wire: str) -> None:
        self._commands.put(lambda: self._watch(wire))

    def unwatch(self, wire: str) -> None:
        self._commands.put(lambda: self._probes.pop(wire).close() if wire in self._probes else None)

    def stop(self) -> None:
        """Stop the run. If we started it and it does not stop, it is killed."""
        self._stopped_at = self._stopped_at or time.monotonic()
        self._commands.put(lambda: self._controller.stop())

    def close(self) -> None:
        """End a run of our own, or leave one that we attached to running."""
        self._closing = True

    def join(self) -> None:
        """Wait for a closed run of our own to flush its files. This is the only method that blocks."""
        self._thread.join(0 if self.attached else ORPHAN_GRACE_S + 1)

    def _serve(self) -> None:
        try:
            with contextlib.ExitStack() as cleanup:
                try:
                    status = self._follow(cleanup)
                except NoAnswer as error:  # if it ended before it could reply, how it ended says more
                    status = self._ending() or failed_status(str(error))
        except UserError as error:
            status = failed_status(str(error))
        except Exception as error:
            status = failed_status(f"{type(error).__name__}: {error}", details=traceback.format_exc())
        self._tell(("ended", status))

    def _follow(self, cleanup: contextlib.ExitStack) -> Status:
        while self._earlier:
            self._earlier.pop().join()
        if self._job:
            context: Context = zmq.Context()
            cleanup.callback(context.destroy, 0)
            self._reports = open_socket(context, zmq.PULL, bind=ANY_LOOPBACK_PORT)
            self.process = launch(self._job, bound_address(self._reports))
            cleanup.callback(_dismiss, self.process)
            while not self._address:
                self._reports.poll(_POLL_MS)
                if ending := self._ending():
                    return ending
                if self._stopped_at:
                    return stopped_status()
        self._controller = cleanup.enter_context(Controller(self._address))
        self._description = self._controller.describe()
        feed = self._controller.status_feed(self._description)
        cleanup.callback(self._close_tapes)
        for wire in (wire for wires in scope_wires(self._description).values() for wire in wires):
            self._watch(wire)
        self._tell(("started", self._description))
        if self._job:
            self._controller.resume()
        status = self._relay(feed)
        deadline = time.monotonic() + _SILENT_S
        while not self._closing and time.monotonic() < deadline and self._receive(_LAST_CHUNKS_MS):
            pass
        return status

    def _relay(self, feed: Socket) -> Status:
        heard_at = time.monotonic()
        status: Status = {"state": "starting", "blocks": {}, "failure": None}
        while not (ending := self._ending()):
            self._receive(_POLL_MS, feed)
            for _, text in waiting(feed):
                status, heard_at = dict(json.loads(text)), time.monotonic()
                if status["last"]:
                    return status
                self._tell(("status", status))
            silent_s = time.monotonic() - heard_at
            if self.attached and silent_s > _LOST_S:
                return failed_status(f"The run at {self._address} no longer answers.")
            if silent_s > _SILENT_S:
                if status["state"] != "not answering":
                    status = status | {"state": "not answering"}
                    self._tell(("status", status))
            elif not self._commands.empty() and (status["state"] != "starting" or self._stopped_at):
                self._obey(self._commands.get())
        return ending

    def _ending(self) -> Status | None:
        """The final status, if the window or the process has ended the session."""
        if self._closing:
            return stopped_status()
        if self.process is None:
            return None
        code = self.process.poll()
        if self._reports.poll(0 if code is None else _LAST_CHUNKS_MS):
            report = json.loads(self._reports.recv())
            self._address = report.get("address", self._address)
            self.is_paced = report.get("is_paced", self.is_paced)
            final: Status | None = report.get("status")
            return final
        if code is not None:
            how = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
            return failed_status(f"The flowgraph's process {how}.")
        if self._stopped_at and time.monotonic() - self._stopped_at > _SILENT_S + ORPHAN_GRACE_S:
            self.process.kill()
            return failed_status("The flowgraph did not stop, so its process was killed.")
        return None

    def _receive(self, timeout_ms: int, *also: Socket) -> bool:
        """Read the waiting messages, and return whether there were any."""
        probes = {wire: probe for wire, probe in self._probes.items() if not probe.ended}
        watched = [(socket, zmq.POLLIN) for socket in (*also, *(probe.socket for probe in probes.values()))]
        ready = dict(zmq.zmq_poll(watched, timeout_ms)) if watched else {}
        for wire, probe in probes.items():
            for _ in range(_CHUNKS_PER_TURN if probe.socket in ready else 0):
                if (chunk := probe.receive(0)) is None:
                    break
                first = self._tapes[wire].count_until(chunk.stream.start_s) - 1
                self._tapes[wire].take(Message(Type.DATA, first, len(chunk), chunk.data))
        return bool(ready)

    def _obey(self, command: Callable[[], None]) -> None:
        try:
            command()
        except UserError as error:
            self._tell(("refused", str(error)))
            self._tell(("changed", self._description))

    def _set(self, name: str, value: Any) -> None:
        self._controller.set(name, value)
        self._description = self._controller.describe()
        self._tell(("changed", self._description))

    def _watch(self, wire: str) -> None:
        if self.attached and wire not in self._probes:
            probe = self._probes[wire] = self._controller.probe(wire, self._description)
            if wire not in self._tapes:
                Tape.lay(tape_path(self._folder, wire), _TAPE_BYTES // probe.stream.sample_bytes)
                self._tapes[wire] = Tape(tape_path(self._folder, wire), probe.stream)

    def _close_tapes(self) -> None:
        for tape in self._tapes.values():
            tape.close()

    def _tell(self, event: Event) -> None:
        with self._lock:
            if self._events and event[0] == self._events[-1][0] == "status":
                self._events.pop()
            self._events.append(event)


def stopped_status() -> Status:
    return {"state": "stopped", "blocks": {}, "failure": None}


def _dismiss(process: "subprocess.Popen[bytes]") -> None:
    assert process.stdin
    with contextlib.suppress(OSError):
        process.stdin.close()
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(ORPHAN_GRACE_S)
    process.kill()
    process.wait()
