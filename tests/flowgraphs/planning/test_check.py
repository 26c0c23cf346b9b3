import textwrap

import numpy as np
import pytest
from toy_blocks import TYPES, Collect, Count, Scale

from vitalflow.blocks import Block, ParameterError, UserError, param
from vitalflow.flowgraphs import Flowgraph, FlowgraphError, builtin_names


@pytest.fixture
def write(tmp_path):
    def write(text, name="graph.yaml"):
        (tmp_path / name).write_text("version: 1\n" + textwrap.dedent(text).lstrip("\n"))
        graph = Flowgraph.load(tmp_path / name)
        graph.types = TYPES
        return graph

    return write


def collected(graph, settings=None):
    return graph.run(settings, placement="single").blocks["sink"].values


def test_every_mistake_is_reported_at_once_with_its_line(write):
    problems = write("""
        varables: {}
        blocks:
          source: {type: count}
          a: {type: fiir, from: source}
          b:
            type: scale
            from: source
            factr: 2
            factor: 1000
          c: {type: range_fft, from: b}
          d: {type: sum, from: [source, e]}
          e: {type: scale, from: d}
          f: {type: fir, from: b, high_hz: 8}
          g: {type: iir, from: f, high_hz: 6}
          h: {type: scale, from: sorce, factor: $gain}
          i: {type: scale}
          j: {type: scale, from: [b, c]}
          k: {type: scale, from: b.outt}
          l: {type: buffered, form: b}
    """).check()
    expected = [
        (2, "Did you mean 'variables'"),
        (5, "no block type 'fiir'. Did you mean"),
        (9, "Did you mean 'factor'"),
        (10, "at most 100, not 1000"),
        (11, "but the wire carries real signal at 10 Hz"),
        (13, "cycle: d -> e -> d"),
        (14, "Nyquist"),
        (15, "Nyquist"),
        (16, "no variable 'gain'"),
        (16, "Did you mean 'source'"),
        (17, "not wired"),
        (18, "takes one wire, not 2"),
        (19, "Did you mean 'out'"),
        (20, "not wired"),
        (20, "Did you mean 'from'"),
        (20, "'path' is required"),
    ]
    assert [problem.line for problem in problems] == [line for line, _ in expected]
    for problem, (_, words) in zip(problems, expected, strict=True):
        assert words in problem.message


@pytest.mark.parametrize("name", builtin_names())
def test_built_in_flowgraphs_have_no_mistakes(name):
    unknown = {"input": ...} if name == "device-rates" else {}  # no scene imitates a firmware's rates
    assert Flowgraph.load(name).check(unknown) == []


def test_variables_and_settings(write):
    graph = write("""
        variables:
          base: 1e1
          factor: {default: $base, help: How much.}
        blocks:
          sink: {type: collect, from: scale}
          scale: {type: scale, from: {in: source}, factor: $factor}
          source: {type: count, samples: 3}
    """)
    assert collected(graph).tolist() == [0, 10, 20]
    assert collected(graph, {"base": "3", "source.samples": "2"}).tolist() == [0, 3]
    assert collected(graph, {"scale.bypass": "true"}).tolist() == [0, 1, 2]
    assert [str(p) for p in graph.check(base="x")] == ["setting base: scale: 'factor' must be a number, not 'x'."]
    assert collected(graph, {"samples": 2}).tolist() == [0, 10]
    assert "Did you mean 'scale.fixed'" in graph.check(fixed=1)[0].message
    assert "Did you mean 'source'" in graph.check({"sorce.samples": 1})[0].message
    assert "Nothing here takes an output" in graph.check(output="x.csv")[0].message


@pytest.mark.parametrize(
    ("variables", "path", "words"),
    [
        ("{a: $b, b: $a}", "$a", "a -> b -> a"),
        ("{stem: null}", "${stem}.txt", "'stem' is empty"),
        ("{my-file: a.txt}", "$my-file", "cannot be a variable's name"),
    ],
)
def test_variables_that_cannot_be_used(write, variables, path, words):
    blocks = f"{{source: {{type: count}}, sink: {{type: buffered, from: source, path: '{path}'}}}}"
    (problem,) = write(f"variables: {variables}\nblocks: {blocks}").check()
    assert words in problem.message


def test_wires_and_types_are_not_settings(write):
    graph = write("blocks: {source: {type: count}, sink: {type: collect, from: source}}")
    assert "Change it in the flowgraph" in graph.check({"sink.from": "source"})[0].message


def test_a_block_that_cannot_describe_its_defaults_still_gets_its_mistake_reported():
    class Fussy(Block):
        size: int = param(0)

        def describe(self, stream):
            if self.size > 5:
                raise ParameterError("size", "Too large.")
            return stream.replace(sample_rate=stream.sample_rate / self.size)

    graph = Flowgraph()
    graph.add(Fussy, graph.add(Count), size=6)
    assert [problem.message for problem in graph.check()] == ["Too large."]


@pytest.mark.parametrize(
    ("switch", "expected"),
    [("bypass: false", 1 + 2 - 2), ("bypass: true", 1 + 2), ("when: iq", 1 + 2), ("disabled: true", 1)],
)
def test_bypass_and_disable(write, switch, expected):
    graph = write(f"""
        blocks:
          source: {{type: count, samples: 2}}
          split: {{type: split, from: source, {switch}}}
          kept: {{type: scale, from: split}}
          other: {{type: scale, from: split.negative}}
          total: {{type: sum, from: [source, kept, other]}}
          sink: {{type: collect, from: total}}
    """)
    assert collected(graph).tolist() == [0, expected]


def test_a_flowgraph_as_a_block(write):
    inner = write(
        """
        variables: {factor: 2}
        inputs: [signal]
        outputs: {out: twice, once: once}
        blocks:
          once: {type: scale, from: signal, factor: $factor}
          twice: {type: scale, from: once, factor: $factor}
        """,
        "square.yaml",
    )
    graph = write("""
        blocks:
          source: {type: count, samples: 2}
          a: {type: square.yaml, from: source, factor: 3}
          b: {type: square.yaml, from: a.once}
          sink: {type: collect, from: b}
    """)
    assert collected(graph).tolist() == [0, 12]
    assert collected(graph, {"b/twice.factor": 5}).tolist() == [0, 30]
    assert inner.check() == []
    with pytest.raises(FlowgraphError, match="cannot run alone"):
        inner.run()
    assert "contain itself" in write("blocks: {me: {type: graph.yaml}}").check()[0].message


def test_paths_start_at_the_file_and_inputs_are_never_outputs(write, tmp_path):
    (tmp_path / "in.csv").write_text("time_s,phase_rad\n0,1\n1,2\n2,3\n")
    graph = write("""
        variables: {stem: result}
        blocks:
          source: {type: file, path: in.csv}
          sink: {type: buffered, from: source, path: "${stem}.txt"}
    """)
    graph.run()
    assert np.loadtxt(tmp_path / "result.txt").tolist() == [1, 2, 3]
    assert "is an input of 'source'" in graph.check(output=tmp_path / "in.csv")[0].message
    assert "is the flowgraph itself" in graph.check(output=graph.path)[0].message


def test_python_and_yaml_are_one_model(tmp_path):
    graph = Flowgraph("Triples.")
    graph.add(Collect, graph.add(Scale, graph.add(Count(samples=3)), factor=graph.variable("k", 3)), name="sink")
    graph.save(tmp_path / "saved.yaml")
    loaded = Flowgraph.load(tmp_path / "saved.yaml")
    loaded.types = TYPES
    assert collected(loaded).tolist() == collected(graph).tolist() == [0, 3, 6]


def test_saving_keeps_comments_and_order(write):
    graph = write("# Why.\nblocks:\n  z: {type: count}  # first\n  a:\n    type: collect\n    from: z\n")
    assert graph.to_yaml() == graph.path.read_text()


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{k}: &a{k} [*a{k - 1}, *a{k - 1}]\n" for k in range(1, 40))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not a flowgraph"),
        ("blocks: {a: {type: null_sink}}", "version is missing"),
        ("version: 2\nblocks: {}", "upgrade"),
        ("version: 1\nblocks:\n  - type: file", "without dashes"),
        ("version: 1\nblocks:\n  a: file", "needs a type"),
        ("version: 1\nblocks:\n\ta: 1", "spaces, not tabs"),
        ("version: 1\nblocks:\n  a: {}\n  a: {}", ":4: .*duplicate"),
        ('version: 1\npath: "C:\\Users\\x"', "single quotes"),
        ("version: 1\nblocks: !!python/object/apply:os.getcwd []", "no blocks"),
        ("a: " + "[" * 100 + "]" * 100, "nests deeper"),
        (BOMB, "expands"),
    ],
    ids=lambda text: text[:20],
)
def test_malformed_files(text, words):
    with pytest.raises(UserError, match=words):
        Flowgraph.parse(text).plan()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows(tmp_path, encoding):
    (tmp_path / "g.yaml").write_bytes("version: 1\r\ndescription: Büro\r\n".encode(encoding))
    assert Flowgraph.load(tmp_path / "g.yaml").description == "Büro"
