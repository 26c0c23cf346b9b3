"""A folder that only this user can read, for what must last from one run to the next."""

import contextlib
import getpass
import os
import tempfile
from pathlib import Path

import platformdirs


def user_folder(name: str) -> Path | None:
    """Return the folder, creating it if needed.

    None if neither the home folder nor the temporary folder can hold it.
    """
    for find in (_in_home, _in_temporary_folder):
        with contextlib.suppress(OSError, KeyError, RuntimeError):  # a user may have no home, or no name
            root = find()
            root.mkdir(0o700, parents=True, exist_ok=True)
            if not hasattr(os, "getuid") or root.lstat().st_uid == os.getuid():
                (root / name).mkdir(0o700, exist_ok=True)
                if os.access(root / name, os.W_OK):
                    return root / name
    return None


def _in_home() -> Path:
    return platformdirs.user_state_path("vitalflow", appauthor=False)


def _in_temporary_folder() -> Path:
    return Path(tempfile.gettempdir()) / f"vitalflow-of-{os.getuid() if hasattr(os, 'getuid') else getpass.getuser()}"
