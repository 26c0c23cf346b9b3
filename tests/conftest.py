import atexit
import importlib.util
import os
import shutil
import sys
import tempfile
from pathlib import Path

import hypothesis
import pytest

hypothesis.settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
hypothesis.settings.load_profile("seeded")

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.pop("VITALFLOW_KEY", None)
os.environ["XDG_STATE_HOME"] = tempfile.mkdtemp(prefix="vitalflow-tests-")
atexit.register(shutil.rmtree, os.environ["XDG_STATE_HOME"], ignore_errors=True)
os.environ["VITALFLOW_PLUGINS"] = ""  # the developer's own plug-ins are not under test

# The checkout itself stays off the path, where `blocks` and `cli` would import under the wrong names.
_benchmarks = importlib.util.spec_from_file_location("benchmarks", Path(__file__).parents[1] / "benchmarks/__init__.py")
sys.modules["benchmarks"] = importlib.util.module_from_spec(_benchmarks)


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings and sample files, which is not part of the project."""
    folder = os.environ.get("VITALFLOW_DATA")
    if not folder:
        pytest.skip("VITALFLOW_DATA does not name the folder of real recordings")
    return Path(folder).resolve()
