import json
import sys

import numpy as np
import pytest

from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.core.runner import Runner
from vitalflow.blocks.core.state import State
from vitalflow.blocks.core.stream import Column, Signal
from vitalflow.blocks.sinks.memory import MemorySink
from vitalflow.blocks.sinks.terminal import Terminal
from vitalflow.blocks.sinks.write_table import WriteTable
from vitalflow.blocks.sources.array import ArraySource
from vitalflow.blocks.sources.file import File
from vitalflow.blocks.tables.columns import Merge, SelectColumns, TakeColumn
from vitalflow.blocks.testing import stock_signals

RESULTS = Signal.of(
    [[0, np.nan, State.NOBODY], [1, 15.25, State.MEASURING]],
    1,
    columns=(Column("present"), Column("breathing_bpm", "1/min"), State.column()),
    start_s=1.0,
)
TEXT = "time_s,present,breathing_bpm,state\n1,0,,nobody\n2,1,15.25,measuring\n"


def test_results_are_written_and_read_back(tmp_path):
    WriteTable(path=tmp_path / "a.csv")(RESULTS)
    assert (tmp_path / "a.csv").read_text() == TEXT
    again = File(path=tmp_path / "a.csv")()
    assert again.stream == RESULTS.stream
    np.testing.assert_array_equal(again.data, RESULTS.data)


def test_json_lines(tmp_path):
    for _ in range(2):
        WriteTable(path=tmp_path / "a.jsonl")(RESULTS)
    first, _ = map(json.loads, (tmp_path / "a.jsonl").read_text().splitlines())
    assert first == {"time_s": 1, "present": 0, "breathing_bpm": None, "state": "nobody"}


@pytest.mark.parametrize("kind", ["iq", "phase", "displacement"])
def test_signals_read_back_and_are_not_replaced_unasked(tmp_path, kind):
    signal, path = stock_signals()[kind], tmp_path / "a.csv"
    WriteTable(path=path)(signal)
    WriteTable(path=path)(RESULTS)
    np.testing.assert_allclose(File(path=tmp_path / "a.1.csv")().data, signal.data, rtol=1e-10)
    WriteTable(path=path, overwrite=True)(RESULTS)
    assert (path.read_text(), len(list(tmp_path.iterdir()))) == (TEXT, 2)


def test_an_earlier_result_lasts_until_the_first_row(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("time_s,heart_bpm\n1,70\n")
    runner = Runner(WriteTable(path=path), [RESULTS.stream])
    runner.start()
    runner.push(0, RESULTS.data[:0])
    assert path.read_text() == "time_s,heart_bpm\n1,70\n"
    runner.push(0, RESULTS.data[:])
    assert path.read_text() == TEXT
    runner.block.close()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("no/a.csv", "no folder"),
        ("a.xlsx", "End the name"),
        ("", "a folder"),
        pytest.param("a" * 300, "Cannot write", id="long"),
    ],
)
def test_unusable_outputs(tmp_path, name, message):
    with pytest.raises(UserError, match=message):
        WriteTable(path=tmp_path / name).describe(RESULTS.stream)


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    WriteTable(path=tmp_path / "a.csv")(Signal.of([[0]], 1, columns=(Column("=a", labels=('+b,"c"',)),)))
    assert (tmp_path / "a.csv").read_text() == 'time_s,\'=a\n0,"\'+b,""c"""\n'


def test_terminal(capsys, monkeypatch):
    Terminal(step_s=1)(RESULTS)
    lines = ["   1.0 s  nobody", "   2.0 s  present  breathing 15.2/min"]
    assert capsys.readouterr().out.splitlines() == lines
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    Terminal()(RESULTS)
    shown = capsys.readouterr().out
    assert shown.endswith(f"\r\x1b[J{lines[1]}\n")
    assert shown.count("\n") == 1


def test_through_memory():
    sink = MemorySink()
    sink(ArraySource(signal=RESULTS, chunk_samples=1)())
    np.testing.assert_array_equal(sink.signal.data, RESULTS.data)


def test_merge_select_and_column():
    merged = Merge()(RESULTS, Signal.of(np.arange(30.0), 10, name="level"))
    picked = SelectColumns(columns="x=level, present")(merged)
    assert (picked.stream.column_names, picked.data.tolist()) == (("x", "present"), [[10, 0], [20, 1]])
    assert TakeColumn(column="x")(picked).data.tolist() == [10, 20]
    with pytest.raises(UserError, match="called 'present'"):
        Merge()(RESULTS, picked)
    with pytest.raises(UserError, match="Did you mean 'present'"):
        TakeColumn(column="presnt")(picked)
