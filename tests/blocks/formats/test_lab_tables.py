import contextlib
import random
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from vitalflow.analysis.evaluation.tables import read_columns
from vitalflow.analysis.training.manifest import read_manifest
from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.core.yaml_file import load_yaml
from vitalflow.blocks.sources.file import File

ROWS = "".join(f"{k / 20:.2f},{1000 + k}.5,{-k}\n" for k in range(40))
CLEAN = "time_s,i,q\n" + ROWS
EXPECTED = [complex(1000.5 + k, -k) for k in range(40)]


def saved(folder, content):
    path = folder / "take.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def stamped(folder, stamps, values=None, name="time_s", **settings):
    rows = zip(stamps, range(len(stamps)) if values is None else values, strict=True)
    return File(path=saved(folder, f"{name},x\n" + "".join(f"{t},{x}\n" for t, x in rows)), **settings)


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        "Radar; take 3\n\nRate,20\n2024-01-02 10:00:00\n" + CLEAN,
        "Time,I,Q\ns,V,V\n" + ROWS,
        ",Radar,Radar\nTime [s],I (mV),Q (mV)\n" + ROWS + ",,\n,,\n",
        CLEAN.replace("\n0.50", "\n,,\n0.50"),
        CLEAN.replace(",", " ").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace(";10", ";1.0"),
        CLEAN.replace(",", "\t").replace("\t10", "\t1,0").replace("-", "\u2212"),
        ("时间(s),I,Q\n" + ROWS).encode("gbk"),
        "".join(f"10:00:0{row[:4]}0 -> {row[5:]}\n" for row in ROWS.splitlines()),
    ],
    ids=range(10),
)
def test_every_layout_gives_the_clean_result(tmp_path, content):
    signal = File(path=saved(tmp_path, content))()
    assert (signal.data.tolist(), signal.stream.sample_rate) == (EXPECTED, 20)


def clock(pattern):
    start = datetime(2024, 1, 31, 23, 59, 50, tzinfo=UTC)
    return [(start + timedelta(seconds=k / 20)).strftime(pattern) for k in range(600)]


@pytest.mark.parametrize(
    ("name", "stamps"),
    [
        ("millis", 86_400_123 + 50 * np.arange(600)),
        ("Time (µs)", 50_000 * np.arange(600)),
        ("timestamp", 1.7e9 + np.arange(600) / 20),
        ("timestamp", 1_700_000_000_000 + 50 * np.arange(600)),
        *(("time", clock(each)) for each in ("%H:%M:%S.%f", "%H:%M:%S", "%M:%S.%f", "%Y-%m-%dT%H:%M:%S.%fZ")),
        ("when", clock("%m/%d/%Y %I:%M:%S.%f %p")),
    ],
)
def test_any_clock_gives_the_same_samples_from_time_zero(tmp_path, name, stamps):
    signal = stamped(tmp_path, stamps, name=name)()
    assert (signal.data.tolist(), signal.stream.sample_rate, signal.stream.start_s) == (list(range(600)), 20, 0)


def test_time_since_boot_without_a_unit_is_not_guessed(tmp_path):
    stamps = 5000 + 50 * np.arange(100)
    with pytest.raises(UserError, match="time_unit"):
        stamped(tmp_path, stamps, name="time")()
    assert stamped(tmp_path, stamps, name="time", time_unit="ms").describe().sample_rate == 20


def test_a_clock_set_back_is_marked_and_a_restart_is_refused(tmp_path):
    stamps = np.arange(1000) / 20
    stamps[600:] -= 1
    file = stamped(tmp_path, stamps)
    np.testing.assert_array_equal(file().data, np.where(np.arange(1000) == 600, np.nan, np.arange(1000)))
    assert file.describe().sample_rate == 20
    assert "steps back" in " ".join(file.notes())
    stamps[600:] -= 29
    with pytest.raises(UserError, match="restarted"):
        stamped(tmp_path, stamps)()


@pytest.mark.parametrize("burst", [4, 32, 100])
@pytest.mark.parametrize("within_s", [0, 1e-4])
@pytest.mark.parametrize("lost", [0, 400])
def test_bursts_keep_the_rate_and_a_loss_keeps_its_length(tmp_path, burst, within_s, lost):
    rows = np.delete(np.arange(7, 8000), slice(3193, 3193 + lost))
    signal = stamped(tmp_path, (rows // burst * burst / 100 + rows % burst * within_s).round(5), rows)()
    assert signal.stream.sample_rate == 100
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(signal.data)), rows - 7)


def test_rows_that_were_held_up_are_not_lost(tmp_path):
    stamps = np.arange(2000) / 50
    for row in range(100, 1900, 300):
        stamps[row : row + 25] = stamps[row + 25]
    signal = stamped(tmp_path, stamps)()
    assert (signal.data.tolist(), signal.stream.sample_rate) == (list(range(2000)), 50)


@pytest.mark.parametrize(("content", "as_point"), [("t_s;x\n0;1,234\n1;2,500\n", 1234), ("x\n1,234\n2,500\n", None)])
def test_an_ambiguous_comma_is_not_guessed(tmp_path, content, as_point):
    path = saved(tmp_path, content)
    with pytest.raises(UserError, match="decimal=comma"):
        File(path=path, sample_rate=1)()
    assert File(path=path, sample_rate=1, decimal="comma")().data.tolist() == [1.234, 2.5]
    if as_point:
        assert File(path=path, decimal="point")().data[0] == as_point


@pytest.mark.parametrize("rows", [100, 80_000])
def test_a_last_line_that_was_cut_short_is_left_out(tmp_path, rows):
    file = File(path=saved(tmp_path, "time_s,x\n" + "".join(f"{k / 4 + 100},{k}.5\n" for k in range(rows)) + "10"))
    assert (len(file()), file.duration_s()) == (rows, rows / 4)
    assert "cut short" in " ".join(file.notes())


def test_a_clock_time_that_was_cut_short_is_left_out(tmp_path):
    content = "".join(f"10:00:0{row[:4]}0 -> {row[5:]}\n" for row in ROWS.splitlines()) + "10:00:0"
    assert File(path=saved(tmp_path, content))().data.tolist() == EXPECTED


def test_comments_do_not_count_towards_the_duration(tmp_path):
    assert File(path=saved(tmp_path, "x\n1\n# moved\n2\n \n3\n"), sample_rate=1).duration_s() == 3


def test_a_column_without_values_is_named(tmp_path):
    assert "'q' is blank" in " ".join(File(path=saved(tmp_path, "time_s,i,q\n0,1,\n0.1,2,\n")).notes())


def test_units_are_converted(tmp_path):
    signal = File(path=saved(tmp_path, "Time,Phase\nms,deg\n0,180\n50,90\n"))()
    assert (signal.stream.kind, signal.stream.sample_rate) == ("phase", 20)
    np.testing.assert_allclose(signal.data, [np.pi, np.pi / 2])


def test_references_and_manifests_from_a_spreadsheet(tmp_path):
    columns = read_columns(saved(tmp_path, "Chest strap\nTime (ms);Heart (BPM)\n0;61,5\n1000;62\n;\n"))
    assert {name: values.tolist() for name, values in columns.items()} == {"time_s": [0, 1], "heart_bpm": [61.5, 62]}
    content = "Study 2\nFile;Subject;Label;Start (s)\nday1\\a.csv;s1;Resting;1,5\n;;;\n".encode("utf-16")
    (span,) = read_manifest(saved(tmp_path, content)).spans
    assert (span.file, span.start_s) == (tmp_path.resolve() / "day1" / "a.csv", 1.5)


def test_hand_typed_yaml(tmp_path):
    content = '\ufeffa: 1e-3\r\nb: 77e9\r\nc: C:\\temp\\new.csv\r\nd: "C:\\\\temp"\r\n'
    assert load_yaml(saved(tmp_path, content)) == {"a": 0.001, "b": 77e9, "c": r"C:\temp\new.csv", "d": r"C:\temp"}
    for path in (r"C:\temp\new", r"runs\take.csv", r"C:\Users\x.csv"):
        with pytest.raises(UserError, match="single quotes"):
            load_yaml(saved(tmp_path, f'path: "{path}"'))


def test_damaged_tables_give_a_result_or_a_message(tmp_path):
    chance, read = random.Random(1), 0
    for _ in range(400):
        content = list(chance.choice([CLEAN, ROWS, "t;x\n" + ";1,5\n".join(clock("%H:%M:%S.%f")[:30])]))
        for _ in range(chance.randrange(4)):
            content[chance.randrange(len(content))] = chance.choice([*',;."#:\n\t -e', "", "nan", "e99"])
        with contextlib.suppress(UserError):
            file = File(path=saved(tmp_path, "".join(content[: chance.randrange(1, 2 * len(content))])))
            read += bool(list(file.read()))
    assert 50 < read < 400


@pytest.mark.parametrize(
    ("name", "kind", "rate", "samples", "first"),
    [
        ("tektronix.csv", "cw", 25, 2500, -1.6),
        ("vernier-belt.csv", "cw", 20, 2801, 16.2779007),
        ("sense2go-no-header.csv", "iq", 12799 / 7.5, 12800, 0.5174603 + 0.4715507j),
        ("plot-export.csv", "iq", 20, 2000, -0.0010878296 + 0.0002198361j),
    ],
)
def test_real_exports(data, name, kind, rate, samples, first):
    signal = File(path=data / "samples/tables" / name)()
    assert (signal.stream.kind, len(signal)) == (kind, samples)
    assert signal.stream.sample_rate == pytest.approx(rate, rel=2e-3)
    assert signal.data[0] == pytest.approx(first)
