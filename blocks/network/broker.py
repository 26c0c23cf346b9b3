"""The thread that talks to an MQTT broker, so that the flowgraph never waits for one."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from .throttled_warnings import ThrottledWarnings
from .topics import Topics

_BACKLOG_ROWS = 4096
_STALE_S = 5.0  # an older row would be mistaken for a current reading
_CLOSING_S = 3.0
_TICK_S = 0.02
_FIRST_RETRY_S, _LAST_RETRY_S = 0.25, 5.0


class Publisher:
    """Publishes rows from a thread of its own, and reconnects when the broker is lost.

    `connect` returns a paho client that has sent its CONNECT. Home Assistant announces on `birth_topic` that it has
    started, and the discovery messages are then sent again.
    """

    def __init__(
        self,
        connect: Callable[[], Any],
        topics: Topics,
        discovery: Sequence[tuple[str, str]],
        birth_topic: str,
        warnings: ThrottledWarnings,
    ) -> None:
        self._connect, self._topics, self._warnings = connect, topics, warnings
        self._discovery, self._birth_topic = discovery, birth_topic
        self._rows: deque[tuple[float, float, Sequence[float]]] = deque(maxlen=_BACKLOG_ROWS)
        self._offered = self._published = 0
        self._retry_s = _FIRST_RETRY_S
        self._refusal = ""
        self._closing, self._abandoned = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="vitalflow-mqtt", daemon=True)
        self._thread.start()

    def offer(self, time_s: float, numbers: Sequence[float]) -> None:
        self._offered += 1
        self._rows.append((time.monotonic(), time_s, numbers))

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_CLOSING_S)
        self._abandoned.set()
        if unsent := self._offered - self._published:
            self._warnings.report("total", f"{unsent} of {self._offered} rows were not published.")
        self._warnings.flush()

    def _run(self) -> None:
        while True:
            try:
                self._serve(self._connect())
            except (OSError, ValueError) as error:
                self._warnings.report("down", f"Cannot reach the broker: {error}. Trying again.")
            if self._closing.wait(self._retry_s):
                return
            self._retry_s = min(2 * self._retry_s, _LAST_RETRY_S)

    def _serve(self, client: Any) -> None:
        """One connection, until it breaks or the run ends."""
        client.on_connect, client.on_message = self._on_connect, self._on_message
        self._refusal = ""
        farewell = None
        try:
            while not self._abandoned.is_set():
                closing = self._closing.is_set()  # read first: no row is offered after it is set
                ready = client.is_connected() and not client.want_write()
                if ready and self._rows:
                    self._publish_row(client)
                elif ready and closing and farewell is None:
                    farewell = client.publish(self._topics.availability, "offline", qos=1, retain=True)
                if client.loop(0.0 if ready and self._rows else _TICK_S):
                    lost = "Lost the broker: it stopped, needs `tls`, or another flowgraph has this `name`."
                    self._warnings.report("refused" if self._refusal else "lost", self._refusal or lost)
                    return
                if farewell is not None and farewell.rc == 0 and farewell.is_published():
                    client.disconnect()
                    return
        finally:
            if client.socket():
                client.socket().close()

    def _publish_row(self, client: Any) -> None:
        offered_at, time_s, numbers = self._rows.popleft()
        if time.monotonic() - offered_at <= _STALE_S:
            results = [client.publish(topic, payload).rc for topic, payload in self._topics.row(time_s, numbers)]
            self._published += not any(results)

    def _on_connect(self, client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            self._refusal = f"The broker refused: {reason}. Check `username` and the password in the environment."
            return
        self._retry_s = _FIRST_RETRY_S
        if self._discovery:
            client.subscribe(self._birth_topic)
        self._announce(client)

    def _on_message(self, client: Any, _data: Any, message: Any) -> None:
        if message.payload == b"online" and not self._closing.is_set():
            self._announce(client)

    def _announce(self, client: Any) -> None:
        for topic, payload in [*self._discovery, (self._topics.availability, "online")]:
            client.publish(topic, payload, retain=True)
