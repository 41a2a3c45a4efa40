"""`python -P -m mpc bound`."""

import gc
import json
import os
import sys
from pathlib import Path

from mpc.bound.problem import NoBound, solve_bound
from mpc.solver.highs import SolverFailed


def print_bound() -> None:
    """Print the bound for the plant description that H2BENCH_RELAXATION names.

    Where there is none, it prints only `problem`.
    """
    path = os.environ.get("H2BENCH_RELAXATION")
    if not path:
        sys.exit("H2BENCH_RELAXATION is not set. `h2bench plan --bound` runs this program")
    gc.freeze()  # so that no collection goes through all that was imported
    try:
        print(json.dumps(solve_bound(json.loads(Path(path).read_text(encoding="utf-8")))))
    except NoBound as reason:
        print(json.dumps({"problem": str(reason)}))
    except SolverFailed as error:
        sys.exit(f"the solver failed: {error}")
