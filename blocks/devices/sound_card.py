"""A CW radar wired to a sound card."""

import contextlib
import queue
import time
from types import ModuleType
from typing import Any

import numpy as np

from ..core.errors import ParameterError, UserError, import_extra
from ..core.parameters import param
from ..core.stream import Array, Gap, Stream
from .device import POLL_S, Connection, _Device, carrier_facts


class SoundCard(_Device):
    """A CW radar on a sound card's input: one channel, or I and Q on two.

    The audio is averaged down to `sample_rate`. Needs the `audio` extra.
    """

    device: str = param(..., "The input's number or part of its name; `vitalflow devices` lists them.")
    channels: tuple[int, ...] = param((1,), "The channel to read, or the I and the Q channel, from 1.", min=1, max=256)
    audio_rate_hz: int = param(48000, "The rate at which the card samples.", min=1000, max=768000)
    sample_rate: float | None = param(None, "Samples a second to give; 100 if empty.", unit="Hz", min=1)
    carrier_hz: float | None = param(None, "The radar's carrier, as in 24e9.", min=1e6)

    def delivers(self) -> Stream:
        if len(self.channels) not in (1, 2) or len(set(self.channels)) != len(self.channels):
            raise ParameterError("channels", "Give one channel, or two different ones for I and Q, as in 1,2.")
        rate = self.sample_rate or 100.0
        if not (self.audio_rate_hz / rate).is_integer():
            raise ParameterError("sample_rate", f"sample_rate must divide audio_rate_hz ({self.audio_rate_hz}).")
        facts = carrier_facts(self.carrier_hz)
        if len(self.channels) == 2:
            return Stream("iq", rate, "complex128", facts=facts)
        return Stream("cw", rate, facts=facts)

    def notes(self) -> list[str]:
        return ["Most sound cards cut off below some 10 Hz, which removes breathing. Use a DC-coupled input."]

    def label(self) -> str:
        return f"The sound card '{self.device}'"

    def silence(self) -> str:
        return f"{self.label()} gives no audio. Check its cable, and that this program may use the microphone."

    def connect(self) -> Connection:
        library = _library()
        blocks: queue.SimpleQueue[tuple[float, Array, bool]] = queue.SimpleQueue()

        def take(audio: Array, _count: int, times: Any, status: Any) -> None:
            # Some host APIs leave the converter's time at 0.
            stamp = times.inputBufferAdcTime or time.monotonic()
            blocks.put((stamp, audio[:, [channel - 1 for channel in self.channels]], bool(status.input_overflow)))

        try:
            if self._has_worked:  # PortAudio looks for devices only as it starts
                library._terminate()
                library._initialize()
            card = library.InputStream(
                device=int(self.device) if self.device.isdecimal() else self.device,
                channels=max(self.channels),
                samplerate=self.audio_rate_hz,
                dtype="float32",
                latency="high",
                callback=take,
            )
            with contextlib.closing(card):
                card.start()
                yield None
                yield from self._averaged(blocks)
        except (library.PortAudioError, ValueError) as error:
            raise UserError(
                f"{self.label()} cannot be used ({error}). Check device, channels and audio_rate_hz against "
                "`python -m sounddevice`."
            ) from error

    def _averaged(self, blocks: queue.SimpleQueue[tuple[float, Array, bool]]) -> Connection:
        factor = round(self.audio_rate_hz / self.stream.sample_rate)
        pending = np.empty((0, len(self.channels)))
        due: float | None = None
        while True:
            try:
                stamp, audio, overflowed = blocks.get(timeout=POLL_S)
            except queue.Empty:
                yield None
                continue
            if overflowed and due is not None:
                lost = (stamp - due) * self.audio_rate_hz + len(pending)
                yield Gap(max(1, round(lost / factor)))
                pending = pending[:0]
            due = stamp + len(audio) / self.audio_rate_hz
            pending = np.concatenate([pending, audio])
            whole, pending = np.split(pending, [len(pending) // factor * factor])
            yield whole.reshape(-1, factor, len(self.channels)).mean(axis=1).ravel().view(self.stream.dtype)


def _library() -> ModuleType:
    try:
        return import_extra("sounddevice", "audio", "A sound card")
    except OSError as error:
        raise UserError(f"A sound card needs PortAudio ({error}). On Debian, install libportaudio2.") from error
