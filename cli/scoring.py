"""The options by which `evaluate` and `report` score results against a reference."""

import argparse
import math
from typing import TYPE_CHECKING

from .paths import user_path

if TYPE_CHECKING:
    from ..analysis.evaluation.rules import Rules


def seconds(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def offset(text: str) -> float | str:
    return text if text == "auto" else seconds(text)


def duration(text: str) -> float:
    if (value := seconds(text)) < 0:
        raise argparse.ArgumentTypeError(f"{text} is negative. Give 0 or more seconds.")
    return value


def window(text: str) -> float:
    if (value := seconds(text)) <= 0:
        raise argparse.ArgumentTypeError(f"A window of {text} s holds no beats. Give one such as 20.")
    return value


def add_scoring(parser: argparse.ArgumentParser, *, required: bool) -> None:
    parser.add_argument(
        "--reference",
        nargs="+",
        action="extend",
        required=required,
        type=user_path,
        metavar="PATH",
        help="reference files, or their folder; x.beats.csv goes with the table x.csv",
    )
    for flag, kind, default, text in (
        ("--warm-up", duration, 25.0, "score rates from this time on"),
        ("--settle", duration, 15.0, "leave presence unscored this long after the start or a change"),
        ("--window", window, 20.0, "average the beats of this long before each moment"),
        ("--offset", offset, 0.0, "add this to the reference's times; auto fits it to the rates"),
        ("--end", seconds, None, "score nothing after this time"),
        ("--max-age", duration, None, "an older row is a blank (default: 1.5 row steps, at least 1.5)"),
    ):
        ending = "" if default is None else f" (default: {default:g})"
        parser.add_argument(flag, type=kind, default=default, metavar="S", help=text + ending)
    for flag, what in (("--ecg", "a raw ECG"), ("--belt", "a breathing belt")):
        parser.add_argument(flag, metavar="NAME", help=f"the column or EDF channel of {what}, if its name does not say")
    parser.add_argument("--reference-rate", type=float, metavar="HZ", help="the rate of a raw signal that has no times")


def rules_from(args: argparse.Namespace) -> "Rules":
    from ..analysis.evaluation.rules import Rules

    offset_s, raw = 0.0 if args.offset == "auto" else args.offset, (args.ecg, args.belt, args.reference_rate)
    return Rules(args.warm_up, args.settle, args.window, offset_s, args.end, args.max_age, *raw)
