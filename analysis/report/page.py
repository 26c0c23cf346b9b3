"""The page's sections. Every piece of text is escaped where it is put into markup."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from ...blocks.core.state import State
from ...blocks.events.list_events import ARRIVAL, LEAVING, MOVEMENT, PAUSE
from ..evaluation.beats import VARIABILITY
from ..evaluation.comparison import Comparison, figures_of, tolerance_of
from ..evaluation.pairing import PRESENT, Pairs
from .chart import WIDTH, Chart, Limits, clock, limits_of
from .people import Person

MARK = '<!DOCTYPE html>\n<meta name="generator" content="vitalflow report'
_VERSION = 1
_OPEN_EVENTS = 25
_HOUR_S = 3600
_LEAST_SPAN_BPM = 6.0
_OWN_STYLES = 3  # for the states of plug-ins
_STYLE = """
body{font:15px/1.5 system-ui,sans-serif;color:#1d2733;background:#fff;max-width:960px;margin:2em auto;padding:0 1em}
h1{margin:0;overflow-wrap:anywhere}h2{margin:1.6em 0 .6em;border-bottom:1px solid #d8dee6}h3{margin:1.2em 0 .2em}
p,footer{color:#566272;margin:.3em 0}footer{margin-top:3em}summary{cursor:pointer}
.cards,.pair{display:grid;gap:10px;grid-template-columns:repeat(auto-fit,minmax(145px,1fr))}
.pair{grid-template-columns:repeat(auto-fill,minmax(340px,1fr))}
.cards div{background:#f3f6f9;border-radius:8px;padding:10px 12px;font-size:13px}.cards b{display:block;font-size:20px}
table{border-collapse:collapse;width:100%;font-variant-numeric:tabular-nums;margin:.6em 0}
th,td{text-align:right;padding:3px 10px;border-bottom:1px solid #e6eaef}tr>:first-child{text-align:left}
svg{display:block;width:100%;break-inside:avoid}text{font-size:12px;fill:#566272}path{fill:var(--c)}
.grid{stroke:#0000001a}.line,.dots{fill:none;stroke:var(--c);stroke-linecap:round;stroke-linejoin:round}
.line{stroke-width:1.8}.dots{stroke-width:5;opacity:.55}.bias,.limit{stroke:#1d2733}.limit{stroke-dasharray:5 4}
.key{font-size:13px;margin:-16px 0 0 8%}.key span{margin-right:1.2em;display:inline-block}
.key i{display:inline-block;width:11px;height:11px;margin-right:5px;background:var(--c);print-color-adjust:exact}
.rate{--c:#1769aa}.heart{--c:#c2303f}.reference{--c:#222}.line.reference{stroke-width:1}.present{--c:#3d9970}
.movement{--c:#e8961e}.pause{--c:#7b3fb3}.warming-up{--c:#d9eaf9}.nobody{--c:#e9ecef}.moving{--c:#fde3b8}
.weak-signal{--c:#e8dff3}.data-lost{--c:#f5bcbc}.no-estimate,.low-sample-rate,.unknown{--c:#f3efd9}
.own-0{--c:#cfeee4}.own-1{--c:#f6d9ea}.own-2{--c:#dfe8bf}
"""


def page(
    title: str,
    people: Sequence[Person],
    comparison: Comparison | None = None,
    marks: Sequence[tuple[float, str]] = (),
    origin: Mapping[str, Any] | None = None,
) -> str:
    times, step_s = people[0].times, people[0].step_s
    span = (times[0] - step_s, times[-1])
    about = f"{_duration(span[1] - span[0])} of radar results. Times are h:mm:ss from the start of the recording."
    parts = [f"<h1>{escape(title)}</h1>", _paragraph(about), _paragraph("A research tool, not a medical device.")]
    if origin:
        settings = ", ".join(f"{name}={value}" for name, value in origin["settings"].items()) or "none"
        made = f"Computed by vitalflow {origin['vitalflow']} with the flowgraph {origin['flowgraph']}"
        parts.append(_paragraph(f"{made}. Settings for that run: {settings}."))
    for person in people:
        suffix = "" if person.number == 1 else f"_{person.number}"
        parts += [f"<h2>{f'Person {person.number}' if len(people) > 1 else 'Summary'}</h2>", _summary(person)]
        parts.append(_occupancy(person, span))
        for rate in person.rates:
            parts.append(_rate(person, rate, span, comparison.pairs.get(rate + suffix) if comparison else None))
        parts += [_variability(person, span), _distance(person, span), _hours(person, span), _events(person)]
    if marks:
        parts += ["<h2>Marks</h2>", _table(("Note", "Time"), [(note, clock(time_s)) for time_s, note in marks])]
    if comparison:
        parts.append(_agreement(comparison))
    return (
        f'{MARK} {_VERSION}">\n<html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f"<title>{escape(title)}: vitalflow report</title><style>{_STYLE}</style>\n"
        + "\n".join(parts)
        + "\n<footer>Made by vitalflow. Do not use it to diagnose, treat or watch over anyone.</footer></html>\n"
    )


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
    body = "".join("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<table><tr>{head}</tr>{body}</table>"


def _key(entries: Iterable[tuple[str, str]]) -> str:
    items = (f'<span><i class="{style}"></i>{escape(text)}</span>' for style, text in entries)
    return f'<p class="key">{"".join(items)}</p>'


def _figure(value: float, spec: str) -> str:
    return format(value, spec) if math.isfinite(value) else "–"


def _duration(seconds: float) -> str:
    if not math.isfinite(seconds):
        return ""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


def _name(column: str) -> str:
    if column in VARIABILITY:
        return f"{column.removesuffix('_ms').upper()} (ms)"
    return column.replace("_bpm", "").replace("_", " ").capitalize()


def _colour(column: str) -> str:
    return "heart" if "heart" in column or column in VARIABILITY else "rate"


def _summary(person: Person) -> str:
    kinds = [event.kind for event in person.events]
    cards = []
    if PRESENT in person.columns:
        visits = f"Arrivals: {kinds.count(ARRIVAL)}, leavings: {kinds.count(LEAVING)}"
        cards.append(("Present", _duration(person.seconds(person.present == 1)), visits))
    for rate in person.rates:
        known = person.columns[rate][np.isfinite(person.columns[rate])]
        if not len(known):
            cards.append((_name(rate), "–", "Never measured"))
            continue
        low, median, high = np.percentile(known, [5, 50, 95])
        detail = f"90% within {low:.0f}–{high:.0f}, from {_duration(len(known) * person.step_s)}"
        cards.append((f"{_name(rate)}, median", f"{median:.1f}/min", detail))
    if person.shows_movement:
        cards.append(("Movements", str(kinds.count(MOVEMENT)), f"{_duration(person.seconds(person.moving))} in all"))
    if "pause_s" in person.columns:
        pauses = [event.duration_s for event in person.events if event.kind == PAUSE]
        watched_s = person.seconds(np.isfinite(person.columns["pause_s"]))
        detail = f"In {_duration(watched_s)} watched" + (f"; longest {_duration(max(pauses))}" if pauses else "")
        cards.append(("Pauses in breathing", str(len(pauses)) if watched_s else "–", detail))
    boxes = (f"<div>{escape(name)}<b>{escape(value)}</b>{escape(detail)}</div>" for name, value, detail in cards)
    return f'<div class="cards">{"".join(boxes)}</div>'


def _occupancy(person: Person, span: Limits) -> str:
    if PRESENT not in person.columns:
        return ""
    lanes = {"Movement": (MOVEMENT, "movement")} if person.shows_movement else {}
    lanes |= {"Pauses": (PAUSE, "pause")} if "pause_s" in person.columns else {}
    chart = Chart(span, (-len(lanes) - 0.5, 0.5), height=80 + 28 * len(lanes))
    chart.x_axis()
    chart.label(0, "Presence")
    verdicts = {"present": person.present == 1, "nobody": person.present == 0, "unknown": np.isnan(person.present)}
    for style, chosen in verdicts.items():
        chart.bands(person.spans(chosen), style, (-0.4, 0.4))
    for lane, (name, (kind, style)) in enumerate(lanes.items(), start=1):
        chart.label(-lane, name)
        spans = [(event.start_s, event.start_s + event.duration_s) for event in person.events if event.kind == kind]
        chart.bands(spans, style, (-lane - 0.3, -lane + 0.3), least_width=1)
    key = _key((name, f"{name}, {_duration(person.seconds(rows))}") for name, rows in verdicts.items() if rows.any())
    return f"<h3>Occupancy</h3>{chart.svg('Occupancy over time')}{key}"


def _rate(person: Person, rate: str, span: Limits, pairs: Pairs | None) -> str:
    values, reasons = person.columns[rate], person.reasons(rate)
    shown = np.concatenate([values, pairs.truth]) if pairs else values
    has_values = np.isfinite(shown).any()
    chart = Chart(span, limits_of(shown, _LEAST_SPAN_BPM), height=200 if has_values else 80)
    key = [(_colour(rate), f"measured, {np.isfinite(values).mean():.0%}")]
    for reason in np.unique(reasons[reasons != State.MEASURING]).tolist():
        chosen, label = reasons == reason, person.reason_label(reason)
        style = label.replace(" ", "-") if reason < len(State) else f"own-{int(reason) % _OWN_STYLES}"
        chart.bands(person.spans(chosen), style)
        key.append((style, f"{label}, {_duration(person.seconds(chosen))}"))
    chart.x_axis()
    if has_values:
        chart.y_axis("per minute")
    if pairs:
        rows = np.flatnonzero((pairs.times >= span[0]) & (pairs.times <= span[1]))
        runs = np.split(rows, np.flatnonzero(np.diff(pairs.times[rows]) > 2 * pairs.step_s) + 1)
        chart.line(pairs.times, pairs.truth, runs if len(rows) else [], "reference")
        key.insert(1, ("reference", "reference"))
    chart.line(person.times, values, person.runs(np.isfinite(values)), _colour(rate))
    return f"<h3>{escape(_name(rate))} rate</h3>{chart.svg(f'{_name(rate)} rate over time')}{_key(key)}"


def _variability(person: Person, span: Limits) -> str:
    lines = {name: person.column(name) for name in VARIABILITY if np.isfinite(person.column(name)).any()}
    if not lines:
        return ""
    chart, key = Chart(span, limits_of(np.concatenate(list(lines.values())), 20), height=160), []
    chart.x_axis()
    chart.y_axis("milliseconds")
    for (name, values), style in zip(lines.items(), ("heart", "pause"), strict=False):
        chart.line(person.times, values, person.runs(np.isfinite(values)), style)
        key.append(
            (style, f"{_name(name)}: median {np.nanmedian(values):.0f}, in {np.isfinite(values).mean():.0%} of rows")
        )
    return f"<h3>Heart rate variability</h3>{chart.svg('Heart rate variability over time')}{_key(key)}"


def _distance(person: Person, span: Limits) -> str:
    range_m = person.column("range_m")
    if not np.isfinite(range_m).any():
        return ""
    chart = Chart(span, limits_of(range_m, 0.5), height=140)
    chart.x_axis()
    chart.y_axis("metres")
    chart.line(person.times, range_m, person.runs(np.isfinite(range_m)), "present")
    return f"<h3>Distance</h3>{chart.svg('Distance over time')}"


def _hours(person: Person, span: Limits) -> str:
    if span[1] - span[0] <= _HOUR_S:
        return ""
    counted = {"Movements": MOVEMENT} if person.shows_movement else {}
    counted |= {"Pauses": PAUSE} if "pause_s" in person.columns else {}
    hours, rows = np.maximum(person.times - person.step_s, 0) // _HOUR_S, []
    for hour in np.unique(hours):
        chosen = hours == hour
        row = [clock(hour * _HOUR_S)]
        row.append(_duration(person.seconds(chosen & (person.present == 1))) if PRESENT in person.columns else "–")
        for rate in person.rates:
            known = person.columns[rate][chosen & np.isfinite(person.columns[rate])]
            row.append(f"{np.median(known):.1f} ({len(known) / chosen.sum():.0%})" if len(known) else "–")
        kinds = [event.kind for event in person.events if event.start_s // _HOUR_S == hour]
        rows.append(row + [str(kinds.count(kind)) for kind in counted.values()])
    note = _paragraph("Median rates per minute, with the share of the hour that has one.")
    return "<h3>Hour by hour</h3>" + note + _table(["From", "Present", *map(_name, person.rates), *counted], rows)


def _events(person: Person) -> str:
    if not (person.shows_movement or {PRESENT, "pause_s"} & set(person.columns)):
        return ""
    rows = [(event.kind.capitalize(), clock(event.start_s), _duration(event.duration_s)) for event in person.events]
    listing = _table(("Event", "Start", "Duration"), rows) if rows else _paragraph("None found.")
    if len(rows) > _OPEN_EVENTS:
        listing = f"<details><summary>All {len(rows)} events</summary>{listing}</details>"
    if "pause_s" not in person.columns:
        listing += _paragraph("Pauses in breathing were not looked for. The vitals-events flowgraph finds them.")
    return f"<h3>Events</h3>{listing}"


def _agreement(comparison: Comparison) -> str:
    parts = ["<h2>Agreement with the reference</h2>", *map(_paragraph, comparison.notes)]
    rows, plots = [], []
    for column, pairs in comparison.pairs.items():
        figures = figures_of(column, pairs)
        scored = [_name(column), _duration(pairs.duration_s), _figure(figures["coverage"], ".1%")]
        if column == PRESENT:
            shares = [_figure(figures[name], ".1%") for name in ("accuracy", "miss", "false_alarm")]
            parts.append(_table(("", "Scored", "Coverage", "Accuracy", "Missed", "False alarms"), [scored + shares]))
            continue
        errors = [_figure(figures[name], ".2f") for name in ("mae", "rmse", "bias", "lower_limit", "upper_limit")]
        within = f"{_figure(figures['within'], '.0%')} within {tolerance_of(column):g}"
        rows.append([*scored, *errors, within if figures["answered"] else "–"])
        if figures["answered"]:
            plots.append(_bland_altman(column, pairs, figures))
    if rows:
        headings = ("Rates per minute", "Scored", "Coverage", "MAE", "RMSE", "Bias", "LoA low", "LoA high", "Answers")
        parts += [_table(headings, rows), f'<div class="pair">{"".join(plots)}</div>']
        note = "Errors are over the moments that have an answer; coverage is their share. In the Bland-Altman plots, "
        parts.append(_paragraph(note + "the solid line is the bias and the dashed ones are the 95% limits (LoA)."))
    return "".join(parts)


def _bland_altman(column: str, pairs: Pairs, figures: dict[str, float]) -> str:
    answered = np.isfinite(pairs.estimate) & np.isfinite(pairs.truth)
    estimate, truth = pairs.estimate[answered], pairs.truth[answered]
    mean, error = (estimate + truth) / 2, estimate - truth
    limits = [figures[name] for name in ("lower_limit", "upper_limit") if math.isfinite(figures[name])]
    chart = Chart(limits_of(mean, 2), limits_of(np.concatenate([error, limits]), 2), height=280, width=WIDTH // 2)
    chart.x_axis(f"mean of radar and reference, {'ms' if column in VARIABILITY else 'per minute'}")
    chart.y_axis("radar − reference")
    chart.dots(mean, error, _colour(column))
    chart.level(figures["bias"], "bias")
    for limit in limits:
        chart.level(limit, "limit")
    return f"<div><h3>{escape(_name(column))}</h3>{chart.svg(f'Bland-Altman plot: {_name(column)}')}</div>"
