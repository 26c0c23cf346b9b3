"""Say what a recording holds, and what was assumed in reading it."""

import argparse
import json
from typing import TYPE_CHECKING

from .options import add_set

if TYPE_CHECKING:
    from ..blocks.core.stream import Stream

# For each radar fact: its title, and the unit it is shown in with that unit's size.
_SHOWN = {
    "carrier_hz": ("carrier", "GHz", 1e9),
    "wavelength_m": ("wavelength", "mm", 1e-3),
    "slope_hz_per_s": ("slope", "MHz/us", 1e12),
    "adc_rate_hz": ("ADC rate", "MHz", 1e6),
    "bandwidth_hz": ("bandwidth", "GHz", 1e9),
    "range_resolution_m": ("range resolution", "m", 1.0),
    "min_range_m": ("nearest range", "m", 1.0),
    "max_range_m": ("farthest range", "m", 1.0),
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="PATH", help="a recording, a scene file or scene:NAME")
    add_set(parser, "set a parameter of the `file` block, such as sample_rate")
    parser.add_argument("--json", action="store_true", help="print JSON")


def main(args: argparse.Namespace) -> int:
    from ..blocks.sources.file import File

    source = File(**dict(args.set) | {"path": args.path})
    recording, duration_s = source.recording(), source.duration_s()
    radar = _radar_facts(recording.stream)
    if args.json:
        report = {
            "version": 1,
            "path": args.path,
            "format": recording.format_name,
            "stream": recording.stream.to_json(),
            "samples": recording.samples,
            "duration_s": duration_s,
            "radar": radar,
            "notes": recording.notes,
        }
        print(json.dumps(report, indent=2))
        return 0
    lines = [
        ("format", recording.format_name),
        ("stream", str(recording.stream)),
        ("duration", "unknown" if duration_s is None else f"{duration_s:.6g} s ({recording.samples:,} samples)"),
        *((title, f"{radar[key] / size:.4g} {unit}") for key, (title, unit, size) in _SHOWN.items() if key in radar),
        *(("note", note) for note in recording.notes),
    ]
    width = max(len(title) for title, _ in lines)
    for title, text in lines:
        print(f"{title:<{width}}  {text}")
    return 0


def _radar_facts(stream: "Stream") -> dict[str, float]:
    from ..blocks.core.stream import SPEED_OF_LIGHT

    facts = dict(stream.facts)
    if "carrier_hz" in facts:
        facts["wavelength_m"] = SPEED_OF_LIGHT / facts["carrier_hz"]
    if stream.kind == "chirps" and {"slope_hz_per_s", "adc_rate_hz"} <= facts.keys():
        samples = len(stream.axis("sample"))
        facts["bandwidth_hz"] = facts["slope_hz_per_s"] * samples / facts["adc_rate_hz"]
        facts["range_resolution_m"] = SPEED_OF_LIGHT / (2 * facts["bandwidth_hz"])
        facts["max_range_m"] = facts["range_resolution_m"] * (samples if stream.is_complex else samples / 2)
    if "range" in stream.axis_names:
        facts["min_range_m"], facts["max_range_m"] = min(stream.axis("range").coords), max(stream.axis("range").coords)
    return facts
