import numpy as np

from vitalflow.blocks.core.stream import Signal
from vitalflow.blocks.detectors.dual_threshold import DualThreshold
from vitalflow.blocks.features.band_ratio import BandRatio
from vitalflow.blocks.filters.music import Music
from vitalflow.blocks.filters.vme import Vme
from vitalflow.blocks.range.energy import OneReceiver, RangeEnergy, SelectRange
from vitalflow.blocks.tables.gates import SkipAbsent
from vitalflow.blocks.testing import stock_signals


def profile():
    return OneReceiver()(stock_signals()["profile"])


def target():
    return RangeEnergy()(profile())[1]


def scores():
    echoes = profile()
    return BandRatio(relative=True)(Signal(echoes.stream.replace(kind="phase", dtype="float64"), np.angle(echoes.data)))


def few_windows():
    windows = stock_signals()["window"]
    return Signal(windows.stream, windows.data[:12])


CASES = {
    "range_energy": lambda _: [(RangeEnergy(), profile())],
    "select_range": lambda _: [(SelectRange(), profile(), target()), (SelectRange(), stock_signals()["iq"], None)],
    "dual_threshold": lambda _: [(DualThreshold(), scores(), target())],
    "skip_absent": lambda _: [(SkipAbsent(), stock_signals()["window"], stock_signals()["table"])],
    "vme": lambda _: [(Vme(evaluations=40), few_windows()), (Vme(optimiser="fixed"), few_windows())],
    "music": lambda _: [(Music(high_hz=4), few_windows())],
}
