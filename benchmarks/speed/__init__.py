"""Speed against the peers. Each module has `rows() -> list[Row]`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    detail: str = ""
