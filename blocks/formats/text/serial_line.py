"""Lines as a microcontroller prints them: `512,498` or `I:512 Q:498`, among messages and other readings."""

import math
import re
from collections import Counter
from typing import NamedTuple

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# The Teleplot plotter starts each label with ">".
_FIELD = re.compile(rf"(?:>?([A-Za-z_]\w*)\s*[:=]\s*)?({_NUMBER})(?:\s*[,;|]\s*|\s+|$)")
_MOST_KINDS = 256
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_WORD = re.compile(r"[A-Za-z_]\w*")


class Line(NamedTuple):
    labels: tuple[str, ...]
    """In lower case; empty for a number without one."""
    numbers: tuple[float, ...]


def parse_line(text: str) -> Line | None:
    """None unless the line is nothing but numbers, each with or without a label."""
    text, at, labels, numbers = _COLOUR.sub("", text).strip(" \t\r\n,;"), 0, [], []
    while at < len(text):
        if not (field := _FIELD.match(text, at)) or not math.isfinite(number := float(field[2])):
            return None
        labels.append((field[1] or "").lower())
        numbers.append(number)
        at = field.end()
    return Line(tuple(labels), tuple(numbers)) if numbers else None


class LineKinds:
    """Counts lines by their set of labels. The most common kind of line is taken to hold the samples."""

    def __init__(self) -> None:
        self.counts: Counter[tuple[str, ...]] = Counter()

    def add(self, line: Line | None) -> None:
        if line is not None and (line.labels in self.counts or len(self.counts) < _MOST_KINDS):
            self.counts[line.labels] += 1

    @property
    def usual(self) -> tuple[str, ...]:
        return self.counts.most_common(1)[0][0] if self.counts else ()


def is_other(text: str, labels: tuple[str, ...]) -> bool:
    """Whether a line is a message or another reading, and not a damaged sample with these labels."""
    words = {word.lower() for word in _WORD.findall(text)} - {"nan", "inf", "ovf"}
    return any(len(word) > 2 for word in words) and words.isdisjoint(labels) and text.isascii()
