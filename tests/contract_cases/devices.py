import sys

import mock_streams
import numpy as np
import pytest
from mock_devices import Card, Radar, Terminal, datagrams, lab_packet, sound_library, write_config

from vitalflow.blocks import Column, Signal, block_type


def _serial_lines(folder):
    device = Terminal(folder / "port")
    block = block_type("serial_lines")(port=device.path, sample_rate=10, stop_after_s=0.3)
    start = block.start
    block.start = lambda: (start(), device.write(b"\n1\n2\n3\n"))
    yield (block,)
    device.unplug()


def _ti_uart(folder):
    data = Terminal(folder / "data")
    radar = Radar(folder / "command", lambda: data.write(b"".join(lab_packet(k, k) for k in range(5))))
    settings = {"port": data.path, "command_port": radar.path, "config": write_config(folder)}
    yield (block_type("ti_uart")(**settings, stop_after_s=0.1),)
    radar.close()
    data.unplug()


def _dca1000(folder):
    card = Card(folder, datagrams(np.ones((3, 768), complex)), frames=3)
    yield (block_type("dca1000")(**card.settings),)
    card.close()


def _sound_card(_):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "sounddevice", sound_library([(1.0, np.ones((4800, 1)), False)]))
        yield (block_type("sound_card")(device="radar", stop_after_s=0.1),)


def _acconeer(_):
    pytest.importorskip("acconeer.exptool")
    block = block_type("acconeer")(mock=True, stop_after_s=0.05)
    open_client = block.open_client

    def open_seeded(a121):
        client = open_client(a121)
        client._rng = np.random.default_rng(0)
        return client

    block.open_client = open_seeded
    return [(block,)]


def _xwrl6432(folder):
    radar = Radar(folder / "port", lambda: radar.write(b"".join(mock_streams.raw_sample_packets(3))))
    yield (block_type("xwrl6432")(port=radar.path, stop_after_s=0.1),)
    radar.close()


def _seeed(folder):
    device = Terminal(folder / "port")
    block = block_type("seeed")(port=device.path, sample_rate=10, stop_after_s=0.3)
    start = block.start
    block.start = lambda: (start(), device.write(b"".join(mock_streams.seeed_frames(3))))
    yield (block,)
    device.unplug()


def _infineon(_):
    with pytest.MonkeyPatch.context() as patch:
        block = block_type("infineon")(stop_after_s=0.1)
        start = block.start

        def start_afresh():
            for name, module in mock_streams.infineon_library(10).items():
                patch.setitem(sys.modules, name, module)
            start()

        block.start = start_afresh
        yield (block,)


def _latest_rates(_):
    rows = np.where(np.arange(400)[:, None] % 50, np.nan, [15.0, 60.0])
    return [(block_type("latest_rates")(), Signal.of(rows, 11, columns=(Column("breathing_bpm"), Column("heart_bpm"))))]


def _event_scope(_):
    events = Signal.of(np.ones((10, 1)), 1, columns=(Column("beat_s"),))
    return [(block_type("event_scope")(), Signal.of(np.ones(100), 10), events)]


CASES = {
    "xwrl6432": _xwrl6432,
    "seeed": _seeed,
    "infineon": _infineon,
    "latest_rates": _latest_rates,
    "event_scope": _event_scope,
    "serial_lines": _serial_lines,
    "ti_uart": _ti_uart,
    "dca1000": _dca1000,
    "sound_card": _sound_card,
    "acconeer": _acconeer,
}
