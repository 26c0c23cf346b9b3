"""Each radar on a serial port or a vendor's library: live from a mock, and again from its dump."""

import contextlib
import csv
import itertools
import socket
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import mock_streams as streams
import numpy as np
import pytest
from mock_devices import Card, Radar, datagrams, in_background, lab_packet, write_config

from vitalflow.analysis.setup_check import check_setup, source_to_check
from vitalflow.blocks import Axis, File, Gap, Signal, UserError, block_type
from vitalflow.blocks.devices.dca1000_card import buffer_advice
from vitalflow.blocks.formats.ti import uart_decoder
from vitalflow.blocks.formats.ti.config import config_file, config_lines, read_ti_config
from vitalflow.blocks.formats.vendors.seeed import SeeedDecoder
from vitalflow.cli import main
from vitalflow.flowgraphs import Flowgraph
from vitalflow.flowgraphs.planning.overrides import replace_source

FRAMES = 700


@pytest.fixture(autouse=True)
def keep_every_sample(monkeypatch):
    """The mocks send far faster than real time, which a live source would answer by dropping."""
    monkeypatch.setattr("vitalflow.flowgraphs.runtime.wires.LIVE_BACKLOG_S", 1e6)


@pytest.fixture
def radar(tmp_path):
    with contextlib.ExitStack() as stack:
        yield lambda start, **quirks: stack.enter_context(
            contextlib.closing(Radar(tmp_path / "command", start, **quirks))
        )


def live_and_replayed(folder, source, settings, flowgraph="vitals", replay=(), act=None, dump="dump.bin"):
    """The rows of a live run, which its dump must give too."""
    graph = Flowgraph.load(flowgraph)
    replace_source(graph, source)
    with graph.start(settings | {"dump": folder / dump}, output=folder / "live.csv") as run:
        if act:
            while not (folder / dump).exists() and not run.done(0.01):
                pass
            run.done(0.2)
            act()
        run.wait()
    length = {"end_s": settings["stop_after_s"]}
    Flowgraph.load(flowgraph).run(length | dict(replay), input=folder / dump, output=folder / "replay.csv")
    assert (folder / "live.csv").read_text() == (folder / "replay.csv").read_text()
    return list(csv.DictReader((folder / "live.csv").read_text().splitlines()))


def assert_sees_the_person(rows, range_m=1.0):
    assert float(rows[-1]["breathing_bpm"]) == pytest.approx(streams.BREATHING_BPM, abs=0.5)
    assert range_m is None or float(rows[-1]["range_m"]) == pytest.approx(range_m, abs=0.07)


@pytest.mark.parametrize(("config", "start_hz", "kind"), [("xwr6843", 60.25e9, 8), ("xwr1843", 77e9, 4)])
def test_the_stock_demo_gives_rates(config, start_hz, kind, port, radar, tmp_path):
    packets = streams.heat_map_packets(FRAMES, start_hz, kind=kind)
    packets[300] = packets[300][:900]
    board = radar(lambda: in_background(lambda: port.write(b"".join(packets))), unheard=1)
    settings = {"port": port.path, "command_port": board.path, "config": config, "stop_after_s": FRAMES / 20}
    assert_sees_the_person(live_and_replayed(tmp_path, "ti_uart", settings))
    assert 20 * len(packets[0]) < 0.5 * 921_600 / 10  # half of what the port carries


def test_the_stock_demo_tells_two_people_apart(tmp_path):
    packets = streams.heat_map_packets(900, people=((1.2, -25, 12), (1.2, 25, 19)))
    (tmp_path / "two.bin").write_bytes(b"".join(packets))
    Flowgraph.load("vitals-multi").run(input=tmp_path / "two.bin", config="xwr6843", output=tmp_path / "two.csv")
    last = list(csv.DictReader((tmp_path / "two.csv").read_text().splitlines()))[-1]
    people = sorted((float(last[f"breathing_bpm{n}"]), abs(float(last[f"angle_deg{n}"]))) for n in ("", "_2"))
    np.testing.assert_allclose(people, [(12, 25), (19, 25)], atol=2)


@pytest.mark.parametrize("chip", ["xwr6843", "xwr1843"])
def test_a_shipped_configuration_has_the_commands_that_the_demos_own_visualizer_sends(chip, data):
    (real,) = (data / "samples/ti-cfg").glob(f"{chip[:5]}xx_profile_2025*.cfg")
    ours, theirs = (
        sorted((words[0], len(words)) for words in config_lines(path)) for path in (real.with_name(chip), real)
    )
    assert ours == theirs and config_file(real.with_name(chip)).name == f"{chip}.cfg"


def test_the_xwrl6432_gives_rates_over_its_one_port(radar, tmp_path):
    board = radar(lambda: board.write(b"".join(streams.raw_sample_packets(FRAMES))))
    assert_sees_the_person(live_and_replayed(tmp_path, "xwrl6432", {"port": board.path, "stop_after_s": FRAMES / 20}))
    assert board.events.index("baudRate") == board.events.index("sensorStart") - 1


def test_real_xwrl6432_packets_give_the_samples_that_their_owner_saved(data, tmp_path):
    folder = data / "samples/xwrl6432"
    frames = np.load(folder / "deep-breaths.npy")
    (tmp_path / "real.bin").write_bytes(
        b"".join(
            streams.ti_packet(int(each["header"]["frameNumber"]), (316, each["adcSamples"].tobytes()))
            for each in frames
        )
    )
    Flowgraph.load("vitals").run(input=tmp_path / "real.bin", config=folder / "config.txt", output=tmp_path / "x.csv")
    rows = np.genfromtxt(tmp_path / "x.csv", delimiter=",", names=True)
    assert (
        np.nanmedian(rows["range_m"]) == pytest.approx(0.27, abs=0.05) and 7 < np.nanmedian(rows["breathing_bpm"]) < 10
    )


def test_a_real_dump_of_the_lab_gives_the_same_table_live_and_as_a_file(data, port, tmp_path):
    real = data / "samples/ti-uart/vitals-short-packets.bin"
    settings = {"port": port.path, "config": real.with_suffix(".cfg"), "bins": (11, 28), "stop_after_s": 150}
    rows = live_and_replayed(tmp_path, "ti_uart", settings, act=lambda: port.write(real.read_bytes()[: 3010 * 256]))
    Flowgraph.load("vitals").run(input=real, end_s=150, output=tmp_path / "file.csv")
    assert (tmp_path / "file.csv").read_text() == (tmp_path / "live.csv").read_text()
    assert np.mean([bool(row["breathing_bpm"]) for row in rows]) > 0.35


def test_the_labs_bins_follow_from_its_configuration(data):
    real = data / "samples/ti-uart/vitals-14xx.bin"
    live = block_type("ti_uart")(port="unused", config=real.with_suffix(".cfg"), profiles=True).describe()
    assert live == File(path=real).describe()


def test_the_tracking_firmwares_rates_become_a_table_for_the_report(port, radar, tmp_path):
    config = write_config(tmp_path, period_ms=100)
    config.write_text(config.read_text() + "vitalsign 15 300\n")
    board = radar(lambda: port.write(b"".join(streams.tracking_packets(300))))
    settings = {"port": port.path, "command_port": board.path, "config": config, "stop_after_s": 30}
    rows = live_and_replayed(tmp_path, "ti_uart", settings, "device-rates")
    assert [(row["present"], row["heart_bpm"]) for row in rows[:20] + rows[23:]] == [("1", "64.00")] * 20 + [
        ("0", "")
    ] * 7
    assert main(["report", str(tmp_path / "live.csv")]) == 0


def test_a_seeed_module_gives_its_phase_and_its_own_rates(port, tmp_path):
    settings = {"port": port.path, "sample_rate": 20, "stop_after_s": FRAMES / 20}
    data = b"".join(streams.seeed_frames(FRAMES))
    rows = live_and_replayed(tmp_path, "seeed", settings, replay={"sample_rate": 20}, act=lambda: port.write(data))
    assert_sees_the_person(rows, None)
    assert File(path=tmp_path / "dump.bin", sample_rate=20, kind="table")().data[-1].tolist() == [16, 71]


def test_an_infineon_board_gives_rates_and_a_missing_library_is_named(tmp_path, monkeypatch):
    with pytest.raises(UserError, match="Radar Development Kit"):
        block_type("infineon")()()
    for name, module in streams.infineon_library(FRAMES).items():
        monkeypatch.setitem(sys.modules, name, module)
    assert_sees_the_person(live_and_replayed(tmp_path, "infineon", {"stop_after_s": FRAMES / 20}, dump="dump.h5"))
    for name, module in streams.infineon_library(FRAMES, fails_after=5).items():
        monkeypatch.setitem(sys.modules, name, module)
    is_lost = np.isnan(block_type("infineon")(stop_after_s=2)().data[:, 0, 0, 0])
    assert is_lost[4] and not is_lost[[0, 3, -1]].any()


def test_a_dca1000_dump_replays_and_is_never_overwritten(tmp_path):
    frames = np.random.default_rng(0).integers(-999, 999, (10, 6, 1, 128, 2)) @ [1, 1j]
    with contextlib.closing(Card(tmp_path, datagrams(frames), frames=10)) as card:
        live = block_type("dca1000")(**card.settings, dump=tmp_path / "sent.bin")()
        with pytest.raises(UserError, match="exists, so it is kept"):
            block_type("dca1000")(**card.settings, dump=tmp_path / "sent.bin")()
    np.testing.assert_array_equal(File(path=tmp_path / "sent.bin")().data, live.data)


def test_a_small_receive_buffer_is_reported_with_its_fix():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 50_000)
        assert "a frame has 270" in buffer_advice(link, 270 * 1456) and not buffer_advice(link, 10 * 1456)


def test_the_console_names_an_exception_and_a_stream_that_stops_is_not_blamed_on_firmware(
    port, radar, tmp_path, caplog
):
    board = radar(
        lambda: port.write(lab_packet(1, 1)), refuses="channelCfg", refusal=b"Exception: ./mss/mmw_cli.c, line 288."
    )
    settings = {"port": port.path, "command_port": board.path, "config": write_config(tmp_path), "timeout_s": 0.3}
    with pytest.raises(UserError, match=r"refused 'channelCfg.*Exception.*Reset the board"):
        block_type("ti_uart")(**settings)()
    board.refuses = None
    block_type("ti_uart")(**settings, stop_after_s=0.6)()
    assert "has stopped sending" in caplog.text and "no phase" not in caplog.text


def test_late_acconeer_frames_keep_their_true_rate(monkeypatch):
    pytest.importorskip("acconeer.exptool")
    ticks, opened = iter(np.arange(1000) / 16), {}

    def get_next():
        time_s = next(ticks)
        frame = np.full((16, 21), np.exp(2j * np.pi * 0.3 * time_s))
        return SimpleNamespace(
            frame=frame, tick_time=time_s, frame_delayed=True, data_saturated=False, calibration_needed=False
        )

    client = SimpleNamespace(get_next=get_next, setup_session=id, start_session=list, close=list)
    monkeypatch.setattr("acconeer.exptool.a121.Client.open", lambda **link: opened.update(link) or client)
    got = block_type("acconeer")(port="unused", baud=115200, flow_control=False, stop_after_s=20)()
    np.testing.assert_allclose(got.data[:, 0], np.exp(2j * np.pi * 0.3 * got.times), atol=0.01)
    assert opened == {"serial_port": "unused", "override_baudrate": 115200, "flow_control": False}


def ti_decoding(content):
    def decode(pieces):
        decoder = uart_decoder.UartDecoder(content())
        items = [item for piece in pieces for item in decoder.push(piece)] + list(decoder.push(b"", is_end=True))
        blank = decoder.content.stream.blank
        return np.concatenate([blank(0), *(blank(item.samples) if isinstance(item, Gap) else item for item in items)])

    return decode


def seeed_decoding(pieces):
    decoder = SeeedDecoder(20)
    return np.concatenate([decoder.push(piece)[:, 0] for piece in pieces])


def shipped(name):
    return read_ti_config(config_file(Path(name)))


DECODERS = {
    "heat map": (streams.heat_map_packets, ti_decoding(lambda: uart_decoder.HeatMap(shipped("xwr6843")))),
    "raw samples": (streams.raw_sample_packets, ti_decoding(lambda: uart_decoder.RawSamples(shipped("xwrl6432")))),
    "tracking": (streams.tracking_packets, ti_decoding(lambda: uart_decoder.FirmwareRates(11))),
    "seeed": (streams.seeed_frames, seeed_decoding),
}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("name", DECODERS)
def test_a_cut_shifted_and_damaged_stream_loses_only_the_frames_that_were_hit(name, seed):
    (make, decode), rng = DECODERS[name], np.random.default_rng(seed)
    packets = make(60)
    whole, hit = decode([b"".join(packets)]), rng.choice(np.arange(2, 56, 3), 8, replace=False)
    for k in hit:
        cut = int(rng.integers(1, len(packets[k]) // 2))
        packets[k] = [packets[k][:cut], packets[k][cut:], rng.bytes(len(packets[k])), packets[k] + rng.bytes(cut)][
            k % 4
        ]
    data = rng.bytes(37) + b"".join(packets) + packets[0][:11]
    cuts = [0, *np.sort(rng.integers(0, len(data), 200)).tolist(), len(data)]
    got = decode([data[first:end] for first, end in itertools.pairwise(cuts)])
    np.testing.assert_array_equal(got, decode([data]))
    known, truth = ({row.tobytes() for row in rows if np.isfinite(row).all()} for rows in (got, whole))
    assert known <= truth and len(known) >= max(1, len(truth) - len(hit))
    assert len(got) == len(whole) or name == "seeed"  # its frames of phase are not numbered


def test_devices_names_a_board_by_its_usb_id_and_opens_nothing(monkeypatch, capsys):
    def usb(device, vid, pid, interface=None):
        fields = {"serial_number": f"S{pid}", "location": "1-1", "description": "", "interface": interface}
        return SimpleNamespace(device=device, vid=vid, pid=pid, **fields)

    ports = [usb("COM3", 0x10C4, 0xEA70, "Standard Com Port"), usb("COM9", 0x10C4, 0xEA70, "Enhanced Com Port")]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [*ports, usb("COM5", 0x303A, 0x1001)])
    monkeypatch.setattr("serial.Serial", None)
    assert main(["devices"]) == 0
    listing = capsys.readouterr().out
    assert "--source ti_uart --set command_port=COM9 --set port=COM3 --set config=xwr6843" in listing
    assert "--source seeed --set port=COM5 --set sample_rate=SAMPLE_RATE" in listing


def test_the_check_measures_a_devices_true_rate(port):
    def send():
        began = time.monotonic() + 0.2
        for k, frame in enumerate(streams.seeed_frames(100)):
            time.sleep(max(0, began + k / 50 - time.monotonic()))
            port.write(frame)

    sender = in_background(send)
    verdict = check_setup(source_to_check(block_type("seeed"), {"port": port.path}), length_s=1.8)
    sender.join()
    assert verdict.measured_rate == pytest.approx(50, rel=0.2) and "Set sample_rate=" in verdict.advice[0]


@pytest.mark.parametrize(("gain", "people", "advice"), [(1, 1, None), (3, 1, "clips"), (1, 0, "Little movement")])
def test_the_check_finds_the_person_and_advises(gain, people, advice):
    chirps = people * streams.beat_tones(streams.chest_m(200, 20, 1.3), 60e9, 70e12, 2e6, 64).real[:, None, None]
    samples = np.clip(gain * 0.8 * chirps + np.random.default_rng(0).normal(0, 0.01, (200, 2, 1, 64)), -1, 1)
    axes = tuple(Axis.of(name, range(size)) for name, size in (("chirp", 2), ("rx", 1), ("sample", 64)))
    signal = Signal.of(samples, 20, "chirps", axes=axes, facts={"slope_hz_per_s": 70e12, "adc_rate_hz": 2e6})
    verdict = check_setup(block_type("array_source")(signal=signal))
    assert [advice in line for line in verdict.advice] == [True] * bool(advice)
    assert not people or float(verdict.figures["Strongest movement"].split()[1]) == pytest.approx(1.3, abs=0.07)
