"""Time xmodel against its baselines, side by side, and print Markdown tables.

A wrong answer ends the run with status 1.
"""

import argparse
import os
import sys
from importlib import import_module
from importlib.util import find_spec

GROUPS = ["simulation", "calls", "exact", "bound", "exact-100", "storm"]


def load() -> str:
    return f"{os.getloadavg()[0]:.1f}" if hasattr(os, "getloadavg") else "unknown"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; by default the first four")
    options = parser.parse_args()
    groups = options.groups or GROUPS[:4]
    unknown = [group for group in groups if group not in GROUPS]
    if unknown:
        parser.error(f"no group is called {unknown[0]!r}; choose from {', '.join(GROUPS)}")

    # One core for each contender. BLAS reads this when NumPy is imported.
    os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    if "simulation" in groups and find_spec("cimba"):
        import_module("peer_cimba")  # cimba must extend numba before numba compiles or loads anything
    import exact_group
    import simulation_group
    from measure import Disagreement, hardware

    runs = {
        "simulation": simulation_group.markov,
        "calls": simulation_group.calls,
        "exact": exact_group.small,
        "bound": exact_group.bound,
        "exact-100": exact_group.large,
        "storm": exact_group.storm,
    }
    print(hardware(), end="\n\n")
    for group in groups:
        print(f"## {group}\n", flush=True)
        before = load()
        try:
            runs[group]()
        except Disagreement as error:
            sys.exit(str(error))
        print(f"Load average: {before} before, {load()} after.\n", flush=True)


if __name__ == "__main__":
    main()
