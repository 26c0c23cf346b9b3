"""Train the presence classifier on labelled recordings from your radar.

MANIFEST is a table with the columns file, subject and label (absent, resting, walking or present). Add start_s and
end_s to label part of a file, or in place of label a column presence that names a table of spans (start_s, end_s,
present). Files are found from the manifest's folder. An empty room needs no subject.
"""

import argparse
import math
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from .options import add_set
from .paths import user_path

if TYPE_CHECKING:
    from ..analysis.training.fitting import Examples

_STEP_S = 5.0  # windows that lie closer are nearly copies, and only slow the fit


def _positive(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number above 0.")
    return number


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("manifest", type=user_path, metavar="MANIFEST", help="the table of labelled recordings")
    parser.add_argument(
        "-o", "--output", type=user_path, metavar="PATH", help="the model to write; omit it to only compare"
    )
    parser.add_argument(
        "--kernel", choices=("linear", "quadratic", "rbf"), default="rbf", help="the kernel to save (default: rbf)"
    )
    parser.add_argument("--penalty", type=_positive, default=1.0, metavar="C", help="the SVM's C (default: 1)")
    parser.add_argument(
        "--flowgraph", default="cw-presence-svm", help="the one that makes the features (default: cw-presence-svm)"
    )
    add_set(parser, f"set a variable or a block.parameter (step_s is {_STEP_S:g} unless set)")
    parser.add_argument("--overwrite", action="store_true", help="replace the model if it exists")


def main(args: argparse.Namespace) -> int:
    from ..analysis.training.examples import collect_examples
    from ..analysis.training.fitting import fit
    from ..analysis.training.manifest import read_manifest
    from ..blocks.core.errors import import_extra
    from ..flowgraphs import Flowgraph

    manifest, graph = read_manifest(args.manifest), Flowgraph.load(args.flowgraph)
    output = args.output
    inputs = [*manifest.files, *([graph.path] if graph.path else [])]
    if output:
        _check_output(output, inputs, args.overwrite)
    import_extra("sklearn.svm", "train", "Training")

    defaults = {"step_s": _STEP_S} if "step_s" in graph.variables else {}
    examples, notes = collect_examples(args.flowgraph, manifest.spans, defaults | dict(args.set))
    for note in notes:
        print(note, file=sys.stderr)
    model = fit(examples, args.kernel, args.penalty)
    if output:
        _check_output(output, inputs, args.overwrite)  # again, since reading the recordings takes a while
        model.save(output)
    for line in _report(examples, args.kernel, args.penalty):
        print(line)
    if model.walking is None:
        print("The model cannot tell resting from walking: that needs recordings with each of those labels.")
    if output:
        print(f"Wrote the {args.kernel} model to {output}. It holds for this radar, gain and mounting. To use it:")
        print(f'  vitalflow run {args.flowgraph} --input RECORDING --set "model={output}"{_kept_settings(args.set)}')
    else:
        print("Nothing was written. To keep the model, add --output my-model.json.")
    return 0


def _kept_settings(settings: Iterable[tuple[str, str]]) -> str:
    return "".join(f' --set "{name}={value}"' for name, value in settings if name != "step_s")


def _check_output(output: Path, inputs: Iterable[Path], overwrite: bool) -> None:
    from ..blocks.core.errors import UserError

    if output.is_dir() or not output.parent.is_dir():
        raise UserError(f"Cannot write {output}. Name a file in a folder that exists.")
    if not output.exists():
        return
    if any(path.exists() and output.samefile(path) for path in inputs):
        raise UserError(f"{output} is one of the inputs. Choose another name for the model.")
    if not overwrite:
        raise UserError(f"{output} exists. Choose another name, or add --overwrite.")


def _percent(share: float) -> str:
    return "-" if math.isnan(share) else f"{share:.2%}"


def _report(examples: "Examples", chosen: str, penalty: float) -> Iterator[str]:
    from ..analysis.training.fitting import Scores, label_counts, leave_one_subject_out
    from ..blocks.detectors.svm_model import KERNELS, Label

    counts = {label: int((examples.labels == label).sum()) for label in Label}
    listed = ", ".join(f"{count} {label.name.lower()}" for label, count in counts.items() if count)
    windows = "simulated windows" if examples.simulated else "windows"
    yield f"{len(examples.labels)} {windows} of {examples.window_s:g} s: {listed}."
    folds = {kernel: leave_one_subject_out(examples, kernel, penalty) for kernel in KERNELS}
    if not folds[chosen]:
        yield "The model is untested: leaving a subject out needs two or more, and both classes without them."
        return

    yield f"\nLeaving one subject out, {len(folds[chosen])} times:"
    yield _row("kernel", "accuracy", "deviation", "misses", "false alarms", "rest/walk")
    for kernel in KERNELS:
        yield _row(kernel, *map(_percent, vars(Scores.of(folds[kernel])).values()))

    yield "\n" + _row("subject", "windows", *KERNELS)
    for same in zip(*folds.values(), strict=True):
        yield _row(same[0].subject, len(same[0].truth), *(_percent(fold.accuracy) for fold in same))
    tested = {fold.subject for fold in folds[chosen]}
    for name in examples.subject_names:
        if name not in tested:
            yield f"{name} is untested: the other subjects' recordings hold only one class."

    matrix = label_counts(folds[chosen])
    shown = [label for label in Label if matrix[label].any() or matrix[:, label].any()]
    yield f"\nWindows by label (rows) and by the {chosen} kernel's answer (columns):"
    yield _row("", *(label.name.lower() for label in shown))
    for label in shown:
        yield _row(label.name.lower(), *matrix[label, shown])
    yield ""


def _row(name: str, *cells: object) -> str:
    return f"  {name:<12}" + "".join(f"{cell!s:>13}" for cell in cells)
