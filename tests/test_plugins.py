import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from vitalflow.blocks import AutoGain, FollowTarget, Signal, WireError, function_block, param
from vitalflow.blocks.core import registry
from vitalflow.blocks.core.plugins import declared_in, load_file
from vitalflow.blocks.core.registry import forget_plugins
from vitalflow.blocks.core.reserved_types import RESERVED_TYPES
from vitalflow.blocks.core.yaml_file import parse_yaml
from vitalflow.blocks.testing import check_contract
from vitalflow.cli import main
from vitalflow.flowgraphs import Flowgraph, builtin_names
from vitalflow.flowgraphs.document import model

EXAMPLES = Path(__file__).parents[1] / "examples"
PLUGIN = '''
from vitalflow.blocks import function_block

@function_block
def triple(x, factor=3.0):
    """Three times as much."""
    return factor * x
'''
GRAPH = """\
version: 1
blocks:
  source: {type: file, path: in.csv}
  mine: {type: TYPE, from: source}
  table: {type: write_table, from: mine, path: out.csv, overwrite: true}
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    rows = "".join(f"{k / 10},{2 * np.sin(2 * np.pi * k / 40)}\n" for k in range(200))
    (tmp_path / "in.csv").write_text("time_s,displacement_mm\n" + rows)
    yield tmp_path
    forget_plugins()


def column(name):
    return np.loadtxt(name, delimiter=",", skiprows=1)[:, 1]


@pytest.mark.parametrize("placement", ["auto", "processes"])
def test_a_block_beside_the_flowgraph(folder, placement):
    (folder / "mine.py").write_text(PLUGIN)
    (folder / "script.py").write_text("import vitalflow\nraise SystemExit('not a plug-in, so never run')")
    (folder / "graph.yaml").write_text(GRAPH.replace("TYPE", "triple"))
    assert main(["run", "graph.yaml", "--placement", placement]) == 0
    np.testing.assert_allclose(column("out.csv"), 3 * column("in.csv"), atol=1e-9)


def test_code_beside_a_file_runs_only_when_trusted_or_asked_for(folder, capsys):
    (folder / "mine.py").write_text(PLUGIN + "open('ran', 'w').close()\nprint('not JSON')\n")
    (folder / "graph.yaml").write_text(GRAPH.replace("TYPE", "triple"))
    graph = Flowgraph.load("graph.yaml")
    graph.trusted = False
    assert "not been allowed" in graph.check()[0].message
    assert main(["blocks"]) == 0
    assert "mine.py: Three times as much." in capsys.readouterr().out
    assert not (folder / "ran").exists()
    assert main(["blocks", "--schema", "--plugins", "."]) == 0
    jsonschema.validate(parse_yaml(graph.to_yaml(), ""), json.loads(capsys.readouterr().out))


def test_a_broken_plugin_is_named_and_stops_nothing_else(folder, monkeypatch, capsys):
    (folder / "plugins").mkdir()
    (folder / "plugins" / "good.py").write_text(PLUGIN)
    (folder / "plugins" / "broken.py").write_text("\nimport no_such_library")
    (folder / "plugins" / "clash.py").write_text(PLUGIN.replace("triple", "gain"))
    (folder / "beside.py").write_text(PLUGIN.replace("triple", "fir"))
    monkeypatch.setenv("VITALFLOW_PLUGINS", str(folder / "plugins"))
    forget_plugins()
    assert main(["blocks"]) == 0
    listed = capsys.readouterr()
    assert "Three times as much" in listed.out
    assert "broken.py cannot be loaded: ModuleNotFoundError: No module named 'no_such_library' (line 2)" in listed.err
    assert "clash.py defines 'gain'" in listed.err and "beside.py defines 'fir'" in listed.err
    assert main(["blocks", "--plugins", "nowhere"]) == 2


def test_a_syntax_error_is_reported_for_the_blocks_of_its_file(folder):
    (folder / "mine.py").write_text(PLUGIN.replace("3.0):", "3.0)"))
    (problem,) = Flowgraph.parse(GRAPH.replace("TYPE", "triple"), folder / "graph.yaml").check()
    assert "SyntaxError" in problem.message and "mine.py, line 5" in problem.message


def test_only_what_may_be_a_block_is_listed(folder):
    (folder / "mine.py").write_text(
        "import enum, vitalflow.blocks as vf\nfrom typing import NamedTuple\n"
        "class Mode(enum.Enum): ...\nclass Pair(NamedTuple): ...\nclass Oops(ValueError): ...\nclass Worse(Oops): ...\n"
        "class _Base(vf.Block): ...\nclass Real(_Base): ...\nclass Named(_Base):\n    type_name: str = 'other'\n"
    )
    assert list(declared_in(folder)) == ["real", "other"]


def test_the_example_package_installs_and_runs(folder):
    shutil.copytree(EXAMPLES / "vitalflow-extras", folder / "package")
    install = ["install", "--quiet", "--no-index", "--no-build-isolation", "--target", "site", "./package"]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    graph = GRAPH.replace("TYPE", "breath_depth").replace("from: source", "from: clip")
    (folder / "graph.yaml").write_text(graph + "  clip: {type: soft_clip, from: source, group: apart}\n")
    environment = os.environ | {"PYTHONPATH": str(folder / "site")}
    subprocess.run([sys.executable, "-m", "vitalflow.cli", "run", "graph.yaml"], env=environment, check=True)
    np.testing.assert_allclose(column("out.csv"), 2 * np.tanh(2), rtol=1e-5)


def test_new_block_writes_a_block_that_runs_and_passes_its_test(folder, capsys):
    assert main(["new-block", "smooth_2"]) == 0
    assert main(["run", "smooth_2.yaml", "--input", "in.csv", "--output", "out.csv"]) == 0
    assert len(column("out.csv")) == 200
    assert Flowgraph.load("smooth_2.yaml").check({"input": "scene:room"}) == []
    tested = subprocess.run([sys.executable, "-m", "pytest", "test_smooth_2.py"], capture_output=True, text=True)
    assert "2 passed" in tested.stdout
    refusals = {"smooth_2": "exists", "fir": "Try my_fir", "vitals": "flowgraph", "json": "module", "a.b": "cannot"}
    for name, words in refusals.items():
        assert main(["new-block", name]) == 2
        assert words in capsys.readouterr().err


def test_a_function_describes_its_output():
    @function_block
    def distance(a, b, power: int = param(1, "The exponent.")):
        return np.abs(a - b) ** power

    result = distance(power=2)(Signal.of([3j], 1), Signal.of([4.0], 1))
    assert (result.stream.kind, result.stream.dtype, result.data.tolist()) == ("signal", "float64", [25])
    check_contract(distance())
    with pytest.raises(WireError, match="changes the shape"):
        function_block(lambda x: x[::2])()(Signal.of([1.0], 1))


def test_a_function_without_annotations_takes_text_for_its_parameters():
    @function_block
    def shaped(x, limit=None, weights=(1.0, 2.0), path=Path("a"), offset=param()):  # noqa: B008
        return x

    assert shaped(offset="1.5").limit is None
    given = shaped(limit="2", weights="3, 4", path="b", offset="1.5")
    assert given.settings == {"limit": 2, "weights": (3, 4), "path": Path("b"), "offset": 1.5}


def test_the_notebook_example(capsys):
    runpy.run_path(str(EXAMPLES / "without_a_runtime.py"))
    printed = capsys.readouterr().out
    assert "15.0 per minute" in printed
    assert float(printed.split("Travel: ")[1].split()[0]) == pytest.approx(4, abs=0.15)


@pytest.mark.parametrize("place", ["beside", "folder", "python"])
def test_a_later_built_in_gives_way_to_a_plugin_except_in_built_in_flowgraphs(folder, monkeypatch, place):
    for module in (registry, model):
        monkeypatch.setattr(module, "RESERVED_TYPES", RESERVED_TYPES - {"auto_gain"})
    (folder / "plugins").mkdir()
    path = folder / ("mine.py" if place == "beside" else "plugins/mine.py")
    path.write_text(PLUGIN.replace("triple", "auto_gain"))
    monkeypatch.setenv("VITALFLOW_PLUGINS", str(path.parent) if place == "folder" else "")
    forget_plugins()
    graph = Flowgraph.parse(GRAPH.replace("TYPE", "auto_gain"), folder / "graph.yaml")
    graph.add("person-vitals", "source", name="person")
    if place == "python":
        graph.add(load_file(path)[0], "source")
    assert type(graph.plan().step("person/pulse").block) is AutoGain
    graph.run()
    np.testing.assert_allclose(column("out.csv"), 3 * column("in.csv"), atol=1e-9)


def test_a_block_added_to_a_built_in_flowgraph_may_be_a_plugin(monkeypatch):
    monkeypatch.setattr(model, "RESERVED_TYPES", RESERVED_TYPES - {"follow_target"})

    @function_block
    def follow_target(x):
        return x

    graph = Flowgraph.load("vitals")
    graph.add(follow_target, "person.chest", name="mine")
    assert [type(graph.plan().step(name).block) for name in ("target", "mine")] == [FollowTarget, follow_target]


def test_no_later_built_in_flowgraph_can_take_the_name_of_a_python_class():
    assert [name for name in builtin_names() if name.isidentifier()] == ["vitals"]
