"""Generated parts of the manual. Each stands between `<!-- NAME -->` and `<!-- /NAME -->`."""

import argparse
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.core.stored_files import write_atomically

DOCS = Path(__file__).parents[1] / "docs"


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"

    return "\n".join([line(headings), "|" + "---|" * len(headings), *map(line, rows)])


def around_section(page: Path, name: str) -> tuple[str, str]:
    """The page up to the end of the opening marker, and from the closing one on."""
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    try:
        text = page.read_text(encoding="utf-8")
    except OSError as error:
        raise UserError(f"Cannot read {page}: {error.strerror}. Run this in a checkout of the project.") from error
    if text.count(opening) != 1 or text.count(closing) != 1 or text.index(opening) > text.index(closing):
        raise UserError(f"{page} needs one {opening} and, after it, one {closing}. Add them where the figures go.")
    return text[: text.index(opening) + len(opening)], text[text.index(closing) :]


def replace_section(page: Path, name: str, text: str) -> None:
    before, after = around_section(page, name)
    write_atomically(page, f"{before}\n\n{text.strip()}\n\n{after}")


def measure_page(
    page: Path,
    sections: Sequence[str],
    measure: Callable[[Path | None], dict[str, str]],
    arguments: Sequence[str] | None = None,
) -> int:
    """The command line of a benchmark on real recordings. `measure` gives the text of each section."""
    parser = argparse.ArgumentParser(description=f"Measure the figures of docs/{page.name}.")
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("VITALFLOW_DATA") or None,
        help="the folder that holds recordings/ (default: VITALFLOW_DATA)",
    )
    parser.add_argument("--write", action="store_true", help="also replace the figures on the page")
    args = parser.parse_args(arguments)
    try:
        if args.data is not None and not (args.data / "recordings" / "index.csv").is_file():
            raise UserError(f"{args.data} has no recordings/index.csv. Name the folder that holds recordings/.")
        if args.write and args.data is None:
            raise UserError("--write without the recordings would blank the real figures. Name them with --data.")
        for name in sections if args.write else ():
            around_section(page, name)  # fail before minutes of measuring
        measured = measure(args.data)
        print("\n\n".join(measured.values()))
        for name, text in measured.items() if args.write else ():
            replace_section(page, name, text)
    except UserError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0
