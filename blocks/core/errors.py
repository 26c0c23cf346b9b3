"""Errors that are the user's to fix, and help in wording them."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class UserError(Exception):
    """A mistake in what the user gave. The message names the cause and the fix, and is shown without a traceback."""


class ParameterError(UserError):
    """A block's parameter cannot be used. Naming it lets `check` point at its line."""

    def __init__(self, parameter: str, message: str) -> None:
        super().__init__(message)
        self.parameter = parameter

    def __reduce__(self) -> tuple[type["ParameterError"], tuple[str, str]]:
        """Make the error picklable. Otherwise, one that is raised in a user's process pool hangs the pool."""
        return type(self), (self.parameter, str(self))


class WireError(UserError):
    """A block cannot take the stream wired to it."""


def suggest(wrong: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them all when they are few."""
    names = list(known)
    if close := difflib.get_close_matches(str(wrong).lower(), names, n=1):
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(names)}." if 0 < len(names) <= 16 else ""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a library that only an extra installs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UserError(
            f"{purpose} needs the library '{module}' ({error}). In vitalflow's folder, run: pip install \".[{extra}]\""
        ) from error
