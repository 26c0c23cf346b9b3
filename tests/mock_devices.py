"""Mock devices on pseudo-terminals and loopback sockets, written from the protocols and not from the sources."""

import os
import select
import socket
import struct
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

HOST, CARD = "127.0.0.1", "127.0.0.2"
CONFIG = """% 1 receiver, 6 chirps of 128 complex samples: 3072 bytes a frame
sensorStop
channelCfg 1 1 0
adcCfg 2 1
adcbufCfg -1 0 0 1 1
profileCfg 0 60 7 6 57 0 0 60 1 128 4000 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
frameCfg 0 0 6 {frames} {period_ms} 1 0
lvdsStreamCfg -1 0 1 0
sensorStart
"""


def write_config(folder, frames=0, period_ms=20):
    path = folder / "radar.cfg"
    path.write_text(CONFIG.format(frames=frames, period_ms=period_ms))
    return path


def in_background(work):
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    return thread


class Terminal:
    """A serial device at a fixed path, which can be unplugged and plugged in again."""

    def __init__(self, path):
        self.path = path
        self.plug()

    def plug(self):
        tty = pytest.importorskip("tty")
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        self.path.symlink_to(os.ttyname(self.slave))

    def unplug(self):
        self.path.unlink()
        os.close(self.master)
        os.close(self.slave)

    def write(self, data, largest=4096):
        rng = np.random.default_rng(0)
        while data:
            data = data[os.write(self.master, data[: rng.integers(1, largest + 1)]) :]
            time.sleep(0.0002)


class Radar(Terminal):
    """The command port of TI's demo firmware. It calls `on_start` each time it is started."""

    def __init__(self, path, on_start, events=None, refuses=None, unheard=0, refusal=b"Error -1"):
        super().__init__(path)
        self.unheard, self.refusal = unheard, refusal
        self.on_start, self.refuses, self.running = on_start, refuses, True
        self.events = [] if events is None else events
        self.thread = in_background(self.serve)

    def serve(self):
        pending = b""
        while self.running:
            if select.select([self.master], [], [], 0.05)[0]:
                *lines, pending = (pending + os.read(self.master, 4096)).split(b"\n")
                for line in lines:
                    self.unheard -= 1
                    if self.unheard >= 0:  # it is still booting
                        continue
                    name = line.split()[0].decode()
                    self.events.append(name)
                    answer = self.refusal if name == self.refuses else b"Done"
                    self.write(line + b"\r\n" + answer + b"\r\nmmwDemo:/>", largest=9)
                    if name == "sensorStart":
                        self.on_start()

    def close(self):
        self.running = False
        self.thread.join()
        self.unplug()


def lab_packet(number, phase, phase_bin=12):
    results = struct.pack("<HHfIHHf", phase_bin, phase_bin, 1.0, 0, 10, 13, phase).ljust(128, b"\0")
    body = struct.pack("<II", 6, 128) + results + struct.pack("<II8h", 2, 16, *range(8))
    header = bytes([2, 1, 4, 3, 6, 5, 8, 7]) + struct.pack("<8I", 1, 224, 0xA1642, number, 0, 99, 2, 0)
    return (header + body).ljust(224, b"\0")


def datagrams(chirps):
    """Complex samples as a two-lane card sends them: I(n), I(n+1), Q(n), Q(n+1), 1456 bytes at a time."""
    pairs = chirps.reshape(-1, 2)
    raw = np.hstack([pairs.real, pairs.imag]).astype("<i2").tobytes()
    return [
        struct.pack("<I", k + 1) + start.to_bytes(6, "little") + raw[start : start + 1456]
        for k, start in enumerate(range(0, len(raw), 1456))
    ]


def bound(address):
    link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        link.bind((address, 0))
    except OSError:
        link.close()
        pytest.skip(f"{address} is not a loopback address here")
    return link


class Card:
    """A DCA1000 with its radar. Once started it plays `script`: datagrams, and pauses in seconds."""

    def __init__(self, folder, script, unheard=0, refuses=None, **config):
        self.script, self.unheard, self.running = script, unheard, True
        self.events, self.payloads = [], {}
        self.commands, self.sender = bound(CARD), bound(CARD)
        self.port = self.commands.getsockname()[1]
        with bound(HOST) as one, bound(HOST) as other:
            self.data_port = next(p for s in (one, other) if (p := s.getsockname()[1]) != self.port)
        self.radar = Radar(folder / "command", self.play, self.events, refuses)
        self.settings = {
            "config": write_config(folder, **config),
            "command_port": str(self.radar.path),
            "card_address": CARD,
            "host_address": HOST,
            "udp_command_port": self.port,
            "udp_data_port": self.data_port,
            "boot_s": 0,
        }
        self.thread = in_background(self.serve)

    def serve(self):
        while self.running:
            if not select.select([self.commands], [], [], 0.05)[0]:
                continue
            request = self.commands.recv(2048)
            self.unheard -= 1
            code, length = struct.unpack_from("<HH", request, 2)
            if self.unheard < 0 and request[:2] == b"\x5a\xa5" and request[6 + length :] == b"\xaa\xee":
                self.events.append(code)
                self.payloads[code] = request[6:-2]
                self.sender.sendto(b"\x5a\xa5\x0a\x00\x00\x01\xaa\xee", (HOST, self.port))  # an unasked status
                self.sender.sendto(request[:4] + b"\0\0\xaa\xee", (HOST, self.port))

    def play(self):
        for step in self.script:
            if isinstance(step, bytes):
                self.sender.sendto(step, (HOST, self.data_port))
            time.sleep(0.0002 if isinstance(step, bytes) else step)

    def close(self):
        self.running = False
        self.radar.close()
        self.thread.join()
        self.commands.close()
        self.sender.close()


def sound_library(blocks):
    """Stands in for sounddevice. Each stream plays `blocks`: (time, audio, whether input was lost before it)."""

    class InputStream:
        def __init__(self, device, callback, **_):
            if device != "radar":
                raise ValueError(f"No input device matching {device!r}")
            self.callback = callback

        def start(self):
            for stamp, audio, lost in blocks:
                times, status = SimpleNamespace(inputBufferAdcTime=stamp), SimpleNamespace(input_overflow=lost)
                self.callback(audio, len(audio), times, status)

        def close(self):
            pass

    return SimpleNamespace(InputStream=InputStream, PortAudioError=OSError, _terminate=list, _initialize=list)
