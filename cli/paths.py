"""Paths on the command line. A Windows shell expands neither `~` nor `*`."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path


def user_path(text: str) -> Path:
    return Path(os.path.expanduser(text))  # noqa: PTH111 - Path.expanduser raises on a name like ~draft.csv


def matching(patterns: Iterable[Path]) -> list[Path]:
    """Expand wildcards. A pattern that matches nothing is kept, so that it is later reported as a missing file."""
    paths: list[Path] = []
    for pattern in patterns:
        matches = [] if pattern.exists() else sorted(glob.glob(str(pattern), recursive=True))  # noqa: PTH207
        paths += [Path(match) for match in matches] or [pattern]
    return paths
