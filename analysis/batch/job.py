"""One recording through one flowgraph, as a worker of a batch runs it."""

import sys
import threading
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ...blocks.core.errors import UserError
from ...blocks.core.plugins import plugin_folders
from ...blocks.core.registry import builtin_types
from ...flowgraphs.flowgraph import Flowgraph
from ...flowgraphs.planning.plan import Plan, Step
from ...flowgraphs.runtime.run import Run, RunError
from ..column_means import ColumnMeans

_PLANNING = threading.Lock()  # a Dask worker has threads, and planning imports plug-ins
_CONFIG_ENDINGS = (".cfg", "config.json", ".mmwave.json", "logfile.txt", "radar_timestamp.csv")


@dataclass(frozen=True)
class Job:
    """One recording to run with one set of settings.

    `name` is the file name of the result table, without the extension. The table is first written in `scratch`.
    """

    name: str
    flowgraph: str
    recording: Path
    settings: dict[str, str]
    scratch: Path


@dataclass
class Outcome:
    """The result of a job.

    `stamps` holds the `stamp` of every file that the result depends on. `draft` names the table in `scratch`.
    """

    error: str = ""
    figures: dict[str, float | None] = field(default_factory=dict)
    stamps: dict[str, str] = field(default_factory=dict)
    draft: str = ""


def stamp(path: Path) -> str:
    """A file's size and modification time, which show a change without reading it."""
    try:
        status = path.stat()
    except OSError:
        return "missing"
    return f"{status.st_size} {status.st_mtime_ns}"


def run_job(job: Job) -> Outcome:
    """Run a job. A failure is returned in the outcome's `error` instead of being raised."""
    try:
        return _run(job)
    except (UserError, RunError) as error:
        return Outcome(" ".join(str(error).splitlines()))
    except (Exception, SystemExit) as error:
        return Outcome(f"{type(error).__name__}: {error}")


def _run(job: Job) -> Outcome:
    if not job.scratch.is_dir():
        raise UserError(f"The worker cannot see {job.scratch}. Share the output folder, under the same path.")
    draft = job.scratch / f"{uuid.uuid4().hex}.csv"  # a lost worker's job is run again, perhaps while it still writes
    with _PLANNING:
        plan = Flowgraph.load(job.flowgraph).plan({**job.settings, "input": job.recording, "output": draft})
        stamps = {str(path.absolute()): stamp(path) for path in _files_used(plan)}
    wire, means = _writer(plan, draft).inputs[0], ColumnMeans()
    if wire is not None and wire.stream.kind == "table":
        plan.steps.append(Step("(means)", means, [wire], []))
    with Run(plan, placement="single") as run:
        stats = run.wait().stats
    duration_s = max(float(stats[name]["time_s"]) for name in plan.sources)
    return Outcome("", {"duration_s": duration_s, **dict(_figures(means))}, stamps, draft.name)


def _figures(means: ColumnMeans) -> Iterator[tuple[str, float | None]]:
    for name, mean, answers in means.columns():
        if name == "present" or name.endswith("_bpm"):
            yield "present_share" if name == "present" else f"{name}_mean", mean
            yield f"{name}_coverage", answers / max(means.rows, 1)


def _writer(plan: Plan, draft: Path) -> Step:
    written = plan.paths(written=True)
    for step, path in written:
        if path != draft:
            raise UserError(f"'{step.name}' would write {path} again for every recording. Disable that block.")
    if not written:
        raise UserError("Nothing writes the output. Give a `write_table` block the path $output.")
    return written[0][0]


def _files_used(plan: Plan) -> Iterator[Path]:
    for _, path in plan.paths(written=False):
        yield from _with_companions(path)
    yield from plan.files
    folders = {folder.resolve() for folder in (*(path.parent for path in plan.files), *plugin_folders())}
    classes = {type(step.block) for step in plan.steps} - set(builtin_types().values())
    modules = {block.__module__ for block in classes}
    for name, module in list(sys.modules.items()) if modules else ():
        file = getattr(module, "__dict__", {}).get("__file__")
        if file and (name in modules or Path(file).parent in folders):
            yield Path(file)


def _with_companions(path: Path) -> Iterator[Path]:
    """A recording may be a folder, come in numbered parts, or have its configuration beside it."""
    yield path
    if path.is_dir():
        yield from path.rglob("*")
    elif path.is_file():
        is_capture = path.suffix.lower() in (".bin", ".raw", ".npy", ".sigmf-data", ".sigmf-meta")
        first_part = path.stem.endswith("_0") and path.suffix.lower() == ".bin"
        for other in path.parent.iterdir() if is_capture else ():
            is_part = first_part and other.name.startswith(path.stem.removesuffix("0"))
            if is_part or other.stem == path.stem or other.name.lower().endswith(_CONFIG_ENDINGS):
                yield other
