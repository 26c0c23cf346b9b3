import numpy as np

from vitalflow.blocks import AboveFloor, BreathingRate, Presence, Signal
from vitalflow.blocks.testing import stock_signals

STOCK = stock_signals()
ONES = Signal.of(np.ones(len(STOCK["iq"])), 20)
FAST = Signal.of(np.repeat(STOCK["iq"].data[:400], 25), 500, "iq")

CASES = {
    "above_floor": lambda _: [(AboveFloor(), STOCK["profile"], ONES)],
    "presence": lambda _: [(Presence(),), (Presence(), STOCK["iq"], ONES), (Presence(), FAST, ONES)],
    "breathing_rate": lambda _: [(BreathingRate(),), (BreathingRate(), STOCK["phase"], STOCK["iq"])],
}
