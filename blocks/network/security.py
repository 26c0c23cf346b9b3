"""Which ZeroMQ addresses may be used, and CURVE encryption with one key that all trusted machines share."""

import ipaddress
import json
import os
import re
import threading
import weakref
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import UserError
from ..core.stored_files import cannot_write, load_json

if TYPE_CHECKING:
    import zmq

_KEY_VERSION = 1
_KEY_TEXT = re.compile(r"[0-9a-f]{64}")
_ADDRESS = re.compile(r"(?:tcp://)?(?:(\*|[A-Za-z0-9][A-Za-z0-9_.-]*):)?([0-9]{1,5})")
MAX_PORT = 65535
_ZAP_ENDPOINT = "inproc://zeromq.zap.01"
_guarded: "weakref.WeakSet[zmq.Context[Any]]" = weakref.WeakSet()
_guarding = threading.Lock()


@dataclass(frozen=True)
class Key:
    """A CURVE key pair, in ZeroMQ's Z85 text."""

    public: bytes
    secret: bytes = field(repr=False)

    @classmethod
    def of(cls, secret: bytes) -> "Key":
        import zmq
        from zmq.utils import z85

        if not zmq.has("curve"):
            raise UserError("This ZeroMQ library was built without CURVE. Install pyzmq from its wheel.")
        return cls(zmq.curve_public(z85.encode(secret)), z85.encode(secret))


def is_loopback(host: str) -> bool:
    """Judged from the text alone: a name that happens to resolve to this machine does not count."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_address(given: str, *, bind: bool, keyed: bool = False, insecure: bool = False) -> str:
    """A port, `host:port` or `tcp://host:port` as a ZeroMQ address. Nothing is opened or looked up."""
    found = _ADDRESS.fullmatch(given.strip())
    if not found or not 0 < int(found[2]) <= MAX_PORT:
        raise UserError(f"'{given}' is not an address. Give a port such as 5555, or HOST:PORT with a name or IPv4.")
    host = "127.0.0.1" if (found[1] or "localhost").lower() == "localhost" else found[1]
    if host in ("*", "0.0.0.0") and not bind:
        raise UserError(f"'{given}' names no machine to connect to. Name one, or set `bind: true` to listen.")
    if not (is_loopback(host) or keyed or insecure):
        raise UserError(
            f"'{given}' reaches beyond this machine, where others could read or forge the data. Make a key with "
            "`vitalflow keys PATH` and set `key` at both ends, or set `insecure: true`, as GNU Radio needs."
        )
    return f"tcp://{host}:{int(found[2])}"


def make_key(path: Path) -> None:
    """Write a new key that only its owner can read. An existing file is never replaced."""
    document = {"format": "vitalflow key", "version": _KEY_VERSION, "secret": os.urandom(32).hex()}
    try:
        with open(path, "x", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(json.dumps(document, indent=1) + "\n")
    except FileExistsError as error:
        raise UserError(f"{path} exists already. Choose another name, or delete it first.") from error
    except OSError as error:
        raise UserError(cannot_write(path, error)) from error


def load_key(path: Path) -> Key:
    text = load_json(path, "key", _KEY_VERSION, "vitalflow keys PATH").get("secret")
    if not isinstance(text, str) or not _KEY_TEXT.fullmatch(text):
        raise UserError(f"The key in {path} is damaged. Copy it again, or make one with `vitalflow keys PATH`.")
    return Key.of(bytes.fromhex(text))


def secure(socket: "zmq.Socket[bytes]", key: Key, *, server: bool) -> None:
    """Encrypt a socket before it binds or connects, and admit only peers that hold the same key.

    One end of a connection is the `server`, usually the one that binds.
    """
    socket.curve_secretkey, socket.curve_publickey = key.secret, key.public
    if not server:
        socket.curve_serverkey = key.public
        return
    # CURVE alone admits any client that knows the public key. The domain tells the guard whom to admit.
    _guard(socket.context)
    socket.zap_domain = key.public
    socket.curve_server = True


def _guard(context: "zmq.Context[Any]") -> None:
    """Answer the context's authentication requests (ZAP, ZeroMQ RFC 27) until it is terminated."""
    import zmq

    with _guarding:
        if context in _guarded:
            return
        # Use a shadow context, so that `context.destroy()` does not close this socket while its thread uses it.
        requests: zmq.Socket[bytes] = zmq.Context.shadow(context.underlying).socket(zmq.REP)
        requests.linger = 0
        requests.bind(_ZAP_ENDPOINT)
        threading.Thread(target=_answer, args=(requests,), name="vitalflow-keys", daemon=True).start()
        _guarded.add(context)


def _answer(requests: "zmq.Socket[bytes]") -> None:
    import zmq
    from zmq.utils import z85

    try:
        while True:
            version, number, domain, _, _, mechanism, *credentials = requests.recv_multipart()
            admitted = mechanism == b"CURVE" and z85.encode(credentials[0]) == domain
            requests.send_multipart([version, number, b"200" if admitted else b"400", b"", b"", b""])
    except zmq.ContextTerminated:
        pass
    finally:
        requests.close()
