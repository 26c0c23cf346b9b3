"""Who may reach a run: this machine alone, holders of a key, or, by name, anyone."""

import os
from dataclasses import dataclass
from pathlib import Path

from ...blocks.core.errors import UserError
from ...blocks.network.security import Key, check_address, is_loopback, load_key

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
        """A port or `host:port` as a ZeroMQ address, if it may be used. Nothing is opened."""
        address = check_address(given, bind=bind, insecure=True)
        if not (self.key or self.insecure or is_loopback(host_of(address))):
            raise UserError(
                f"'{given}' reaches beyond this machine. Make a key with `vitalflow keys PATH`, copy it to each "
                "machine and add --key PATH; or add --insecure to let anyone there read and control the run."
            )
        return address


def host_of(address: str) -> str:
    return address.removeprefix("tcp://").rpartition(":")[0]


def at_port(address: str, port: int | str) -> str:
    return f"tcp://{host_of(address)}:{port}"
