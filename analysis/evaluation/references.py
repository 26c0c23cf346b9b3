"""Reference files: their kinds, and which result table each belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...blocks.core.errors import UserError
from ...blocks.core.stream import Array
from .pairing import BREATHING, HEART, PRESENT, Truth, truth_of_beats, truth_of_rates, truth_of_spans
from .raw_references import (
    ECG,
    INTERVALS,
    beats_of_ecg,
    beats_of_intervals,
    is_edf,
    raw_signals,
    read_intervals,
    signal_names,
    truth_of_belt,
)
from .rules import Rules
from .tables import TIME, column_names, read_columns, rising_times

ENDINGS = (".beats.csv", ".heart.csv", ".breathing.csv", ".presence.csv", ".truth.csv")
BEAT_INTERVAL_RANGE_S = (0.1, 3.0)
MAX_LENGTH_DAYS = 31
_DAY_S = 86_400


@dataclass(frozen=True)
class Reference:
    """The true values from reference files, keyed by result column.

    Beat times and spans are preferred to a table of rates.
    """

    path: Path
    is_rate_table: bool
    truths: dict[str, Truth]
    beats: Array | None = None

    @classmethod
    def read(cls, path: Path, rules: Rules) -> "Reference":
        if not is_edf(path) and (reference := cls._from_times(path, rules)):
            return reference
        truths, beats = {}, None
        for what, signal in raw_signals(path, rules):
            if what == ECG:
                beats = beats_of_ecg(path, signal)
            else:
                truths[BREATHING] = truth_of_belt(path, signal, rules)
        if not truths and beats is None and (intervals := read_intervals(path)) is not None:
            beats = beats_of_intervals(path, intervals)
        if beats is not None:
            beats = beats + rules.offset_s
            truths[HEART] = _from_beats(path, beats, rules)
        if not truths:
            raise UserError(
                f"{path} is not a reference. Name its columns `time_s` alone for beat times; `time_s` with heart_bpm, "
                "breathing_bpm or present for a table; `start_s,end_s,present` for spans; or `rr_ms` for intervals. "
                "For a raw signal, name its column with --ecg or --belt."
            )
        return cls(path, False, truths, beats)

    @classmethod
    def _from_times(cls, path: Path, rules: Rules) -> "Reference | None":
        """Read a file as spans, a table of rates or a list of beats. Returns None if it is none of those."""
        if signal_names(column_names(path, as_written=True), rules) and not _has_results(column_names(path)):
            return None
        columns = read_columns(path)
        if {"start_s", "end_s", PRESENT} <= set(columns):
            return cls(path, False, {PRESENT: _from_spans(path, columns, rules)})
        values = {name: each for name, each in columns.items() if not name.endswith("_s")}
        if TIME in columns and values:
            return cls(path, True, _from_table(path, rising_times(path, columns[TIME]) + rules.offset_s, values, rules))
        if TIME in columns and len(column_names(path)) == 1 and read_intervals(path) is None:
            beats = rising_times(path, columns[TIME]) + rules.offset_s
            return cls(path, False, {HEART: _from_beats(path, beats, rules)}, beats)
        return None


def _has_results(names: Sequence[str]) -> bool:
    return any(name == PRESENT or name.endswith("_bpm") for name in names)


def is_reference(path: Path) -> bool:
    """Whether a file is a reference rather than a radar recording, judged by the names of its columns."""
    if is_edf(path):
        return True
    try:
        names = column_names(path)
        if names == [TIME] and column_names(path, as_written=True) == ["1"]:  # bare numbers may be one CW channel too
            return len(times := read_columns(path)[TIME]) > 1 and bool((np.diff(times) > 0).all())
    except UserError:
        return False
    others = set(names) - {TIME, *signal_names(names, Rules()).values()}
    return (bool(names) and not others) or _has_results(names) or any(map(INTERVALS.fullmatch, names))


def _check_length(path: Path, times: Array) -> None:
    if not times.size:
        raise UserError(f"{path} has no rows. Check that the reference was saved.")
    if np.ptp(times) > MAX_LENGTH_DAYS * _DAY_S:
        raise UserError(f"{path} covers more than {MAX_LENGTH_DAYS} days. Give its times in seconds, or split it.")


def _check_presence(path: Path, values: Array) -> None:
    if (values < 0).any():
        raise UserError(f"The column present of {path} has a negative value. Write 1 for present and 0 for empty.")


def _from_beats(path: Path, beats: Array, rules: Rules) -> Truth:
    if not len(beats):  # as of an empty room
        return Truth(beats, beats)
    _check_length(path, beats)
    shortest_s, longest_s = BEAT_INTERVAL_RANGE_S
    if len(beats) > 1 and not shortest_s <= (interval_s := np.median(np.diff(beats))) <= longest_s:
        raise UserError(f"The beats in {path} are {interval_s:.3g} s apart. Give the time of each beat in seconds.")
    return truth_of_beats(beats, rules.window_s)


def _from_spans(path: Path, columns: dict[str, Array], rules: Rules) -> Truth:
    spans = np.column_stack([columns["start_s"] + rules.offset_s, columns["end_s"] + rules.offset_s, columns[PRESENT]])
    if not np.isfinite(spans).all():
        raise UserError(f"A span in {path} has a blank cell. Fill it in or delete the row.")
    spans = spans[np.argsort(spans[:, 0])]
    edges = spans[:, :2].ravel()
    _check_length(path, edges)
    _check_presence(path, spans[:, 2])
    if len(wrong := np.flatnonzero(np.diff(edges) < 0)):
        at_s = edges[wrong[0]] - rules.offset_s
        raise UserError(f"The spans in {path} overlap or run backwards at {at_s:.12g} s. Correct them.")
    return truth_of_spans(spans, rules.settle_s)


def _from_table(path: Path, times: Array, columns: dict[str, Array], rules: Rules) -> dict[str, Truth]:
    _check_length(path, times)
    truths = {name: truth_of_rates(times, values) for name, values in columns.items()}
    if PRESENT in truths:
        _check_presence(path, columns[PRESENT])
        truths[PRESENT] = _settled(truths[PRESENT], rules.settle_s)
    return truths


def _settled(presence: Truth, settle_s: float) -> Truth:
    """Drop the rows that come soon after the start or after a change."""
    changed = np.diff(presence.values != 0, prepend=presence.values[:1] == 0)
    last_change_s = np.maximum.accumulate(np.where(changed, presence.times, -np.inf))
    kept = presence.times - last_change_s >= settle_s
    return Truth(presence.times[kept], presence.values[kept], presence.step_s)


def assign(results: Sequence[Path], references: Sequence[Path]) -> list[list[Path]]:
    """Match reference files to result tables by name, or else by order.

    From a folder, the files with the table's name are taken.
    """
    files = [path for path in references if not path.is_dir()]
    folders = [path for path in references if path.is_dir()]
    owners = [_owner(path, results) for path in files]
    if None in owners and len(files) == len(results):
        if any(owner not in (None, place) for place, owner in enumerate(owners)):
            raise UserError("Only some references are named after a result table. Name all so: x.beats.csv for x.csv.")
        owners = list(range(len(files)))
    if None in owners:
        raise UserError(
            f"Cannot tell which result table {files[owners.index(None)]} belongs to. Name it after its table, "
            "as x.beats.csv for x.csv, or give one reference for each table, in the same order."
        )
    assigned = []
    for place, result in enumerate(results):
        found = [folder / f"{result.stem}{ending}" for folder in folders for ending in ENDINGS]
        own = [path for path, owner in zip(files, owners, strict=True) if owner == place]
        own += filter(Path.is_file, found)
        if not own:
            raise UserError(f"There is no reference for {result}. Add one such as {result.stem}.beats.csv.")
        assigned.append(list(dict.fromkeys(own)))
    return assigned


def _owner(reference: Path, results: Sequence[Path]) -> int | None:
    if len(results) == 1:
        return 0
    names = (reference.stem, Path(reference.stem).stem)
    for name in names:
        alike = [place for place, result in enumerate(results) if result.stem == name]
        if len(alike) > 1:
            alike = [place for place in alike if results[place].parent == reference.parent]
        if len(alike) == 1:
            return alike[0]
    return None
