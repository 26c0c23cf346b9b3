import numpy as np
import pytest

from vitalflow.blocks.core.errors import ParameterError
from vitalflow.blocks.core.stream import Axis, Signal
from vitalflow.blocks.phase.correction import CorrectIq
from vitalflow.blocks.phase.demodulation import Arctangent, Dacm, LinearDemodulation, PhaseToDisplacement, Unwrap
from vitalflow.blocks.testing import check_contract

RATE = 20
TIME = np.arange(90 * RATE) / RATE
BREATH = np.sin(2 * np.pi * 0.25 * TIME)
LATE = TIME > 30


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(0, size, (len(TIME), 2)) @ [1, 1j]


def phase_of(echo, **settings):
    return Unwrap()(Arctangent()(CorrectIq(**settings)(Signal.of(echo, RATE)))).data


def likeness(a, b):
    return abs(np.corrcoef(a[LATE], b[LATE])[0, 1])


def test_arctangent_and_unwrap_match_numpy_in_every_bin():
    echoes = np.column_stack([noise(1, seed) for seed in range(3)])
    distance = Axis.of("range", [1, 2, 3], "m")
    phase = Unwrap()(Arctangent()(Signal.of(echoes, RATE, "profile", axes=(distance,))))
    np.testing.assert_allclose(phase.data, np.unwrap(np.angle(echoes), axis=0), atol=1e-9)
    assert (phase.stream.kind, phase.stream.unit, phase.stream.axes) == ("phase", "rad", (distance,))


def test_unwrap_keeps_precision_over_many_turns_and_a_gap():
    truth = 1.1 * np.arange(2_000_000)
    wrapped = np.angle(np.exp(1j * truth)).astype(np.float32)
    wrapped[5] = np.inf
    phase = Unwrap()(Signal.of(wrapped, RATE, "phase")).data
    assert np.isnan(phase[5])
    assert np.abs(phase - truth)[6:].max() < 1e-6


def test_dacm_sums_the_sines_of_the_steps():
    phase = Dacm()(Signal.of(7 * np.exp(5j * BREATH), RATE)).data
    np.testing.assert_allclose(phase[1:], np.cumsum(np.sin(np.diff(5 * BREATH))), atol=1e-9)


@pytest.mark.parametrize("angle", [0, 1.5, 3, -2])
def test_linear_demodulation_gives_radians_for_a_small_arc(angle):
    phase = LinearDemodulation()(Signal.of(40 * np.exp(1j * (angle + 0.2 * BREATH)), RATE)).data
    assert np.abs(phase - 0.2 * BREATH)[LATE].max() < 0.025


def test_a_turn_is_half_a_wavelength():
    turn = Signal.of([2 * np.pi], RATE, "phase", facts={"carrier_hz": 60e9})
    assert PhaseToDisplacement()(turn).data[0] == pytest.approx(2.49827)
    assert PhaseToDisplacement(carrier_hz=24e9)(turn).data[0] == pytest.approx(6.24568)
    with pytest.raises(ParameterError, match="Set 'carrier_hz'"):
        PhaseToDisplacement()(Signal.of([0.0], RATE, "phase"))


@pytest.mark.parametrize("depth", [0.8, 2, 10])
@pytest.mark.parametrize("gain", [1e-9, 1e6])
def test_circle_recovers_the_phase_at_any_gain(depth, gain):
    phase = phase_of(gain * (np.exp(1j * depth * BREATH) - 30 + 8j + noise(0.01)))
    assert np.std((phase - depth * BREATH)[LATE]) < 0.03


@pytest.mark.parametrize("size", [0.002, 0.02, 0.05])
def test_a_short_arc_keeps_its_waveform(size):
    line = 0.15 * BREATH
    echo = np.exp(1j * line) + noise(size)
    assert likeness(phase_of(echo - 2 + 5j), line) > 0.9 * likeness(np.angle(echo), line)


def test_ellipse_removes_imbalance_that_circle_leaves():
    truth = 3 * BREATH
    echo = np.cos(truth) + 1.3j * np.sin(truth + 0.25) + 2 - 1j + noise(0.003)
    assert np.std((phase_of(echo, method="ellipse") - truth)[LATE]) < 0.01
    assert np.std((phase_of(echo) - truth)[LATE]) > 0.08
    check_contract(CorrectIq(method="ellipse"), Signal.of(echo[:600], RATE))


def test_a_breath_hold_keeps_the_centre():
    truth = np.where((TIME > 40) & (TIME < 68), 0, 3 * BREATH) + 0.1 * np.sin(7 * TIME)
    phase = phase_of(np.exp(1j * truth) + 4j + noise(0.02))
    assert np.std((phase - truth)[LATE]) < 0.1


def test_a_drifting_centre_makes_no_step():
    phase = phase_of(np.exp(2j * BREATH) + 3 + 0.01 * TIME)
    assert np.abs(np.diff(phase - 2 * BREATH))[LATE[1:]].max() < 0.05


def test_a_railed_start_is_forgotten():
    echo = np.exp(2j * BREATH) + 128 + 128j + noise(0.01)
    echo[: 3 * RATE] = 255j
    assert np.std((phase_of(echo) - 2 * BREATH)[LATE]) < 0.03


@pytest.mark.parametrize("method", ["mean", "circle", "ellipse"])
def test_noise_is_centred_and_a_constant_is_harmless(method):
    centred = CorrectIq(method=method)(Signal.of(noise(1) + 50, RATE)).data
    assert np.mean(np.abs(centred[LATE]) ** 2) == pytest.approx(2, rel=0.1)
    for constant in (0j, 3 + 1j):
        assert np.isfinite(phase_of(np.full(100, constant), method=method)).all()
