import numpy as np

from vitalflow.blocks import Column, Signal
from vitalflow.blocks.core.state import State
from vitalflow.blocks.events.find_breaths import FindBreaths
from vitalflow.blocks.sinks.write_edf import WriteEdf
from vitalflow.blocks.tables.gates import GateEvents

COLUMNS = (Column("present"), Column("breathing_bpm"), State.column())
ROWS = Signal.of(np.tile([1, 15, 0], (120, 1)), 1, columns=COLUMNS, start_s=1.0)
CHEST = Signal.of(np.sin(np.arange(2400) / 13), 20, "displacement")

CASES = {
    "write_edf": lambda folder: [(WriteEdf(path=folder / "out.edf"), CHEST, ROWS)],
    "find_breaths": lambda _: [(FindBreaths(), CHEST, ROWS)],
    "gate_events": lambda _: [(GateEvents(column="breathing_bpm"), ROWS, ROWS)],
}
