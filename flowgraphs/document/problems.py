"""Mistakes in a flowgraph, each with its place."""

from collections.abc import Iterable
from dataclasses import dataclass

from ...blocks.core.errors import UserError


@dataclass(frozen=True)
class Problem:
    """One mistake. `origin` is a file, or the setting that the value came from."""

    message: str
    origin: str = ""
    line: int | None = None
    block: str = ""

    def __str__(self) -> str:
        place = f"{self.origin}:{self.line}" if self.line else self.origin
        return ": ".join(filter(None, [place, self.block, self.message]))


class FlowgraphError(UserError):
    """A flowgraph cannot run. `problems` lists every reason."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(problems)
        super().__init__("\n".join(map(str, self.problems)))
