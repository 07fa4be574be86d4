"""Times fluidsim's evaluation of the nonlinear term: an RK4 step of ns3d, over four.

Usage: python fluidsim_step.py GRID SECONDS. Prints the fastest evaluation, in seconds.
"""

import contextlib
import io
import math
import sys
import time
from typing import Any


def simulation(grid: int) -> Any:
    """Decaying noise in a 2π box, with the two-thirds rule, pyFFTW and no output."""
    from fluidsim.solvers.ns3d.solver import Simul

    params = Simul.create_default_params()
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
    return Simul(params)


def fastest_evaluation(grid: int, seconds: float) -> float:
    with contextlib.redirect_stdout(io.StringIO()):
        step = simulation(grid).time_stepping.one_time_step_computation
    times: list[float] = []
    while sum(times) < seconds or len(times) < 3:
        start = time.perf_counter()
        step()
        times.append(time.perf_counter() - start)
    return min(times) / 4


if __name__ == "__main__":
    print(fastest_evaluation(int(sys.argv[1]), float(sys.argv[2])))
