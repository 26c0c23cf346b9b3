"""Receives a wire from another program."""

import math
import time
from collections.abc import Iterator
from typing import Literal

from ..core.block import Source
from ..core.errors import ParameterError
from ..core.parameters import param
from ..core.stream import Array, Axis, Gap, Kind, Stream
from ..formats.recording import NAME_AND_UNIT
from . import description
from .endpoint import _Endpoint, release
from .reception import Reception
from .throttled_warnings import ThrottledWarnings

_POLL_MS = 100
_SILENCE_S = 5.0
_GNURADIO_ONLY = ("sample_rate", "dtype", "kind", "vector_length", "first_range_m", "range_step_m")


class ZmqSource(_Endpoint, Source):
    """Receive a wire over ZeroMQ, from another flowgraph, your own program or GNU Radio.

    In vitalflow's format the sender describes the stream, so it must be running even when you only check the flowgraph.
    GNU Radio's formats neither describe the stream nor mark its end: set `sample_rate`, and `idle_s` if the run should
    end by itself. Bad messages are skipped with a warning, and missing samples become a gap.
    """

    wait_s: float = param(5.0, "How long to wait for the sender's description.", above=0, max=3600)
    idle_s: float | None = param(
        None, "End the run when nothing has arrived for this long; empty to wait forever.", above=0
    )
    carrier_hz: float | None = param(None, "The radar's carrier, as in 24e9. Replaces the sender's.", min=1e6)
    sample_rate: float | None = param(None, "GNU Radio: items a second.", unit="Hz", above=0)
    dtype: Literal["complex64", "float32"] = param("complex64", "GNU Radio: the item type, complex or float.")
    kind: Literal["cw", "phase", "displacement", "signal"] | None = param(
        None, "GNU Radio: what float items are; by default cw. Phase is in radians, displacement in mm."
    )
    vector_length: int = param(1, "GNU Radio: numbers in an item.", min=1, max=1 << 20)
    first_range_m: float = param(
        0.0, "GNU Radio: the distance of the first range bin, if vectors are range profiles.", min=0
    )
    range_step_m: float | None = param(
        None, "GNU Radio: the distance between range bins. Set it if vectors are range profiles.", above=0
    )

    _asked: Stream | None = None

    def describe(self) -> Stream:
        self._checked()
        stream = self._sent_stream()
        return stream.replace(facts={**stream.facts, "carrier_hz": self.carrier_hz}) if self.carrier_hz else stream

    def notes(self) -> list[str]:
        if self.format == "vitalflow":
            return [f"Asked the sender at {self._checked()[0]} for the stream's description."]
        notes = [f"GNU Radio does not describe its items; they are taken as {self._sent_stream()}."]
        if self.format == "gnuradio" and self.pattern == "pub_sub":
            notes.append("Messages that the sender drops cannot be noticed. Use gnuradio_tags or push_pull.")
        return notes

    def read(self) -> Iterator[Array | Gap]:
        warnings = ThrottledWarnings(f"zmq_source {self.address}")
        try:
            yield from self._receive(self._sent_stream(), warnings)
        finally:
            warnings.flush()

    def _receive(self, stream: Stream, warnings: ThrottledWarnings) -> Iterator[Array | Gap]:
        reception = Reception(stream, self.format, warnings)
        heard_at = time.monotonic()
        while not reception.ended:
            if not self._socket.poll(_POLL_MS):
                silence_s = time.monotonic() - heard_at
                if silence_s > (self.idle_s or math.inf):
                    if self.format == "vitalflow":
                        warnings.report("end", "The sender fell silent without ending the stream.")
                    break
                if silence_s > _SILENCE_S + 1 / stream.sample_rate:
                    warnings.report("silence", f"Nothing has arrived for {silence_s:.0f} s. Is the sender running?")
                self._mind_connection(reception, warnings)
                yield stream.blank(0)
                continue
            yield from reception.take(self._socket.recv_multipart()) or [stream.blank(0)]
            heard_at = time.monotonic()
        self.close()  # leaving confirms the end to the sender

    def start(self) -> None:
        import zmq

        self._sent_stream()
        if self.pattern == "pub_sub":
            self._socket = self._open(zmq.SUB, {zmq.SUBSCRIBE: b""})
        else:
            self._socket = self._open(zmq.PULL, {})
        events = zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED | zmq.EVENT_CONNECTED
        self._monitor = self._socket.get_monitor_socket(events)
        self._given_up = False
        self._attach(self._socket)

    def close(self) -> None:
        if hasattr(self, "_socket") and not self._socket.closed:
            self._socket.disable_monitor()
            release(self._socket)

    def _mind_connection(self, reception: Reception, warnings: ThrottledWarnings) -> None:
        import zmq
        from zmq.utils.monitor import recv_monitor_message

        # ZeroMQ reconnects by itself, except after a refused key or a message beyond its size limit.
        if self._given_up and not self._monitor.poll(0):
            self.close()
            self.start()
        while self._monitor.poll(0):
            broken = recv_monitor_message(self._monitor)["event"] == zmq.EVENT_DISCONNECTED
            self._given_up = broken and not self.bind
            if broken:
                reception.interrupt()
                warnings.report("broken", "Disconnected: the sender left, has another key, or sent far too much.")

    def _sent_stream(self) -> Stream:
        if self.format != "vitalflow":
            return self._declared()
        for name in _GNURADIO_ONLY:
            if getattr(self, name) != self.parameters[name].default:
                raise ParameterError(name, f"'{name}' is for GNU Radio's formats. Remove it, or set `format`.")
        self._asked = self._asked or self._ask()
        return self._asked

    def _ask(self) -> Stream:
        """Subscribes to the description alone, so that no sample is taken from the run that follows."""
        import zmq

        socket = self._open(zmq.SUB, {zmq.SUBSCRIBE: description.PREFIX})
        self._attach(socket)
        try:
            if socket.poll(math.ceil(self.wait_s * 1000)):
                return description.decode(socket.recv())
        except ValueError as error:
            raise ParameterError("address", f"The sender at {self.address} cannot be used. {error}") from error
        finally:
            release(socket)
        raise ParameterError(
            "address",
            f"No version 1 vitalflow stream was described at {self.address} within {self.wait_s:g} s. The sender "
            "is asked even for a check. Start the sender first, with the same `key` if any. "
            "For GNU Radio, set `format`.",
        )

    def _declared(self) -> Stream:
        if self.sample_rate is None:
            raise ParameterError("sample_rate", "GNU Radio does not send its sample rate. Set `sample_rate`.")
        is_complex, is_vector = self.dtype == "complex64", self.vector_length > 1
        if self.kind and (is_complex or is_vector):
            raise ParameterError("kind", "'kind' is for single floats. Set `dtype: float32`, or remove it.")
        if self.range_step_m:
            if not is_vector:
                raise ParameterError("vector_length", "Set `vector_length` to the number of range bins.")
            ranges = [self.first_range_m + k * self.range_step_m for k in range(self.vector_length)]
            return Stream("profile", self.sample_rate, self.dtype, axes=(Axis.of("range", ranges, "m"),))
        if is_vector:
            return Stream("signal", self.sample_rate, self.dtype, axes=(Axis.of("item", range(self.vector_length)),))
        kind: Kind = "iq" if is_complex else self.kind or "cw"
        name, unit = NAME_AND_UNIT.get(kind, ("value", ""))
        return Stream(kind, self.sample_rate, self.dtype, unit, name)
