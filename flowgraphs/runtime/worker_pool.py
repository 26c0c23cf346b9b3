"""The workers of one run, seen from the supervisor: starts them, talks to them, and makes sure they end."""

import contextlib
import json
import subprocess
import threading
import time
from collections.abc import Iterator
from typing import Any

import zmq

from .placement import Group
from .process import launch
from .sockets import DEEP_QUEUE, Addresses, Context, open_socket, waiting
from .worker import Worker

_EXIT_GRACE_S = 0.4


class WorkerPool:
    def __init__(self, groups: list[Group], context: Context, addresses: Addresses) -> None:
        self.groups = groups
        self.reports = open_socket(context, zmq.ROUTER)
        self.probes = open_socket(context, zmq.PULL, queue=DEEP_QUEUE)
        self._context = context
        self._addresses = addresses
        self._identities: dict[str, bytes] = {}
        self._threads: dict[str, threading.Thread] = {}
        self._workers: list[Worker] = []
        self._processes: dict[str, subprocess.Popen[bytes]] = {}

    def start(self) -> None:
        endpoints = {}
        for own_process in {group.own_process for group in self.groups}:
            commands, probes = (self._addresses.new(between_processes=own_process) for _ in range(2))
            self.reports.bind(commands)
            self.probes.bind(probes)
            endpoints[own_process] = commands, probes
        for group in self.groups:
            if group.own_process:
                self._processes[group.name] = launch(group, *endpoints[True], self._addresses.folder)
            else:
                self._workers.append(Worker(group, self._context, *endpoints[False]))
                thread = threading.Thread(target=self._workers[-1].run, name=f"vitalflow {group.name}", daemon=True)
                self._threads[group.name] = thread
                thread.start()

    @property
    def process_ids(self) -> dict[str, int]:
        return {name: process.pid for name, process in self._processes.items()}

    def events(self) -> Iterator[dict[str, Any]]:
        for identity, report in waiting(self.reports):
            event = json.loads(report)
            self._identities[event["worker"]] = identity
            yield event

    def tell(self, worker: str, command: str, **fields: Any) -> None:
        if worker in self._identities:
            self.reports.send_multipart([self._identities[worker], json.dumps({"command": command, **fields}).encode()])

    def tell_all(self, command: str) -> None:
        for worker in self._identities:
            self.tell(worker, command)

    def deaths(self) -> Iterator[tuple[str, str]]:
        """The workers that have died, each with how it ended."""
        for name, process in self._processes.items():
            if (code := process.poll()) is not None:
                yield name, f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
        for name, thread in self._threads.items():
            if not thread.is_alive():
                yield name, "ended unexpectedly"

    def dismiss(self) -> bool:
        """End every worker. False if a thread is stuck inside a block: it exits when that returns."""
        self.tell_all("exit")
        for worker in self._workers:
            worker.exit_soon()
        deadline = time.monotonic() + _EXIT_GRACE_S
        for name, process in self._processes.items():
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(max(0.0, deadline - time.monotonic()) if name in self._identities else 0)
            process.kill()
        for process in self._processes.values():
            process.wait()
            with contextlib.suppress(OSError):
                assert process.stdin
                process.stdin.close()
        for thread in self._threads.values():
            thread.join(max(0.0, deadline - time.monotonic()))
        self.reports.close()
        self.probes.close()
        return not any(thread.is_alive() for thread in self._threads.values())
