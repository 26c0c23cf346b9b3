"""Lists what is plugged in, without opening it."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Found:
    """A device, and the source and the settings that most likely read it."""

    name: str
    place: str
    source: str
    settings: dict[str, Any]
    ports: tuple[str, ...] = ()


def find_devices() -> list[Found]:
    from serial.tools.list_ports import comports

    ports = sorted(comports(), key=lambda port: port.device)
    return [
        Found(port.description, port.device, "serial_lines", {"port": port.device}, (port.device,)) for port in ports
    ]
