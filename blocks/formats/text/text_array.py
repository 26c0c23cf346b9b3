"""A text table as an array whose dimensions the user names."""

import contextlib
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ...core.errors import UserError
from ...core.stream import Array
from ..arrays.named_arrays import NamedArrays
from ..arrays.shape_advice import advice_for
from ..arrays.stored_array import StoredArray
from ..recording import Match, Options
from .text_file import TextTable, is_text
from .text_rows import TextRows
from .time_column import find_time, read_unit


class TextArray(NamedArrays):
    format_name = "text table with `axes`"
    takes = (*NamedArrays.takes, "decimal")

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        return Match.POSSIBLE if options.axes and is_text(head) else Match.NO

    def arrays(self, stack: contextlib.ExitStack) -> dict[str, StoredArray]:
        """The numbers are parsed into a temporary file, from which any part can be read."""
        text = TextTable(self.path, self.options.decimal, skip_titles=True)
        time = find_time(text, ()) if self.options.axes and self.options.axes[0] == "time" else None
        columns = [k for k in text.numeric if k != time]
        if not columns:
            raise UserError(f"{self.path} holds no column of numbers. Check that the recording was saved.")
        text.drop_unfinished_line(columns[-1] + 1)
        if time is None:
            return {"values": _spilled(stack, TextRows(text, columns, forgiving=True))}
        column = read_unit(text, time, self.options, False, self.notes)
        rows = TextRows(text, [time, *columns], clock=None if column.period_s is None else time, forgiving=True)
        table = _spilled(stack, column.in_seconds(rows))
        return {"values": table.mapped(lambda rows: rows[:, 1:]), "time_s": table.mapped(lambda rows: rows[:, 0].real)}


def _spilled(stack: contextlib.ExitStack, batches: Iterable[Array]) -> StoredArray:
    file, count, rows = stack.enter_context(tempfile.TemporaryFile()), 0, np.zeros((0, 1))  # noqa: SIM115
    for rows in batches:
        file.write(np.where(np.isinf(rows), np.nan, rows).tobytes())
        count += len(rows)
    file.seek(0)
    return StoredArray.in_file(file, (count, rows.shape[1]), rows.dtype)


def advice_for_lines(path: Path, text: TextTable, columns: Sequence[int]) -> str:
    """What to set for a table that is too wide to be a few channels."""
    rows = next(iter(TextRows(text, [k for k in columns if k in text.numeric], forgiving=True)), np.zeros((1, 1)))
    advice = advice_for(StoredArray.of(np.nan_to_num(rows, posinf=0)))
    return f"{path} has {len(columns)} columns, so it holds an array. {advice} To read one column, set signal."
