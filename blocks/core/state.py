"""Why an estimate is, or is not, there."""

from enum import IntEnum

from .stream import Column


class State(IntEnum):
    """The values of a table's `state` column."""

    MEASURING = 0
    WARMING_UP = 1
    NOBODY = 2
    MOVING = 3
    WEAK_SIGNAL = 4
    DATA_LOST = 5
    LOW_SAMPLE_RATE = 6

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")

    @classmethod
    def column(cls, name: str = "state") -> Column:
        return Column(name, labels=tuple(state.label for state in cls))


def holds_states(column: Column) -> bool:
    """Whether a column holds states. One that was recorded before the newest state was added counts too."""
    return len(column.labels) > State.DATA_LOST and column.labels == State.column().labels[: len(column.labels)]
