import contextlib
import json
import os
import struct

import numpy as np
import pytest

from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.core.stream import Gap
from vitalflow.blocks.formats.ti.config import read_ti_config
from vitalflow.blocks.formats.ti.dca1000_packets import FrameAssembler
from vitalflow.blocks.formats.ti.dca1000_storage import parts_of
from vitalflow.blocks.sources.file import File

FRAME = 3072
SHAPE = {"samples": 128, "chirps": 3, "receivers": 2, "slope_hz_per_s": 70e12, "adc_rate_hz": 4e6, "sample_rate": 25}
CFG = (
    "channelCfg 3 1 0\nadcCfg 2 1\nadcbufCfg -1 0 0 1 1\nprofileCfg 0 77 7 6 57 0 0 70 1 128 4000 0 0 30\n"
    "chirpCfg 0 0 0 0 0 0 0 1\nframeCfg 0 0 3 0 40 1 0\n"
)
LOG = "".join(
    f"01-Jan-2024 10:00:00: API:{line},0,\r\n"
    for line in (
        "select_chip_version,IWR6843",
        "ChannelConfig,1,3",
        "AdcOutConfig,2,1",
        "DataFmtConfig,3,2,1,0,1",
        "ProfileConfig,0,1509949440,700,600,5700,0,0,1000,0,128,4000,0,0,30",
        "ChirpConfig,0,0,0,0,0,0,0,1",
        "FrameConfig,0,0,8,128,1000000,0,256",
        "FrameConfig,0,0,10,3,8000000,0,256",
    )
)
WORDS = np.random.default_rng(0).integers(1, 2000, 10 * FRAME // 2).astype("<i2")
RAW = WORDS.tobytes()
CHIRPS = (WORDS.reshape(-1, 2, 2)[:, 0] + 1j * WORDS.reshape(-1, 2, 2)[:, 1]).reshape(10, 3, 2, 128)
PACKETS = [(k + 1, at, RAW[at : at + 1456]) for k, at in enumerate(range(0, len(RAW), 1456))]


def datagram(sequence, count, payload):
    return struct.pack("<I", sequence) + count.to_bytes(6, "little") + payload


def ethernet(content, port=5000):
    ip = struct.pack(">BxH4xBB2x4s4s", 0x45, 28 + len(content), 64, 17, b"\x7f\0\0\2", b"\x7f\0\0\1")
    return bytes(12) + b"\x08\0" + ip + struct.pack(">4H", 1024, port, 8 + len(content), 0) + content


def on_the_wire(packets):
    return [ethernet(b"\x5a\xa5\x05\0\0\0\xaa\xee", 4096), *(ethernet(datagram(*each)) for each in packets)]


def pcap(packets, order="<"):
    records = (struct.pack(f"{order}4I", 0, 0, len(each), len(each)) + each for each in on_the_wire(packets))
    return struct.pack(f"{order}IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1) + b"".join(records)


def pcapng(packets):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    start = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)) + block(1, struct.pack("<HHI", 1, 0, 0))
    return start + b"".join(block(6, struct.pack("<5I", 0, 0, 0, len(p), len(p)) + p) for p in on_the_wire(packets))


STORES = {
    "studio": lambda packets: b"".join(struct.pack("<IIIH", s, len(p), c, 0) + p for s, c, p in packets),
    "datagrams": lambda packets: b"".join(datagram(*each) for each in packets),
    "pcap": pcap,
    "big-endian pcap": lambda packets: pcap(packets, ">"),
    "pcapng": pcapng,
}


def saved(folder, content, name="adc.bin", config=CFG):
    (folder / "adc.cfg").write_text(config)
    (folder / name).write_bytes(content)
    return folder / name


def assert_frames(source, lost=(), first=0):
    expected = CHIRPS.copy()
    expected[list(lost)] = np.nan
    np.testing.assert_array_equal(source().data, expected[first:])
    assert source.recording().samples == 10 - first


@pytest.mark.parametrize("seed", range(20))
def test_frames_ignore_packet_edges_order_and_repeats(seed):
    rng = np.random.default_rng(seed)
    dropped = rng.choice(len(PACKETS) - 1, seed % 4, replace=False)
    sent = [k for k in range(len(PACKETS)) if k not in dropped] * 2
    sent.sort(key=lambda k: k + rng.uniform(0, 4))
    assembler = FrameAssembler(FRAME, reorder_bytes=5 * 1456)
    items = [item for k in sent for item in assembler.push(*PACKETS[k][1:])] + assembler.flush()
    lost = {at // FRAME for k in dropped for at in (k * 1456, k * 1456 + 1455)}
    frames = [frame for item in items for frame in ([None] * item.samples if isinstance(item, Gap) else [item])]
    assert frames == [None if k in lost else RAW[k * FRAME : (k + 1) * FRAME] for k in range(10)]


@pytest.mark.parametrize("store", STORES.values(), ids=STORES)
def test_packets_are_put_in_order_and_loss_is_a_gap(tmp_path, store):
    assert_frames(File(path=saved(tmp_path, store(PACKETS))))
    source = File(path=saved(tmp_path, store([PACKETS[1], PACKETS[0], *PACKETS[2:6], *PACKETS[7:]])))
    assert_frames(source, lost=(2, 3))
    assert "1,456 bytes are missing" in " ".join(source.notes())
    assert_frames(File(path=saved(tmp_path, store(PACKETS[3:]))), first=2)


@pytest.mark.parametrize("prefix", ["adc_Raw_", "adc_"])
@pytest.mark.parametrize("content", [RAW, STORES["studio"](PACKETS)], ids=["plain", "packets"])
def test_parts_cut_within_a_chirp_are_joined_by_number(tmp_path, prefix, content):
    cuts = [*range(0, 12 * 1456, 1456), len(content)]
    for k in range(12):
        saved(tmp_path, content[cuts[k] : cuts[k + 1]], f"{prefix}{k}.bin")
    assert_frames(File(path=tmp_path / f"{prefix}0.bin"))
    (tmp_path / f"{prefix}4.bin").unlink()
    with pytest.raises(UserError, match=r"Part 4 .* is missing"):
        File(path=tmp_path / f"{prefix}0.bin").describe()


def test_parts_are_found_in_any_letter_case_on_windows(tmp_path, monkeypatch):
    parts = [saved(tmp_path, RAW, f"adc_Raw_{k}.bin") for k in range(2)]
    monkeypatch.setattr(os.path, "normcase", str.lower)
    assert parts_of(tmp_path / "adc_raw_0.bin", FRAME, 0) == parts


def test_separate_numbered_captures_are_not_joined(tmp_path):
    paths = [saved(tmp_path, RAW, f"person_{k}.bin") for k in range(3)]
    assert_frames(File(path=paths[0]))


def test_a_zero_filled_packet_blanks_both_frames_it_touches(tmp_path):
    assert_frames(File(path=saved(tmp_path, RAW[:2912] + bytes(1456) + RAW[4368:])), lost=(0, 1))


def test_zeros_after_an_overflow_are_reported(tmp_path):
    source = File(path=saved(tmp_path, RAW[: 5 * FRAME] + bytes(5 * FRAME)))
    assert_frames(source, lost=range(5, 10))
    assert "50%" in " ".join(source.notes())


def test_a_capture_above_two_gibibytes(tmp_path):
    path, skipped = saved(tmp_path, b""), 2**31 // FRAME + 1
    with path.open("r+b") as file:
        file.seek(skipped * FRAME)
        file.write(RAW)
    items = list(File(path=path).read())
    path.unlink()
    assert sum(item.samples for item in items if isinstance(item, Gap)) == skipped
    np.testing.assert_array_equal(np.concatenate([item for item in items if not isinstance(item, Gap)]), CHIRPS)


def test_the_shape_can_be_given_as_settings(tmp_path):
    (tmp_path / "capture").write_bytes(RAW)
    assert_frames(File(path=tmp_path / "capture", **SHAPE))
    with pytest.raises(UserError, match="or set chirps, receivers, slope"):
        File(path=tmp_path / "capture", samples=128).describe()


def test_the_last_settings_of_a_studio_log_are_used(tmp_path):
    (tmp_path / "adc_Raw_0.bin").write_bytes(RAW)
    (tmp_path / "adc_LogFile.txt").write_text(LOG)
    (tmp_path / "other.cfg").write_text("")
    source = File(path=tmp_path / "adc_Raw_0.bin")
    assert_frames(source)
    stream = source.describe()
    assert stream.sample_rate == pytest.approx(25)
    assert stream.facts["slope_hz_per_s"] == pytest.approx(36.21e12, rel=1e-4)
    assert stream.facts["carrier_hz"] == pytest.approx(60.75e9 + 36.21e6 * (6 + 16), rel=1e-5)


def test_chirp_headers_are_refused(tmp_path):
    with pytest.raises(UserError, match="HSI header"):
        File(path=saved(tmp_path, struct.pack("<Q", 0x0CDA0ADC0CDA0ADC) + RAW)).describe()


def damaged(content, rng, values=range(256)):
    altered = bytearray(content[: rng.choice([len(content), rng.integers(1, len(content))])])
    for at in rng.integers(0, min(len(altered), rng.choice([120, len(altered)])), 4):
        altered[at] = rng.choice(values)
    return bytes(altered)


@pytest.mark.parametrize("store", STORES.values(), ids=STORES)
def test_damaged_packets_give_the_stated_length_or_a_message(tmp_path, store):
    rng, read = np.random.default_rng(1), 0
    for _ in range(60):
        with contextlib.suppress(UserError):
            source = File(path=saved(tmp_path, damaged(store(PACKETS), rng)))
            assert len(source().data) == source.recording().samples
            read += 1
    assert read > 10


def test_damaged_configurations_give_a_result_or_a_message(tmp_path, data):
    rng, read = np.random.default_rng(2), 0
    studio = json.dumps(json.loads((data / "samples/ti-studio/profile0.mmwave.json").read_bytes())["mmWaveDevices"])
    for text in [CFG, LOG, f'{{"mmWaveDevices": {studio}}}'] * 150:
        (tmp_path / "config").write_bytes(damaged(text.encode(), rng, list(b'0123456789-.e, "[')))
        with contextlib.suppress(UserError):
            assert read_ti_config(tmp_path / "config").frame_rate > 0
            read += 1
    assert read > 5


def test_real_studio_files(data):
    folder = data / "samples/ti-studio"
    for name, packets in {"adc_data": 28808, "radar_01": 337583}.items():  # as the card's own logs count them
        config = read_ti_config(folder / f"{name}_LogFile.txt")
        assert -(-config.frames * config.chirps * config.samples * config.lanes * 4 // 1456) == packets
    assert read_ti_config(folder / "radar_01_LogFile.txt").slope_hz_per_s == pytest.approx(67.98e12, rel=1e-4)
    config = read_ti_config(folder / "profile0.mmwave.json")
    assert (config.lanes, config.receivers, config.samples, config.chirps) == (4, 4, 256, 491 * 120)


def test_real_network_captures(data):
    folder, shape = data / "samples/dca1000-pcap", {**SHAPE, "samples": 256, "chirps": 4, "receivers": 4}
    source = File(path=folder / "test_one_frame.pcap", iq_order="qi", **shape)
    assert (source().data.size, source().data.ravel()[415]) == (4096, -88 + 193j)
    assert "mirrored" not in " ".join(source.notes())
    np.testing.assert_array_equal(File(path=folder / "test_one_frame.pcap", **shape)().data, source().data)
    with pytest.raises(UserError, match="needs the radar's configuration"):
        File(path=folder / "test_one_frame.pcap").describe()
    with pytest.raises(UserError, match="no whole DCA1000 data packets"):
        File(path=folder / "test_cmd.pcap").describe()
