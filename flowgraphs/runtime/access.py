"""Decides who may reach a run: only its owner, every user of this machine, holders of a key, or anyone."""

import contextlib
import functools
import os
from dataclasses import dataclass
from pathlib import Path

from ...blocks.core.errors import UserError
from ...blocks.core.user_folder import user_folder
from ...blocks.network.security import Key, check_address, is_loopback, load_key, make_key

# In the environment, so that the processes of a run and a window's sessions all agree.
KEY_VARIABLE = "VITALFLOW_KEY"
INSECURE = "insecure"


@dataclass(frozen=True)
class Access:
    key: Key | None = None
    insecure: bool = False

    @classmethod
    def from_environment(cls) -> "Access":
        given = os.environ.get(KEY_VARIABLE, "")
        return cls(load_key(Path(given))) if given not in ("", INSECURE) else cls(insecure=given == INSECURE)

    def address(self, given: str, *, bind: bool) -> str:
        """Turn a port or `host:port` into a ZeroMQ address, and check that it is allowed. Nothing is opened."""
        address = check_address(given, bind=bind, insecure=True)
        if not (self.key or self.insecure or is_loopback(host_of(address))):
            raise UserError(
                f"'{given}' reaches beyond this machine. Make a key with `vitalflow keys PATH`, copy it to each "
                "machine and add --key PATH; or add --insecure to let anyone there read and control the run."
            )
        return address


@functools.cache
def owners_key() -> Key:
    """The key that admits this user to their own runs. It is made on first use, and only they can read it."""
    if (folder := user_folder("keys")) is None:
        return Key.of(os.urandom(32))  # then only this process is admitted
    path = folder / "control.key"
    with contextlib.suppress(UserError):
        return load_key(path)
    import filelock

    with filelock.FileLock(path.with_suffix(".lock")):
        with contextlib.suppress(UserError):  # another run may just have made it
            return load_key(path)
        path.unlink(missing_ok=True)
        make_key(path)
    return load_key(path)


def host_of(address: str) -> str:
    return address.removeprefix("tcp://").rpartition(":")[0]


def at_port(address: str, port: int | str) -> str:
    return f"tcp://{host_of(address)}:{port}"
