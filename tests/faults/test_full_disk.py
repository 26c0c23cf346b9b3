"""A limit on the size of files stands in for a disk that fills in the middle of a write."""

import contextlib
import errno
import os
from pathlib import Path

import numpy as np
import pytest

from vitalflow.blocks import Signal, UserError
from vitalflow.blocks.core.stored_files import cannot_write, write_atomically
from vitalflow.blocks.core.stream import Column
from vitalflow.blocks.sinks.write_table import WriteTable
from vitalflow.cli import main

resource = pytest.importorskip("resource")
RATES = Signal.of(np.linspace(60, 90, 2000)[:, None], 1, columns=(Column("heart_bpm", "1/min"),))


@contextlib.contextmanager
def room_for(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("size", [5, 1001, 9003])
@pytest.mark.parametrize("suffix", [".csv", ".jsonl"])
def test_a_table_keeps_every_whole_row_that_fitted(tmp_path, suffix, size):
    whole, cut = tmp_path / f"whole{suffix}", tmp_path / f"cut{suffix}"
    WriteTable(path=whole)(RATES)
    with pytest.raises(UserError, match=r"Cannot write .* rows so far are kept"), room_for(size):
        WriteTable(path=cut)(RATES)
    fitted = whole.read_bytes()[:size]
    assert cut.read_bytes() == fitted[: fitted.rfind(b"\n") + 1]


@pytest.mark.parametrize(
    "command",
    ["simulate cw --length 5 --overwrite -o a.csv", "simulate cw --length 5 --overwrite -o a.npz", "report rates.csv"],
)
def test_a_command_says_so_once_and_keeps_the_earlier_files(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    WriteTable(path="rates.csv")(RATES)
    assert main(command.split()) == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    capsys.readouterr()
    with room_for(1000):
        assert main(command.split()) == 2
    (message,) = capsys.readouterr().err.strip().splitlines()
    assert message.startswith("error: Cannot write")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(("code", "fix"), [(errno.ENOSPC, "Free some space"), (errno.EACCES, "another program")])
def test_the_fix_suits_the_cause(code, fix):
    assert fix in cannot_write(Path("a.csv"), OSError(code, os.strerror(code)))


def test_a_file_taken_for_a_folder_gets_a_message(tmp_path):
    (tmp_path / "a.csv").touch()
    with pytest.raises(UserError, match="Cannot write"):
        write_atomically(tmp_path / "a.csv" / "b.html", "text")


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomically(pipe, "text")
        assert reader.read() == b"text"
