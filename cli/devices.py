"""List the radars that are plugged in, or check one's set-up.

The list opens no port and sends nothing. With --source, the device is started and watched for ten seconds, while
someone sits still in front of it.
"""

import argparse
import itertools
import shlex
import subprocess
import sys
from collections.abc import Mapping
from typing import Any

from .options import add_set


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--source", metavar="TYPE", help="check the set-up of this source, such as ti_uart")
    add_set(parser, "set a parameter of the source")


def main(args: argparse.Namespace) -> int:
    from ..blocks.core.errors import UserError

    if args.source:
        return _check(args.source, dict(args.set))
    if args.set:
        raise UserError("--set needs a source to check. Add --source TYPE, as `vitalflow devices` shows it.")
    _list()
    return 0


def _list() -> None:
    from ..blocks.core.registry import block_type
    from ..blocks.devices.discovery import find_devices

    found = find_devices()
    for place, guesses in itertools.groupby(found, lambda each: each.place):
        print(place)
        for number, guess in enumerate(guesses):
            unknown = [name for name, each in block_type(guess.source).parameters.items() if each.required]
            settings = guess.settings | {name: name.upper() for name in unknown if name not in guess.settings}
            print(f"  {'Or' if number else 'Likely'} {guess.name}:\n    {_run_command(guess.source, settings)}")
    if not found:
        print("No serial port or sound input was found. Check the cable, and on Windows the board's driver.")
    else:
        print("\nTo check a set-up, or to measure its SAMPLE_RATE, put `devices` in the place of `run vitals`.")


def _check(type_name: str, settings: dict[str, Any]) -> int:
    from ..analysis.setup_check import LENGTH_S, check_setup, source_to_check
    from ..blocks.core.block import Source
    from ..blocks.core.errors import UserError
    from ..blocks.core.registry import block_type

    if not issubclass(cls := block_type(type_name), Source):
        raise UserError(f"'{type_name}' is not a source. `vitalflow devices` shows which one suits your radar.")
    settings = {name: value for name, value in settings.items() if value != name.upper()}
    source = source_to_check(cls, settings)
    print(f"Checking for {LENGTH_S:g} s. Sit still in front of the radar.", file=sys.stderr)
    verdict = check_setup(source)
    print(verdict)
    if verdict.measured_rate and (rate := cls.parameters.get("sample_rate")) and rate.required:
        settings.setdefault("sample_rate", f"{verdict.measured_rate:.4g}")
    print(f"\n{_run_command(type_name, {name: value for name, value in settings.items() if name != 'dump'})}")
    return 0


def _run_command(source: str, settings: Mapping[str, Any]) -> str:
    words = ["vitalflow", "run", "vitals", "--source", source]
    for name, value in settings.items():
        words += ["--set", f"{name}={str(value).lower() if isinstance(value, bool) else value}"]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
