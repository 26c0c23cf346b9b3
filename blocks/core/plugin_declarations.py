"""Tells which blocks a Python file seems to define, without running it."""

import ast
import builtins
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from .block import snake_case

_MAX_SOURCE_BYTES = 1 << 20
_LOOKS_LIKE_A_BLOCK = re.compile(r"^(?:class|@.*block.*\s+def) +([A-Za-z]\w*)", re.MULTILINE)


def declarations(path: Path) -> dict[str, str]:
    """The summary of each block type in the file."""
    try:
        source = path.read_bytes() if path.stat().st_size <= _MAX_SOURCE_BYTES else b""
    except OSError:
        return {}
    if b"vitalflow" not in source:
        return {}
    try:
        statements = ast.parse(source).body
    except (SyntaxError, ValueError, RecursionError):  # a flowgraph that names one of its blocks must get the reason
        names = _LOOKS_LIKE_A_BLOCK.findall(source.decode(errors="replace"))
        return dict.fromkeys([snake_case(name) for name in names] or [path.stem], "")
    return {_type_name(block): _summary(block) for block in _blocks(statements) if not block.name.startswith("_")}


def _blocks(statements: list[ast.stmt]) -> Iterator[ast.ClassDef | ast.FunctionDef]:
    """Functions decorated as blocks, and classes with a base that is not Python's own."""
    no_blocks = set(vars(builtins))
    for statement in statements:
        match statement:
            case ast.Import(names=names):
                no_blocks |= {alias.asname or _root(alias.name) for alias in names if _is_standard(alias.name)}
            case ast.ImportFrom(module=str(module), names=names) if _is_standard(module):
                no_blocks |= {alias.asname or alias.name for alias in names}
            case ast.ClassDef(bases=bases) if {_root(ast.unparse(base)) for base in bases} <= no_blocks:
                no_blocks.add(statement.name)
            case ast.ClassDef():
                yield statement
            case ast.FunctionDef(decorator_list=decorators):
                if any("block" in ast.unparse(decorator).partition("(")[0] for decorator in decorators):
                    yield statement


def _root(expression: str) -> str:
    return re.split(r"\W", expression)[0]


def _is_standard(module: str) -> bool:
    return _root(module) in sys.stdlib_module_names


def _type_name(block: ast.ClassDef | ast.FunctionDef) -> str:
    for line in block.body:
        match line:
            case (
                ast.Assign(targets=[ast.Name(id="type_name")], value=ast.Constant(value=str(name)))
                | ast.AnnAssign(target=ast.Name(id="type_name"), value=ast.Constant(value=str(name)))
            ):
                return name
    return snake_case(block.name)


def _summary(block: ast.ClassDef | ast.FunctionDef) -> str:
    return " ".join((ast.get_docstring(block) or "").partition("\n\n")[0].split())
