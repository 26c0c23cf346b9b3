"""Listens to a source for a few seconds, and says whether the set-up is fit for vital signs."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..blocks.core.block import Source
from ..blocks.core.errors import UserError
from ..blocks.core.runner import Runner, fill_gap
from ..blocks.core.stream import Array, Gap, Signal, Stream
from ..blocks.range.transform import RangeFft

LENGTH_S = 10.0
_RATE_TOLERANCE, _MOST_LOST, _MOST_CLIPPED, _LEAST_DB = 0.02, 0.01, 0.001, 15.0
_STAND_IN_RATE_HZ = 20.0
_BODY_HZ = 0.1, 3.0
_NEAREST_M, _LEAST_SAMPLES, _LEAST_RATE_HZ = 0.2, 16, 8.0


@dataclass
class Verdict:
    """`figures` are by their names. There is `advice` for each that is not good enough."""

    figures: dict[str, str] = field(default_factory=dict)
    advice: list[str] = field(default_factory=list)
    measured_rate: float | None = None

    def __str__(self) -> str:
        lines = [f"{name}: {figure}" for name, figure in self.figures.items()]
        return "\n".join([*lines, "", *(self.advice or ["The set-up looks good."])])


def source_to_check(cls: type[Source], values: Mapping[str, Any]) -> Source:
    """A sample rate that the source needs and the user does not know yet is stood in for, since it gets measured."""
    rate = cls.parameters.get("sample_rate")
    return cls(**{**({"sample_rate": _STAND_IN_RATE_HZ} if rate and rate.required else {}), **values})


def check_setup(source: Source, length_s: float = LENGTH_S, cancelled: Callable[[], bool] = lambda: False) -> Verdict:
    """Someone should sit still in front of the radar meanwhile. A source that is not live is read without waiting."""
    runner, verdict = Runner(source), Verdict()
    stream, chunks, clipped, arrivals = runner.outputs[0], list[Array](), list[float](), list[tuple[float, int]]()
    count, began = 0, time.monotonic()
    runner.start()
    try:
        for item in runner.read():
            for chunk in fill_gap(stream, item) if isinstance(item, Gap) else item[:1]:
                if len(chunk):
                    count += len(chunk)
                    arrivals.append((time.monotonic(), count))
                    clipped.append(_at_the_rails(chunk))
                    chunks.append(chunk.mean(axis=1, keepdims=True) if stream.axis_names[:1] == ("chirp",) else chunk)
            elapsed_s = (
                time.monotonic() - (arrivals[0][0] if arrivals else began)
                if source.live
                else count / stream.sample_rate
            )
            if elapsed_s > 0.98 * length_s or cancelled():  # just before a device would object to its own rate
                break
    finally:
        source.close()
    data = np.concatenate(chunks) if chunks else stream.blank(0)
    is_known = np.isfinite(data).reshape(len(data), -1).any(axis=1) if len(data) else np.empty(0, bool)
    if not stream.columns and is_known.sum() < _LEAST_SAMPLES:
        raise UserError(f"Only {is_known.sum()} usable samples came. Sit in front of the radar, and check again.")
    _judge_clock(verdict, stream, arrivals if source.live else [])
    if not stream.columns:
        _judge_losses(verdict, 1 - float(is_known.mean()), getattr(source, "junk_bytes", 0))
        _judge_clipping(verdict, stream, data[is_known], float(np.mean(clipped)))
        _judge_movement(
            verdict, stream.replace(sample_rate=verdict.measured_rate or stream.sample_rate), data[is_known]
        )
    return verdict


def _at_the_rails(chunk: Array) -> float:
    """The share of the values that repeat the highest or the lowest one in the very next sample."""
    parts = np.stack([chunk.real, chunk.imag]) if np.iscomplexobj(chunk) else chunk
    is_extreme = (parts == np.fmax.reduce(parts, axis=None)) | (parts == np.fmin.reduce(parts, axis=None))
    return float((is_extreme[..., 1:] & (parts[..., 1:] == parts[..., :-1])).mean()) if parts.shape[-1] > 1 else 0.0


def _judge_clock(verdict: Verdict, stream: Stream, arrivals: list[tuple[float, int]]) -> None:
    stated = rate = stream.sample_rate
    if len(arrivals) > 2:
        times, counts = np.array(arrivals).T
        rate = verdict.measured_rate = float(np.polyfit(times - times[0], counts, 1)[0])
    verdict.figures["Frame rate"] = f"{rate:.4g} a second" + f" by this computer's clock; {stated:.4g} is set" * bool(
        arrivals
    )
    if abs(rate / stated - 1) > _RATE_TOLERANCE:
        verdict.advice.append(f"Every rate would be wrong. Set sample_rate={rate:.4g}, or use the radar's own config.")
    if rate < _LEAST_RATE_HZ:
        verdict.advice.append(f"A heart rate needs {_LEAST_RATE_HZ:g} frames a second, and is best from 20.")


def _judge_losses(verdict: Verdict, lost: float, junk_bytes: int) -> None:
    verdict.figures["Lost or blank"] = f"{lost:.1%} of the frames" + f"; {junk_bytes} bytes skipped" * bool(junk_bytes)
    if lost > _MOST_LOST:
        verdict.advice.append("Frames are missing. Use a short cable without a hub, or have the radar send less.")


def _judge_clipping(verdict: Verdict, stream: Stream, data: Array, in_chunks: float) -> None:
    if stream.kind not in ("chirps", "iq", "cw", "profile"):
        verdict.figures["Clipping"] = "cannot be seen in a phase"
        return
    # A chirp clips within a frame, and anything else from one frame to the next.
    share = in_chunks if stream.kind == "chirps" else _at_the_rails(np.moveaxis(data, 0, -1))
    verdict.figures["Clipping"] = f"{share:.1%} of the samples"
    if share > (_MOST_CLIPPED if stream.shape else 20 * _MOST_CLIPPED):  # a slow wave rests at its peaks
        verdict.advice.append("The signal clips. Lower the gain, or move the radar away from the nearest object.")


def _judge_movement(verdict: Verdict, stream: Stream, data: Array) -> None:
    if stream.kind == "chirps":
        is_averaged = stream.axis_names[0] == "chirp"
        profiles = RangeFft()(Signal(stream.without_axis("chirp"), data[:, 0] if is_averaged else data))
        stream, data = profiles.stream, profiles.data
    if "range" in stream.axis_names:
        distances = stream.axis("range").values
        power = np.moveaxis(data.var(axis=0), stream.dimension("range") - 1, 0).reshape(len(distances), -1).mean(axis=1)
        best = int(np.argmax(np.where(distances >= min(_NEAREST_M, distances.max()), power, -1)))
        verdict.figures["Strongest movement"] = f"at {distances[best]:.2f} {stream.axis('range').unit}"
        signal, noise = power[best], np.median(power)
    else:
        values = data.reshape(len(data), -1)[:, 0]
        values = np.unwrap(values) if stream.kind == "phase" else values
        power = np.abs(np.fft.fft((values - values.mean()) * np.hanning(len(values)))) ** 2
        hz = np.abs(np.fft.fftfreq(len(values), 1 / stream.sample_rate))
        is_body = (hz >= _BODY_HZ[0]) & (hz <= _BODY_HZ[1])
        # The median of noise's power is ln 2 of its mean.
        signal, noise = (
            power[is_body].mean() if is_body.any() else 0.0,
            np.median(power[hz >= hz.max() / 2]) / np.log(2),
        )
    decibels = 10 * np.log10(max(signal, 1e-30) / max(noise, 1e-12 * signal, 1e-30))
    verdict.figures["Signal to noise"] = f"{decibels:.0f} dB"
    if decibels < _LEAST_DB:
        verdict.advice.append("Little movement is seen. Sit 0.5 to 1.5 m away, with the radar aimed at your chest.")
