import numpy as np
import pytest
import scipy.signal

from vitalflow.blocks.core.errors import ParameterError, WireError
from vitalflow.blocks.core.stream import SPEED_OF_LIGHT, Axis, Signal
from vitalflow.blocks.phase.correction import CorrectIq
from vitalflow.blocks.phase.demodulation import Arctangent, Unwrap
from vitalflow.blocks.range.receivers import CombineReceivers
from vitalflow.blocks.range.target import FollowTarget
from vitalflow.blocks.range.transform import AverageChirps, RangeFft, RangeGate
from vitalflow.blocks.testing import check_contract

RATE = 20
TIME = np.arange(90 * RATE) / RATE
BREATH = np.sin(2 * np.pi * 0.25 * TIME)
DISTANCES = np.arange(40) / 10
FACTS = {"slope_hz_per_s": 6e13, "adc_rate_hz": 4e6}


def noise(shape, size, seed=0):
    return np.random.default_rng(seed).normal(0, size, (*shape, 2)) @ [1, 1j]


def chirps(samples, facts=FACTS):
    axes = tuple(Axis.of(name, range(n)) for name, n in zip(("chirp", "rx", "sample"), samples.shape[1:], strict=True))
    return Signal.of(samples, RATE, "chirps", axes=axes, facts=facts)


def room(*targets, seed=0):
    """Strong static clutter in every bin, noise, and an echo for each (distance, echo)."""
    profiles = noise((1, 40), 20, seed + 100) + noise((len(TIME), 40), 0.01, seed)
    for distance, echo in targets:
        spread = np.exp(-(((DISTANCES - np.reshape(distance, (-1, 1))) / 0.12) ** 2) + 23j * DISTANCES)
        profiles += spread * echo[:, None]
    return Signal.of(profiles, RATE, "profile", axes=(Axis.of("range", DISTANCES, "m"),))


def phase_of(echo):
    return Unwrap()(Arctangent()(CorrectIq()(echo))).data


@pytest.mark.parametrize("dtype", ["complex64", "float32"])
@pytest.mark.parametrize(("settings", "size"), [({}, 50), ({"zero_padding": 3}, 150), ({"size": 63}, 63)])
def test_range_fft_matches_numpy(dtype, settings, size):
    samples = noise((200, 2, 3, 50), 1) + 5
    samples = (samples if dtype == "complex64" else samples.real).astype(dtype)
    taper = scipy.signal.get_window("hann", 50)
    transform = np.fft.fft if dtype == "complex64" else np.fft.rfft
    expected = transform((samples - samples.mean(axis=-1, keepdims=True)) * taper / taper.sum(), size)
    profile = RangeFft(**settings)(chirps(samples))
    assert profile.data.dtype == np.complex64
    np.testing.assert_allclose(profile.data, expected, atol=1e-5)


def test_a_beat_tone_lands_at_its_distance():
    tone = np.exp(2j * np.pi * (2 * 1.5 * 6e13 / SPEED_OF_LIGHT) * np.arange(100) / 4e6)
    profile = RangeFft(zero_padding=8)(chirps(tone.reshape(1, 1, 1, -1)))
    assert profile.stream.axis("range").values[np.abs(profile.data).argmax()] == pytest.approx(1.5, abs=0.01)
    assert np.abs(profile.data).max() == pytest.approx(1, abs=0.01)


def test_chirps_are_averaged_before_or_after_the_transform():
    raw = chirps(noise((5, 4, 2, 16), 1))
    np.testing.assert_allclose(AverageChirps()(raw).data, raw.data.mean(axis=1))
    np.testing.assert_allclose(AverageChirps()(RangeFft()(raw)).data, RangeFft()(AverageChirps()(raw)).data)


def test_range_gate_includes_its_edges():
    profile = room()
    gated = RangeGate(min_range_m=0.3, max_range_m=0.5)(profile)
    assert gated.stream.axis("range").coords == (0.3, 0.4, 0.5)
    np.testing.assert_array_equal(gated.data, profile.data[:, 3:6])
    assert RangeGate(min_range_m=3.8)(profile).stream.shape == (2,)


def test_what_cannot_work_is_explained():
    samples = noise((2, 2, 2, 16), 1)
    with pytest.raises(WireError, match="slope_hz_per_s"):
        RangeFft()(chirps(samples, {}))
    with pytest.raises(ParameterError, match="at least the 16 samples"):
        RangeFft(size=8)(chirps(samples))
    with pytest.raises(ParameterError, match="Widen the gate"):
        RangeGate(min_range_m=9)(room())
    with pytest.raises(WireError, match="average_chirps"):
        FollowTarget()(RangeFft()(chirps(samples)))


def test_receivers_in_opposite_phase_add_up_despite_clutter():
    echo = np.exp(3j * BREATH)
    echoes = echo[:, None] * [1, -1, 1j, -1j] + noise((1, 4), 100, 1) + noise((len(TIME), 4), 0.1)
    signal = Signal.of(echoes, RATE, "iq", axes=(Axis.of("rx", range(4)),))
    late = TIME > 20
    combined = CombineReceivers()(signal).data[late]
    gain, offset = np.polyfit(echo[late], combined, 1)
    assert abs(gain) == pytest.approx(2, rel=0.02)
    assert np.std(combined - gain * echo[late] - offset) == pytest.approx(0.1 * np.sqrt(2), rel=0.1)
    np.testing.assert_allclose(CombineReceivers(method="mean")(signal).data, echoes.mean(axis=1))


@pytest.mark.parametrize("depth", [0.3, 3, 15])
def test_a_seated_person_beats_a_stronger_fan_also_through_a_breath_hold(depth):
    chest = np.where((TIME > 40) & (TIME < 60), 0, depth * BREATH)
    fan = np.exp(2j * np.pi * 6.3 * TIME) + noise(TIME.shape, 0.1, 5)
    _, distance = FollowTarget()(room((1.0, np.exp(1j * chest)), (3.0, 1.5 * fan)))
    assert np.abs(distance.data[TIME > 3] - 1).max() < 0.11


def test_a_change_of_bin_leaves_no_step_in_the_phase():
    path = np.interp(TIME, [20, 80], [1.0, 1.5])
    profile = room((path, np.exp(3j * BREATH)))
    echo, distance = FollowTarget()(profile)
    late = TIME > 10
    assert np.abs(distance.data - path)[late].max() < 0.15
    assert np.abs(np.diff((phase_of(echo) - 3 * BREATH)[late])).max() < 0.15
    check_contract(FollowTarget(), profile)


def test_someone_who_walks_past_and_sits_far_away_is_followed():
    path = np.interp(TIME, [30, 33], [0.8, 3.0])
    echo = (TIME > 30) * np.exp(1j * (3 * BREATH + 2513 * path)) / path**2
    _, distance = FollowTarget()(room((path, echo)))
    assert np.abs(distance.data[TIME > 45] - 3).max() < 0.11


@pytest.mark.parametrize("seed", range(3))
def test_an_empty_room_gives_one_bins_noise(seed):
    echo, distance = FollowTarget()(room(seed=seed))
    late = TIME > 6
    assert len(set(distance.data[late])) == 1
    assert np.std(echo.data[late]) == pytest.approx(0.01 * np.sqrt(2), rel=0.05)


def test_a_real_person_is_found_breathing(data):
    lanes = np.fromfile(data / "samples/dca1000-person/adc_data.bin", "<i2").reshape(-1, 2, 2)
    samples = (lanes[:, 0] + 1j * lanes[:, 1]).astype(np.complex64).reshape(400, 2, 4, 100)
    echo, distance = FollowTarget()(RangeFft()(AverageChirps()(chirps(samples))))
    assert np.abs(distance.data[2 * RATE :] - 0.7).max() < 0.11
    frequency, power = scipy.signal.periodogram(phase_of(echo), RATE, "hann", 8192, "linear")
    assert 60 * frequency[power.argmax()] == pytest.approx(15.2, abs=1)
