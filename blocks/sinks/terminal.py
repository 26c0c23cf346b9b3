"""A live view in the terminal."""

import dataclasses
import math
import shutil
import sys
import time

import numpy as np

from ..core.block import Sink
from ..core.parameters import param
from ..core.state import State, holds_states
from ..core.stream import CLOCK_TOLERANCE, Array, Column, Stream
from .cells import flat_columns, flat_rows

REDRAW_S = 0.1
_ERASE_TO_END = "\x1b[J"
_LINE_UP = "\x1b[A"
_WINDOWS_ESCAPES_MODE = 0x0004  # ENABLE_VIRTUAL_TERMINAL_PROCESSING

_NOT_SHOWN_FOR_SEVERAL = ("people", "present", "angle_deg", "id")


def _label(column: Column, value: float) -> str:
    return column.labels[int(value)] if 0 <= value < len(column.labels) else ""


def _value_text(column: Column, value: float) -> str:
    if not math.isfinite(value):
        return "-"
    if column.labels:
        return _label(column, value)
    if column.name in ("present", "moving"):
        return "yes" if value else "no"
    if column.name.endswith("_bpm"):
        return f"{value:.1f}/min"
    return f"{value:.2f} m" if column.name.endswith("_m") else f"{value:.3g}"


def _person_text(row: dict[Column, float]) -> str:
    """One person's values in words. A blank `heart_bpm` is explained by `heart_state`, or else by `state`."""
    states = {column.name: _label(column, row[column]) for column in row if holds_states(column)}
    values = {column.name: value for column, value in row.items()}
    rates = [name.removesuffix("_bpm") for name in values if name.endswith("_bpm")]
    if (
        not values.get("present", 1) > 0
        and states.get("state")
        and not any(math.isfinite(values[f"{r}_bpm"]) for r in rates)
    ):
        events = [_label(column, value) for column, value in row.items() if column.name == "event" and value]
        return "  ".join([states["state"], *events])
    folded = {
        *states,
        "presence_probability",
        *(f"{rate}_confidence" for rate in rates),
        *(["motion"] if "state" in states else []),
    }
    explained = {name for name, label in states.items() if label == State.MEASURING.label}
    parts: list[str] = []
    for column, value in row.items():
        if column.name in folded or (column.name == "pause_s" and not value > 0):
            continue
        name = column.name.removesuffix("_bpm").removesuffix("_m")
        state = f"{name}_state" if f"{name}_state" in states else "state"
        text = f"{name} {_value_text(column, value)}"
        if column.name == "present" and math.isfinite(value):
            text = "present" if value else "nobody"
        elif column.name == "range_m" and math.isfinite(value):
            text = _value_text(column, value)
        elif name in rates and math.isfinite(value):
            confidence = values.get(f"{name}_confidence", math.nan)
            text += f" ({confidence:.0%})" if math.isfinite(confidence) else ""
        elif name in rates and states.get(state, "") not in ("", State.MEASURING.label):
            text += f" ({states[state]})"
            explained |= {other for other, label in states.items() if label == states[state]}
        parts.append(text)
    parts += [f"{name} {label or '-'}" for name, label in states.items() if name not in explained]
    return "  ".join(parts)


def _people(row: dict[Column, float]) -> dict[str, dict[Column, float]]:
    """The columns of each person: `present_2` makes every name that ends in `_2` a second person's."""
    numbers = {column.name.removeprefix("present_") for column in row if column.name.startswith("present_")}
    people: dict[str, dict[Column, float]] = {}
    for column, value in row.items():
        name, _, number = column.name.rpartition("_")
        if not (number.isdigit() and number in numbers):
            name, number = column.name, "1"
        people.setdefault(number, {})[dataclasses.replace(column, name=name)] = value
    return people


def _several_texts(people: dict[str, dict[Column, float]]) -> list[str]:
    texts = []
    for number, row in people.items():
        values = {column.name: value for column, value in row.items()}
        if values.get("present") == 1:
            shown = {column: value for column, value in row.items() if column.name not in _NOT_SHOWN_FOR_SEVERAL}
            who = f"{values['id']:.0f}" if math.isfinite(values.get("id", math.nan)) else number
            texts.append(f"#{who}  {_person_text(shown)}")
    return texts


def row_text(time_s: float, row: dict[Column, float]) -> str:
    """One row in words, with a line for each person who is present."""
    people = _people(row)
    texts = _several_texts(people) if len(people) > 1 else []
    lines = [f"{time_s:6.1f} s  {text}" for text in texts or [_person_text(next(iter(people.values())))]]
    return "\n".join("".join(mark if mark.isprintable() else " " for mark in line) for line in lines)


def _can_redraw() -> bool:
    """Whether the output is a terminal that obeys escape codes. Windows' console does so only when asked."""
    is_terminal = sys.stdout.isatty()
    if sys.platform == "win32" and is_terminal:
        import ctypes
        import msvcrt

        console, mode = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdout.fileno())), ctypes.c_ulong()
        ctypes.windll.kernel32.GetConsoleMode(console, ctypes.byref(mode))
        return bool(ctypes.windll.kernel32.SetConsoleMode(console, mode.value | _WINDOWS_ESCAPES_MODE))
    return is_terminal


class Terminal(Sink):
    """Shows the newest row, with a dash and the reason for a missing value.

    On a terminal it is a line for each person that updates itself. In a pipe or a log it is printed every `step_s`.
    A rate's confidence follows it in brackets.
    """

    local = True

    step_s: float = param(5.0, "Stream time between lines when the output is not a terminal.", above=0, live=True)

    def describe(self, stream: Stream) -> tuple[()]:
        flat_columns(stream)
        return ()

    def start(self, stream: Stream) -> None:
        self._stream, self._columns = stream, flat_columns(stream)
        self._redraws = _can_redraw()
        self._seen = 0
        self._newest = ""
        self._lines_drawn = 1
        self._drawn_at = -math.inf

    def process(self, chunk: Array) -> None:
        if not len(chunk):
            return
        rows, times = flat_rows(self._stream, chunk), self._stream.times(self._seen - 1, len(chunk) + 1)
        self._seen += len(chunk)
        if self._redraws:
            self._newest = self._text(times[-1], rows[-1])
            if time.monotonic() - self._drawn_at >= REDRAW_S:
                self._draw(end="")
            return
        for k in np.flatnonzero(np.diff(np.floor(times / self.step_s + CLOCK_TOLERANCE))):
            print(self._text(times[k + 1], rows[k]), flush=True)

    def close(self) -> None:
        if self._newest:
            self._draw(end="\n")

    def _text(self, time_s: float, row: Array) -> str:
        return row_text(time_s, dict(zip(self._columns, row.tolist(), strict=True)))

    def _draw(self, end: str) -> None:
        width = shutil.get_terminal_size().columns - 1  # a wrapped line could not be redrawn
        lines = [line[:width] for line in self._newest.split("\n")]
        print(f"\r{_LINE_UP * (self._lines_drawn - 1)}{_ERASE_TO_END}" + "\n".join(lines), end=end, flush=True)
        self._lines_drawn = len(lines)
        self._drawn_at = time.monotonic()
