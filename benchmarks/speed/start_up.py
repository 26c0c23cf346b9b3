"""How long the command takes to get going."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from . import Row
from ._recordings import write_capture

ROUNDS = 5


def _seconds(*arguments: str, **environment: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - began


def rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        capture = write_capture(Path(name) / "short.bin", seconds=20)
        run = ("run", "vitals", "--input", str(capture), "--output", str(capture.with_name("rates.csv")))
        commands = [("-c", "import numba"), ("-m", "vitalflow.cli", "--help"), ("-m", "vitalflow.cli", *run)]
        laps = [[_seconds(*command) for command in commands] for _ in range(ROUNDS + 1)][1:]
        first_s = _seconds(*commands[-1], NUMBA_CACHE_DIR=str(Path(name, "empty")))
    numba, help_s, run_s = map(statistics.median, zip(*laps, strict=True))
    works = {"`vitalflow --help`": help_s, "The first `run vitals`": first_s, "A later one, on a short file": run_s}
    return [
        Row(work, f"{seconds:.2f} s", f"{seconds / numba:.1f} times `import numba`, which takes {numba:.2f} s")
        for work, seconds in works.items()
    ]
