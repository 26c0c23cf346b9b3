"""Rebuilds a fitted model from its seeds: `python -m benchmarks.models presence`, `breathing` or `heart`.

It needs the `train` extra, takes up to 20 minutes on two cores, and replaces the model in this checkout. The
heart also needs the real recordings, in the folder that VITALFLOW_DATA names.
"""

import argparse
import os
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # there is a process for each core

from . import breathing, heart, presence

REBUILD = {
    "presence": presence.rebuild,
    "breathing": breathing.rebuild,
    "heart": lambda: heart.rebuild(Path(os.environ["VITALFLOW_DATA"])),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=REBUILD)
    model = parser.parse_args().model
    if model == "heart" and not os.environ.get("VITALFLOW_DATA"):
        parser.error("Set VITALFLOW_DATA to the folder that holds recordings/.")
    REBUILD[model]()
