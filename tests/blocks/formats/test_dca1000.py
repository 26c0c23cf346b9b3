import itertools

import numpy as np
import pytest

from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.core.stream import Gap
from vitalflow.blocks.formats.ti.config import read_ti_config
from vitalflow.blocks.sources.file import File


def capture(folder, frames, lanes=2, q_first=False, tx=1, bits=16, stated_frames=0):
    """Write frames[frame, loop, virtual rx, sample] word by word, as the card does."""
    _, loops, virtual, samples = frames.shape
    rx, is_complex, words = virtual // tx, np.iscomplexobj(frames), []
    for chirp in frames.reshape(-1, rx, samples):
        parts = [chirp.real, chirp.imag][:: -1 if q_first else 1] if is_complex else [chirp]
        if lanes == 4:
            words += [p[r, n] if r < rx else 0 for n in range(samples) for p in parts for r in range(4)]
        else:
            words += [p[r, n + k] for r in range(rx) for n in range(0, samples, 2) for p in parts for k in (0, 1)]
    (np.array(words).astype(int) % 2**bits).astype("<u2").tofile(folder / "adc.bin")
    (folder / "adc.cfg").write_text(
        f"% comment\nchannelCfg {2**rx - 1} 7 0\nadcCfg {(bits - 12) // 2} {int(is_complex)}\n"
        f"adcbufCfg -1 {int(not is_complex)} {int(q_first)} {int(lanes == 2)} 1\n"
        f"profileCfg 0 77 7 6 57 0 0 70 1 {samples} 4000 0 0 30\n"
        + "".join(f"chirpCfg {k} {k} 0 0 0 0 0 {(1, 4, 2)[k]}\n" for k in range(tx))
        + f"frameCfg 0 {tx - 1} {loops} {stated_frames} 40 1 0\n"
    )
    return folder / "adc.bin"


def noise(*shape):
    return np.random.default_rng(0).integers(-2000, 2000, (*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize(
    ("lanes", "form", "tx", "rx", "bits"),
    [(*a, *b) for a, b in itertools.product(itertools.product((2, 4), ("iq", "qi", "real")), [(1, 4, 16), (3, 2, 12)])],
)
def test_every_layout_reads_back(tmp_path, lanes, form, tx, rx, bits):
    frames = noise(3, 2, tx * rx, 8)
    frames = frames.real if form == "real" else frames
    signal = File(path=capture(tmp_path, frames, lanes, form == "qi", tx, bits))()
    np.testing.assert_array_equal(signal.data, frames)
    assert signal.stream.sample_rate == 25
    assert signal.stream.facts["carrier_hz"] == pytest.approx(77e9 + 70e6 * (6 + 1))


def test_zero_filled_frames_are_gaps(tmp_path):
    frames = noise(8, 2, 4, 64)
    frames[2:4] = frames[6, 1, 1:3] = 0
    source = File(path=capture(tmp_path, frames))
    assert [item if isinstance(item, Gap) else len(item) for item in source.read()] == [2, Gap(2), 2, Gap(1), 1]


def test_a_wrong_size_is_reported_with_the_numbers(tmp_path):
    assert "3 frames" not in " ".join(File(path=capture(tmp_path, noise(3, 1, 1, 8), stated_frames=3)).notes())
    assert "96 bytes" in File(path=capture(tmp_path, noise(3, 1, 1, 8), stated_frames=5)).notes()[1]
    with pytest.raises(UserError, match=r"96 bytes.*2 frames of 32 bytes"):
        File(path=capture(tmp_path, noise(3, 1, 1, 8), stated_frames=2)).describe()


def test_exchanged_i_and_q_are_noticed(tmp_path):
    path = capture(tmp_path, 1000 * np.exp(0.7j * np.arange(64)).reshape(1, 1, 1, 64), q_first=True)
    assert "mirrored" not in " ".join(File(path=path).notes())
    assert "mirrored" in " ".join(File(path=path, iq_order="iq").notes())


def test_a_missing_configuration_and_another_format_are_named(tmp_path):
    path = capture(tmp_path, noise(3, 1, 1, 8))
    path.with_suffix(".cfg").unlink()
    with pytest.raises(UserError, match=r"Save it as .*adc\.cfg"):
        File(path=path).describe()
    path.write_bytes(bytes([9, 2, 1, 4, 3, 6, 5, 8, 7]) * 9)
    with pytest.raises(UserError, match="UART"):
        File(path=path).describe()


def test_real_configurations(data):
    configs = {path.stem: read_ti_config(path) for path in (data / "samples/ti-cfg").glob("*.cfg")}
    layouts = {name: (c.lanes, c.q_first, c.transmitters, c.chirps, c.samples) for name, c in configs.items()}
    assert layouts["short_range_3D"] == (4, True, 3, 16, 128)
    assert layouts["xwr6843_profile_VitalSigns_20fps_Front"] == (2, False, 1, 2, 200)


def test_the_real_capture_moves_at_seventy_centimetres(data):
    chirps = File(path=data / "samples/dca1000-person/adc_data.bin")().data
    assert np.fft.fft(chirps).std(axis=0).sum(axis=(0, 1)).argmax() == 7  # 0.1 m a bin
