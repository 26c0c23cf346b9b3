"""Arguments that several subcommands share."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..flowgraphs import Flowgraph


def assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=VALUE. Write it as in carrier_hz=60e9.")
    return name.strip(), value


def add_flowgraph(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("flowgraph", metavar="FLOWGRAPH", help="a YAML file, or a name from `vitalflow flowgraphs`")
    parser.add_argument("--input", metavar="PATH", help="the recording to read")
    parser.add_argument("--source", metavar="TYPE", help="read from this source block instead, such as a live radar")
    add_settings(parser)


def add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="PATH", help="the table to write: .csv or .jsonl")
    add_set(parser, "set a variable, a parameter of the source, or a block.parameter")


def add_set(parser: argparse.ArgumentParser, purpose: str) -> None:
    help = f"{purpose}; may be repeated"
    parser.add_argument("--set", action="append", default=[], type=assignment, metavar="NAME=VALUE", help=help)


def settings_from(args: argparse.Namespace) -> dict[str, Any]:
    paths = {name: value for name in ("input", "output") if (value := getattr(args, name, None)) is not None}
    return dict(args.set) | paths


def flowgraph_from(args: argparse.Namespace) -> "Flowgraph":
    from ..blocks.core.errors import UserError
    from ..flowgraphs import Flowgraph
    from ..flowgraphs.planning.overrides import replace_source

    graph = Flowgraph.load(args.flowgraph)
    if args.source:
        if args.input and "path" not in graph.block_class(args.source).parameters:
            raise UserError(f"'{args.source}' reads no file. Give either --source or --input.")
        replace_source(graph, args.source)
    return graph


class _SetKey(argparse.Action):
    """Puts the key into the environment, where every socket and process of the run finds it."""

    def __call__(self, parser: argparse.ArgumentParser, args: argparse.Namespace, value: Any, *_: Any) -> None:
        if value == "":  # as from an unset shell variable
            raise argparse.ArgumentError(self, "the path is empty. Name a file from `vitalflow keys`.")
        os.environ["VITALFLOW_KEY"] = "insecure" if self.dest == "insecure" else str(Path(value).absolute())


def add_key(parser: argparse.ArgumentParser) -> None:
    either = parser.add_mutually_exclusive_group()
    either.add_argument(
        "--key", action=_SetKey, metavar="PATH", help="a file from `vitalflow keys`, for other machines"
    )
    either.add_argument("--insecure", action=_SetKey, nargs=0, help="reach other machines without a key")
