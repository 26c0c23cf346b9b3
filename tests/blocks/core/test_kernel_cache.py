import os
import subprocess
import sys

PROGRAM = """
import helper
from helper import SCALE, offset
from vitalflow.blocks import kernel

@kernel
def total(x):
    return SCALE * x + offset() + helper.TABLE[0]

print(total(1), "cached" if total.stats.cache_hits else "compiled")
"""
HELPER = """
import numpy as np
from vitalflow.blocks import kernel

SCALE, _OFFSET, TABLE = {}, {}, np.array([{}])

@kernel
def offset():
    return _OFFSET
"""


def test_a_kernel_is_compiled_again_exactly_when_something_it_uses_has_changed(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    printed = []
    for constants in [(1, 10, 100), (1, 10, 100), (2, 10, 100), (2, 20, 100), (2, 20, 200)]:
        (tmp_path / "helper.py").write_text(HELPER.format(*constants))
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        printed.append(subprocess.check_output([sys.executable, tmp_path / "program.py"], env=environment, text=True))
    assert printed == ["111 compiled\n", "111 cached\n", "112 compiled\n", "122 compiled\n", "222 compiled\n"]
