"""What each kernel of a flowgraph costs to compile: python -m benchmarks.compiling [FLOWGRAPH]"""

import collections
import os
import sys
import tempfile
import time


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        from numba.core import event

        from vitalflow.flowgraphs import Flowgraph
        from vitalflow.flowgraphs.runtime import precompile

        precompile.usable_cores = lambda: 1  # so that this process sees every kernel
        seconds, versions, open_kernels = collections.Counter(), collections.Counter(), []

        class Listener(event.Listener):
            """numba's own helpers count towards the kernel that needs them, and a kernel that it calls does not."""

            def on_start(self, compiling):
                if (function := compiling.data["dispatcher"].py_func).__module__.startswith("vitalflow"):
                    open_kernels.append((f"{function.__module__.rpartition('.')[2]}.{function.__name__}", time.time()))

            def on_end(self, compiling):
                if compiling.data["dispatcher"].py_func.__module__.startswith("vitalflow"):
                    name, began = open_kernels.pop()
                    seconds[name] += (spent_s := time.time() - began)
                    versions[name] += 1
                    for caller, _ in open_kernels[-1:]:
                        seconds[caller] -= spent_s

        with event.install_listener("numba:compile", Listener()):
            Flowgraph.load(sys.argv[1] if sys.argv[1:] else "vitals").run(placement="single")
    for name, spent_s in seconds.most_common():
        print(f"{spent_s:5.1f} s  {name}" + f", for {versions[name]} signatures" * (versions[name] > 1))
    print(f"{seconds.total():5.1f} s in all")


if __name__ == "__main__":
    main()
