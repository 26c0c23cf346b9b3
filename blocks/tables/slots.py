"""The column names of a table that holds several people."""

from ..core.stream import Stream


def in_slot(name: str, slot: int) -> str:
    """A column's name in a slot, counted from 1: `range_m`, `range_m_2`, `range_m_3`."""
    return name if slot == 1 else f"{name}_{slot}"


def slot_count(tracks: Stream) -> int:
    count = 0
    while in_slot("id", count + 1) in tracks.column_names:
        count += 1
    return count
