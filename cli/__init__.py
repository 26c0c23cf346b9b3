"""The `vitalflow` command. Each subcommand is a module with `configure(parser)` and `main(args)`."""

import argparse
import atexit
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence

__all__ = ["main"]

COMMANDS = (
    "demo",
    "gui",
    "run",
    "check",
    "info",
    "devices",
    "blocks",
    "flowgraphs",
    "simulate",
    "calibrate",
    "train",
    "evaluate",
    "report",
    "batch",
    "control",
    "keys",
    "new-block",
)
_ALLOCATIONS_PER_COLLECTION = 50_000
_ENDED_BY_SIGINT, _ENDED_BY_SIGPIPE = 130, 141


def build_parser() -> argparse.ArgumentParser:
    """Subcommands import NumPy and numba only when they run, so that help is instant."""
    parser = argparse.ArgumentParser(
        prog="vitalflow",
        description="Presence, breathing and heart rate from radar. A research tool, not a medical device.",
        epilog="Start with: vitalflow demo",
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in COMMANDS:
        module = importlib.import_module(f".{name.replace('-', '_')}", __package__)
        text = module.__doc__ or ""
        command = commands.add_parser(name, help=text.partition("\n")[0], description=text)
        module.configure(command)
        command.set_defaults(main=module.main)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 2 for the user's mistake and 1 for a failed run."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a legacy code page cannot hold every column's name
    if arguments is None:  # the process is ours: searching the libraries' objects for garbage slows start and exit
        gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
        atexit.register(gc.freeze)
    parser = build_parser()
    args = parser.parse_args(arguments)
    if args.version:
        from importlib.metadata import version

        print(f"vitalflow {version('vitalflow')}")
        return 0
    if "main" not in args:
        parser.print_help()
        return 0
    try:
        return _run(args)
    except KeyboardInterrupt:
        return _ENDED_BY_SIGINT
    except BrokenPipeError:  # as in `vitalflow blocks | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _ENDED_BY_SIGPIPE


def _run(args: argparse.Namespace) -> int:
    from ..blocks.core.errors import UserError

    try:
        code: int = args.main(args)
    except UserError as error:
        for line in str(error).splitlines():
            print(f"error: {line}", file=sys.stderr)
        return 2
    except Exception as error:
        from ..flowgraphs import RunError  # only now, since commands that run nothing start sooner without it

        if not isinstance(error, RunError):
            raise
        sys.stdout.flush()  # raises again if the cause is a reader that has left, as `head` does
        print(f"{error.details}error: {error}", file=sys.stderr)
        return 1
    sys.stdout.flush()
    return code
