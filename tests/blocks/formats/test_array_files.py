import contextlib
import json
import os
import shutil
import subprocess
import tracemalloc

import h5py
import numpy as np
import pytest
import scipy.io
import soundfile

from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.core.stream import SPEED_OF_LIGHT, Gap
from vitalflow.blocks.sources.file import File

RANDOM = np.random.default_rng(0)
IQ = (RANDOM.normal(size=(60, 20)) + 1j * RANDOM.normal(size=(60, 20))).astype(np.complex64)
RANGE_M = 0.5 + 0.05 * np.arange(20)
X4_STEP_M = SPEED_OF_LIGHT / 2 / 23.328e9


def paired(values, dtype="f8"):
    pairs = np.empty(values.shape, [("real", dtype), ("imag", dtype)])
    pairs["real"], pairs["imag"] = values.real, values.imag
    return pairs


def save_npz(path, arrays):
    with path.open("wb") as file:
        np.savez(file, **arrays)


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            (file.attrs if isinstance(values, float) else file)[name] = values


def save_struct(path, arrays):
    scipy.io.savemat(path, {"take": arrays, "who": "text"}, do_compression=True)


def save_mat73(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            stored = np.atleast_2d(values).T
            file[name] = paired(stored) if np.iscomplexobj(stored) else stored
        file["who"] = np.ones((9, 1), "u2")
        file["who"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_mat4(path, arrays):
    scipy.io.savemat(path, arrays, format="4")


@pytest.fixture(params=[save_npz, save_hdf5, scipy.io.savemat, save_struct, save_mat73, save_mat4])
def saved(request, tmp_path):
    def save(**arrays):
        request.param(tmp_path / "x.mat", arrays)
        return tmp_path / "x.mat"

    return save


@pytest.mark.parametrize("stored", [IQ, IQ.T])
def test_profiles_with_time_along_either_dimension(saved, stored):
    signal = File(path=saved(echo=stored, range_m=RANGE_M, fps=25.0, fs=23e9))()
    np.testing.assert_array_equal(signal.data, IQ)
    assert (signal.stream.sample_rate, signal.stream.axis("range").coords) == (25, tuple(RANGE_M))


def test_several_arrays_are_listed_and_chosen(saved):
    path = saved(left=IQ[:, 0].real, right=IQ[:, 0].imag, Fs=50.0)
    with pytest.raises(UserError, match=r"left' \[60\].*right' \[60\].*--set signal="):
        File(path=path).describe()
    np.testing.assert_array_equal(File(path=path, signal="LEFT,right")().data, IQ[:, 0])


def test_columns_of_a_matrix_are_chosen(saved):
    path = saved(data=IQ[:, :3].real, fs=50.0)
    with pytest.raises(UserError, match="channels 1 to 3"):
        File(path=path).describe()
    np.testing.assert_array_equal(File(path=path, signal="data:2")().data, IQ[:, 1].real)


def test_a_jump_in_time_is_a_gap(saved):
    kept = np.r_[0:30, 35:65]
    file = File(path=saved(i=IQ[:, 0].real, q=IQ[:, 0].imag, time_ms=kept * 50.0))
    signal = file()
    np.testing.assert_array_equal(signal.data[kept], IQ[:, 0])
    assert np.isnan(signal.data[30:35]).all()
    assert file.duration_s() == pytest.approx(65 / 20)


def test_time_without_a_unit_is_not_taken_as_slow_seconds(saved):
    with pytest.raises(UserError, match="time_unit"):
        File(path=saved(x=IQ[:, 0], t=np.arange(60) * 50.0)).describe()


@pytest.mark.parametrize(
    ("stored", "setting", "value"),
    [({"fps": np.full(60, 20.0)}, "sample_rate", 20), ({"fs": 20, "carrier_hz": 24}, "carrier_hz", 24e9)],
)
def test_a_setting_replaces_a_number_that_cannot_be_right(tmp_path, stored, setting, value):
    np.savez(path := tmp_path / "x.npz", iq=IQ[:, 0], **stored)
    with pytest.raises(UserError, match=f"or set {setting}"):
        File(path=path).describe()
    stream = File(path=path, **{setting: value}).describe()
    assert {"sample_rate": stream.sample_rate, **stream.facts}[setting] == value


def pulses(shift_m):
    offset_m = X4_STEP_M * np.arange(200) - 0.6 - shift_m[:, None]
    return np.exp(-((offset_m / 0.05) ** 2)) * np.cos(4 * np.pi * 7.29e9 / SPEED_OF_LIGHT * offset_m)


def xethru(path, counters, values, baseband=True):
    with path.open("wb") as file:
        for counter, row in zip(counters, values, strict=True):
            file.write(np.array([counter, len(row) // 2] if baseband else [0, counter, len(row)], "<u4").tobytes())
            file.write(np.array([*([0.05, 2.916e9, 7.29e9, 0.5] if baseband else []), *row], "<f4").tobytes())
    return path


@pytest.mark.parametrize("container", ["npy", "xethru"])
def test_real_rf_gives_the_targets_displacement(tmp_path, container):
    shift_m = 0.003 * np.sin(np.arange(100) / 8)
    if container == "npy":
        np.save(path := tmp_path / "x.npy", pulses(shift_m))
    else:
        path = xethru(tmp_path / "x.dat", range(100), pulses(shift_m), baseband=False)
    signal = File(path=path, sample_rate=20, range_step_m=X4_STEP_M)()
    phase = np.unwrap(np.angle(signal.data[:, round(0.6 / X4_STEP_M)]))
    wavelength_m = SPEED_OF_LIGHT / signal.stream.facts["carrier_hz"]
    np.testing.assert_allclose((phase - phase[0]) * wavelength_m / (4 * np.pi), shift_m, atol=5e-5)


def test_magnitudes_are_not_taken_for_rf(tmp_path):
    np.save(tmp_path / "x.npy", np.abs(IQ))
    assert not File(path=tmp_path / "x.npy", sample_rate=20, range_step_m=0.05).describe().is_complex


@pytest.mark.parametrize("halves", [(IQ.real, IQ.imag), (np.abs(IQ) ** 2, np.angle(IQ))])
def test_xethru_baseband_with_lost_frames(tmp_path, halves):
    kept = np.r_[0:10, 12:62]
    signal = File(path=xethru(tmp_path / "x.dat", kept + 700, np.hstack(halves)), sample_rate=17)()
    np.testing.assert_allclose(signal.data[kept], IQ, atol=1e-5)
    assert np.isnan(signal.data[10:12]).all()
    np.testing.assert_allclose(signal.stream.axis("range").values, RANGE_M, atol=1e-6)


def test_xethru_data_float_without_a_carrier_is_i_then_q(tmp_path):
    path = xethru(tmp_path / "x.dat", range(60), np.hstack([IQ.real, IQ.imag]), baseband=False)
    signal = File(path=path, sample_rate=17, first_range_m=0.4)()
    np.testing.assert_array_equal(signal.data, IQ)
    assert signal.stream.axis("range").coords[:2] == pytest.approx((0.4, 0.4514), abs=1e-4)


def infineon(folder, frames=40, **changes):
    inner = folder / "RadarIfxAvian_00"
    inner.mkdir(exist_ok=True)
    config = {
        "rx_antennas": [1, 3],
        "tx_antennas": [1],
        "num_chirps_per_frame": 4,
        "num_samples_per_chirp": 32,
        "start_frequency_Hz": 60e9,
        "end_frequency_Hz": 61e9,
        "sample_rate_Hz": 1e6,
        "frame_repetition_time_s": 0.1,
    }
    (inner / "config.json").write_text(json.dumps({"device_config": {"fmcw_single_shape": config | changes}}))
    chirp = 2048 + 500 * np.cos(2 * np.pi * 6 * np.arange(32) / 32)
    np.save(inner / "radar.npy", np.tile(chirp, (frames, 2, 4, 1)).astype("u2"))
    return inner / "radar.npy"


def test_infineon_by_any_of_its_paths(tmp_path):
    data = infineon(tmp_path)
    for path in (tmp_path, data.parent, data):
        signal = File(path=path)()
        assert signal.data.shape == (40, 4, 2, 32)
        assert np.abs(np.fft.rfft(signal.data[0, 0, 0])).argmax() == 6
        assert signal.stream.facts == {"carrier_hz": 60.5e9, "slope_hz_per_s": 1e9 / 32e-6, "adc_rate_hz": 1e6}


def test_infineon_stamps_show_lost_frames(tmp_path):
    np.savetxt(infineon(tmp_path).with_name("radar_timestamp.csv"), 1.6e9 + np.r_[0:20, 27:47] / 10)
    assert [chunk for chunk in File(path=tmp_path).read() if isinstance(chunk, Gap)] == [Gap(7)]


def test_a_configuration_of_another_shape_is_reported_with_the_numbers(tmp_path):
    with pytest.raises(UserError, match=r"\(2, 4, 32\).*\(2, 4, 64\)"):
        File(path=infineon(tmp_path, num_samples_per_chirp=64)).describe()


def test_a121_leaves_out_loopback_and_marks_lost_frames(tmp_path):
    subsweeps = [{"start_point": 0, "num_points": 1, "step_length": 1, "enable_loopback": True}]
    subsweeps += [{"start_point": 200, "num_points": 2, "step_length": 24}]
    entry = "sessions/session_0/group_0/entry_0"
    arrays = {
        "generation": "a121",
        "server_info": '{"ticks_per_second": 1000}',
        "sessions/session_0/session_config": json.dumps({"groups": [{"2": {"subsweeps": subsweeps}}]}),
        f"{entry}/sensor_id": 2,
        f"{entry}/metadata": '{"base_step_length_m": 0.0025}',
        f"{entry}/result/frame": paired(np.tile([[9, 30000, 2j], [9, 32000, 4j]], (40, 1, 1)), "i2"),
        f"{entry}/result/tick": np.r_[0:20, 23:43] * 50,
    }
    save_hdf5(tmp_path / "x.h5", arrays)
    signal = File(path=tmp_path / "x.h5")()
    assert signal.data[0].tolist() == [31000, 3j]
    assert signal.stream.axis("range").coords == pytest.approx((0.5, 0.56))
    assert np.flatnonzero(np.isnan(signal.data[:, 0])).tolist() == [20, 21, 22]


@pytest.mark.parametrize("save", [save_npz, save_hdf5])
def test_a111_marks_missed_data(tmp_path, save):
    arrays = {
        "sensor_config_dump": '{"sensor": [1], "update_rate": 10}',
        "session_info": '{"range_start_m": 0.5, "range_length_m": 0.95}',
        "data_info": json.dumps([[{"missed_data": frame == 7}] for frame in range(60)]),
        "data": IQ[:, None],
    }
    save(tmp_path / "x", arrays)
    signal = File(path=tmp_path / "x")()
    np.testing.assert_array_equal(np.delete(signal.data, 7, axis=0), IQ)
    np.testing.assert_allclose(signal.stream.axis("range").values, RANGE_M)


@pytest.mark.parametrize("riff_length", [None, 0, 8, 36])
def test_stereo_wav_even_if_never_closed(tmp_path, riff_length):
    path, stereo = tmp_path / "x.wav", RANDOM.integers(-9000, 9000, (500, 2), dtype="i2")
    soundfile.write(path, stereo, 8000)
    if riff_length is not None:
        content = path.read_bytes()
        path.write_bytes(content[:4] + riff_length.to_bytes(4, "little") + content[8:40] + bytes(4) + content[44:])
    with pytest.raises(UserError, match="signal=I,Q"):
        File(path=path).describe()
    np.testing.assert_array_equal(File(path=path, signal="1,2")().data * 2**15, stereo @ [1, 1j])


def lvm(path, separator="\t", decimal=",", x_columns="No", encoding="latin-1"):
    lines = ["LabVIEW Measurement|", f"Separator|{'Tab' if separator != ',' else 'Comma'}", "***End_of_Header***|"]
    for segment in range(2):
        lines += ["|", "Channels|1|", "Delta_X|0.05|", "***End_of_Header***|", "X_Value|Höhe|Comment"]
        lines += ["***Start_Special***", "1|2", "***End_Special***"]
        lines += [
            f"{k / 20 if x_columns == 'One' else ''}|{k + 0.5}|ok" for k in range(20 * segment, 20 * segment + 20)
        ]
    path.write_bytes("\r\n".join(lines).replace(".", decimal).replace("|", separator).encode(encoding))
    return path


@pytest.mark.parametrize("style", [("\t", ",", "No"), (",", ".", "No"), ("\t", ".", "One", "utf-8-sig")])
def test_lvm_segments_are_joined(tmp_path, style):
    signal = File(path=lvm(tmp_path / "x.lvm", *style), signal="Höhe")()
    assert (signal.data.tolist(), signal.stream.sample_rate) == ([k + 0.5 for k in range(40)], 20)


def test_tdms(tmp_path):
    nptdms = pytest.importorskip("nptdms")
    with nptdms.TdmsWriter(tmp_path / "x.tdms") as writer:
        for half in np.split(IQ[:, 0], 2):
            parts = {"I": half.real.copy(), "Q": half.imag.copy()}
            writer.write_segment([nptdms.ChannelObject("g", k, v, {"wf_increment": 0.01}) for k, v in parts.items()])
    signal = File(path=tmp_path / "x.tdms")()
    np.testing.assert_array_equal(signal.data, IQ[:, 0])
    assert signal.stream.sample_rate == 100


@pytest.mark.parametrize("suffix", [".sigmf-meta", ".sigmf-data", ".sigmf"])
def test_sigmf(tmp_path, suffix):
    sigmf = pytest.importorskip("sigmf")
    np.arange(40, dtype=">i2").tofile(tmp_path / "x.sigmf-data")
    described = {"core:datatype": "ci16_be", "core:sample_rate": 100}
    file = sigmf.SigMFFile(data_file=tmp_path / "x.sigmf-data", global_info=described)
    file.add_capture(0, {"core:frequency": 5.8e9})
    file.add_capture(15, {"core:frequency": 2.4e9})
    file.tofile(tmp_path / "x", toarchive=suffix == ".sigmf")
    with pytest.raises(UserError, match="1: samples 15 to 20"):
        File(path=tmp_path / f"x{suffix}").describe()
    signal = File(path=tmp_path / f"x{suffix}", part=1)()
    np.testing.assert_array_equal(signal.data * 2**15, np.arange(30, 40).reshape(-1, 2) @ [1, 1j])
    assert (signal.stream.sample_rate, signal.stream.facts) == (100, {"carrier_hz": 2.4e9})


def test_what_gnu_radios_file_sink_writes(tmp_path):
    if not shutil.which("gnuradio-config-info") and os.environ.get("CI") != "true":
        pytest.skip("GNU Radio is not installed")
    script = (
        "from gnuradio import blocks, gr; top = gr.top_block();"
        "top.connect(blocks.vector_source_c([1 + 2j, 3 - 4j]), blocks.file_sink(8, 'capture')); top.run()"
    )
    subprocess.run(["/usr/bin/python3", "-c", script], cwd=tmp_path, check=True)
    assert File(path=tmp_path / "capture", dtype="complex64", sample_rate=10)().data.tolist() == [1 + 2j, 3 - 4j]


def test_integers_are_not_read_as_floats(tmp_path):
    counts = RANDOM.integers(-2000, 2000, (500, 2), dtype="i2")
    counts.tofile(tmp_path / "x.bin")
    with pytest.raises(UserError, match="does not hold complex64"):
        File(path=tmp_path / "x.bin", dtype="complex64", sample_rate=10).describe()
    signal = File(path=tmp_path / "x.bin", dtype="complex_int16", sample_rate=10)()
    np.testing.assert_array_equal(signal.data, counts @ [1, 1j])


def test_a_file_above_two_gigabytes_streams(tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("iq", (2**29,), "c8", chunks=(2**16,))[: 2**17] = 1
    file = File(path=tmp_path / "x.h5", sample_rate=2**20)
    tracemalloc.start()
    first = next(file.read())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (file.duration_s(), first.nbytes) == (512, 2**20)
    assert peak < 2e7


@pytest.mark.parametrize("chunks", [None, (1024,)])
def test_a_tiny_file_that_declares_endless_samples_is_refused(tmp_path, chunks):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("iq", (10**12,), "c8", chunks=chunks)
        file["phase_rad"] = np.arange(5.0)
    with pytest.raises(UserError, match="1,000,000,000,000 values, but nearly all of them were never written"):
        File(path=tmp_path / "x.h5", signal="iq", sample_rate=20).describe()
    assert File(path=tmp_path / "x.h5", signal="phase_rad", sample_rate=20)().data.tolist() == [0, 1, 2, 3, 4]


def spoilable(kind, folder):
    path = folder / f"x.{kind}"
    if kind == "dat":
        return xethru(path, range(60), np.hstack([IQ.real, IQ.imag]))
    if kind == "rf":
        return xethru(path, range(9), pulses(np.arange(9) / 1000), baseband=False)
    if kind == "lvm":
        return lvm(path, x_columns="One")
    if kind == "json":
        return infineon(folder, frames=3).with_name("config.json")
    if kind == "wav":
        soundfile.write(path, IQ[:, 0].real / 9, 8000)
    else:
        {"npz": save_npz, "mat": save_struct}[kind](path, {"iq": IQ[:9], "range_m": RANGE_M})
    return path


@pytest.mark.parametrize("kind", ["dat", "rf", "lvm", "json", "wav", "npz", "mat"])
def test_a_spoilt_file_gives_a_result_or_a_message(tmp_path, kind):
    path, random = spoilable(kind, tmp_path), np.random.default_rng(1)
    whole, refused = np.fromfile(path, "u1"), 0
    for trial in range(60):
        content = whole[: random.integers(1, len(whole))].copy() if trial % 2 else whole.copy()
        content[random.integers(0, min(300, len(content)), 3)] = random.integers(0, 256, 3)
        content.tofile(path)
        refused += 1
        with contextlib.suppress(UserError):
            file = File(path=tmp_path if kind == "json" else path, sample_rate=20)
            assert all(isinstance(chunk, Gap) or chunk.shape[1:] == file.describe().shape for chunk in file.read())
            refused -= 1
    assert refused


def test_a_wrong_type_code_in_a_mat_file_does_not_crash(tmp_path):
    path = tmp_path / "x.mat"
    scipy.io.savemat(path, {"x": np.ones(20)})
    doubles = np.array([9, 160], "<u4").tobytes()
    path.write_bytes(path.read_bytes().replace(doubles, b"\x0e" + doubles[1:]))
    with pytest.raises(UserError, match="damaged"):
        File(path=path, sample_rate=20).describe()
