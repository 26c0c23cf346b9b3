"""Take the README's picture of the window: python -m benchmarks.screenshot"""

import argparse
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QImage

from vitalflow.flowgraphs import Flowgraph
from vitalflow.flowgraphs.runtime.run_request import RunRequest
from vitalflow.gui.theme import DARK, LIGHT
from vitalflow.gui.window import BOTH, VIEWS

from .driving import fresh_window, run_until, wait
from .pages import DOCS

MAX_BYTES = 300_000


def main() -> None:
    parser = argparse.ArgumentParser(description="Photograph the window while a flowgraph runs on a simulated scene.")
    parser.add_argument("flowgraph", nargs="?", default="vitals")
    parser.add_argument("--output", type=Path, default=DOCS / "screenshot.png")
    parser.add_argument("--size", type=int, nargs=2, default=(1600, 1000), metavar=("WIDTH", "HEIGHT"))
    parser.add_argument("--at", type=float, default=62, metavar="SECONDS", help="the moment of the scene")
    parser.add_argument("--view", choices=VIEWS, default=BOTH)
    parser.add_argument("--light", action="store_true")
    args = parser.parse_args()
    with fresh_window(*args.size) as window:
        window.set_theme(LIGHT if args.light else DARK)
        window.open_graph(Flowgraph.load(args.flowgraph), RunRequest())
        window.show_view(args.view)
        run_until(window, lambda: False)
        window.player.head.jump(args.at)
        window.banner.hide()
        wait(0.3)
        picture = window.grab().toImage().convertToFormat(QImage.Format_RGB888)
    picture.save(str(args.output), "PNG", 0)
    if args.output.stat().st_size > MAX_BYTES:
        picture.convertToFormat(QImage.Format_Indexed8, Qt.ThresholdDither).save(str(args.output), "PNG", 0)
    print(f"{args.output}: {args.output.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
