import numpy as np

from vitalflow.blocks.core.stream import Column, Signal
from vitalflow.blocks.estimators.autocorrelation_peak import AutocorrelationPeak
from vitalflow.blocks.estimators.spectral_peak import SpectralPeak
from vitalflow.blocks.filters.autocorrelation import Autocorrelation
from vitalflow.blocks.range.average_bins import AverageBins
from vitalflow.blocks.range.energy import OneReceiver
from vitalflow.blocks.tables.gates import WhilePresent
from vitalflow.blocks.testing import stock_signals


def presence():
    return Signal.of(np.arange(90)[:, None] > 30, 1, columns=(Column("present"),), start_s=1.0)


CASES = {
    "average_bins": lambda _: [(AverageBins(), OneReceiver()(stock_signals()["profile"]))],
    "spectral_peak": lambda _: [(SpectralPeak(),), (SpectralPeak(quantity="heart", peaks=2, interpolate=True),)],
    "autocorrelation_peak": lambda _: [(AutocorrelationPeak(min_bpm=8), Autocorrelation()(stock_signals()["window"]))],
    "while_present": lambda _: [(WhilePresent(), presence(), SpectralPeak()(stock_signals()["spectrum"]))],
}
