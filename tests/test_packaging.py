import ast
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from vitalflow.blocks.core.registry import FAMILIES

ROOT = Path(__file__).parents[1]
LAYERS = ["blocks", "flowgraphs", "analysis", "gui", "cli"]
# What each folder of `blocks` that holds no blocks may import, besides itself.
FOUNDATIONS = {"core": [], "dsp": ["core"], "simulator": ["core", "dsp"], "formats": ["core", "dsp", "simulator"]}


def imports(path):
    package = ["vitalflow", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            yield from ([*base, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    for path in (ROOT / layer).rglob("*.py"):
        for name in imports(path):
            assert name[0] != "vitalflow" or LAYERS.index(name[1]) <= LAYERS.index(layer), (path, name)
            assert layer == "gui" or name[0] not in ("PyQt5", "pyqtgraph"), (path, name)


@pytest.mark.parametrize("folder", FOUNDATIONS)
def test_the_foundations_of_blocks_import_no_family(folder):
    used = {
        name[2] for path in (ROOT / "blocks" / folder).rglob("*.py") for name in imports(path) if name[0] == "vitalflow"
    }
    assert used <= {folder, *FOUNDATIONS[folder]}


def test_every_folder_of_blocks_is_a_family_or_a_foundation():
    assert {path.parent.name for path in ROOT.glob("blocks/*/__init__.py")} == {*FAMILIES, *FOUNDATIONS}
    assert {path.name for path in ROOT.glob("blocks/*.py")} == {"__init__.py", "testing.py"}


def test_help_imports_nothing_heavy():
    code = "import sys, vitalflow.cli as c; c.build_parser(); print(*{'numpy', 'numba', 'zmq'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_the_wheel_holds_every_file_and_runs_outside_the_checkout(tmp_path):
    source = tmp_path / "source"
    for layer in (*LAYERS, "package"):
        shutil.copytree(ROOT / layer, source / layer, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    files = [path.relative_to(source).as_posix() for path in source.glob("*/**/*") if path.is_file()]
    expected = {f"vitalflow/{name.removeprefix('package/')}" for name in files}
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
        wheel.extractall(tmp_path / "site")
    code = "import vitalflow.cli as c; print(c.__file__); raise SystemExit(c.main(['check', 'vitals']))"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True)
    assert printed.startswith(str(tmp_path / "site"))
    assert "no mistakes" in printed
