"""Frame rate, delay and memory of the window, on a simulated radar: python -m benchmarks.gui [--write]"""

import argparse
import os
import platform
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from PyQt5.QtCore import QEvent

from vitalflow.flowgraphs import Flowgraph
from vitalflow.flowgraphs.runtime.run_request import RunRequest
from vitalflow.gui.window import MONITOR, MainWindow

from .driving import fresh_window, run_until
from .pages import DOCS, markdown_table, replace_section

RATE = 20
SCENE = f"""\
version: 1
length_s: 60
radar: {{type: fmcw, sample_rate: {RATE}, samples: 256, receivers: 4}}
people: [{{range_m: 1.2}}]
"""
SCOPES = 6
WARM_UP_S, TIMED_S = 5, 15
SIZE = (1366, 768)


class TimedWindow(MainWindow):
    """Notes when each repaint ends, and the newest radar frame that it shows."""

    def __init__(self, settings):
        self.paints, self._newest = [], None
        super().__init__(settings)
        append = self.monitor.append

        def noting(chunks):
            append(chunks)
            if (panel := self.monitor.panels.get("iq_plot")) and panel.wire in chunks:
                self._newest = chunks[panel.wire][-1].times[-1]

        self.monitor.append = noting

    def event(self, event):
        handled = super().event(event)
        if event.type() == QEvent.UpdateRequest and self._newest is not None:
            self.paints.append((time.time(), self._newest))
            self._newest = None
        return handled


def start(window: MainWindow, folder: Path, length_s: float, pace: float) -> None:
    """`vitals`, with its own scopes, on the clocked radar."""
    (folder / "scene.yaml").write_text(SCENE)
    graph = Flowgraph.load("vitals")
    paths = {"scene": str(folder / "scene.yaml"), "clock": str(folder / "clock")}
    graph.yaml["blocks"]["source"] = {"type": "clocked_radar", "length_s": length_s, "pace": pace, **paths}
    window.open_graph(graph, RunRequest(speed=0))
    window.show_view(MONITOR)
    run_until(window, lambda: bool(window.monitor.panels))
    if len(window.monitor.panels) != SCOPES:
        raise SystemExit(f"vitals has {len(window.monitor.panels)} scopes, but the targets are for {SCOPES}.")


def timing(folder: Path, pace: float) -> tuple[float, np.ndarray]:
    """Repaints with new samples a second, and each frame's delay in ms from being due to being painted."""
    with fresh_window(*SIZE, TimedWindow) as window:
        start(window, folder, (WARM_UP_S + TIMED_S) * pace, pace)
        run_until(window, lambda: False)
        painted_at, shown_s = np.array(window.paints).T
    began = float((folder / "clock").read_text())
    frames = np.arange(WARM_UP_S * pace * RATE, round(shown_s[-1] * RATE))
    first_shown = np.searchsorted(np.round(shown_s * RATE), frames)
    delays_ms = 1000 * (painted_at[first_shown] - began - frames / RATE / pace)
    timed = painted_at[painted_at > began + WARM_UP_S]
    return (len(timed) - 1) / (timed[-1] - timed[0]), delays_ms


def memory(folder: Path, hours: float) -> np.ndarray:
    """Resident MB of the window and of the run, after an eighth of the time and near its end."""
    readings = []
    with fresh_window(*SIZE) as window:
        start(window, folder, hours * 3600 * 2, 0)
        processes = psutil.Process(), psutil.Process(window.runner.session.process.pid)
        for share in (1 / 8, 1 / 2, 1):
            run_until(window, lambda share=share: window.runner.time_s >= share * hours * 3600)
            readings.append([process.memory_info().rss / 1e6 for process in processes])
    return np.array(readings).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8, help="length of the simulated night")
    parser.add_argument("--write", action="store_true", help="also replace the figures in docs/gui.md")
    args = parser.parse_args()
    os.environ["VITALFLOW_PLUGINS"] = str(Path(__file__).with_name("gui_plugins"))
    load = psutil.getloadavg()[0]
    with TemporaryDirectory() as name:
        rate, delays_ms = timing(Path(name), pace=1)
        fast_rate, _ = timing(Path(name), pace=2)
        window_mb, run_mb = memory(Path(name), args.hours)
    after = f"after {args.hours / 8:g}, {args.hours / 2:g} and {args.hours:g} simulated hours"
    rows = [
        ("Repaints a second, in real time", f"{RATE}, one for each frame", f"{rate:.1f}"),
        ("Repaints a second, at 2×", "30", f"{fast_rate:.1f}"),
        (
            "Sample to painted I/Q scope: median, 99th percentile, worst",
            "under 100 ms",
            ", ".join(f"{ms:.0f}" for ms in np.percentile(delays_ms, [50, 99, 100])) + " ms",
        ),
        (f"Memory of the window {after}", "flat", ", ".join(f"{mb:.0f}" for mb in window_mb) + " MB"),
        (f"Memory of the run {after}", "flat", ", ".join(f"{mb:.0f}" for mb in run_mb) + " MB"),
    ]
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, load average {load:.1f} at the start."
    text = f"{markdown_table(('Measure', 'Target', 'Measured'), rows)}\n\n{machine}"
    print(text)
    if args.write:
        replace_section(DOCS / "gui.md", "speed", text)


if __name__ == "__main__":
    main()
