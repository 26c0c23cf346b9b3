"""`python -m benchmarks.speed [ROW...] [--write]`: measure, and print or write the table of docs/performance.md."""

import argparse
import importlib
import os
import pkgutil
import platform
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from vitalflow.blocks.core.errors import UserError, suggest

from ..pages import DOCS, around_section, markdown_table, replace_section
from . import Row

PAGE, SECTION = DOCS / "performance.md", "speed"
_FIRST = ("chain", "range_fft", "wire")


def measurements() -> dict[str, Callable[[], list[Row]]]:
    """The `rows` of each module that has one, in the order of the table."""
    found = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    names = dict.fromkeys([*_FIRST, *(name for name in found if not name.startswith("_"))])
    modules = {name: importlib.import_module(f"{__package__}.{name}") for name in names}
    return {name: module.rows for name, module in modules.items() if hasattr(module, "rows")}


def machine() -> str:
    processor = platform.processor() or platform.machine()
    cpuinfo = Path("/proc/cpuinfo")
    for line in cpuinfo.read_text().splitlines() if cpuinfo.exists() else ():
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "pyzmq"))
    return (
        f"{os.cpu_count()} cores of {processor}; {platform.system()}, Python {platform.python_version()}, {libraries}"
    )


def main() -> int:
    known = measurements()
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description="Measure speed against the peers.")
    parser.add_argument("names", nargs="*", metavar="ROW", help=f"any of {', '.join(known)} (default: all)")
    parser.add_argument("--write", action="store_true", help=f"also replace the table in docs/{PAGE.name}")
    args = parser.parse_args()
    try:
        for name in args.names:
            if name not in known:
                raise UserError(f"There is no row '{name}'. {suggest(name, known)}")
        if args.write and args.names:
            raise UserError("--write replaces the whole table. Name no rows with it.")
        if args.write:
            around_section(PAGE, SECTION)  # fail before minutes of measuring
        rows: list[Row] = []
        for name in args.names or known:
            print(f"Measuring {name}...", file=sys.stderr)
            rows += known[name]()
        cells = [(row.work, row.measured, row.detail) for row in rows]
        table = markdown_table(("Work", "Result", "Detail"), cells)
        text = f"{table}\n\nMeasured by `python -m benchmarks.speed` on {machine()}."
        print(text)
        if args.write:
            replace_section(PAGE, SECTION, text)
    except UserError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
