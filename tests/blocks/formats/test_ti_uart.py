import contextlib
import struct

import numpy as np
import pytest

from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.formats.ti.uart_packets import MAGIC, UartParser, lab_reading
from vitalflow.blocks.sources.file import File


def packet(number, *tlvs, header_bytes=40, platform=0xA1642):
    body = b"".join(struct.pack("<II", kind, len(payload)) + payload for kind, payload in tlvs)
    size = -(-(header_bytes + len(body)) // 32) * 32
    header = MAGIC + struct.pack("<8I", 1, size, platform, number, number * 30_000_000 % 2**32, 99, len(tlvs), 0)
    return (header[:header_bytes] + body).ljust(size, b"\x0f")


def lab(number, *extra, **header):
    results = struct.pack("<HHfIHHf", 0, 9, 0, 0, 8, 10, number / 4).ljust(128, b"\0")
    return packet(number, (6, results), (2, struct.pack("<6h", 1, 2, 3, -4, 5, 6)), *extra, **header)


def dump(folder, packets, **settings):
    (folder / "dump.dat").write_bytes(b"".join(packets))
    return File(path=folder / "dump.dat", **settings)


def test_a_long_stream_in_random_chunks_with_junk_loses_no_frame():
    rng, parser = np.random.default_rng(0), UartParser()
    junk = [b"", b"", MAGIC[:5], MAGIC + b"\xff" * 9, b"Done\r\n"]
    stream = b"".join(junk[k] + lab(number) for number, k in enumerate(rng.integers(0, 5, 20_000)))
    cuts = np.sort(rng.integers(0, len(stream), 20_000)).tolist()
    frames = [f for a, b in zip([0, *cuts], [*cuts, None], strict=True) for f in parser.push(stream[a:b])]
    assert [frame.number for frame in frames + parser.flush()] == list(range(20_000))
    assert parser.junk_bytes == len(stream) - 20_000 * len(lab(0))


@pytest.mark.parametrize("missing", [3, 7, 20, 100])
def test_a_short_packet_does_not_swallow_the_next(missing):
    parser, stream = UartParser(), lab(1)[:-missing] + lab(2)
    frames = [frame for byte in stream for frame in parser.push(bytes([byte]))]
    assert [(frame.number, frame.stated_size - frame.size) for frame in frames] == [(1, missing), (2, 0)]


@pytest.mark.parametrize("header_bytes", [36, 40])
def test_an_unknown_platform_and_item_are_read(tmp_path, header_bytes):
    packets = [lab(k, (777, b"news"), platform=0xA6443, header_bytes=header_bytes) for k in range(3)]
    with pytest.raises(UserError, match="sample_rate"):
        dump(tmp_path, packets).describe()
    signal = dump(tmp_path, packets, sample_rate=20, range_step_m=0.5)()
    np.testing.assert_array_equal(signal.data, [[1 + 2j, 3 - 4j, 5 + 6j]] * 3)
    assert signal.stream.axis("range").coords == (4, 4.5, 5)


def test_repeated_skipped_stray_and_restarted_numbers(tmp_path):
    source = dump(tmp_path, map(lab, [4, 5, 5, 8, 5000, 10, 0, 1]))
    expected = np.array([4, 5, np.nan, np.nan, 8, np.nan, 10, *[np.nan] * 20, 0, 1]) / 4
    np.testing.assert_array_equal(source().data, expected)
    assert source.duration_s() == len(expected) / 20


def test_toolbox_rates_of_zero_or_a_lost_track_are_blank(tmp_path):
    def vitals(heart):
        return 1040, struct.pack("<HH33f", 0, 12, 0.5, heart, 14, *range(30))

    packets = [packet(1, vitals(0)), packet(2, vitals(66)), packet(3)]
    with pytest.raises(UserError, match=r"no phase .* set kind to table"):
        dump(tmp_path, packets).describe()
    signal = dump(tmp_path, packets, sample_rate=11, kind="table")()
    np.testing.assert_array_equal(signal["heart_bpm"], [np.nan, 66, np.nan])
    np.testing.assert_array_equal(signal["breathing_bpm"], [14, 14, np.nan])
    assert signal.stream.columns[-1].unit == "1/min"


def test_damaged_dumps_give_the_stated_length_or_a_message(tmp_path):
    rng, whole, read = np.random.default_rng(1), b"".join(map(lab, range(8))), 0
    for _ in range(200):
        content = np.frombuffer(whole, np.uint8)[: rng.integers(1, len(whole))].copy()
        content[rng.integers(0, len(content), 12)] = rng.integers(0, 256, 12)
        with contextlib.suppress(UserError):
            source = dump(tmp_path, [content.tobytes()], sample_rate=20)
            assert len(source().data) == source.recording().samples
            read += 1
    assert read > 100


@pytest.mark.parametrize("name", ["vitals-68xx", "vitals-short-packets"])
def test_real_profiles_agree_with_the_firmwares_phase(data, name):
    frames = UartParser().push((data / f"samples/ti-uart/{name}.bin").read_bytes())
    readings = [reading for frame in frames if (reading := lab_reading(frame))]
    turns = [r.profile[r.phase_bin - r.first_bin] * np.exp(-1j * r.phase_rad) for r in readings]
    assert np.percentile(np.abs(np.angle(turns)), 99) < 0.01
