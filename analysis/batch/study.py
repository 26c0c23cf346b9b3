"""A study: many recordings and settings through one flowgraph, with results that a rerun keeps."""

import csv
import hashlib
import io
import itertools
import json
import re
import shutil
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...blocks.core.errors import UserError
from ...blocks.core.stored_files import cannot_write, load_json, save_json, write_atomically
from ...blocks.formats.text.text_file import spreadsheet_safe
from ...blocks.sinks.outputs import has_content, set_aside
from ...flowgraphs.document.problems import FlowgraphError
from ...flowgraphs.flowgraph import Flowgraph
from ...flowgraphs.planning.overrides import sort_overrides
from ...flowgraphs.planning.planner import make_plan
from .job import Job, Outcome, stamp

_STATE, _STATE_VERSION = "batch result", 1
_LABEL_LENGTH = 60
_NUMBER = re.compile(r"-?\d+(\.\d*)?(e[-+]?\d+)?")


class Batch:
    """The jobs of a study and their results.

    Run the jobs in `pending`, pass each outcome to `record`, and then call `finish`.
    """

    def __init__(
        self,
        flowgraph: str,
        recordings: Sequence[Path],
        folder: Path,
        settings: Mapping[str, str],
        sweeps: Mapping[str, Sequence[str]],
    ) -> None:
        graph = Flowgraph.load(flowgraph)
        _check_names(graph, settings, sweeps)
        flowgraph = flowgraph if graph.is_builtin else str(Path(flowgraph).resolve())
        self._folder = folder.resolve()
        self._states = self._folder / ".batch"
        self._scratch = self._states / "unfinished"
        self._swept = list(sweeps)
        self._version = version("vitalflow")
        self.summary_path = self._folder / "summary.csv"
        recordings = self._without_results(recordings)
        choices = [dict(zip(sweeps, values, strict=True)) for values in itertools.product(*sweeps.values())]
        for choice in choices:
            _check_settings(graph, {**settings, **choice}, recordings[0])
        self.jobs = [
            Job(_name(recording, choice), flowgraph, recording, {**settings, **choice}, self._scratch)
            for recording in recordings
            for choice in choices
        ]
        self.outcomes = {job.name: kept for job in self.jobs if (kept := self._kept(job))}
        self.pending = [job for job in self.jobs if job.name not in self.outcomes]
        try:
            self._scratch.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UserError(cannot_write(folder, error)) from error

    def record(self, job: Job, outcome: Outcome) -> None:
        """Move a job's table into place. Its state is saved last, so only a complete table counts as done."""
        table = self._table(job)
        try:
            if has_content(table) and not self._is_unchanged(job):
                set_aside(table, "since this batch did not leave it so")
            self._state(job).unlink(missing_ok=True)
            if outcome.error:
                table.unlink(missing_ok=True)  # an earlier table would be mistaken for this run's
            else:
                (self._scratch / outcome.draft).replace(table)
                stamps = outcome.stamps | {str(table): stamp(table)}
                fields = {"recipe": self._recipe(job), "stamps": stamps, "figures": outcome.figures}
                save_json(self._state(job), _STATE, _STATE_VERSION, fields)
        except OSError as error:
            outcome = Outcome(cannot_write(table, error))
        self.outcomes[job.name] = outcome

    def finish(self) -> None:
        """Write the summary, even if the batch was cut short."""
        shutil.rmtree(self._scratch, ignore_errors=True)
        outcomes = [self.outcomes.get(job.name) for job in self.jobs]
        figures = list(dict.fromkeys(name for outcome in outcomes if outcome for name in outcome.figures))
        rows = [["file", *self._swept, "status", *figures, "table", "error"]]
        for job, outcome in zip(self.jobs, outcomes, strict=True):
            status = "unfinished" if outcome is None else "failed" if outcome.error else "done"
            outcome = outcome or Outcome()
            numbers = ["" if (value := outcome.figures.get(name)) is None else f"{value:.6g}" for name in figures]
            swept = [job.settings[name] for name in self._swept]
            table = self._table(job).name if status == "done" else ""
            rows.append([str(job.recording), *swept, status, *numbers, table, outcome.error])
        text = io.StringIO()
        # Quoted throughout, since some spreadsheets also split at semicolons.
        writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
        writer.writerows([cell if _NUMBER.fullmatch(cell) else spreadsheet_safe(cell) for cell in row] for row in rows)
        write_atomically(self.summary_path, text.getvalue().encode(errors="replace").decode())

    def _without_results(self, recordings: Sequence[Path]) -> list[Path]:
        """Drop an earlier run's results, which a pattern may match. Refuse other inputs in the output folder."""
        is_ours = self._states.is_dir()
        if self.summary_path.exists() and not is_ours:
            raise UserError(f"{self.summary_path} was not written by a batch. Choose another --output folder.")
        kept = []
        for recording in recordings:
            path = recording.resolve()
            is_result = path in (self._folder, self.summary_path) or (self._states / f"{path.stem}.json").exists()
            if not path.is_relative_to(self._folder):
                kept.append(recording)
            elif not (is_ours and is_result):
                raise UserError(f"The input {recording} is in the output folder. Give --output a folder of its own.")
        if not kept:
            raise UserError("Only this batch's own results were given. Name the recordings.")
        return kept

    def _saved_state(self, job: Job) -> dict[str, Any]:
        return load_json(self._state(job), _STATE, _STATE_VERSION, "vitalflow batch")

    def _kept(self, job: Job) -> Outcome | None:
        try:
            state = self._saved_state(job)
            unchanged = all(stamp(Path(path)) == was for path, was in state["stamps"].items())
            return (
                Outcome(figures=dict(state["figures"])) if unchanged and state["recipe"] == self._recipe(job) else None
            )
        except (UserError, KeyError, AttributeError, TypeError):
            return None

    def _is_unchanged(self, job: Job) -> bool:
        """Whether the job's table is unchanged since a batch wrote it. The last of the saved stamps is the table's."""
        try:
            state = self._saved_state(job)
            return bool([*state["stamps"].values()][-1] == stamp(self._table(job)))
        except (UserError, LookupError, AttributeError):
            return False

    def _recipe(self, job: Job) -> dict[str, object]:
        return {"vitalflow": self._version, "flowgraph": job.flowgraph, "settings": job.settings}

    def _table(self, job: Job) -> Path:
        return self._folder / f"{job.name}.csv"

    def _state(self, job: Job) -> Path:
        return self._states / f"{job.name}.json"


def _check_names(graph: Flowgraph, settings: Mapping[str, str], sweeps: Mapping[str, Sequence[str]]) -> None:
    if both := settings.keys() & sweeps.keys():
        raise UserError(f"'{min(both)}' is both set and swept. Give it once.")
    if {"input", "output"} & {*settings, *sweeps}:
        raise UserError("A batch sets `input` and `output` itself. Name the recordings, and give --output a folder.")
    *_, problems = sort_overrides(graph, dict.fromkeys([*settings, *sweeps, "input", "output"], ""))
    if problems:
        raise FlowgraphError(problems)


def _check_settings(graph: Flowgraph, settings: Mapping[str, str], recording: Path) -> None:
    """Refuse settings that are wrong for any recording. They would fail every job, which deletes earlier tables."""
    unknown = {**settings, "input": ..., "output": ...}
    suspected = make_plan(graph, unknown).problems
    # A plan without a recording also checks blocks that a recording would bypass, so confirm with a real one.
    confirmed = make_plan(graph, {**unknown, "input": recording}).problems if suspected else []
    if problems := [problem for problem in suspected if problem in confirmed]:
        raise FlowgraphError(problems)


def _name(recording: Path, choice: Mapping[str, str]) -> str:
    """A readable table name that does not depend on the other files. A hash keeps files of the same name apart."""
    digest = hashlib.sha256(json.dumps([str(recording.resolve()), sorted(choice.items())]).encode()).hexdigest()
    label = "_".join([recording.stem, *(f"{name}-{value}" for name, value in sorted(choice.items()))])
    return re.sub(r"[^\w.-]", "_", label)[:_LABEL_LENGTH].lstrip(".-") + f"_{digest[:10]}"
