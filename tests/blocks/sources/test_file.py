import csv
import tracemalloc

import numpy as np
import pytest

from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.simulator import Simulation, load_scene
from vitalflow.blocks.sources.file import File
from vitalflow.flowgraphs import Flowgraph

CLEAN = "time_s,i,q\n5.0,1.5,2\n5.1,3,4.5\n5.2,5,6\n"


def source(folder, content, **settings):
    (folder / "take.dat").write_bytes(content.encode() if isinstance(content, str) else content)
    return File(path=folder / "take.dat", **settings)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.replace(",", mark) for mark in (";", "\t", " ", "|", ", ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n")),
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16")),
        CLEAN.upper(),
        CLEAN.replace(",", ";").replace(".", ","),
        "# " + CLEAN,
        '"Q","Time (ms)","I"\n"2","0","1.5"\n"4.5","100","3"\n"6","200","5"',
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    file = source(tmp_path, content)
    signal = file()
    assert signal.data.tolist() == [1.5 + 2j, 3 + 4.5j, 5 + 6j]
    assert (signal.stream.kind, signal.stream.sample_rate, signal.stream.start_s) == ("iq", 10, 0)
    assert file.duration_s() == pytest.approx(0.3)


@pytest.mark.parametrize(("rate", "decimals"), [(36, 5), (36, 2), (80, 2), (2000, 3), (12.94, 3)])
def test_the_rate_survives_rounded_stamps(tmp_path, rate, decimals):
    signal = source(tmp_path, "time_s,phase_rad\n" + "".join(f"{k / rate:.{decimals}f},{k}\n" for k in range(3000)))()
    assert signal.stream.sample_rate == rate
    np.testing.assert_array_equal(signal.data, np.arange(3000))


def test_jumps_and_blanks_are_gaps_in_a_file_of_several_chunks(tmp_path):
    expected = np.arange(150_000.0)
    expected[[5, 70_000, *range(100_000, 100_400)]] = np.nan
    rows = [f"{k / 36:.4f},{k:.0f}\n" for k in expected[np.isfinite(expected)]]
    rows[20], rows[30], expected[[21, 31]] = f"{21 / 36:.4f},\n", ",\n", np.nan
    file = source(tmp_path, "time_s,displacement_mm\n" + "".join(rows))
    np.testing.assert_array_equal(file().data, expected)
    assert file.duration_s() == pytest.approx(150_000 / 36)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time_s,i,q\n", "no rows"),
        ("time_s,a,b\n0,1,2\n", "'a', 'b'.*Set signal"),
        ("volts\n1\n2\n", "sample_rate"),
        (CLEAN + "5.3,oops,1\n", ":5: 'oops'"),
        (CLEAN + "0,1,1\n", "jumps from 5.2 to 0"),
        ("time_s,x\n0,0,1,5\n0,1,2,5\n", "4 cells"),
        (bytes(range(256)), "no format"),
    ],
)
def test_bad_files_name_the_cause(tmp_path, content, message):
    with pytest.raises(UserError, match=message):
        source(tmp_path, content)()


def test_settings_say_what_the_file_does_not(tmp_path):
    signal = source(tmp_path, "1,2,3\n4,5,6\n", signal="3,1", sample_rate=50, carrier_hz=24e9)()
    assert signal.data.tolist() == [3 + 1j, 6 + 4j]
    assert (signal.stream.sample_rate, signal.stream.facts) == (50, {"carrier_hz": 24e9})
    assert source(tmp_path, "time_s,x\n0,1\n1,2\n").describe().kind == "cw"
    assert source(tmp_path, "time_s,x\n0,1\n1,2\n", kind="phase").describe().unit == "rad"


@pytest.mark.parametrize(("save", "order"), [(np.savez, "C"), (np.savez_compressed, "F")])
def test_range_profiles(tmp_path, save, order):
    iq = np.arange(12).reshape(4, 3) * (1 + 2j)
    save(tmp_path / "a.npz", iq=np.asarray(iq, order=order), sample_rate=20, range_m=[0.4, 0.5, 0.6])
    signal = File(path=tmp_path / "a.npz")()
    np.testing.assert_array_equal(signal.data, iq)
    assert (signal.stream.kind, signal.stream.axis("range").coords) == ("profile", (0.4, 0.5, 0.6))


def test_a_large_array_is_streamed(tmp_path):
    np.save(tmp_path / "a.npy", np.ones(3_000_000))
    file = File(path=tmp_path / "a.npy", sample_rate=100)
    file.describe()
    tracemalloc.start()
    total = sum(chunk.sum() for chunk in file.read())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == 3_000_000
    assert peak < 8e6


def test_damaged_and_pickled_arrays_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.ones(100))
    with pytest.raises(UserError, match="cut short"):
        source(tmp_path, (tmp_path / "a.npy").read_bytes()[:-9], sample_rate=1)()
    np.save(tmp_path / "a.npy", np.array([{}, {}]))
    with pytest.raises(UserError, match="pickled"):
        File(path=tmp_path / "a.npy").describe()


def test_a_scene_is_a_recording():
    np.testing.assert_array_equal(
        next(File(path="scene:room").read()), next(iter(Simulation(load_scene("room")).chunks()))
    )


def test_every_real_recording_opens(data):
    kinds = {"iwr1443": "displacement", "bgt60": "iq", "mmwave80": "phase", "ltr11": "iq", "a121": "profile"}
    for entry in csv.DictReader((data / "recordings/index.csv").read_text().splitlines()):
        file = File(path=data / "recordings" / entry["file"])
        signal = file()
        assert signal.stream.kind == kinds[entry["set"]]
        if file.path.suffix == ".csv":
            stamps = np.loadtxt(file.path, delimiter=",", skiprows=1, usecols=0)
            np.testing.assert_allclose(signal.times, stamps, rtol=0, atol=3e-4)
        assert len(signal) == round(file.duration_s() * signal.stream.sample_rate)
        assert np.isfinite(signal.data).all()


def test_a_part_of_a_recording_keeps_its_clock(tmp_path):
    whole, part = File(path="scene:cw")(), File(path="scene:cw", start_s=10.5, end_s=55)()
    kept = (whole.times >= 10.5) & (whole.times < 55)
    assert np.array_equal(part.data, whole.data[kept]) and np.allclose(part.times, whole.times[kept])
    Flowgraph.load("vitals").run(input="scene:cw", output=tmp_path / "part.csv", start_s=10.5, end_s=55)
    rows = np.genfromtxt(tmp_path / "part.csv", delimiter=",", names=True)
    assert rows["time_s"][[0, -1]].tolist() == [11, 55] and np.isfinite(rows["heart_bpm"][-1])
    with pytest.raises(UserError, match="ends at"):
        File(path="scene:cw", start_s=1e5)()
