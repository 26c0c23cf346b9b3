"""List the built-in flowgraphs, or print one to start your own from."""

import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="a built-in flowgraph")


def main(args: argparse.Namespace) -> int:
    from ..blocks.core.errors import UserError, suggest
    from ..flowgraphs.document.model import Document, builtin_names, builtin_text

    names = builtin_names()
    if args.name is None:
        for name in names:
            print(f"{name:{max(map(len, names))}}  {Document.load(name).description.partition('. ')[0].rstrip('.')}.")
        print("\nTo start your own from one: vitalflow flowgraphs NAME > mine.yaml")
    elif args.name in names:
        print(builtin_text(args.name), end="")
    else:
        raise UserError(f"There is no built-in flowgraph '{args.name}'. {suggest(args.name, names)}")
    return 0
