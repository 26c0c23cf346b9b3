import itertools
import re
import tracemalloc

import h5py
import numpy as np
import pytest
import scipy.io
from room_echoes import CHIRP_SETTINGS, chirps, profiles

from benchmarks.recordings import run_table
from vitalflow.blocks import File, UserError
from vitalflow.blocks.formats.arrays import frames as reading
from vitalflow.blocks.formats.arrays import stored_array

CUBE = np.random.default_rng(0).integers(-900, 900, (7, 2, 3, 4, 2)).astype(float)
NAMES = ("time", "chirp", "rx", "sample", "iq")
SIZES = {"chirps": 2, "receivers": 3, "samples": 4}


def hdf5(path, values):
    with h5py.File(path, "w") as file:
        file["data"] = values


SAVERS = {
    "npy": np.save,
    "fortran.npy": lambda path, values: np.save(path, np.asfortranarray(values)),
    "npz": lambda path, values: np.savez_compressed(path, data=values),
    "mat": lambda path, values: scipy.io.savemat(path, {"data": values}, do_compression=True),
    "h5": hdf5,
    "bin": lambda path, values: values.astype("<i2").tofile(path),
    "csv": lambda path, values: np.savetxt(path, values, "%g", ","),
}


@pytest.mark.parametrize("container", SAVERS)
def test_every_order_and_joining_of_the_axes_reads_back(tmp_path, monkeypatch, container):
    monkeypatch.setattr(reading, "CHUNK_BYTES", 800)
    monkeypatch.setattr(stored_array, "_AHEAD_BYTES", 1500)
    rng, orders = np.random.default_rng(1), list(itertools.permutations(range(5)))
    for trial in range(25):
        order = orders[rng.integers(len(orders))]
        cuts = np.sort(rng.permutation(np.arange(1, 5))[: rng.integers(2 if container == "csv" else 5)])
        groups = np.split(np.array(order), cuts)
        path = tmp_path / f"{trial}.{container}"
        SAVERS[container](path, CUBE.transpose(order).reshape([np.prod(np.take(CUBE.shape, g)) for g in groups]))
        axes = ",".join("+".join(NAMES[k] for k in group) for group in groups)
        signal = File(path=path, axes=axes, sample_rate=20, **SIZES)()
        np.testing.assert_array_equal(signal.data, CUBE @ [1, 1j], err_msg=axes)


def test_a_field_of_a_structured_array_is_found_by_itself(tmp_path):
    records = np.zeros(7, [("count", "<u4"), ("head", [("size", "<u2")]), ("adc", "<i2", (6, 8))])
    records["adc"] = CUBE.reshape(7, 6, 8)
    np.save(tmp_path / "a.npy", records)
    signal = File(path=tmp_path / "a.npy", axes="time,chirp+rx,sample+iq", chirps=2, sample_rate=20)()
    np.testing.assert_array_equal(signal.data, CUBE @ [1, 1j])


def test_a_table_keeps_its_time_column_and_its_complex_cells(tmp_path):
    values, kept = profiles(0, 60, 5).round(3), np.r_[0:20, 25:65]
    rows = (
        ",".join([f"{50 * k}", *(f"{v.real}{v.imag:+}i" for v in row)]) for k, row in zip(kept, values, strict=True)
    )
    (tmp_path / "a.csv").write_text("\n".join(["time_ms,a,b,c,d,e", *rows]))
    signal = File(path=tmp_path / "a.csv", axes="time,range", range_step_m=0.04)()
    assert (signal.stream.sample_rate, len(signal)) == (20, 65)
    np.testing.assert_array_equal(signal.data[kept], values)


def test_time_last_is_still_streamed(tmp_path):
    np.lib.format.open_memmap(tmp_path / "a.npy", "w+", np.complex64, (16, 3_000_000))[:, -1] = 1
    file = File(path=tmp_path / "a.npy", axes="range,time", range_step_m=0.1, sample_rate=20)
    tracemalloc.start()
    total = sum(chunk.sum() for chunk in file.read())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == 16
    assert peak < 150e6  # of 384 MB


@pytest.mark.parametrize(
    ("axes", "sizes", "message"),
    [
        ("time,rnage", {}, "Did you mean 'range'"),
        ("rx,sample", {}, "must name time"),
        ("time,rx,sample", {}, r"names 3 dimensions, but the shape is \[7, 48\]"),
        ("time,rx+sample", {}, "Set all but one of receivers and samples"),
        ("time,rx+sample", {"samples": 5}, "48 values does not fit 'rx\\+sample' with 5 sample"),
        ("time+sample", {}, "Set samples"),
    ],
)
def test_axes_that_cannot_be_right(tmp_path, axes, sizes, message):
    np.save(tmp_path / "a.npy", CUBE.reshape(7, 48))
    with pytest.raises(UserError, match=message):
        File(path=tmp_path / "a.npy", axes=axes, sample_rate=20, **sizes).describe()


def as_pairs(values):
    return np.stack([values.real, values.imag], axis=-1)


# How each is stored, what is set already, and what should be read.
DOUBTFUL = {
    "range by time": (profiles, np.transpose, {"range_step_m": 0.04}, "npy"),
    "few frames of many bins": (lambda seed: profiles(seed, 900, 24), np.transpose, {"range_step_m": 0.04}, "mat"),
    "profiles without distances": (profiles, np.asarray, {}, "npy"),
    "I and Q last": (profiles, as_pairs, {}, "npy"),
    "all I, then all Q": (profiles, lambda x: np.c_[x.real, x.imag], {}, "csv"),
    "I and Q in turn": (profiles, lambda x: as_pairs(x).reshape(len(x), -1), {}, "csv"),
    "a chirp a row": (chirps, lambda x: x[:, 0, 0], {}, "npy"),
    "real chirps": (lambda seed: chirps(seed).real, lambda x: x[:, 0, 0], {}, "csv"),
    "receivers of chirps": (lambda seed: chirps(seed, receivers=3), lambda x: x[:, 0], {}, "h5"),
    "a receiver a row": (
        lambda seed: chirps(seed, receivers=4),
        lambda x: x[:, 0].swapaxes(0, 1).reshape(4, -1),
        {},
        "mat",
    ),
    "a cube": (lambda seed: chirps(seed, 400, 4, 2), lambda x: x.transpose(3, 1, 2, 0), {}, "mat"),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", DOUBTFUL)
def test_a_doubtful_shape_is_refused_and_the_advice_is_right(tmp_path, name, seed):
    make, store, settings, container = DOUBTFUL[name]
    values, path = make(seed), tmp_path / f"a.{container}"
    SAVERS[container](path, store(values))
    with pytest.raises(UserError) as refusal:
        File(path=path, sample_rate=20, **settings).describe()
    advised = dict(re.findall(r"(\w+)=([\w+,:]*\w)", str(refusal.value)))
    needed = {"range_step_m": 0.04, "sample_rate": 20} if "range_step_m" in str(refusal.value) else CHIRP_SETTINGS
    np.testing.assert_allclose(File(path=path, **needed, **advised)().data, values, rtol=1e-5, atol=1e-5)


def test_a_line_of_i_and_a_line_of_q(tmp_path):
    echo = profiles(0)[:, 22]
    np.savetxt(tmp_path / "a.csv", [echo.real, echo.imag], delimiter=",")
    with pytest.raises(UserError, match="axes=iq,time"):
        File(path=tmp_path / "a.csv", sample_rate=20).describe()
    np.testing.assert_array_equal(File(path=tmp_path / "a.csv", sample_rate=20, axes="iq,time")().data, echo)


@pytest.mark.parametrize("frames", [12, 30, 600])
def test_short_profiles_in_the_usual_order_are_not_doubted(tmp_path, frames):
    np.save(tmp_path / "a.npy", profiles(0, frames))
    assert len(File(path=tmp_path / "a.npy", range_step_m=0.04, sample_rate=20)()) == frames


def test_the_real_xwrl6432_runs_with_the_configuration_beside_it(data):
    rows = run_table("vitals", {"input": data / "samples/xwrl6432/deep-breaths.npy"})
    answers = rows["breathing_bpm"][np.isfinite(rows["breathing_bpm"])]
    assert (len(rows), (rows["present"][3:] == 1).all(), len(answers) >= 10) == (40, True, True)
    assert ((answers >= 7) & (answers <= 10)).all()
    assert np.nanmedian(rows["range_m"]) == pytest.approx(0.27, abs=0.06)
