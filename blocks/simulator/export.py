"""Writes a simulation to files, chunk by chunk."""

import contextlib
import math
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from ..core.errors import UserError
from ..core.stored_files import cannot_write
from ..core.stream import Array
from .radar import Radar
from .simulation import Simulation

NPZ_VERSION = 1
INT16_RAIL = 1 << 15
MAX_CFG_FRAMES = 65535  # frameCfg counts in 16 bits; 0 means endless
TRUTH_STEP_S = 3600


def export(
    simulation: Simulation, path: Path, overwrite: bool = False, advance: Callable[[int], None] = lambda samples: None
) -> tuple[list[Path], list[str]]:
    """Write the recording, its truth and its beats. Returns the files, and notes for the user.

    The files take their names only once all are complete, so an interrupted run leaves nothing.
    """
    suffix, radar = path.suffix.lower(), simulation.scene.radar
    _check_format(suffix, radar)
    people = range(len(simulation.scene.people))
    beats = [path.with_suffix(f".beats_{k + 1}.csv" if k else ".beats.csv") for k in people or range(1)]
    truth, config = path.with_suffix(".truth.csv"), path.with_suffix(".cfg")
    targets = [path, *([config] if suffix == ".bin" else []), truth, *beats]

    def chunks() -> Iterator[Array]:
        for chunk in simulation.chunks():
            yield chunk
            advance(len(chunk))

    notes = []
    with _staged(targets, overwrite) as folder:
        if suffix == ".bin":
            (folder / config.name).write_text(_ti_config(radar, simulation.samples), encoding="ascii")
            if clipped := _write_dca1000(folder / path.name, radar, chunks()):
                notes.append(f"{clipped} values were clipped. Raise the radar's 'full_scale' to avoid that.")
        elif suffix == ".csv":
            _write_csv(folder / path.name, simulation, chunks())
            notes.append(f"A CSV file does not hold the carrier. Run it with --set carrier_hz={radar.carrier_hz:g}.")
        else:
            _write_npz(folder / path.name, simulation, chunks())
        _write_truth(folder / truth.name, simulation)
        for person, target in enumerate(beats):
            _write_beats(folder / target.name, simulation, person)
    return targets, notes


def _check_format(suffix: str, radar: Radar) -> None:
    fitting = ".bin" if radar.is_fmcw else ".csv"
    if suffix not in (fitting, ".npz"):
        raise UserError(f"The scene's radar is {radar.type.upper()}, so the output must end in {fitting} or .npz.")
    if suffix == ".bin" and (radar.receivers not in (1, 2, 4) or radar.samples % 2):
        raise UserError("A DCA1000 .bin holds 1, 2 or 4 receivers and an even number of samples. Write .npz instead.")


@contextlib.contextmanager
def _staged(targets: list[Path], overwrite: bool) -> Iterator[Path]:
    """A scratch folder beside the targets, from which files of their names are moved into place."""
    try:
        for target in targets:
            if target.is_dir():
                raise UserError(f"{target} is a folder. Choose another name for the output.")
            if target.exists() and not overwrite:
                raise UserError(f"{target} exists. Choose another name, or add --overwrite.")
        targets[0].parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".simulating-", dir=targets[0].parent) as folder:
            yield Path(folder)
            for target in targets:
                (Path(folder) / target.name).replace(target)
    except OSError as error:
        raise UserError(cannot_write(targets[0], error)) from error


def _write_dca1000(path: Path, radar: Radar, chunks: Iterable[Array]) -> int:
    """Write the DCA1000's two-lane layout. Returns how many values were clipped."""
    clipped = 0
    with path.open("wb") as file:
        for chunk in chunks:
            # Two lanes store I(n), I(n+1), Q(n), Q(n+1).
            values = chunk.view(np.float32).reshape(-1, 2, 2).swapaxes(1, 2) if radar.adc == "complex" else chunk
            counts = np.rint(values * (INT16_RAIL / radar.full_scale))
            words = np.clip(counts, -INT16_RAIL, INT16_RAIL - 1)
            clipped += int(np.count_nonzero(words != counts))
            file.write(words.astype("<i2").tobytes())
    return clipped


def _ti_config(radar: Radar, frames: int) -> str:
    start_ghz = (radar.carrier_hz - radar.bandwidth_hz / 2) / 1e9
    idle_us, ramp_us = (radar.chirp_spacing_s - radar.sweep_s) * 1e6, radar.sweep_s * 1e6
    slope_mhz_per_us, rate_ksps = radar.slope_hz_per_s / 1e12, radar.adc_rate_hz / 1e3
    is_complex = radar.adc == "complex"
    return (
        "% Describes a simulated recording. It is not meant to be sent to a device.\n"
        f"channelCfg {2**radar.receivers - 1} 1 0\n"
        f"adcCfg 2 {int(is_complex)}\n"
        f"adcbufCfg -1 {int(not is_complex)} 0 1 1\n"
        f"profileCfg 0 {start_ghz:.12g} {idle_us:.12g} 0 {ramp_us:.12g} 0 0 {slope_mhz_per_us:.12g} 0 "
        f"{radar.samples} {rate_ksps:.12g} 0 0 30\n"
        "chirpCfg 0 0 0 0 0 0 0 1\n"
        f"frameCfg 0 0 {radar.chirps} {frames if frames <= MAX_CFG_FRAMES else 0} {1e3 / radar.sample_rate:.12g} 1 0\n"
    )


def _write_csv(path: Path, simulation: Simulation, chunks: Iterable[Array]) -> None:
    stream, first = simulation.stream, 0
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write("time_s,i,q\n" if stream.is_complex else "time_s,signal\n")
        for chunk in chunks:
            channels = [chunk.real, chunk.imag] if stream.is_complex else [chunk]
            rows = np.column_stack([stream.times(first, len(chunk)), *channels])
            np.savetxt(file, rows, ["%.14g", *["%.9g"] * len(channels)], delimiter=",")
            first += len(chunk)


def _write_npz(path: Path, simulation: Simulation, chunks: Iterable[Array]) -> None:
    stream = simulation.stream
    name = "signal" if stream.kind == "cw" else stream.kind
    header = {"descr": np.dtype(stream.dtype).str, "fortran_order": False, "shape": (simulation.samples, *stream.shape)}
    with zipfile.ZipFile(path, "w") as archive:
        for key, value in {"version": NPZ_VERSION, "sample_rate": stream.sample_rate, **stream.facts}.items():
            with archive.open(f"{key}.npy", "w") as member:
                np.save(member, value)
        with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
            np.lib.format.write_array_header_1_0(member, header)
            for chunk in chunks:
                member.write(chunk.tobytes())


def _write_truth(path: Path, simulation: Simulation) -> None:
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(",".join(["time_s", *simulation.truth_stream.column_names]) + "\n")
        for first in range(0, simulation.truth_rows, TRUTH_STEP_S):
            rows = simulation.truth(first, min(TRUTH_STEP_S, simulation.truth_rows - first))
            for second, row in enumerate(rows.tolist(), start=first + 1):
                cells = ("" if math.isnan(value) else f"{value:.5g}" for value in row)
                file.write(f"{second},{','.join(cells)}\n")


def _write_beats(path: Path, simulation: Simulation, person: int) -> None:
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write("time_s\n")
        for start_s in range(0, math.ceil(simulation.scene.length_s), TRUTH_STEP_S):
            np.savetxt(file, simulation.beats(person, start_s, start_s + TRUTH_STEP_S), "%.4f")
