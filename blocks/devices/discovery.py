"""Lists what is plugged in, without opening it, and guesses the radar from its USB id."""

import contextlib
import importlib
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

_XDS110, _CP2105 = (0x0451, 0xBEF3), (0x10C4, 0xEA70)
_ANY = None
_SOUND_CARDS = Path("/proc/asound/pcm")


@dataclass(frozen=True)
class Found:
    """A guess at a device, with the source and the settings that would read it."""

    name: str
    place: str
    source: str
    settings: dict[str, Any] = field(default_factory=dict)
    ports: tuple[str, ...] = ()


def _guesses(usb: tuple[int | None, int | None], ports: list[str]) -> list[tuple[str, str, dict[str, Any]]]:
    """Guess which radar one USB device is, the likeliest first. Its `ports` are in the order of its interfaces."""
    one, two = {"port": ports[0]}, {"command_port": ports[0], "port": ports[-1]}
    module = ("a Seeed MR60BHA2 or an HLK-LD6002", "seeed", one)
    lines = ("an Arduino or the like with a CW module", "serial_lines", one)
    acconeer = ("an Acconeer XM125", "acconeer", one)
    known: dict[tuple[int | None, int | None], list[tuple[str, str, dict[str, Any]]]] = {
        _XDS110: [
            ("a TI xWR1843 board", "ti_uart", two | {"config": "xwr1843"}),
            ("a TI xWR6843 on its carrier board", "ti_uart", two | {"config": "xwr6843"}),
            ("a TI xWRL6432 board", "xwrl6432", one),
        ],
        _CP2105: [("a TI xWR6843 board", "ti_uart", two | {"config": "xwr6843"}), acconeer],
        (0x058B, _ANY): [("an Infineon BGT60TR13C board", "infineon", {})],
        **{(0x0483, id): [("an Acconeer XC120", "acconeer", {"usb": True})] for id in (0xA41D, 0xA42C, 0xA42D, 0xA449)},
        (0x10C4, 0xEA60): [module, lines],
        (0x303A, _ANY): [module, lines],
        (0x1A86, _ANY): [
            lines,
            ("SparkFun's XM125", "acconeer", one | {"baud": 115200, "flow_control": False}),
            module,
        ],
    }
    return known.get(usb) or known.get((usb[0], _ANY)) or [lines]


def serial_devices() -> list[Found]:
    from serial.tools.list_ports import comports

    devices: dict[object, list[Any]] = {}
    for port in sorted(comports(), key=lambda port: (port.vid is None, _interface(port), port.device)):
        has_two = (port.vid, port.pid) in (_XDS110, _CP2105)
        place = port.serial_number or (port.location or "").partition(":")[0]
        devices.setdefault((port.pid, place) if has_two else port.device, []).append(port)
    found = []
    for ports in devices.values():
        first, names = ports[0], [port.device for port in ports]
        guesses = (
            _guesses((first.vid, first.pid), names)
            if first.vid
            else [("a built-in port, perhaps with a CW module", "serial_lines", {"port": names[0]})]
        )
        found += [
            Found(name, " and ".join(names), source, settings, tuple(names)) for name, source, settings in guesses
        ]
    return found


def _interface(port: Any) -> int:
    """The USB interface number of a port. On a board with two ports, 0 is the one that takes commands."""
    if re.search("Enhanced|User UART|Standard|Data Port", words := f"{port.interface} {port.description}"):
        return int(bool(re.search("Standard|Data Port", words)))
    number = re.search(r"[.:](\d+)$", port.location or "")
    return int(number[1]) if number else 0


def sound_inputs() -> list[Found]:
    names: list[str] = []
    with contextlib.suppress(OSError, ImportError):
        if sys.platform == "linux":  # PortAudio would open each card to list it
            cards = re.findall(r"(?m)^(\d+)-(\d+): ([^:]*).*capture", _SOUND_CARDS.read_text())
            return [_sound(name.strip(), f"hw:{int(card)},{int(device)}") for card, device, name in cards]
        names = [
            each["name"] * bool(each["max_input_channels"])
            for each in importlib.import_module("sounddevice").query_devices()
        ]
    return [_sound(name, str(number)) for number, name in enumerate(names) if name]


def _sound(name: str, device: str) -> Found:
    return Found("a CW module on this sound input", f"{name} ({device})", "sound_card", {"device": device})


def find_devices() -> list[Found]:
    return serial_devices() + sound_inputs()
