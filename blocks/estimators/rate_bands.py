"""What all estimators of a rate share: the band that they search, and their columns."""

from typing import Literal, TypeAlias

from ..core.errors import ParameterError
from ..core.state import State
from ..core.stream import Column, Stream

Quantity: TypeAlias = Literal["breathing", "heart"]

_USUAL_BPM = {"breathing": (6.0, 60.0), "heart": (48.0, 180.0)}
QUANTITY_HELP = "Names the columns and sets the usual band."
MIN_HELP = "Lowest rate; by default 6 for breathing, 48 for heart."
MAX_HELP = "Highest rate; by default 60 for breathing, 180 for heart."


def band_bpm(quantity: Quantity, min_bpm: float | None, max_bpm: float | None) -> tuple[float, float]:
    """The band to search. A limit that is not given defaults to the usual one for the quantity."""
    usual_low, usual_high = _USUAL_BPM[quantity]
    low, high = min_bpm or usual_low, max_bpm or usual_high
    if low >= high:
        raise ParameterError(
            "min_bpm" if min_bpm else "max_bpm", f"'min_bpm' ({low:g}) must be below 'max_bpm' ({high:g})."
        )
    return low, high


def check_below_nyquist(max_bpm: float, stream: Stream) -> None:
    """Refuse a band that reaches beyond what the stream's sample rate can hold."""
    if max_bpm / 60 >= stream.sample_rate / 2:
        raise ParameterError(
            "max_bpm",
            f"{max_bpm:g} per minute is beyond the Nyquist limit of a stream at {stream.sample_rate:g} Hz. "
            f"Set 'max_bpm' below {30 * stream.sample_rate:g}, or record faster.",
        )


def rate_columns(quantity: Quantity) -> tuple[Column, Column, Column]:
    """The rate, its confidence, and the state that says why it is blank."""
    return Column(f"{quantity}_bpm", "1/min"), Column(f"{quantity}_confidence"), State.column(f"{quantity}_state")
