import bz2
import gzip
import json
import lzma
import pickle
import subprocess
import sys
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from odf import opendocument, table

from vitalflow.analysis.evaluation.tables import read_columns
from vitalflow.blocks import File, Gap, UserError

ECHO = (np.random.default_rng(0).normal(size=(200, 2)) @ [1, 1j]).round(3)
ROWS = [(k / 20, value.real, value.imag) for k, value in enumerate(ECHO.tolist())]
CSV = "time_s,i,q\n" + "".join(f"{t},{i},{q}\n" for t, i, q in ROWS)


def saved(folder, content, name="a.txt", **settings):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return File(path=folder / name, **settings)


def assert_echo(file, expected=ECHO):
    signal = file()
    assert signal.stream.sample_rate == 20
    np.testing.assert_array_equal(signal.data, expected)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "stamp",
    [float, lambda s: timedelta(seconds=s), lambda s: datetime(2026, 3, 1, 23, 59, 55) + timedelta(seconds=s)],
)
def test_the_longest_sheet_of_a_workbook(tmp_path, stamp):
    rows = [("Take 3",), (), ("Time", "I", "Q"), *((stamp(t), i, q) for t, i, q in ROWS)]
    path = workbook(tmp_path / "a.xlsx", notes=[("time_s", "x"), (0, 1), (1, 2)], radar=rows)
    assert_echo(File(path=path))
    assert File(path=path, part=0)().data.tolist() == [1, 2]


def test_a_libreoffice_sheet(tmp_path):
    document, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Sheet1")
    for numbers in ROWS:
        sheet.addElement(row := table.TableRow())
        for number in numbers:
            row.addElement(table.TableCell(valuetype="float", value=number))
    document.spreadsheet.addElement(sheet)
    document.save(tmp_path / "a.ods")
    assert_echo(File(path=tmp_path / "a.ods"))


def test_a_reference_in_a_workbook(tmp_path):
    path = workbook(tmp_path / "a.xlsx", strap=[("Time (s)", "Heart (bpm)"), (1, 61.5), (2, 62)])
    assert read_columns(path)["heart_bpm"].tolist() == [61.5, 62]


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compressed_files(tmp_path, suffix, module):
    packed = module.compress(CSV.encode())
    assert_echo(saved(tmp_path, packed, f"a.csv.{suffix}"))
    with pytest.raises(UserError, match=f"b.csv.{suffix} is damaged or cut short"):
        saved(tmp_path, packed[:-40], f"b.csv.{suffix}")()
    with pytest.raises(UserError, match=f"{tmp_path}.c.csv.{suffix} does not give its sample rate"):
        saved(tmp_path, module.compress(b"1\n2\n"), f"c.csv.{suffix}")()


def test_an_archive_with_one_recording_or_several(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {"day/take.csv": CSV, "__MACOSX/day/._take.csv": "x", "README.txt": "Hello"}.items():
            archive.writestr(name, content)
    assert_echo(File(path=tmp_path / "a.zip"))
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("day/other.csv", "time_s,x\n0,1\n1,2\n")
    with pytest.raises(UserError, match=r"part=0.*0: day/other.csv; 1: day/take.csv"):
        File(path=tmp_path / "a.zip")()
    assert_echo(File(path=tmp_path / "a.zip", part=1))


def test_no_copy_is_left_behind(tmp_path, monkeypatch):
    saved(tmp_path, gzip.compress(CSV.encode()), "a.csv.gz")
    (tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    blocks = "{source: {type: file, path: a.csv.gz}, out: {type: write_table, from: source, path: b.csv}}"
    (tmp_path / "a.yaml").write_text(f"version: 1\nblocks: {blocks}")
    command = [sys.executable, "-m", "vitalflow.cli", "run", "a.yaml", "--placement", "processes"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert_echo(File(path=tmp_path / "b.csv"))
    assert not list((tmp_path / "scratch").iterdir())


@pytest.mark.parametrize("form", ["{0.real}{0.imag:+}i", "({0.real}{0.imag:+}j)", "{0.real:e} + {0.imag:e}i"])
def test_complex_numbers_as_text(tmp_path, form):
    cells = [form.format(value) for value in ECHO.tolist()]
    assert_echo(saved(tmp_path, "\n".join(cells), sample_rate=20))
    assert_echo(saved(tmp_path, "time_s,echo\n" + "".join(f"{k / 20},{cell}\n" for k, cell in enumerate(cells))))


@pytest.mark.parametrize("form", ["I:{},Q:{}", "i = {}\tq = {}", ">I:{}\r\n>Q:{}", "\x1b[0;32mI: {} Q: {} n: 3\x1b[0m"])
def test_labelled_lines_among_others(tmp_path, form):
    lines = [form.format(i, q) + "\ndistance: 81.5\nTarget found" * (k % 20 == 7) for k, (_, i, q) in enumerate(ROWS)]
    assert_echo(saved(tmp_path, "\n".join(["Radar v2 ready", "\0\x12Q:1", *lines]), sample_rate=20))


def test_a_serial_monitors_stamps_and_a_damaged_labelled_line(tmp_path):
    lines = [f"10:00:{t:06.3f} -> I:{i},Q:{q}" for t, i, q in ROWS]
    lines[50] = lines[50].partition(",")[0]
    assert_echo(saved(tmp_path, "\n".join(lines)), np.where(np.arange(200) == 50, np.nan, ECHO))


@pytest.mark.parametrize("form", ["{}", "[{}]\n"])
@pytest.mark.parametrize("separator", [",", ", ", " ", "\t", ";"])
def test_one_long_line(tmp_path, separator, form):
    values = np.arange(150_000) / 8
    assert_echo(saved(tmp_path, form.format(separator.join(map(str, values.tolist()))), sample_rate=20), values)


@pytest.mark.parametrize(("name", "scale"), [("Phase", 1), ("unwrapped_phase", 1), ("Phase", 180 / np.pi)])
def test_a_column_called_phase(tmp_path, name, scale):
    phase = np.angle(np.exp(0.3j * np.arange(200)))
    signal = saved(
        tmp_path, f"Time,Amplitude,{name}\n" + "".join(f"{k / 20},1,{scale * v}\n" for k, v in enumerate(phase))
    )()
    assert signal.stream.kind == "phase"
    np.testing.assert_allclose(signal.data, phase)


@pytest.mark.parametrize("has_time", [False, True])
def test_a_few_damaged_lines_are_counted_gaps(tmp_path, has_time):
    header, *lines = [line if has_time else line.partition(",")[2] for line in CSV.splitlines()]
    lines[30], lines[90], lines[150] = lines[30] + "\xfe", header, lines[150] + "," + lines[150]
    file = saved(tmp_path, "\n".join([header, *lines]), sample_rate=20)
    assert_echo(file, np.where(np.isin(np.arange(200), [30, 90, 150]), np.nan, ECHO))
    assert [item for item in file.read() if isinstance(item, Gap)] == [Gap(1)] * 3
    assert "3 line(s) are damaged" in " ".join(file.notes())
    lines[100:140] = ["reset"] * 40
    with pytest.raises(UserError, match=r"a.txt:32: .* is not a number"):
        saved(tmp_path, "\n".join([header, *lines]), sample_rate=20)()


def test_stale_rows_and_a_garbled_stamp_are_gaps(tmp_path):
    header, *lines = CSV.splitlines()
    lines[80] = "77" + lines[80]
    signal = saved(tmp_path, "\n".join([header, "500.0,1,1", "500.05,1,1", *lines]))()
    np.testing.assert_array_equal(signal.data, [np.nan, np.nan, *np.where(np.arange(200) == 80, np.nan, ECHO)])


# A header that the File Meta Sink of GNU Radio 3.10 wrote.
META_HEADER = bytes.fromhex(
    "0907020004737472740b0000000000000096090702000562797465730b0000000000000320090702000463706c780009070200047479706503"
    "00000005090702000473697a650300000008090702000772785f74696d650c000000020b000000000000000004000000000000000009070200"
    "0772785f72617465044059000000000000090702000776657273696f6e03000000000606"
)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        *(("a.pkl", pickle.dumps(ECHO, protocol), "Python pickle.*numpy.save") for protocol in (2, 4, 5)),
        (
            "replay_1.json",
            json.dumps({"cfg": ["sensorStop"], "data": [{"frameData": {}}]}, indent=4),
            "TI's visualizer",
        ),
        ("a.cfile", META_HEADER + bytes(800), "File Meta Sink"),
    ],
    ids=range(5),
)
def test_files_that_cannot_be_read_are_named(tmp_path, name, content, message):
    with pytest.raises(UserError, match=message):
        saved(tmp_path, content, name, sample_rate=20).describe()
