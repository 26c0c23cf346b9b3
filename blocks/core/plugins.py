"""Finds and imports users' own blocks: beside a flowgraph, in plug-in folders, and in installed packages."""

import hashlib
import importlib.util
import inspect
import os
import sys
import threading
import traceback
from collections.abc import Iterator
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from .block import Block
from .errors import UserError
from .plugin_declarations import declarations

ENTRY_POINT_GROUP = "vitalflow.blocks"
FOLDERS_VARIABLE = "VITALFLOW_PLUGINS"
_IMPORTING = threading.RLock()  # the editor checks in other threads, which must not see a half-run file


def plugin_folders() -> list[Path]:
    """The folders that are searched for plug-ins: those named in the environment, or else the user's own folder."""
    if FOLDERS_VARIABLE in os.environ:
        return [Path(folder).expanduser() for folder in os.environ[FOLDERS_VARIABLE].split(os.pathsep) if folder]
    return [Path.home() / ".vitalflow" / "plugins"]


def blocks_defined_in(module: ModuleType) -> Iterator[type[Block]]:
    """The public blocks of a module. For a package, they include those that it imports from its own modules."""
    for name, member in vars(module).items():
        is_own = inspect.isclass(member) and f"{member.__module__}.".startswith(f"{module.__name__}.")
        if is_own and issubclass(member, Block) and not name.startswith("_"):
            yield member


def installed_plugins() -> Iterator[tuple[str, list[type[Block]] | UserError]]:
    """Each plug-in of the folders and of installed packages by name, with its blocks or why it cannot be loaded."""
    for path in (path for folder in plugin_folders() for path in _python_files(folder)):
        try:
            yield str(path), load_file(path)
        except UserError as error:
            yield str(path), error
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            loaded = entry.load()
            if inspect.isclass(loaded) and issubclass(loaded, Block):
                yield entry.name, [loaded]
            else:
                yield entry.name, list(blocks_defined_in(loaded))
        except (Exception, SystemExit) as error:
            yield entry.name, _broken(f"'{entry.name}' ({entry.value})", error)


def declared_in(folder: Path) -> dict[str, Path]:
    """The block types that a folder's Python files seem to define, found without running any of them."""
    declared: dict[str, Path] = {}
    for path in _python_files(folder):
        for name in declarations(path):
            declared.setdefault(name, path)
    return declared


def load_file(path: Path) -> list[type[Block]]:
    """Import a plug-in file, again if it has changed, and return its blocks."""
    path = path.resolve()
    with _IMPORTING:
        name = _module_name(path)
        try:
            source = path.read_bytes()
            if getattr(sys.modules.get(name), "__plugin_source__", None) != source:
                import_file(name, path).__dict__["__plugin_source__"] = source
        except (Exception, SystemExit) as error:
            sys.modules.pop(name, None)
            raise _broken(str(path), error) from error
        return list(blocks_defined_in(sys.modules[name]))


def import_file(name: str, path: Path) -> ModuleType:
    """Import a file under a name. It may import the files beside it."""
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    # Compiled afresh: cached bytecode misses an edit made within the same second.
    exec(compile(path.read_bytes(), str(path), "exec"), module.__dict__)
    return module


def _module_name(path: Path) -> str:
    """The file's own name, unless another module has it.

    Tests import it, and numba caches its kernels, by that name.
    """
    if path.stem.isidentifier():
        if path.stem in sys.modules:
            holder = getattr(sys.modules[path.stem], "__file__", None) or ""
        else:
            holder = (spec.origin or "") if (spec := importlib.util.find_spec(path.stem)) else str(path)
        if holder and Path(holder).resolve() == path:
            return path.stem
    return f"vitalflow_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"


def _python_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.py") if not path.name.startswith(("_", ".", "test_")))


def _broken(name: str, error: BaseException) -> UserError:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == name]
    cause = f"{type(error).__name__}: {error}".rstrip(". ") + (f" (line {lines[-1]})" if lines else "")
    return UserError(f"The plug-in {name} cannot be loaded: {cause}. Mend or remove it.")
