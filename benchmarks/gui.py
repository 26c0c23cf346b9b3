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
from .speed._recordings import write_displacement

RATE = 20
SCENE = f"""\
version: 1
length_s: 60
radar: {{type: fmcw, sample_rate: {RATE}, samples: 256, receivers: 4}}
people: [{{range_m: 1.2}}]
"""
JUMPS = 30
WARM_UP_S, TIMED_S = 3, 8
SIZE = (1366, 768)


class TimedWindow(MainWindow):
    """Notes when each repaint ends, and the newest radar frame that it shows."""

    def __init__(self, settings):
        self.paints = []
        super().__init__(settings)

    def event(self, event):
        handled = super().event(event)
        if event.type() == QEvent.UpdateRequest and (panel := self.monitor.panels.get("iq_plot")):
            times = panel.scope._times
            if len(times) and (not self.paints or times[-1] > self.paints[-1][1]):
                self.paints.append((time.time(), times[-1]))
        return handled


def start(window: MainWindow, folder: Path, length_s: float, pace: float) -> None:
    """`vitals`, with its own scopes, on the clocked radar."""
    (folder / "scene.yaml").write_text(SCENE)
    graph = Flowgraph.load("vitals")
    paths = {"scene": str(folder / "scene.yaml"), "clock": str(folder / "clock")}
    graph.yaml["blocks"]["source"] = {"type": "clocked_radar", "length_s": length_s, "pace": pace, **paths}
    window.open_graph(graph, RunRequest(speed=0, paced=True))
    window.show_view(MONITOR)
    run_until(window, lambda: bool(window.monitor.panels))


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


def night(folder: Path, hours: float) -> tuple[float, np.ndarray, float]:
    """The seconds to analyse a night at 50 Hz and to paint each jump in it, and the window's highest MB."""
    path = write_displacement(folder / "night.csv", hours)
    with fresh_window(*SIZE) as window:
        began, process, sizes, jumps_s = time.perf_counter(), psutil.Process(), [], []
        window.files.play(path)
        run_until(window, lambda: sizes.append(process.memory_info().rss))
        analysis_s = time.perf_counter() - began
        for time_s in np.random.default_rng(0).uniform(0, hours * 3600, JUMPS):
            began = time.perf_counter()
            window.player.head.jump(time_s)
            window.player.frame()
            window.repaint()
            jumps_s.append(time.perf_counter() - began)
            sizes.append(process.memory_info().rss)
    return analysis_s, np.array(jumps_s), max(sizes) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8, help="length of the simulated night")
    parser.add_argument("--write", action="store_true", help="also replace the figures in docs/gui.md")
    args = parser.parse_args()
    os.environ["VITALFLOW_PLUGINS"] = str(Path(__file__).with_name("gui_plugins"))
    load = psutil.getloadavg()[0]
    with TemporaryDirectory() as name:
        rate, delays_ms = timing(Path(name), pace=1)
        analysis_s, jumps_s, window_mb = night(Path(name), args.hours)
    delays = ", ".join(f"{ms:.0f}" for ms in np.percentile(delays_ms, [50, 99, 100]))
    rows = [
        (f"Repaints a second, for {RATE} frames a second", f"{rate:.1f}"),
        ("From a sample to the painted I/Q scope: median, 99th percentile, worst", f"{delays} ms"),
        (f"Opening a night of {args.hours:g} h, and analysing it while the window plays it", f"{analysis_s:.0f} s"),
        (f"A jump in that night: median and worst of {JUMPS}", f"{np.median(jumps_s):.2f}, {jumps_s.max():.2f} s"),
        ("The window's highest memory during that night", f"{window_mb:.0f} MB"),
    ]
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, load average {load:.1f} at the start."
    text = f"{markdown_table(('Measure', 'Result'), rows)}\n\n{machine}"
    print(text)
    if args.write:
        replace_section(DOCS / "gui.md", "speed", text)


if __name__ == "__main__":
    main()
