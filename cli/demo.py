"""Watch `vitals` follow a person in a simulated room."""

import argparse
import sys

from .options import add_settings, settings_from

_SPEED = 4


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--speed",
        type=float,
        metavar="TIMES",
        help="pace as a multiple of real time, 0 for as fast as possible (default: 4, or 0 when the output is piped)",
    )
    parser.add_argument("--terminal", action="store_true", help="print rows instead of opening a window")
    add_settings(parser)


def main(args: argparse.Namespace) -> int:
    from ..flowgraphs import Flowgraph
    from ..flowgraphs.runtime.run_request import RunRequest, origin_of
    from ..gui.launch import has_screen, open_window, what_is_missing
    from .console import run_in_console

    graph = Flowgraph.load("vitals")
    in_window = not args.terminal and has_screen()
    if in_window and (missing := what_is_missing()):
        print(f"{missing}\nUsing the terminal instead.", file=sys.stderr)
        in_window = False
    speed = args.speed if args.speed is not None else _SPEED if in_window or sys.stdout.isatty() else 0
    settings = {"input": "scene:room", "source.speed": speed} | settings_from(args)
    plan = graph.plan(settings)
    print("A simulated room: someone walks in, sits down, fidgets, holds their breath and leaves.", file=sys.stderr)
    if in_window:
        return open_window(graph, RunRequest(settings_from(args), speed=plan.step("source").block.settings["speed"]))
    return run_in_console(plan, show_rows=True, origin=origin_of(graph, settings, plan))
