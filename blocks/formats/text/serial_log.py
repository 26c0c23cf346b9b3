"""Saved serial output whose numbers have labels, and files that hold all their numbers in one line."""

import csv
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from ..converted import Converted
from ..recording import CHUNK_BYTES, Match, Options
from .cells import is_number, parse_complex
from .clock_times import parse_clock
from .serial_line import LineKinds, is_other, parse_line
from .text_file import encoding_of, is_text

_HEAD_BYTES = 1 << 16
_FEWEST_LINES, _AS_COMMON = 4, 0.8
_FEWEST_IN_A_LINE = 16
_STAMPED = re.compile(r"\s*(\[[^\]]{8,40}\]|\S{8,20}(?= -> ))(?: -> )?(.*)", re.DOTALL)


def _head_lines(head: bytes) -> list[str]:
    return [line for line in head.decode(encoding_of(head), "replace").splitlines() if line.strip()]


def _split_stamp(line: str) -> tuple[str, str]:
    """The clock time that a serial monitor put before a line, if any, and the line itself."""
    found = _STAMPED.match(line)
    return (found[1], found[2]) if found and parse_clock(found[1]) else ("", line)


def _kinds_of(lines: list[str]) -> LineKinds:
    kinds = LineKinds()
    for line in lines:
        kinds.add(parse_line(_split_stamp(line)[1]))
    return kinds


class LabelledLines(Converted):
    format_name = "serial log with labels"

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        kinds = _kinds_of(_head_lines(head)[:400]) if is_text(head) and re.search(rb"[:=]", head) else LineKinds()
        # Settings above a table have labels too, but each of them comes only once.
        return Match.LIKELY if any(kinds.usual) and kinds.counts[kinds.usual] >= _FEWEST_LINES else Match.NO

    @classmethod
    def convert(cls, path: Path, options: Options, folder: Path, notes: list[str]) -> tuple[Path, Options]:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        lines = _head_lines(head)
        counts, wanted = _kinds_of(lines).counts, {name.lower() for name in options.signal or ()}
        main = next((labels for labels, _ in counts.most_common() if wanted & set(labels)), counts.most_common(1)[0][0])
        # One sample may be spread over lines of several kinds, which are then about equally common.
        kinds = [each for each, count in counts.items() if _AS_COMMON <= count / counts[main] <= 1 / _AS_COMMON]
        if others := sorted(
            {label for each, count in counts.items() if count > 1 and each not in kinds for label in each}
        ):
            notes.append(f"Skipped the lines with {', '.join(others)}.")
        names = [label or str(number) for number, label in enumerate((label for each in kinds for label in each), 1)]
        has_stamps = any(_split_stamp(line)[0] for line in lines)
        with (
            path.open(encoding=encoding_of(head), errors="replace") as log,
            (copy := folder / "log.csv").open("w", encoding="utf-8", newline="") as file,
        ):
            writer = csv.writer(file)
            writer.writerow(["time"] * has_stamps + names)
            for stamp, numbers in itertools.dropwhile(lambda sample: not sample[1], _samples(log, kinds)):
                writer.writerow([stamp] * has_stamps + numbers if numbers else ["damaged"] * (has_stamps + len(names)))
        return copy, options


def _samples(lines: Iterator[str], kinds: list[tuple[str, ...]]) -> Iterator[tuple[str, list[object]]]:
    """The stamp and the numbers of each sample. A damaged one has no numbers."""
    labels = tuple(label for each in kinds for label in each)
    found: dict[tuple[str, ...], tuple[float, ...]] = {}
    for stamp, text in (_split_stamp(line) for line in lines if line.strip()):
        line = parse_line(text)
        if line is None or line.labels not in kinds:
            if not is_other(text, labels) and len(kinds) == 1:
                yield stamp, []
            continue
        if line.labels in found:
            yield stamp, []
            found = {}
        found[line.labels] = line.numbers
        if line.labels == kinds[-1]:
            yield stamp, [number for each in kinds for number in found[each]] if len(found) == len(kinds) else []
            found = {}


class OneLine(Converted):
    format_name = "one line of numbers"

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        lines = _head_lines(head) if is_text(head) and not head.count(b"\n", 0, -4) else []
        cells = _cells(lines[0])[:-1][: 4 * _FEWEST_IN_A_LINE] if len(lines) == 1 else []
        if len(cells) < _FEWEST_IN_A_LINE or not all(is_number(c) or parse_complex(c) is not None for c in cells):
            return Match.NO
        with path.open(encoding=encoding_of(head), errors="replace") as file:
            while (piece := file.readline(CHUNK_BYTES)) and not piece.endswith("\n"):
                pass
            return Match.NO if file.read(CHUNK_BYTES).strip() else Match.LIKELY

    @classmethod
    def convert(cls, path: Path, options: Options, folder: Path, notes: list[str]) -> tuple[Path, Options]:
        with path.open("rb") as file:
            encoding = encoding_of(file.read(_HEAD_BYTES))
        with (
            path.open(encoding=encoding, errors="replace") as line,
            (copy := folder / "column.csv").open("w", encoding="utf-8") as column,
        ):
            rest = ""
            while piece := line.read(CHUNK_BYTES):
                *cells, rest = _cells(rest + piece)
                column.writelines(f"{cell or 'nan'}\n" for cell in cells)
            column.write(rest.strip() + "\n")
        return copy, options


def _cells(line: str) -> list[str]:
    """A list may stand in brackets, as Python prints it."""
    line = line.replace("[", "").replace("]", "").lstrip()
    separator = next((mark for mark in ";\t," if mark in line), None)
    return [cell.strip() for cell in line.split(separator)] if separator else re.split(r"\s+", line)
