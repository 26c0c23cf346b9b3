"""Memory as recordings grow tenfold: `python -m benchmarks.growth [--write]`. It needs 11 GB of /tmp."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from .pages import DOCS, markdown_table, replace_section
from .speed._recordings import FRAME_BYTES, FRAME_RATE, write_capture, write_displacement


def measure(title: str, recording: Path) -> list[str]:
    command = [sys.executable, "-m", "vitalflow.cli", "run", "vitals", "--quiet", "--input", recording]
    peak = 0
    with subprocess.Popen([*command, "--output", recording.with_name("rates.csv")]) as run:
        watched = psutil.Process(run.pid)
        while run.poll() is None:
            peak = max(peak, watched.memory_info().rss)
            time.sleep(0.05)
    if run.returncode:
        raise SystemExit(f"The run on {title} failed.")
    recording.unlink()
    return [title, f"{peak / 1e6:.0f} MB"]


def table(folder: Path) -> str:
    seconds_per_gb = 1e9 / FRAME_BYTES / FRAME_RATE
    rows = [measure(f"A {gb} GB capture", write_capture(folder / "a.bin", gb * seconds_per_gb)) for gb in (1, 10)]
    rows += [
        measure(f"{hours} hours of displacement", write_displacement(folder / "b.csv", hours)) for hours in (8, 80)
    ]
    return markdown_table(["`vitals` on", "Peak memory"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        text = table(Path(name))
    print(text)
    if "--write" in sys.argv:
        replace_section(DOCS / "performance.md", "growth", text)
