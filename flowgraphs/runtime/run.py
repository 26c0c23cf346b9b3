"""A running flowgraph, as its caller sees it."""

import threading
import time
import traceback
from dataclasses import dataclass
from typing import Any, Self

import zmq

from ...blocks.core.block import Block
from ...blocks.core.errors import UserError
from ..planning.plan import Plan
from .client import Controller
from .control import ControlServer
from .placement import place
from .sockets import ANY_LOOPBACK_PORT, Addresses, Context
from .supervisor import Failure, Supervisor
from .tables_written import settle_tables
from .warning_log import WarningLog
from .worker_pool import WorkerPool

_POLL_MS = 25


class RunError(Exception):
    """A block raised, or a worker died. `details` holds the traceback, if there is one."""

    def __init__(self, block: str, message: str, details: str = "") -> None:
        super().__init__(f"{block} failed: {message}")
        self.block = block
        self.details = details
        if details:
            self.add_note(details)


@dataclass(frozen=True)
class Summary:
    """How a run went. `blocks` holds those that ran in this process, such as a `memory_sink` with its `signal`."""

    elapsed_s: float
    stopped: bool
    stats: dict[str, dict[str, Any]]
    blocks: dict[str, Block]


class Run:
    """A flowgraph that runs in the background from the moment that this is made.

    `address` is that of its control socket.
    """

    def __init__(
        self,
        plan: Plan,
        *,
        placement: str | None = None,
        realtime: bool = False,
        paused: bool = False,
        control: str = ANY_LOOPBACK_PORT,
        origin: dict[str, Any] | None = None,
    ) -> None:
        """Start the run.

        `origin` holds the flowgraph's `yaml`, `path` and `settings`, which an attached window shows.
        """
        for source in plan.sources.values() if realtime else ():
            source.speed = 1.0
        self._plan, self._addresses = plan, Addresses()
        groups = place(plan, placement or plan.placement, self._addresses)
        self._context: Context = zmq.Context()
        self._context.set(zmq.MAX_SOCKETS, 1024 + sum(2 + 2 * len(group.sends) for group in groups))
        self._pool = WorkerPool(groups, self._context, self._addresses)
        self._supervisor = Supervisor(self._pool, paused=paused)
        try:
            self._server = ControlServer(plan, self._supervisor, self._context, control, origin)
        except UserError:
            self._context.destroy(linger=0)
            self._addresses.close()
            raise
        self.address = self._server.address
        self._warnings = WarningLog()
        self._stop_wanted = False
        self._elapsed_s = 0.0
        self._under_way = threading.Event()
        self._thread = threading.Thread(target=self._supervise, name="vitalflow supervisor", daemon=True)
        self._thread.start()

    @property
    def stats(self) -> dict[str, dict[str, Any]]:
        """Each block's counters, a fraction of a second old at most."""
        return self._supervisor.stats

    @property
    def status(self) -> dict[str, Any]:
        """The same figures as `Controller.stats`. They remain available after the run has ended."""
        return self._server.status()

    def controller(self) -> Controller:
        """A connection to the control socket, once every block has started. Close it when done."""
        self._under_way.wait()
        return Controller(self.address)

    def stop(self) -> None:
        """End the sources and let what is under way reach the sinks. Returns at once; safe in a signal handler."""
        self._stop_wanted = True

    def done(self, timeout_s: float = 0.0) -> bool:
        """Whether the run is over, waiting up to `timeout_s` for that."""
        self._thread.join(timeout_s)
        return not self._thread.is_alive()

    def wait(self) -> Summary:
        """Wait for the end. Raises UserError for bad input met on the way, and RunError for any other failure."""
        while not self.done(0.1):  # short waits let signal handlers run on Windows
            pass
        if failure := self._supervisor.failure:
            if failure.users_mistake:
                raise UserError(f"{failure.block}: {failure.message}")
            raise RunError(failure.block, failure.message, failure.traceback)
        here = {step.name: step.block for group in self._pool.groups if not group.own_process for step in group.steps}
        return Summary(self._elapsed_s, self._supervisor.stopped, self.stats, here)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._thread.join()

    def _supervise(self) -> None:
        supervisor = self._supervisor
        try:
            self._pool.start()
            self._watch()
            settle_tables(self._plan, supervisor)
            supervisor.warn(self._warnings.take())
        except Exception as error:
            supervisor.fail(Failure("The runtime", f"{type(error).__name__}: {error}", traceback.format_exc()))
        finally:
            self._elapsed_s = time.monotonic() - supervisor.began_at if supervisor.began_at else 0.0
            self._server.serve()
            self._server.close()
            if self._pool.dismiss():
                self._context.term()
            self._addresses.close()
            self._warnings.close()
            self._under_way.set()

    def _watch(self) -> None:
        supervisor, server = self._supervisor, self._server
        poller = zmq.Poller()
        for socket in (self._pool.reports, self._pool.probes, server.requests, server.publisher):
            poller.register(socket, zmq.POLLIN)
        while not supervisor.over:
            poller.poll(_POLL_MS)
            for event in self._pool.events():
                server.note(event)
                supervisor.note(event)
            if supervisor.ready:
                self._under_way.set()
            server.serve()
            supervisor.warn(self._warnings.take())
            supervisor.check_on_workers()
            if self._stop_wanted:
                supervisor.stop()
