"""Edits of a document keep what they do not touch."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.core.ports import Port
from vitalflow.flowgraphs import Flowgraph, builtin_names
from vitalflow.flowgraphs.document import editing
from vitalflow.flowgraphs.document.comments import attach_comments
from vitalflow.flowgraphs.document.model import builtin_text, dump

TEXT = """\
# My lab's chain
version: 1
variables:
  edge: 2   # Hz
  # about the label
  label: "a ${edge} $$edge"
blocks:
  source:   {type: file, path: 'scene:cw'}   # the radar

  # Demodulation
  phase:
    type: dacm
    from: source
  # Smoothing
  smooth:   {type: fir, from: phase, high_hz: $edge}
  # Results
  table: {type: write_table, from: smooth}
# The end
"""
ONE = [Port()]


def opened(text=TEXT):
    graph = Flowgraph.parse(text)
    graph.to_yaml()
    attach_comments(graph.yaml)
    return graph


def comments(text):
    return re.findall(r"#.*", text)


@pytest.mark.parametrize("name", builtin_names())
def test_attaching_comments_changes_no_text(name):
    graph = Flowgraph.load(name)
    before = dump(graph.yaml)
    attach_comments(graph.yaml)
    assert dump(graph.yaml) == before
    assert graph.to_yaml() == builtin_text(name)


def test_an_untouched_file_keeps_its_bytes(tmp_path):
    path, raw = tmp_path / "mine.yaml", TEXT.replace("\n", "\r\n").encode("utf-8-sig")
    path.write_bytes(raw)
    Flowgraph.load(path).save(path)
    assert path.read_bytes() == raw


def test_an_edit_changes_only_its_line():
    graph = opened()
    editing.set_key(graph, "phase", "bypass", True)
    assert graph.to_yaml() == TEXT.replace("    from: source\n", "    from: source\n    bypass: true\n")


@pytest.mark.parametrize("name", ["phase", "smooth"])
def test_removing_a_block_keeps_every_comment(name):
    graph = opened()
    editing.remove_blocks(graph, [name], dict.fromkeys(editing.entries(graph), ONE))
    assert comments(graph.to_yaml()) == comments(TEXT)
    assert name not in graph.to_yaml()


def test_added_blocks_go_above_the_last_comment():
    graph = opened()
    editing.add_block(graph, "dacm")
    assert graph.to_yaml() == TEXT.replace("# The end", "  dacm: {type: dacm}\n# The end")


def test_renaming_follows_wires_and_variables():
    graph = opened()
    editing.rename_block(graph, "phase", "angle")
    editing.rename_variable(graph, "edge", "top")
    assert comments(graph.to_yaml()) == comments(TEXT)
    again = Flowgraph.parse(graph.to_yaml())
    assert list(editing.entries(again)) == ["source", "angle", "smooth", "table"]
    assert editing.entries(again)["smooth"] == {"type": "fir", "from": "angle", "high_hz": "$top"}
    assert again.variables["label"][0] == "a ${top} $$edge"
    with pytest.raises(UserError, match="used by smooth, label"):
        editing.remove_variable(graph, "top")


def test_a_second_input_stays_second_when_the_first_is_cut():
    graph, ports = opened(), [Port("a"), Port("b")]
    editing.connect(graph, "source", "table", ports, 1)
    assert editing.entries(graph)["table"]["from"] == ["smooth", "source"]
    editing.disconnect(graph, "smooth", "table", ports, 0)
    assert editing.entries(graph)["table"]["from"] == {"b": "source"}


def test_an_alias_is_edited_alone():
    graph = opened("version: 1\nblocks:\n  a: &same {type: dacm}\n  b: *same\n  c: {<<: *same, group: g}\n")
    editing.set_key(graph, "b", "bypass", True)
    again = editing.entries(Flowgraph.parse(graph.to_yaml()))
    assert [entry.get("bypass") for entry in again.values()] == [None, True, None]
    assert again["c"]["type"] == "dacm"


def test_pasting_brings_variables_and_drops_wires_to_nowhere():
    graph = Flowgraph()
    text = editing.copy_blocks(opened(), ["smooth", "table"])
    for _ in range(2):
        editing.paste_blocks(graph, text, lambda entry: ONE)
    assert graph.variables == {"edge": (2, "")}
    assert {name: entry.get("from") for name, entry in editing.entries(graph).items()} == {
        "smooth": None,
        "table": "smooth",
        "smooth_2": None,
        "table_2": "smooth_2",
    }


def test_a_variable_is_followed_into_the_hosts():
    graph = opened("version: 1\nvariables: {port: 5600}\nhosts: {board: $port}\nblocks: {}\n")
    editing.rename_variable(graph, "port", "first")
    assert graph.section("hosts") == {"board": "$first"}
    with pytest.raises(UserError, match="used by board"):
        editing.remove_variable(graph, "first")


VALUES = st.one_of(
    st.booleans(), st.integers(), st.floats(allow_nan=False), st.text(max_size=12).filter(str.isprintable)
)
EDITS = st.tuples(st.sampled_from(["set", "rename", "remove"]), st.integers(0, 3), st.sampled_from("abc"), VALUES)


@given(st.lists(EDITS, min_size=1, max_size=6))
def test_any_edits_give_what_they_give_on_a_plain_dict_and_keep_the_comments(edits):
    graph = opened()
    expected = {name: dict(entry) for name, entry in editing.entries(graph).items()}
    for number, (action, index, key, value) in enumerate(edits):
        name = list(expected)[index % len(expected)]
        followers = [entry for entry in expected.values() if entry.get("from") == name]
        if action == "set":
            editing.set_key(graph, name, key, value)
            expected[name][key] = value
        elif action == "rename":
            editing.rename_block(graph, name, new := f"block_{number}")
            expected = {new if old == name else old: entry for old, entry in expected.items()}
            for entry in followers:
                entry["from"] = new
        elif len(expected) > 1:
            editing.remove_blocks(graph, [name], dict.fromkeys(expected, ONE))
            del expected[name]
            for entry in followers:
                del entry["from"]
    saved = editing.entries(Flowgraph.parse(graph.to_yaml()))
    assert [(name, dict(entry)) for name, entry in saved.items()] == list(expected.items())
    lost = {line for line in comments(TEXT) if line not in graph.to_yaml()}
    of_blocks = {"# the radar", "# Demodulation", "# Smoothing", "# Results"}
    assert lost <= (of_blocks if len(expected) < 4 else set())
