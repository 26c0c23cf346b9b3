"""Publishes results to an MQTT broker."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.block import Sink
from ..core.errors import ParameterError, WireError, import_extra
from ..core.parameters import param
from ..core.stream import Array, Stream
from ..sinks.cells import flat_columns, flat_rows
from .broker import Publisher
from .security import MAX_PORT, is_loopback
from .throttled_warnings import ThrottledWarnings
from .topics import Topics

if TYPE_CHECKING:
    import ssl

_PLAIN_PORT, _TLS_PORT = 1883, 8883
_KEEPALIVE_S = 10
_MAX_RATE_HZ = 50.0
_MAX_PREFIX_CHARACTERS = 200
_HOST = re.compile(r"[\w.-]+|[0-9A-Fa-f]*:[0-9A-Fa-f]*:[0-9A-Fa-f:.]*")


class Mqtt(Sink):
    """Publish each row to an MQTT broker, where Home Assistant finds it as a device.

    A blank value is sent as `None`. While the broker cannot be reached, rows are dropped with a warning and the run
    goes on. The password is read from the environment. This block needs the `mqtt` extra.
    """

    host: str = param(..., "The broker's name or address.")
    port: int | None = param(None, "The broker's port; by default 1883, or 8883 with TLS.", min=1, max=MAX_PORT)
    name: str = param("radar", "The device's name. Each flowgraph on a broker needs its own.")
    topic: str = param("vitalflow", "What the topics start with.")
    username: str | None = param(None, "The account on the broker.")
    password_env: str = param("VITALFLOW_MQTT_PASSWORD", "The environment variable that holds the password.")
    tls: bool = param(False, "Encrypt, and verify the broker's certificate.")
    ca_file: Path | None = param(
        None, "The certificate of the authority that signed the broker's; by default the system's authorities."
    )
    cert_file: Path | None = param(None, "A client certificate, if the broker asks for one.")
    key_file: Path | None = param(None, "The client certificate's unencrypted key, if it is not in `cert_file`.")
    insecure: bool = param(False, "Allow a broker beyond this machine without TLS.")
    discovery: bool = param(True, "Announce the columns to Home Assistant.")
    discovery_prefix: str = param("homeassistant", "Home Assistant's discovery prefix.")
    expire_s: float = param(30.0, "Home Assistant drops a value that is not renewed for this long.", min=1)

    _publisher: Publisher | None = None

    def describe(self, stream: Stream) -> tuple[Stream, ...]:
        self._paho()
        self._check_broker()
        self._check_topics()
        self._password()
        self._tls_context()
        names = [column.name for column in flat_columns(stream)]
        if len({"time_s", *names}) <= len(names):
            raise WireError(f"The columns of {stream} need distinct names other than time_s. Use select_columns.")
        if stream.sample_rate > _MAX_RATE_HZ:
            raise WireError(f"MQTT is for up to {_MAX_RATE_HZ:g} rows a second, not {stream}. Use zmq_sink.")
        if self.discovery and self.expire_s * stream.sample_rate <= 1:
            raise ParameterError("expire_s", f"'expire_s' must exceed the {1 / stream.sample_rate:g} s between rows.")
        return ()

    def start(self, stream: Stream) -> None:
        self._stream, self._position = stream, 0
        self._topics = Topics(stream, self.topic, self.name)
        discovery = self._topics.discovery(self.discovery_prefix, self.expire_s) if self.discovery else []
        self._login, self._context = self._password(), self._tls_context()
        warnings = ThrottledWarnings(f"mqtt {self.host}")
        self._publisher = Publisher(self._connect, self._topics, discovery, f"{self.discovery_prefix}/status", warnings)

    def process(self, chunk: Array) -> None:
        if len(chunk) and self._publisher:
            times = self._stream.times(self._position, len(chunk)).tolist()
            for time_s, numbers in zip(times, flat_rows(self._stream, chunk).tolist(), strict=True):
                self._publisher.offer(time_s, numbers)
            self._position += len(chunk)

    def close(self) -> None:
        if self._publisher:
            self._publisher.close()
            self._publisher = None

    def _connect(self) -> Any:
        paho = self._paho()
        # With a fixed id, the broker drops our dead connection at once. Otherwise that connection's last will,
        # `offline`, could arrive after the new `online`.
        client = paho.Client(paho.CallbackAPIVersion.VERSION2, self._topics.device_id, reconnect_on_failure=False)
        client.will_set(self._topics.availability, "offline", qos=1, retain=True)
        if self.username:
            client.username_pw_set(self.username, self._login)
        if self._context:
            client.tls_set_context(self._context)
        client.connect(self.host, self.port or (_TLS_PORT if self.tls else _PLAIN_PORT), _KEEPALIVE_S)
        return client

    def _paho(self) -> Any:
        return import_extra("paho.mqtt.client", "mqtt", "MQTT")

    def _check_broker(self) -> None:
        if not _HOST.fullmatch(self.host):
            raise ParameterError("host", "'host' is a bare name or address. Give `port`, `username` and `tls` apart.")
        if not (is_loopback(self.host) or self.tls or self.insecure):
            raise ParameterError(
                "host",
                f"'{self.host}' is beyond this machine, where others could read the readings and the password. "
                "Set `tls: true`, or `insecure: true` on a network that you trust.",
            )

    def _check_topics(self) -> None:
        if not self.name.strip():
            raise ParameterError("name", "'name' is empty. Name the device, for example after its room.")
        for name in ("topic", "discovery_prefix"):
            text = getattr(self, name)
            well_formed = all(text.split("/")) and text.isprintable() and len(text) <= _MAX_PREFIX_CHARACTERS
            if not well_formed or text.startswith("$") or set(text) & set("+#"):
                raise ParameterError(
                    name, f"'{name}' must be short, like home/radar, without +, #, $ or an empty level."
                )

    def _password(self) -> str | None:
        if not self.username or not self.password_env:
            return None
        if self.password_env not in os.environ:
            # The name is not repeated unless it is the default, in case a password was typed in its place.
            default = self.parameters["password_env"].default
            variable = default if self.password_env == default else "that `password_env` names"
            raise ParameterError("password_env", f"Put the broker's password in the environment variable {variable}.")
        return os.environ[self.password_env]

    def _tls_context(self) -> "ssl.SSLContext | None":
        for name in ("ca_file", "cert_file", "key_file"):
            if getattr(self, name) and not self.tls:
                raise ParameterError(name, f"'{name}' is used only with TLS. Set `tls: true`.")
        if self.key_file and not self.cert_file:
            raise ParameterError("cert_file", "'key_file' needs its certificate. Set `cert_file`.")
        if not self.tls:
            return None
        import ssl

        name = "ca_file"
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
            name = "cert_file"
            if self.cert_file:
                context.load_cert_chain(self.cert_file, self.key_file, password="")  # never prompt
        except OSError as error:
            raise ParameterError(name, f"Cannot load {getattr(self, name)}: {error}. Give PEM files.") from error
        return context
