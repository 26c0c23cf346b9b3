"""The bytes that radars send, written from their makers' source code and filled with a simulated person."""

import functools
import operator
import struct
from types import SimpleNamespace

import numpy as np

LIGHT = 299_792_458
BREATHING_BPM = 17


def chest_m(count, rate, range_m=1.0, bpm=BREATHING_BPM):
    return range_m + 0.002 * np.sin(2 * np.pi * bpm / 60 * np.arange(count) / rate)


def beat_tones(distances_m, start_hz, slope, adc_hz, samples):
    """What an FMCW mixer gives, by frame and sample."""
    return np.exp(4j * np.pi * distances_m[:, None] * (start_hz + slope * np.arange(samples) / adc_hz) / LIGHT)


def ti_packet(number, *items):
    body = b"".join(struct.pack("<II", kind, len(payload)) + payload for kind, payload in items)
    size = -(-(40 + len(body)) // 32) * 32
    header = struct.pack(
        "<4H8I", 0x0102, 0x0304, 0x0506, 0x0708, 0x03060000, size, 0xA6843, number, 0, 0, len(items), 0
    )
    return (header + body).ljust(size, b"\x0f")


def heat_map_packets(count, start_hz=60.25e9, people=((1.0, 0, BREATHING_BPM),), kind=4):
    """MmwDemo_transmitProcessedOutput: cmplx16ImRe_t, by range bin and then by virtual antenna."""
    rng, chirps = np.random.default_rng(0), 0
    for range_m, degrees, bpm in people:
        steering = np.exp(1j * np.pi * np.sin(np.radians(degrees)) * np.arange(8))
        chirps = chirps + beat_tones(chest_m(count, 20, range_m, bpm), start_hz, 70e12, 2e6, 64)[:, :, None] * steering
    bins = 60 * np.fft.fft(chirps * np.hanning(64)[:, None], axis=1)
    words = np.stack([bins.imag, bins.real], axis=-1) + rng.normal(0, 8, (count, 64, 8, 2))
    return [ti_packet(k + 1, (kind, frame.astype("<i2").tobytes())) for k, frame in enumerate(words)]


def raw_sample_packets(count):
    """The xWRL6432's item 316: int16, by receiver, then by chirp of the pair, then by sample."""
    tones = beat_tones(chest_m(count, 20), 59.36e9, 90e12, 5e6, 128).real[:, None, None] * [[800], [-300]]
    words = tones + np.random.default_rng(0).normal(0, 5, (count, 3, 2, 128))
    return [ti_packet(k + 1, (316, frame.astype("<i2").tobytes())) for k, frame in enumerate(words)]


def tracking_packets(count):
    """Item 1040 comes with every 16th frame while someone is tracked, which here ends after two thirds."""
    vitals = 1040, struct.pack("<2H33f", 0, 9, 0.3, 64, BREATHING_BPM, *range(30))
    return [ti_packet(k + 1, (1021, bytes(4)), *[vitals] * (k % 16 == 0 and 3 * k < 2 * count)) for k in range(count)]


def seeed_frame(number, kind, *values):
    def checked(data):
        return data + bytes([~functools.reduce(operator.xor, data) & 0xFF])

    data = struct.pack(f"<{len(values)}f", *values)
    return checked(b"\x01" + struct.pack(">3H", number & 0xFFFF, len(data), kind)) + checked(data)


def seeed_frames(count):
    phases = 4 * np.pi * (chest_m(count, 20) - 1) * 60e9 / LIGHT + np.random.default_rng(0).normal(0, 0.02, count)
    rates = seeed_frame(0, 0x0A14, 16) + seeed_frame(0, 0x0A15, 71) + seeed_frame(0, 0x0A16, 0, 80)
    return [rates * (k % 20 == 0) + seeed_frame(k, 0x0A13, phase, 0.1, 0.2) for k, phase in enumerate(phases)]


def infineon_library(count, fails_after=None):
    """Stands in for ifxradarsdk.fmcw and its types, as Infineon's examples use them. It returns both modules."""
    served = [0]

    class DeviceFmcw:
        def __enter__(self):
            return self

        def __exit__(self, *_):
            pass

        def create_simple_sequence(self, config):
            return config

        def set_acquisition_sequence(self, config):
            chirp, self.shape = (
                config.chirp,
                (config.chirp.rx_mask.bit_count(), config.num_chirps, config.chirp.num_samples),
            )
            slope = (chirp.end_frequency_Hz - chirp.start_frequency_Hz) * chirp.sample_rate_Hz / chirp.num_samples
            distances = chest_m(count, 1 / config.frame_repetition_time_s)
            self.tones = beat_tones(distances, chirp.start_frequency_Hz, slope, chirp.sample_rate_Hz, chirp.num_samples)

        def get_next_frame(self):
            served[0] += 1
            if served[0] == fails_after or served[0] > count:
                raise RuntimeError("frame acquisition failed")
            noise = np.random.default_rng(served[0]).normal(0, 0.003, self.shape)
            return [(0.02 + 0.2 * self.tones[served[0] - 1].real + noise).astype(np.float32)]

    types = SimpleNamespace(FmcwSimpleSequenceConfig=SimpleNamespace, FmcwSequenceChirp=SimpleNamespace)
    return {"ifxradarsdk.fmcw": SimpleNamespace(DeviceFmcw=DeviceFmcw), "ifxradarsdk.fmcw.types": types}
