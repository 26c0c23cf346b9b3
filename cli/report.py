"""Turn a result table into one HTML page.

It shows occupancy, rates, events and a summary, and with a reference the errors and Bland-Altman plots.
References and their options are those of `vitalflow evaluate`.
"""

import argparse
from pathlib import Path

from .paths import matching, user_path
from .scoring import add_scoring, rules_from


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s RESULT [--output PATH] [--reference PATH [PATH ...]] [options]"
    parser.add_argument("result", type=user_path, metavar="RESULT", help="a table from `vitalflow run`")
    parser.add_argument(
        "-o", "--output", type=user_path, metavar="PATH", help="the page (default: RESULT, ending in .html)"
    )
    add_scoring(parser, required=False)


def main(args: argparse.Namespace) -> int:
    from ..analysis.evaluation.comparison import compare
    from ..analysis.evaluation.references import assign
    from ..analysis.report.page import page
    from ..analysis.report.people import read_people
    from ..blocks.core.stored_files import write_atomically
    from ..blocks.sinks.origins import origin_of_table

    results, people = read_people(args.result)
    output = args.output or args.result.with_suffix(".html")
    _check_target(output)
    comparison = None
    if args.reference:
        (references,) = assign([args.result], matching(args.reference))
        comparison = compare(results, references, rules_from(args), fits_offset=args.offset == "auto")
    title = args.result.name.encode(errors="replace").decode()  # a file's name need not be valid Unicode
    write_atomically(output, page(title, people, comparison, origin=origin_of_table(args.result)))
    print(f"Wrote {output}")
    return 0


def _check_target(path: Path) -> None:
    from ..analysis.report.page import MARK
    from ..blocks.core.errors import UserError

    try:
        if path.is_dir():
            raise UserError(f"{path} is a folder. Name a file, such as {path / 'report.html'}.")
        if path.suffix.lower() not in (".html", ".htm"):
            raise UserError(f"A report is a web page, so it cannot be {path}. End the name in .html.")
        if not path.exists():
            return
        if path.is_file():
            with path.open(encoding="utf-8", errors="replace") as file:
                if file.read(len(MARK)) in (MARK, ""):
                    return
    except OSError as error:
        raise UserError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error
    raise UserError(f"{path} exists and is not a report, so it is kept. Choose another name with --output.")
