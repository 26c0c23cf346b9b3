"""What all live sources share: a reader thread, outages marked as gaps, and reconnection."""

import contextlib
import logging
import math
import queue
import threading
import time
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import ClassVar, TypeAlias

from ..core.block import Source
from ..core.errors import UserError
from ..core.parameters import param
from ..core.stream import Array, Gap, Stream
from .dump import Dump, check_dump

log = logging.getLogger("vitalflow.devices")

Connection: TypeAlias = Generator[Array | Gap | None, None, None]
POLL_S = 0.05
_RETRY_S = 0.5
_CLOSE_WAIT_S = 5.0
_LOSS_REPORT_S = 10.0
_MAX_BACKLOG_BYTES = 1 << 27
_RATE_CHECKS_S = (10.0, 60.0)
_RATE_TOLERANCE = 0.02
_DELIVERY_JITTER_S = 0.3


class _Device(Source):
    """The base of the live sources. A subclass defines `delivers`, `label`, `silence` and `connect`."""

    live: ClassVar[bool] = True

    timeout_s: float = param(3.0, "Silence after which the device counts as gone.", above=0, max=600)
    stop_after_s: float | None = param(None, "End after this much signal. By default, run until stopped.", above=0)

    dump: Path | None = param(None, "A new file for what the device sends, which `file` can replay.", writes=True)

    sees_bytes: ClassVar[bool] = False
    """Whether it calls `keep` with the device's bytes. If not, its dump holds its samples."""
    junk_bytes = 0
    """How many bytes of this connection were damaged or belonged to no frame."""

    _thread: threading.Thread | None = None
    _dump: Dump | None = None

    def describe(self) -> Stream | tuple[Stream, ...]:
        stream = self.delivers()
        if self.dump and not self._dump:
            check_dump(self.dump, self.config_file())
        return stream

    def delivers(self) -> Stream:
        """Describe the samples that `connect` yields. Raises ParameterError for settings that cannot work."""
        raise NotImplementedError

    def config_file(self) -> Path | None:
        """The configuration file that is needed to read a dump of this device, if there is one."""
        return None

    def keep(self, data: bytes) -> bytes:
        if self._dump:
            self._dump.write(data, self.stream)
        return data

    def label(self) -> str:
        """The device's name, worded to start a sentence in a message."""
        raise NotImplementedError

    def silence(self) -> str:
        """What to tell the user when the device opens but gives no samples."""
        raise NotImplementedError

    def connect(self) -> Connection:
        """Open the device and yield None. Then yield samples and gaps, or None after POLL_S without any.

        Failure is an OSError or a UserError. Closing the generator releases the device.
        """
        raise NotImplementedError

    def wrong_rate(self, measured: float) -> None:
        stated = self.stream.sample_rate
        log.warning(f"{self.label()} gives {measured:.4g} samples a second, not {stated:.4g}. Rates will be wrong.")

    def duration_s(self) -> float | None:
        return self.stop_after_s

    def start(self) -> None:
        self.stream = self.delivers()
        self._dump = Dump(self.dump, self.config_file()) if self.dump else None
        self._inbox: queue.SimpleQueue[tuple[float, Array | Gap | Exception]] = queue.SimpleQueue()
        self._stopping = threading.Event()
        self._queued_bytes = self._taken_bytes = 0  # each is written by one thread only
        self._has_worked = False
        connection = self.connect()
        try:
            next(connection)
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise UserError(f"{self.label()} cannot be opened: {error}") from error
            raise
        self._thread = threading.Thread(target=self._keep_connected, args=(connection,), daemon=True)
        self._thread.start()

    def close(self) -> None:
        if self._thread:
            self._stopping.set()
            self._thread.join(_CLOSE_WAIT_S)
            self._thread = None
        if self._dump:
            self._dump.close()

    def read(self) -> Iterator[Array | Gap | tuple[Array, ...]]:
        duration_s = self.duration_s()
        left = math.inf if duration_s is None else max(1, round(duration_s * self.stream.sample_rate))
        for item in self._timeline():
            count = int(min(left, _count(item)))
            item = Gap(count) if isinstance(item, Gap) else item[:count]
            if self._dump and not self.sees_bytes:
                self._dump.write(item, self.stream)
            yield item
            left -= count
            if not left:
                return

    def _timeline(self) -> Iterator[Array | Gap]:
        """Yield what the reader thread received.

        During an outage, gaps are yielded so that no stale rate stays on show.
        """
        heard_at = time.monotonic()
        marked: int | None = None  # samples of the present outage given so far
        while True:
            try:
                now, item = self._inbox.get(timeout=POLL_S)
            except queue.Empty:
                now, item = time.monotonic(), self.stream.blank(0)
            if isinstance(item, Exception):
                if not isinstance(item, _OutageError):
                    raise item
                log.warning(f"{self.label()} went away; reconnecting. {item}")
                marked = 0
                continue
            if marked is not None:
                due = max(1, round((now - heard_at) * self.stream.sample_rate) - _count(item))
                if due > marked:
                    yield Gap(due - marked)
                    marked = due
                if _count(item):
                    log.warning(f"{self.label()} is back after {now - heard_at:.1f} s.")
                    marked = None
            if _count(item):
                heard_at = now
            if not isinstance(item, Gap):
                self._taken_bytes += item.nbytes
            yield item

    def _skipped(self) -> str:
        return f" So far, {self.junk_bytes} bad bytes have been skipped." if self.junk_bytes else ""

    def _keep_connected(self, connection: Connection) -> None:
        while True:
            self._is_delivering = False
            try:
                with contextlib.closing(connection):
                    return self._receive(connection)
            except Exception as error:
                is_outage = isinstance(error, OSError | UserError) and not isinstance(error, SettingError)
                if not (is_outage and self._has_worked):
                    failure = UserError(f"{self.label()} failed: {error}") if isinstance(error, OSError) else error
                    return self._inbox.put((time.monotonic(), failure))
                if self._is_delivering:
                    self._inbox.put((time.monotonic(), _OutageError(error)))
            if self._stopping.wait(_RETRY_S):
                return None
            connection = self.connect()

    def _receive(self, connection: Connection) -> None:
        rate = self.stream.sample_rate
        heard_at: float | None = None
        began = reported_at = -math.inf
        total = lost = 0
        checks_s = list(_RATE_CHECKS_S)
        for item in connection:
            now = time.monotonic()
            heard_at = heard_at or now
            if self._stopping.is_set():
                break
            if item is not None and not isinstance(item, Gap) and len(item):
                heard_at = now
                if not self._is_delivering:
                    began, total = now, -len(item)
                self._is_delivering = self._has_worked = True
                if self._queued_bytes - self._taken_bytes > _MAX_BACKLOG_BYTES:
                    item = Gap(len(item))
                else:
                    self._queued_bytes += item.nbytes
            elif now - heard_at > self.timeout_s + 1 / rate:
                stopped = "It was working, and has stopped sending. Check its cable and its power supply."
                raise UserError(stopped if self._is_delivering else self.silence())
            if item is None or not self._is_delivering:
                continue
            self._inbox.put((now, item))
            total += _count(item)
            lost += item.samples if isinstance(item, Gap) else 0
            if lost and now - reported_at > _LOSS_REPORT_S:
                log.warning(f"{self.label()}: {lost} sample(s) lost and marked as a gap.{self._skipped()}")
                lost, reported_at = 0, now
            if checks_s and heard_at == now and (elapsed_s := now - began) > checks_s[0]:
                del checks_s[0]
                if abs(total / rate - elapsed_s) > _RATE_TOLERANCE * elapsed_s + _DELIVERY_JITTER_S:
                    self.wrong_rate(total / elapsed_s)


class SettingError(UserError):
    """A setting disagrees with the device, which reconnecting cannot cure."""


class _OutageError(Exception):
    """A device that has worked has stopped."""


def _count(item: Array | Gap) -> int:
    return item.samples if isinstance(item, Gap) else len(item)


def carrier_facts(carrier_hz: float | None) -> dict[str, float]:
    return {} if carrier_hz is None else {"carrier_hz": carrier_hz}
