import contextlib
import csv
import struct
import sys
import time

import numpy as np
import pytest
from mock_devices import Card, Radar, datagrams, in_background, lab_packet, sound_library, write_config

from vitalflow.blocks import block_type
from vitalflow.blocks.core.errors import ParameterError, UserError
from vitalflow.blocks.core.stream import Gap
from vitalflow.blocks.devices import device
from vitalflow.flowgraphs import Flowgraph
from vitalflow.flowgraphs.planning.overrides import replace_source

NAN = np.nan


def capture(name, act=list, until=None, **settings):
    """What a source gives while `act` plays the device, with NaN for gaps."""
    block = block_type(name)(**settings)
    stream, chunks = block.describe(), []
    block.start()
    actor = in_background(act)
    with contextlib.closing(block), contextlib.ExitStack() as stack:
        stack.callback(actor.join, 5)
        for item in block.read():
            chunks.append(stream.blank(item.samples) if isinstance(item, Gap) else item)
            if until is not None and until in chunks[-1]:
                break
    return np.concatenate(chunks)


@pytest.fixture
def card(tmp_path):
    with contextlib.ExitStack() as stack:
        yield lambda *args, **options: stack.enter_context(contextlib.closing(Card(tmp_path, *args, **options)))


def test_a_dump_of_lines_replays_with_the_first_line_that_a_live_run_drops(port, tmp_path):
    text = b"".join(b"%d,%d\r\n" % (500 + k % 7, 400 - k % 5) for k in range(60))
    live = lines(port, text, kind="iq", dump=tmp_path / "sent.txt", stop_after_s=0.59)
    replay = block_type("file")(path=tmp_path / "sent.txt", sample_rate=100, signal="1,2")().data
    assert len(live) == 59 and replay[0] == 500 + 400j
    np.testing.assert_array_equal(replay[1:], live)


def lines(port, text, **settings):
    return capture("serial_lines", lambda: port.write(text, largest=5), port=port.path, sample_rate=100, **settings)


@pytest.mark.parametrize("line", [b"1,-2.5\r\n", b"1 -2.5\n", b"1;-2.5;\r", b"I:1\tQ: -25e-1\n", b"i=1, q=-2.5\n"])
def test_lines_in_any_common_style_give_the_same_samples(port, line):
    assert lines(port, line[2:] + line * 3, kind="iq", stop_after_s=0.03).tolist() == [1 - 2.5j] * 3


def test_damaged_lines_are_gaps_and_a_banner_is_skipped(port, caplog):
    got = lines(port, b"\nRadar v2\n1\n2\xff\n3\n4 5\ninf\n6\n", stop_after_s=0.06)
    np.testing.assert_array_equal(got, [1, NAN, 3, NAN, NAN, 6])
    assert "lost" in caplog.text


def test_messages_and_other_readings_between_labelled_lines_are_no_gaps(port):
    got = lines(port, b"\nphase: 1\nphase: 2\nrange: 80\nTarget lost\nphase: 3\nphase: \nphase: 5\n", stop_after_s=0.05)
    np.testing.assert_array_equal(got, [1, 2, 3, NAN, 5])


def test_a_counter_shows_lost_lines_and_may_wrap(port):
    got = lines(port, b"\n251,1\n254,2\n255,3\n0,4\n1,x\n2,5\n", counter=1, stop_after_s=0.08)
    np.testing.assert_array_equal(got, [1, NAN, NAN, 2, 3, 4, NAN, 5])


def test_columns_are_not_read_from_a_line_of_another_width(port):
    got = lines(port, b"\n0,1,9\n0,2,9\n3,9\n0,4,9\n", columns=[2], stop_after_s=0.03)
    np.testing.assert_array_equal(got, [2, NAN, 4])


def test_random_bytes_do_not_stop_the_lines_after_them(port):
    noise = np.random.default_rng(0).choice(list(b"0123456789e-.,: \n\n\xff\0x"), 3000).astype("u1").tobytes()
    script = b"\n1\n" + noise + b"\n0.125\n"
    got = capture("serial_lines", lambda: port.write(script), until=0.125, port=port.path, sample_rate=100)
    assert not np.isinf(got).any()
    assert got[-1] == 0.125


@pytest.mark.parametrize(("held", "is_loss"), [(0, True), (300, False)])
def test_a_stall_is_a_gap_unless_the_lines_were_only_held_up(port, held, is_loss):
    def act():
        port.write(b"\n1\n")
        time.sleep(0.7)
        port.write(b"2\n" * held + b"3\n")

    got = capture("serial_lines", act, until=3, port=port.path, sample_rate=100)
    assert np.isfinite(got).sum() == held + 2
    assert np.isnan(got).sum() >= 40 if is_loss else not np.isnan(got).any()


def test_an_unplugged_device_is_a_gap_and_is_reconnected(port, caplog):
    def act():
        port.write(b"\n1\n")
        time.sleep(0.2)
        port.unplug()
        time.sleep(0.6)
        port.plug()
        while "is back" not in caplog.text:
            port.write(b"2\n")
            time.sleep(0.01)

    got = capture("serial_lines", act, until=2, port=port.path, sample_rate=100)
    assert got[0] == 1
    assert np.isnan(got[1:60]).all()
    assert "went away" in caplog.text


def test_a_wrong_line_rate_stops_the_run(port, monkeypatch):
    monkeypatch.setattr(device, "_RATE_CHECKS_S", (0.1,))

    def act():
        for _ in range(10):
            port.write(b"1\n" * 50)
            time.sleep(0.03)

    with pytest.raises(UserError, match="but sample_rate is 100"):
        capture("serial_lines", act, port=port.path, sample_rate=100)


def test_unusable_lines_are_quoted(port):
    with pytest.raises(UserError, match=r"1,2,3.*columns"):
        lines(port, b"1,2,3\n" * 3, timeout_s=0.4)


def test_a_missing_port_passes_the_check_and_is_named_at_the_start(tmp_path):
    block = block_type("serial_lines")(port=tmp_path / "none", sample_rate=10)
    assert block.describe().kind == "cw"
    with pytest.raises(ParameterError, match="none cannot be opened"):
        block.start()


def test_ti_uart_configures_the_radar_and_marks_every_break(port, tmp_path):
    packets = [lab_packet(1, 1), b"junk", lab_packet(2, 2), lab_packet(5, 5), lab_packet(6, 6)[:90], lab_packet(7, 7)]
    packets += [lab_packet(8, 8, phase_bin=11), lab_packet(9, 9, 11), lab_packet(1, 0, 11), lab_packet(2, 3.5, 11)]
    with contextlib.closing(Radar(tmp_path / "command", lambda: port.write(b"".join(packets), largest=40))) as radar:
        got = capture("ti_uart", until=2.5, port=port.path, command_port=radar.path, config=write_config(tmp_path))
    # The change of bin makes no jump, and the restart is a gap of a second.
    np.testing.assert_array_equal(got, [1, 2, NAN, NAN, 5, NAN, 7, 7, 8, *[NAN] * 50, -1, 2.5])
    assert radar.events[:2] == ["sensorStop", "channelCfg"]
    assert radar.events.count("sensorStart") == 1


def test_ti_uart_does_not_freeze_on_a_long_run(port):
    data = b"".join(lab_packet(k, k) + b"x" * (k % 7) for k in range(10000))
    got = capture("ti_uart", lambda: port.write(data), port=port.path, sample_rate=20, stop_after_s=500)
    np.testing.assert_array_equal(got, np.arange(10000))


def test_ti_firmware_without_phase_is_named(port):
    packet = lab_packet(1, 1)[:8] + struct.pack("<8I", 1, 64, 0, 1, 0, 0, 0, 0) + bytes(24)
    with pytest.raises(UserError, match="sends no phase"):
        capture("ti_uart", lambda: port.write(packet * 3), port=port.path, sample_rate=20, timeout_s=0.4)


def random_frames(count):
    return np.random.default_rng(0).integers(-999, 999, (count, 6, 1, 128, 2)) @ [1, 1j]


def test_dca1000_frames_survive_reordering_repeats_and_stalls(card):
    frames = random_frames(10)
    script = datagrams(frames)
    script[2], script[4] = script[4], script[2]
    script[8:8] = [script[1], b"short", b"\xff" * 100, 0.4]
    mock = card(script, unheard=1, frames=10)
    np.testing.assert_array_equal(capture("dca1000", **mock.settings, timeout_s=1.5), frames)
    assert [event for event in mock.events if isinstance(event, int)][:6] == [2, 1, 9, 3, 11, 5]
    assert mock.events.index("lvdsStreamCfg") < mock.events.index(5) < mock.events.index("sensorStart")
    assert mock.payloads[3] == bytes.fromhex("01020102031e")
    assert mock.payloads[11] == struct.pack("<3H", 1470, 3125, 0)


def test_dca1000_loses_only_the_frames_that_a_lost_packet_touches(card):
    frames = random_frames(10)
    script = datagrams(frames)
    del script[6]  # bytes 8736 to 10191
    frames[2:4] = complex(NAN, NAN)
    np.testing.assert_array_equal(capture("dca1000", **card(script, frames=10).settings), frames)


def test_a_dca1000_that_falls_silent_is_set_up_again(card, caplog):
    frames = random_frames(2)
    frames[1, 0, 0, 0] = 2000
    mock = card(datagrams(frames[:1]))
    mock.radar.on_start = lambda: (mock.play(), setattr(mock, "script", datagrams(frames[1:])))
    got = capture("dca1000", until=2000, **mock.settings, timeout_s=0.4)
    np.testing.assert_array_equal(got[[0, -1]], frames)
    assert np.isnan(got[1:-1]).all()
    assert len(got) > 40
    assert "is back" in caplog.text


@pytest.mark.parametrize(
    ("fault", "message"),
    [({}, "look at the radar"), ({"unheard": 99}, "Ethernet cable"), ({"refuses": "adcCfg"}, "refused 'adcCfg 2 1'")],
)
def test_dca1000_errors_point_at_the_faulty_side(card, fault, message):
    with pytest.raises(UserError, match=message):
        capture("dca1000", **card([], **fault).settings, timeout_s=0.5)


def test_vitals_from_a_dca1000_that_loses_a_packet(card, tmp_path):
    rng = np.random.default_rng(0)
    seconds = np.arange(900) / 20
    metres = 1 + 2e-3 * np.sin(2 * np.pi * 0.25 * seconds) + 1e-4 * np.sin(2 * np.pi * 1.2 * seconds)
    sweep_hz = 60e9 + 60e12 * (6e-6 + np.arange(128) / 4e6)
    echoes = 1000 * np.exp(4j * np.pi * metres[:, None, None] * sweep_hz / 299_792_458)
    script = datagrams(echoes + rng.normal(0, 20, (900, 6, 128, 2)) @ [1, 1j])
    del script[100]
    script = [step for k, datagram in enumerate(script) for step in ([datagram, 0.01] if k % 10 == 0 else [datagram])]
    graph = Flowgraph.load("vitals")
    replace_source(graph, "dca1000")
    settings = {f"source.{name}": value for name, value in card(script, frames=900, period_ms=50).settings.items()}
    graph.run(settings, placement="single", output=tmp_path / "out.csv")
    with (tmp_path / "out.csv").open() as file:
        last = list(csv.DictReader(file))[-1]
    assert float(last["breathing_bpm"]) == pytest.approx(15, abs=0.5)
    assert float(last["heart_bpm"]) == pytest.approx(72, abs=2)


def test_sound_is_averaged_down_and_an_overflow_is_a_gap_of_its_length(monkeypatch):
    audio = np.repeat(np.arange(20.0), 480)[:, None] * [1, 0, -1]
    blocks = [(1 + a / 48000, audio[a:b], a == 4800) for a, b in [(0, 700), (700, 2500), (4800, 9600)]]
    monkeypatch.setitem(sys.modules, "sounddevice", sound_library(blocks))
    expected = np.arange(20) * (-1 + 1j)
    expected[5:10] = complex(NAN, NAN)
    np.testing.assert_array_equal(capture("sound_card", device="radar", channels="3,1", stop_after_s=0.2), expected)
    with pytest.raises(UserError, match="No input device matching 'other'"):
        capture("sound_card", device="other")


def test_acconeer_shows_the_mock_object_at_its_distance_and_reconnects(monkeypatch, caplog):
    pytest.importorskip("acconeer.exptool")
    from acconeer.exptool.a121._core.communication.mock_client import MockClient

    get_next, calls = MockClient.get_next, iter(range(1000))

    def fails_once(client):
        if next(calls) == 3:
            raise RuntimeError("link lost")
        return get_next(client)

    monkeypatch.setattr(MockClient, "get_next", fails_once)
    got = capture("acconeer", mock=True, stop_after_s=2)
    distances = block_type("acconeer")(mock=True).describe().axis("range").values
    expected_m = MockClient.SENSOR_OBJECTS[1]["distance_mm"] / 1000
    assert distances[np.nanmean(np.abs(got), axis=0).argmax()] == pytest.approx(expected_m, abs=0.04)
    assert np.isnan(got[:, 0]).sum() >= 8
    assert "link lost" in caplog.text
    assert "is back" in caplog.text


@pytest.mark.parametrize(
    ("name", "settings"),
    [("dca1000", {}), ("acconeer", {}), ("sound_card", {}), ("ti_uart", {}), ("serial_lines", {"sample_rate": 1})],
)
def test_no_device_is_assumed(name, settings):
    with pytest.raises(ParameterError):
        block_type(name)(**settings).describe()
