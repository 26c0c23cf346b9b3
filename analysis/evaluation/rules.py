"""Which moments are scored, and how."""

from dataclasses import dataclass

_MAX_AGE_STEPS = 1.5


def usual_max_age_s(step_s: float) -> float:
    """How long a row stands for the present, in a table with a row every `step_s`."""
    return _MAX_AGE_STEPS * max(1.0, step_s)


@dataclass(frozen=True)
class Rules:
    """The options of scoring. Times are on the results' clock, and `offset_s` is added to a reference's times.

    `ecg` and `belt` name a reference's raw signals, and `reference_rate` is their rate if it has no time column.
    """

    warm_up_s: float = 25.0
    settle_s: float = 15.0
    window_s: float = 20.0
    offset_s: float = 0.0
    end_s: float | None = None
    max_age_s: float | None = None
    ecg: str | None = None
    belt: str | None = None
    reference_rate: float | None = None
