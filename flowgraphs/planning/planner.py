"""Turns a document into a Plan, collecting every mistake on the way."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ...blocks.core.errors import suggest
from ..document.model import Document
from ..document.outline import PLACEMENTS, input_names
from ..document.problems import Problem
from .expansion import Expansion
from .overrides import sort_overrides
from .plan import Plan


def make_plan(document: Document, settings: Mapping[str, Any], *, as_block: bool = False) -> Plan:
    """Check a document and plan its run.

    With `as_block`, a flowgraph that has `inputs` is accepted, and checked as far as possible without them. A setting
    of `...` is not known yet, so whatever depends on it stays unchecked.
    """
    variables, overrides, problems = sort_overrides(document, settings)
    plan = Plan(problems=problems, origin=(document.title, dict(settings)))
    if document.yaml.get("placement") in PLACEMENTS:
        plan.placement = document.yaml["placement"]
    seen: list[str] = []
    Expansion(plan, document, variables, overrides, seen).expand({})
    left_out = tuple(f"{name}/" for name in plan.skipped)
    for block in (block for block in overrides.keys() - set(seen) if not block.startswith(left_out)):
        plan.problems.append(Problem(f"There is no block '{block}' to set. {suggest(block, seen)}", document.origin))
    plan.problems += _overwritten_files(plan, document)
    if input_names(document):
        if not as_block:
            message = "This flowgraph has `inputs`, so it cannot run alone. Use it as a block's `type` in another."
            plan.problems.append(Problem(message, document.origin))
    elif not (plan.steps or plan.problems or any(value is ... for value in settings.values())):
        message = "Every block is disabled, or fed by one that is. Enable a source."
        plan.problems.append(Problem(message, document.origin))
    unique = dict.fromkeys(plan.problems)
    plan.problems = sorted(unique, key=lambda problem: (problem.origin != document.origin, problem.line or 0))
    return plan


def _overwritten_files(plan: Plan, document: Document) -> Iterator[Problem]:
    taken = [(f"an input of '{step.name}'", path) for step, path in plan.paths(written=False)]
    taken += [("the flowgraph itself", path) for path in plan.files]
    for step, path in plan.paths(written=True):
        for role, other in taken:
            if same_file(path, other):
                yield Problem(f"{path} is {role}. Write to another file.", document.origin, block=step.name)
        taken.append((f"written by '{step.name}' too", path))


def same_file(first: Path, second: Path) -> bool:
    """Whether two paths lead to the same file. Links are followed, and the file need not exist yet."""
    try:
        return first.samefile(second)
    except OSError:
        return first.resolve() == second.resolve()
