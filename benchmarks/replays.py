"""Real recordings, observed in harder ways. The motion and its reference stay real."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import butter, sosfilt

from vitalflow.blocks import Signal
from vitalflow.blocks.core.stream import SPEED_OF_LIGHT


@dataclass(frozen=True)
class Replay:
    speed: float = 1.0
    """The beat's own shape is stretched too, more than that of a real slow or fast heart."""
    rate_hz: float | None = None
    """Only so many samples a second are kept, unfiltered, as by a radar with that frame rate."""
    carrier_hz: float | None = None
    """A displacement is seen again by a CW radar of this carrier, with `noise` relative to the echo."""
    noise: float = 0.0
    one_channel: bool = False
    repeats: int = 1
    """Each sample is held for this many, as when it is polled faster than it changes."""

    def __call__(self, signal: Signal, seed: int) -> Signal:
        stream = signal.stream.replace(sample_rate=self.speed * signal.stream.sample_rate, start_s=0.0)
        step = max(1, round(stream.sample_rate / (self.rate_hz or stream.sample_rate)))
        stream, samples = stream.replace(sample_rate=stream.sample_rate / step), signal.data[::step]
        stream, samples = (
            stream.replace(sample_rate=self.repeats * stream.sample_rate),
            np.repeat(samples, self.repeats),
        )
        if self.carrier_hz is None:
            return Signal(stream, samples)
        rng, facts = np.random.default_rng(seed), {"carrier_hz": self.carrier_hz}
        echo = np.exp(1j * (4e-3 * np.pi * self.carrier_hz / SPEED_OF_LIGHT * samples + rng.uniform(0, 2 * np.pi)))
        echo += rng.normal(0, self.noise / np.sqrt(2), (len(echo), 2)) @ [1, 1j]
        if not self.one_channel:
            return Signal.of(echo + 2, stream.sample_rate, "iq", facts=facts)
        coupling = butter(1, 0.1, "high", fs=stream.sample_rate, output="sos")
        return Signal.of(sosfilt(coupling, echo.real), stream.sample_rate, "cw", facts=facts)


REPLAYS = {
    "20hz": Replay(rate_hz=20),
    "10hz": Replay(rate_hz=10),
    "slow": Replay(speed=0.65),
    "fast": Replay(speed=1.6),
    "noisy": Replay(carrier_hz=60e9, noise=0.1),
    "one-channel": Replay(carrier_hz=10.525e9, noise=0.003, one_channel=True),
}
