"""One optimised VME and MUSIC estimate."""

from ..plain_vme_music import compare
from . import Row


def rows() -> list[Row]:
    plain_s, ours_s = compare()
    measured = f"{plain_s / ours_s:.0f} times plain NumPy"
    detail = f"{1e3 * ours_s:.1f} ms against {1e3 * plain_s:.0f} ms"
    return [Row("One CPO-VME-MUSIC estimate", measured, detail)]
