"""Run a flowgraph."""

import argparse
import sys
from pathlib import Path

from .options import add_flowgraph, add_key, flowgraph_from, settings_from


def configure(parser: argparse.ArgumentParser) -> None:
    add_flowgraph(parser)
    parser.add_argument(
        "--placement",
        choices=("auto", "single", "threads", "processes"),
        help="threads and processes to use; the output is the same (default: the flowgraph's, or auto)",
    )
    parser.add_argument("--realtime", action="store_true", help="replay files at the pace they were recorded")
    parser.add_argument(
        "--control", metavar="[HOST:]PORT", help="the control socket (default: any loopback port, open only to you)"
    )
    parser.add_argument("--host", metavar="NAME", help="run only the share of one machine under `hosts:`")
    add_key(parser)
    parser.add_argument("--record", metavar="PATH", help="also save what the source gives, as an HDF5 recording")
    parser.add_argument("--gui", action="store_true", help="run it in a window, with its scopes")
    parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")


def main(args: argparse.Namespace) -> int:
    from ..blocks.core.errors import UserError
    from ..flowgraphs.runtime.run_request import RunRequest, attach_recorder, origin_of
    from .console import run_in_console

    graph, settings = flowgraph_from(args), settings_from(args)
    if args.host and (args.gui or args.control):
        raise UserError("--host takes its control socket from `hosts:`. Watch it with `vitalflow gui --attach`.")
    if args.gui:
        from ..gui.launch import open_window

        paced = bool(args.realtime or args.control or args.record)
        request = RunRequest(settings, placement=args.placement, control=args.control, record=args.record, paced=paced)
        return open_window(graph, request)
    if args.host:
        from ..flowgraphs.planning.hosts import plan_share

        plan, control = plan_share(graph, args.host, settings, lambda line: print(line, file=sys.stderr, flush=True))
    else:
        plan, control = graph.plan(settings), args.control
    if args.record:
        attach_recorder(plan, Path(args.record))
    return run_in_console(
        plan,
        placement=args.placement,
        realtime=args.realtime,
        control=control,
        quiet=args.quiet,
        origin=None if args.host else origin_of(graph, settings, plan),
    )
