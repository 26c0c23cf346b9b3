"""List every mistake in a flowgraph, or what its wires carry if there is none."""

import argparse

from .options import add_flowgraph, flowgraph_from, settings_from


def configure(parser: argparse.ArgumentParser) -> None:
    add_flowgraph(parser)


def main(args: argparse.Namespace) -> int:
    from ..flowgraphs import FlowgraphError
    from ..flowgraphs.planning.hosts import lay_out
    from ..flowgraphs.planning.planner import make_plan

    graph = flowgraph_from(args)
    plan = make_plan(graph, settings_from(args), as_block=True)
    plan.problems += lay_out(graph, settings_from(args))[1] if graph.section("hosts") else []
    if plan.problems:
        raise FlowgraphError(plan.problems)
    wires = [wire for step in plan.steps for wire in step.outputs]
    names = [wire.name.removesuffix(".out") for wire in wires]
    for name, wire in zip(names, wires, strict=True):
        print(f"{name:{max(map(len, names))}}  {wire.stream}")
    for step in plan.steps:
        for note in step.block.notes():
            print(f"{step.name}: {note}")
    print(f"{graph.origin}: no mistakes found.")
    return 0
