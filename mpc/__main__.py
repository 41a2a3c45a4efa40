"""`python -P -m mpc [control | plan]`, with H2BENCH_BRIEFING and, to control, H2BENCH_MODBUS set.

`python -P -m mpc fit` reads the arguments of `fit_pieces` as JSON, and prints the knots.
`python -P -m mpc bound` prints the lower bound for the plant that the file H2BENCH_RELAXATION describes.
"""

import argparse
import atexit
import gc
import json
import os
import signal
import sys
import time
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType


def _fit(x: list[float], y: list[float], breakpoints: int, convex: bool) -> None:
    import numpy as np

    from mpc.breakpoints import fit_pieces

    try:
        pieces = fit_pieces(np.array(x), np.array(y), breakpoints, convex)
    except ValueError as error:
        print(json.dumps({"problem": str(error)}))
    else:
        print(json.dumps({"x": pieces.x.tolist(), "y": pieces.y.tolist()}))


def _programs(plant: str, controller: str | None) -> ModuleType:
    """Those of the plant's study, unless it has none, or leaves that controller to the one for any site."""
    study = f"mpc.studies.{plant.replace('-', '_')}"
    is_general = not find_spec(study) or controller in getattr(import_module(study), "GENERAL_CONTROLLERS", ())
    return import_module("mpc.programs" if is_general else f"{study}.programs")


def main() -> None:
    """Run the task that the command line names, for the plant that the briefing names."""
    gc.set_threshold(50_000)  # imports and Pyomo make many objects, and little garbage
    atexit.register(gc.freeze)  # or the interpreter goes through them all again as it ends
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy loads: its idle threads would spin
    if sys.argv[1:] == ["bound"]:  # before the imports below, which take longer than it does
        from mpc.bound.program import print_bound

        print_bound()
        return
    from mpc.briefing import Briefing
    from mpc.loop import run
    from mpc.solver.highs import SolverFailed
    from plc_emulator.client import PlcError

    parser = argparse.ArgumentParser(prog="python -P -m mpc", description="The built-in controllers of h2bench.")
    parser.add_argument("task", nargs="?", choices=("control", "plan", "fit"), default="control")
    task = parser.parse_args().task
    if task == "fit":
        _fit(**json.load(sys.stdin))
        return
    for variable in ("H2BENCH_BRIEFING", "H2BENCH_MODBUS") if task == "control" else ("H2BENCH_BRIEFING",):
        if not os.environ.get(variable):
            parser.error(f"{variable} is not set. `h2bench serve` prints its value")
    try:
        briefing = Briefing.read(Path(os.environ["H2BENCH_BRIEFING"]))
    except (OSError, ValueError, KeyError) as error:
        parser.error(f"H2BENCH_BRIEFING does not name a briefing.json: {error}")

    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # unwind, so that the setpoint is zeroed
    programs = _programs(briefing.plant, briefing.controller["name"] if task == "control" else None)
    try:
        if task == "plan":
            began = time.perf_counter()
            plan = programs.plan(briefing)
            times_s = list(range(0, briefing.duration_s, briefing.control_period_s))
            print(json.dumps({"time_s": times_s, **plan, "solve_s": time.perf_counter() - began}))
        else:
            run(briefing, programs.controller)
    except PlcError as error:
        sys.exit(str(error))
    except SolverFailed as error:
        sys.exit(f"the solver failed: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
