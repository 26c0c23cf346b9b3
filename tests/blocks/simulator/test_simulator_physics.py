"""The simulated signal against closed forms."""

import numpy as np
import pytest
from scipy import constants, signal, special

from vitalflow.blocks.simulator import Scene, Simulation, simulate

FMCW = {"noise": 0}
CW = {"type": "cw", "carrier_hz": 24e9, "sample_rate": 200, "noise": 0}
CW_WAVELENGTH_MM = 1e3 * constants.c / 24e9
BIN_M = constants.c / (2 * 2e9)
STEADY = {"scatterers": 1, "sway_mm": 0, "breathing_variability": 0, "heart_variability": 0, "sinus_arrhythmia": 0}


def record(radar, length_s=1, **contents):
    return simulate({"radar": radar, "length_s": length_s, **contents})[0]


def chest(length_s=60, **person):
    """Millimetres away from the radar, demodulated with NumPy, and the simulation."""
    simulation = Simulation(Scene.from_mapping({"radar": CW, "length_s": length_s, "people": [STEADY | person]}))
    phase = np.unwrap(np.angle(np.concatenate(list(simulation.chunks()))))
    return phase * CW_WAVELENGTH_MM / (4 * np.pi), simulation


def amplitudes(x):
    return np.abs(np.fft.fft(x)) / len(x)


def test_a_chirp_is_the_transmitted_sweep_mixed_with_its_echo():
    recording = record(FMCW, reflectors=[{"range_m": 1.37}])
    facts = recording.stream.facts
    time, delay = (np.arange(64) - 32) / facts["adc_rate_hz"], 2 * 1.37 / constants.c

    def sweep(t):
        return np.exp(2j * np.pi * (facts["carrier_hz"] * t + facts["slope_hz_per_s"] * t**2 / 2))

    residual_video_phase = np.pi * facts["slope_hz_per_s"] * delay**2  # 0.016 rad, which the model leaves out
    expected = sweep(time) * sweep(time - delay).conj() * np.exp(1j * residual_video_phase) / 1.37**2
    np.testing.assert_allclose(recording.data[0, 0, 0], expected, atol=1e-5)


@pytest.mark.parametrize(("adc", "share", "dtype"), [("complex", 1, "complex64"), ("real", 0.5, "float32")])
@pytest.mark.parametrize("index", [5, 20])
def test_a_reflector_lands_in_its_bin_at_one_over_range_squared(adc, share, dtype, index):
    recording = record(FMCW | {"adc": adc}, reflectors=[{"range_m": index * BIN_M, "reflectivity": 3}])
    assert recording.data.dtype == dtype
    assert amplitudes(recording.data[0, 0, 0])[index] == pytest.approx(share * 3 / (index * BIN_M) ** 2, rel=1e-5)


@pytest.mark.parametrize("angle_deg", [-50, 0, 20])
def test_phase_steps_across_receivers_with_the_sine_of_the_angle(angle_deg):
    antennas = record(FMCW | {"receivers": 4}, reflectors=[{"angle_deg": angle_deg}]).data[0, 0, :, 7]
    np.testing.assert_allclose(np.angle(antennas[1:] / antennas[:-1]), np.pi * np.sin(np.radians(angle_deg)), atol=1e-5)


def test_each_chirp_sees_the_target_where_it_then_is():
    radar = FMCW | {"chirps": 8, "chirp_period_s": 1e-3}
    middle = record(radar, reflectors=[{"vibration_mm": 0.3, "vibration_hz": 31}]).data[:, :, 0, 32]
    times = np.add.outer(np.arange(20) / 20, np.arange(8) * 1e-3)
    expected = 4 * np.pi * 60e9 / constants.c * 0.3e-3 * np.sin(2 * np.pi * 31 * times)
    np.testing.assert_allclose(np.angle(middle / middle[0, 0]), expected, atol=1e-5)


def test_vibration_gives_bessel_sidebands():
    lines = amplitudes(record(CW, reflectors=[{"vibration_mm": 1.5, "vibration_hz": 5}]).data)[:30:5]
    np.testing.assert_allclose(lines, np.abs(special.jv(range(6), 4 * np.pi * 1.5 / CW_WAVELENGTH_MM)), atol=2e-3)


@pytest.mark.parametrize("radar", [FMCW, CW, CW | {"adc": "real"}])
def test_noise_is_white_at_its_level_whatever_the_echo(radar):
    scene = {"length_s": 100, "reflectors": [{"reflectivity": 50}]}
    noise = (record(radar | {"noise": 0.1}, **scene).data - record(radar, **scene).data).ravel()
    channels = noise.view(noise.real.dtype)
    assert channels.std() == pytest.approx(0.1, rel=0.02)
    assert abs(np.corrcoef(channels[1:], channels[:-1])[0, 1]) < 0.03


def test_offset_and_imbalance_draw_the_textbook_ellipse():
    target = [{"vibration_mm": 4}]
    phase = np.angle(record(CW, reflectors=target).data)
    faults = {"dc_i": 0.3, "dc_q": -2, "gain_imbalance_db": 20 * np.log10(1.2), "phase_imbalance_deg": 10}
    expected = 0.3 + np.cos(phase) + 1j * (-2 + 1.2 * np.sin(phase + np.radians(10)))
    np.testing.assert_allclose(record(CW | faults, reflectors=target).data, expected, atol=0.015)


def test_the_adc_rounds_and_clips():
    data = record(CW | {"adc": "real", "adc_bits": 3, "full_scale": 0.5}, reflectors=[{"vibration_mm": 4}]).data
    np.testing.assert_array_equal(np.unique(data), np.arange(-4, 4) / 8)


def test_ac_coupling_is_3_db_down_at_its_corner_and_blocks_clutter():
    target = [{"vibration_mm": 0.1, "vibration_hz": 0.5}]
    direct, coupled = (
        amplitudes(record(radar, 20, reflectors=target).data[2000:]) for radar in (CW, CW | {"ac_coupling_hz": 0.5})
    )
    assert coupled[5] / direct[5] == pytest.approx(0.5**0.5, rel=0.02)
    assert coupled[0] < 1e-6 * direct[0]


def test_leakage_is_in_the_first_bin_and_drift_turns_it():
    recording = record({"noise": 0, "leakage": 2, "drift_deg": 5, "sample_rate": 1}, 20000)
    assert amplitudes(recording.data[0, 0, 0]).argmax() == 0
    np.testing.assert_allclose(abs(recording.data), 2, rtol=1e-5)
    assert np.degrees(np.unwrap(np.angle(recording.data[:, 0, 0, 0])).std()) == pytest.approx(5, rel=0.15)


def test_someone_who_walks_out_of_range_does_not_alias_back():
    data = record(FMCW, 10, people=[{"walks": [{"at_s": 1, "length_s": 5, "range_m": 6}]}]).data
    assert abs(data[0]).min() > 0
    assert not data[-1].any()


def test_phase_grows_as_a_person_recedes():
    walk = {"at_s": 1, "length_s": 8, "range_m": 1.1}
    millimetres, _ = chest(10, breathing_mm=0, heart_mm=0, walks=[walk])
    assert millimetres[-1] - millimetres[0] == pytest.approx(100)


@pytest.mark.parametrize(("bpm", "depth_mm", "aspect_deg"), [(6, 12, 0), (15, 4, 60), (60, 1, 0)])
def test_breathing_has_its_rate_depth_and_harmonics(bpm, depth_mm, aspect_deg):
    millimetres, _ = chest(breathing_bpm=bpm, breathing_mm=depth_mm, heart_mm=0, aspect_deg=aspect_deg)
    lines = amplitudes(signal.detrend(millimetres, type="constant"))[:1000]
    assert lines.argmax() == bpm
    assert np.ptp(millimetres) == pytest.approx(depth_mm * np.cos(np.radians(aspect_deg)), rel=0.01)
    assert 0.02 < np.hypot(lines[2 * bpm], lines[3 * bpm]) / lines[bpm] < 0.4


@pytest.mark.parametrize("bpm", [45, 70, 180])
def test_the_chest_pulses_just_after_each_listed_beat(bpm):
    millimetres, simulation = chest(breathing_mm=0, heart_bpm=bpm, heart_mm=0.3, heart_variability=0.03)
    peaks = signal.find_peaks(-millimetres, prominence=0.15)[0] / 200
    beats = simulation.beats()
    assert len(beats) == pytest.approx(bpm, rel=0.05)
    assert abs(len(peaks) - len(beats)) <= 2
    lags = peaks[1:] - beats[np.searchsorted(beats, peaks[1:]) - 1]
    assert 0.05 < lags.min() < lags.max() < 0.25
    assert abs(np.diff(millimetres)).max() < 0.05  # no step where one beat hands over to the next


def test_beats_have_sharp_content_and_heart_sounds():
    def band_rms(low_hz, high_hz, **person):
        band = signal.butter(4, [low_hz, high_hz], "band", fs=200, output="sos")
        return signal.sosfiltfilt(band, chest(breathing_mm=0, **person)[0])[400:-400].std()

    assert np.ptp(chest(breathing_mm=0, heart_mm=0.3)[0]) == pytest.approx(0.3, rel=0.03)
    # Five real recordings give 0.11 to 0.17 for this ratio, breathing and noise included.
    assert 0.08 < band_rms(4, 8) / band_rms(0.8, 2) < 0.3
    assert band_rms(20, 50) > 5 * band_rms(20, 50, heart_sounds=0)


def test_the_heart_speeds_up_while_breathing_in():
    millimetres, simulation = chest(120, breathing_bpm=8, heart_mm=0, sinus_arrhythmia=0.08)
    beats = simulation.beats()
    rate = 1 / np.diff(beats)
    inhaled = -np.diff(np.interp(beats, np.arange(len(millimetres)) / 200, millimetres))
    assert np.corrcoef(rate, inhaled)[0, 1] > 0.7
    assert rate.std() / rate.mean() == pytest.approx(0.08 / np.sqrt(2), rel=0.1)


def test_true_rates_count_the_breaths_and_beats_through_drift_and_change():
    change = {"at_s": 60, "length_s": 100, "breathing_bpm": 30, "heart_bpm": 140}
    millimetres, simulation = chest(300, breathing_variability=0.1, heart_variability=0.04, changes=[change])
    breathing_bpm, heart_bpm = simulation.truth()[:, 3:].T
    assert len(signal.find_peaks(-millimetres, prominence=1.5)[0]) == pytest.approx(breathing_bpm.sum() / 60, abs=1.5)
    assert len(simulation.beats()) == pytest.approx(heart_bpm.sum() / 60, abs=2)
    assert heart_bpm[170:].mean() == pytest.approx(140, rel=0.03)
    assert 0.05 < breathing_bpm[170:].std() / 30 < 0.15


def test_holds_and_fidgets_happen_when_the_truth_says():
    millimetres, simulation = chest(
        40, holds=[{"at_s": 10, "length_s": 10}], fidgets=[{"at_s": 30, "length_s": 4}], heart_mm=0.2
    )
    _, moving, _, breathing_bpm, _ = simulation.truth().T
    assert np.ptp(millimetres[2000:4000]) == pytest.approx(0.2, rel=0.05)
    assert np.ptp(millimetres[6000:6800]) > 20
    assert list(np.flatnonzero(breathing_bpm == 0) + 1) == list(range(10, 21))
    assert list(np.flatnonzero(moving) + 1) == [31, 32, 33]


def test_the_echo_follows_the_true_range_in_and_out_of_the_room():
    visits = [{"leave_s": 10}, {"arrive_s": 15, "leave_s": 50}]
    person = {"visits": visits, "paces": [{"at_s": 25, "length_s": 15}]}
    recording, truth = simulate({"radar": FMCW, "length_s": 55, "people": [person]})
    profiles = np.abs(np.fft.fft(recording.data[20::20, 0, 0]))
    present = truth["present"][:-1] == 1
    assert list(truth.times[:-1][~present]) == [*range(10, 16), *range(50, 55)]
    assert not profiles[~present].any()
    np.testing.assert_allclose(profiles[present].argmax(axis=1) * BIN_M, truth["range_m"][:-1][present], atol=BIN_M)
    assert np.ptp(truth["range_m"][25:39]) > 1.3


def test_a_fan_gives_its_blade_rate_and_a_curtain_stays_slow():
    fan = amplitudes(record(CW, 2, fans=[{"rotation_hz": 10, "depth_mm": 3}]).data)
    assert (fan[1:200].argmax() + 1) / 2 == 30
    frequencies, power = signal.welch(record(CW, 120, curtains=[{"sway_mm": 0.3}]).data.real, 200, nperseg=4000)
    assert power[frequencies < 1.5].sum() > 100 * power[frequencies >= 1.5].sum() > 0
