import numpy as np
import pytest
from scipy import signal

from vitalflow.blocks.arithmetic import axes, binary, unary
from vitalflow.blocks.clutter.removal import FrameDifference, RemoveBackground, RemoveMean
from vitalflow.blocks.core.errors import ParameterError, WireError
from vitalflow.blocks.core.runner import Runner
from vitalflow.blocks.core.state import State
from vitalflow.blocks.core.stream import Axis, Column, Signal
from vitalflow.blocks.filters.bands import Fir, Iir
from vitalflow.blocks.filters.rates import Decimate, Resample
from vitalflow.blocks.filters.savitzky_golay import SavitzkyGolay
from vitalflow.blocks.filters.sliding import Detrend, Difference, MovingAverage
from vitalflow.blocks.filters.spectra import Spectrum, Window

X = np.random.default_rng(0).normal(size=(400, 2)) @ [1, 1j]
X[0] = 0
NOISE = Signal.of(X, 20, unit="V")


def close(actual, expected, atol=1e-9):
    np.testing.assert_allclose(actual, expected, atol=atol)


def test_filters_match_scipy():
    close(Fir(high_hz=2, length=31)(NOISE).data, signal.lfilter(signal.firwin(31, 2, fs=20), 1, X))
    sections = signal.butter(4, [1, 3], "bandstop", fs=20, output="sos")
    close(Iir(low_hz=1, high_hz=3, band_stop=True)(NOISE).data, signal.sosfilt(sections, X))


@pytest.mark.parametrize("block", [Fir, Iir])
def test_an_offset_leaves_no_transient_at_the_start_or_after_a_gap(block):
    x = np.repeat([1e4, np.inf, -1e4], 50)
    close(block(low_hz=0.5)(Signal.of(x, 20)).data, np.repeat([0, np.nan, 0], 50), 1e-6)


def test_an_edge_moves_live_but_not_past_nyquist():
    runner = Runner(Fir(high_hz=2), [NOISE.stream])
    runner.start()
    runner.set("high_hz", 4)
    close(runner.push(0, X.copy())[0], signal.lfilter(signal.firwin(33, 4, fs=20), 1, X))
    with pytest.raises(ParameterError, match="Nyquist"):
        runner.set("high_hz", 10)


def test_an_edge_too_low_for_the_arithmetic_is_refused():
    with pytest.raises(ParameterError, match="Decimate first"):
        Iir(low_hz=0.001)(Signal.of(np.zeros(10), 2e6))


@pytest.mark.parametrize(
    "block",
    [
        Fir(high_hz=2),
        Iir(high_hz=2),
        SavitzkyGolay(),
        MovingAverage(),
        Detrend(),
        Difference(),
        RemoveMean(),
        RemoveBackground(),
    ],
    ids=repr,
)
def test_a_column_of_words_is_not_filtered(block):
    with pytest.raises(WireError, match="'state'"):
        block(Signal.of([[70, State.MEASURING]], 20, columns=(Column("heart_bpm"), State.column())))


@pytest.mark.parametrize(("block", "rate"), [(Resample(), 12.94), (Resample(), 73.3), (Decimate(factor=5), 100)])
def test_a_rate_change_keeps_a_tone_on_time_and_rejects_aliases(block, rate):
    time = np.arange(2000) / rate
    out = block(Signal.of(np.sin(7 * time) + (rate > 20) * np.sin(80 * time), rate))
    close(out.data[40:], np.sin(7 * (out.times - out.stream.delay_s))[40:], 5e-3)


def test_sliding_fits_and_differences():
    mean = np.convolve(X, np.ones(20) / 20, "valid")
    close(MovingAverage()(NOISE).data[19:], mean)
    close(RemoveMean(window_s=1)(NOISE).data[19:], X[19:] - mean)
    windows = np.lib.stride_tricks.sliding_window_view(X, 20)
    close(Detrend(window_s=1)(NOISE).data[19:], signal.detrend(windows)[:, -1])
    close(Difference(per_second=True)(NOISE).data[1:], np.diff(X) * 20)
    close(FrameDifference()(NOISE).data[1:], np.diff(X))


def test_background_absorbs_a_step_at_its_time_constant():
    out = RemoveBackground(time_constant_s=1)(Signal.of(np.repeat([5.0, 6.0], 100), 20))
    close(out.data, np.r_[np.zeros(100), np.exp(-np.arange(1, 101) / 20)])


@pytest.mark.parametrize("x", [X, X.real])
@pytest.mark.parametrize(("scale", "scaling"), [("power", "spectrum"), ("density", "density")])
def test_spectra_match_scipy(x, scale, scaling):
    windows = Window(window_s=5)(Signal.of(x, 20))
    close(windows.data[1], x[20:120])
    out = Spectrum(scale=scale, zero_padding=2)(Detrend()(windows))
    hz, expected = signal.periodogram(x[:100], 20, "hann", 200, "linear", np.isrealobj(x), scaling)
    close(out.stream.axis("frequency").values, np.sort(hz))
    close(out.data[0], expected[np.argsort(hz)])


def test_arithmetic_values_and_units():
    close(unary.Gain(factor=3)(NOISE).data, 3 * X)
    power = unary.Power()(NOISE)
    assert (power.stream.unit, power.stream.kind) == ("V^2", "signal")
    close(unary.Log(base="db")(power).data, np.r_[np.nan, 20 * np.log10(abs(X[1:]))])
    close(binary.Divide()(NOISE, NOISE).data.real, np.r_[np.nan, np.ones(399)])
    profile = Signal.of(np.outer(X, [1, 3]), 20, "profile", axes=(Axis.of("range", [0.5, 1]),))
    close(binary.Subtract()(profile, NOISE).data, np.outer(X, [0, 2]))
    close(axes.Reduce(axis="range")(profile).data, 2 * X)
    picked = axes.Select(axis="range", at=0.9)(profile)
    assert picked.stream.kind == "iq"
    close(picked.data, 3 * X)


def test_simple_arithmetic_matches_numpy():
    close(unary.Offset(value=2)(NOISE).data, X + 2)
    close(unary.Magnitude()(NOISE).data, np.hypot(X.real, X.imag))
    close(unary.Real()(NOISE).data - 1j * unary.Imag()(NOISE).data, unary.Conjugate()(NOISE).data)
    close(unary.Threshold(level=1)(Signal.of([0, 2, np.nan], 1)).data, [0, 1, np.nan])
    close(binary.Add()(NOISE, NOISE).data, 2 * X)
    close(binary.Multiply()(NOISE, NOISE).data, X**2)


def test_a_slow_stream_passes_decimation_untouched():
    out = Decimate(max_rate_hz=25)(NOISE)
    assert out.stream == NOISE.stream
    np.testing.assert_array_equal(out.data, X)


def test_decimation_does_not_hide_a_lost_sample():
    x = np.ones(20)
    x[6] = np.nan
    close(Decimate(factor=5)(Signal.of(x, 20)).data, [1, 1, np.nan, 1])


def test_a_spike_leaves_no_rounding_error_in_the_mean():
    x = X.copy()
    x[5] = 1e18
    close(RemoveMean(window_s=1)(Signal.of(x, 20)).data[40:], RemoveMean(window_s=1)(NOISE).data[40:])
