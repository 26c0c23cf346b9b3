import numpy as np
import pytest
from scipy import signal

from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.core.state import State
from vitalflow.blocks.core.stream import Axis, Column, Signal
from vitalflow.blocks.estimators.autocorrelation_peak import AutocorrelationPeak
from vitalflow.blocks.estimators.spectral_peak import SpectralPeak
from vitalflow.blocks.filters.autocorrelation import Autocorrelation
from vitalflow.blocks.filters.savitzky_golay import SavitzkyGolay
from vitalflow.blocks.filters.spectra import Spectrum, Window
from vitalflow.blocks.range.average_bins import AverageBins
from vitalflow.blocks.range.energy import OneReceiver
from vitalflow.blocks.tables.gates import WhilePresent
from vitalflow.blocks.tables.grade_rate import GradeRate

NOISE = np.random.default_rng(0).normal(size=3000)


def window_of(samples, rate=20):
    return Window(window_s=len(samples) / rate)(Signal.of(samples, rate))


def tone(bpm, seconds=30, rate=20):
    return np.cos(2 * np.pi * bpm / 60 * np.arange(seconds * rate) / rate)


def rates(values):
    return Signal.of(np.array(values, float)[:, None], 1, columns=(Column("breathing_bpm"),))


@pytest.mark.parametrize(("length", "order"), [(5, 2), (51, 3), (501, 3), (31, 6), (11, 0)])
def test_savitzky_golay_is_scipys_delayed(length, order):
    smooth = SavitzkyGolay(window_s=length / 100, order=order)(Signal.of(NOISE, 100))
    half = length // 2
    assert smooth.stream.delay_s == pytest.approx(half / 100)
    np.testing.assert_allclose(
        smooth.data[2 * half :], signal.savgol_filter(NOISE, length, order)[half:-half], atol=1e-7
    )


@pytest.mark.parametrize("window_s", [0.01, 0.3])
def test_a_fit_with_too_few_samples_changes_nothing(window_s):
    smooth = SavitzkyGolay(window_s=window_s)(Signal.of(NOISE, 10))
    delay = round(smooth.stream.delay_s * 10)
    np.testing.assert_allclose(smooth.data[delay:], NOISE[: len(NOISE) - delay], atol=1e-12)


def test_spectral_peaks_are_scipys():
    spectra = Spectrum()(Window(window_s=30, step_s=5)(Signal.of(NOISE, 20)))
    bpm = 60 * spectra.stream.axis("frequency").values
    band = (bpm > 5.9) & (bpm < 60.1)
    plain, inner = SpectralPeak(max_bpm=60)(spectra), SpectralPeak(max_bpm=60, peaks=2, edges=False)(spectra)
    np.testing.assert_allclose(plain["breathing_bpm"], bpm[band][spectra.data[:, band].argmax(axis=1)])
    for row, levels in zip(inner.data, spectra.data, strict=True):
        first, second = sorted((k for k in signal.find_peaks(levels)[0] if band[k]), key=lambda k: -levels[k])[:2]
        np.testing.assert_allclose(row[:4], [bpm[first], levels[first], bpm[second], levels[second]])


def test_spectral_peak_gives_amplitude_and_interpolates():
    assert SpectralPeak()(Spectrum()(window_of(3 * tone(14)))).data[0] == pytest.approx([14, 3, State.MEASURING])
    between = Spectrum(scale="db")(window_of(tone(14.7)))
    assert SpectralPeak(interpolate=True)(between)["breathing_bpm"] == pytest.approx([14.7], abs=0.05)


def test_spectral_peak_reads_negative_frequencies():
    turning = np.exp(-2j * np.pi * 1.2 * np.arange(600) / 20)
    assert SpectralPeak(quantity="heart")(Spectrum()(window_of(turning)))["heart_bpm"] == pytest.approx([72])


@pytest.mark.parametrize(("value", "state"), [(0.0, State.WEAK_SIGNAL), (np.nan, State.DATA_LOST)])
def test_no_signal_gives_no_rate(value, state):
    window = window_of(np.full(600, value))
    for table in (SpectralPeak()(Spectrum()(window)), AutocorrelationPeak()(Autocorrelation()(window))):
        np.testing.assert_equal(table.data[0], [np.nan, np.nan, state])


@pytest.mark.parametrize("settings", [{"min_bpm": 40, "max_bpm": 20}, {"max_bpm": 900}, {"min_bpm": 1, "max_bpm": 1.5}])
def test_impossible_bands_are_refused(settings):
    window = window_of(tone(15))
    with pytest.raises(UserError, match=r"_bpm|band"):
        SpectralPeak(**settings)(Spectrum()(window))
    with pytest.raises(UserError, match="_bpm"):
        AutocorrelationPeak(**settings)(Autocorrelation()(window))


def test_autocorrelation_is_the_direct_sum():
    direct = np.correlate(NOISE, NOISE, "full")[len(NOISE) - 1 :] / (NOISE @ NOISE)
    np.testing.assert_allclose(Autocorrelation()(window_of(NOISE)).data[0], direct, atol=1e-12)
    unbiased = direct * len(NOISE) / (len(NOISE) - np.arange(len(NOISE)))
    np.testing.assert_allclose(Autocorrelation(unbiased=True)(window_of(NOISE)).data[0], unbiased, atol=1e-9)


@pytest.mark.parametrize("bpm", [9.1, 17.3, 43.7])
def test_autocorrelation_peak_falls_between_lags(bpm):
    breaths = tone(bpm, 240, 5) + 0.5 * tone(2 * bpm, 240, 5)
    table = AutocorrelationPeak()(Autocorrelation()(window_of(breaths[:300] if bpm > 40 else breaths, 5)))
    assert table["breathing_bpm"] == pytest.approx([bpm], rel=0.003)


def test_neither_a_heartbeat_nor_noise_is_taken_for_breathing():
    for samples in (tone(72), NOISE[:600]):
        table = AutocorrelationPeak(min_confidence=0.2)(Autocorrelation()(window_of(samples)))
        assert np.isnan(table["breathing_bpm"]).all()
        assert table["breathing_state"] == [State.WEAK_SIGNAL]


def test_average_bins_of_one_receiver():
    profiles = (NOISE[:1500] + 1j * NOISE[1500:]).reshape(-1, 2, 5)
    axes = (Axis.of("rx", range(2)), Axis.of("range", range(5)))
    echo = AverageBins()(OneReceiver(receiver=1)(Signal.of(profiles, 20, "profile", axes=axes)))
    np.testing.assert_allclose(echo.data, profiles[:, 1].sum(axis=1) / 5)


def test_grades_follow_the_papers_rule():
    graded = GradeRate()(rates([14, 14.01, 16, 10, 18.01, 20, np.nan]), rates([14] * 7))
    np.testing.assert_equal(graded["grade"], [0, 0, 1, 1, 1, 2, np.nan])
    assert graded.data[-1, -4:].tolist() == [2, 3, 1, 1]


def test_while_present_blanks_every_column():
    presence = Signal.of([[np.nan], [1], [1], [0], [np.nan]], 1, columns=(Column("present"),))
    columns = (Column("breathing_bpm"), Column("breathing_bpm_2"), State.column("breathing_state"))
    table = WhilePresent()(presence, Signal.of([[12, 20, 0]] * 3, 1, columns=columns, start_s=2.0))
    np.testing.assert_equal(table["present"], [0, 1, 1, 0, np.nan])
    np.testing.assert_equal(table["breathing_bpm_2"], [np.nan, np.nan, 20, np.nan, np.nan])
    assert table["state"].tolist() == [State.WARMING_UP] * 2 + [State.MEASURING, State.NOBODY, State.DATA_LOST]
