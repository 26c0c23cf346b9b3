"""Rebuilds a fitted model from its seeds: `python -m benchmarks.models presence` or `breathing`.

It needs the `train` extra, takes up to 20 minutes on two cores, and replaces the model in this checkout.
"""

import argparse
import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # there is a process for each core

from . import breathing, presence

REBUILD = {"presence": presence.rebuild, "breathing": breathing.rebuild}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=REBUILD)
    REBUILD[parser.parse_args().model]()
