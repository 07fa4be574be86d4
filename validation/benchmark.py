"""Times an evaluation of the nonlinear term beside fluidsim's, on one core.

Each takes RK4 steps of decaying turbulence under the two-thirds rule, and an evaluation is a quarter
of a step. They take turns, and each is credited with its fastest round.

Usage: benchmark.py MIZZLE [GRID]...
"""

import contextlib
import importlib
import io
import math
import os
import sys
import time
from collections.abc import Callable

from program import Program

ROUNDS = 5
TARGET = 3.0

CASE = """
flow = { forcing = "none", initial = "random", scheme = "rk4" }
time.step = 1e-5
"""


def fluidsim_step(grid: int) -> Callable[[], None]:
    """One step of ns3d with pyFFTW, without output."""
    solver = importlib.import_module("fluidsim.solvers.ns3d.solver").Simul
    params = solver.create_default_params()
    params.oper.nx = params.oper.ny = params.oper.nz = grid
    params.oper.Lx = params.oper.Ly = params.oper.Lz = 2 * math.pi
    params.oper.type_fft = "fft3d.with_pyfftw"
    params.oper.coef_dealiasing = 2 / 3
    params.nu_2 = 0.01
    params.init_fields.type = "noise"
    params.time_stepping.type_time_scheme = "RK4"
    params.time_stepping.USE_CFL = False
    params.time_stepping.deltat0 = 1e-4
    params.output.HAS_TO_SAVE = False
    params.output.periods_print.print_stdout = 0
    step: Callable[[], None] = solver(params).time_stepping.one_time_step_computation
    return step


def evaluation_seconds(mizzle: Program, grid: int) -> tuple[float, float]:
    """Mizzle's and fluidsim's. Mizzle's include its diagnostics, every tenth step."""
    with contextlib.redirect_stdout(io.StringIO()):
        step = fluidsim_step(grid)
    steps = max(2, 5_000_000 // grid**3)
    ours, theirs = [], []
    for _ in range(ROUNDS):
        timing = mizzle.run(CASE, f"flow.grid={grid}", f"time.measure={4e-5 * steps}", threads=1).stats["timing"]
        ours.append(timing["flow"] / timing["flow_evaluations"])
        start = time.perf_counter()
        for _ in range(steps):
            step()
        theirs.append((time.perf_counter() - start) / (4 * steps))
    return min(ours), min(theirs)


def main() -> int:
    os.environ["OMP_NUM_THREADS"] = "1"
    if sys.platform == "linux":
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    print("grid  mizzle [ms]  fluidsim [ms]  ratio")
    ratios = []
    for grid in [int(grid) for grid in sys.argv[2:]] or [64, 128]:
        ours, theirs = evaluation_seconds(Program(sys.argv[1]), grid)
        ratios.append(theirs / ours)
        print(f"{grid:4}  {1e3 * ours:11.2f}  {1e3 * theirs:13.2f}  {ratios[-1]:5.1f}", flush=True)
    return int(min(ratios) < TARGET)


if __name__ == "__main__":
    sys.exit(main())
