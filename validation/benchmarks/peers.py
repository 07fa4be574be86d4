"""Finds the peers, and compiles those that are C programs."""

import contextlib
import importlib
import io
import math
import os
import shlex
import time
from pathlib import Path
from typing import Any

from program import ROOT, Failure, output_of


class Missing(Exception):
    """Something that a benchmark needs is not there."""

    def __init__(self, cause: str, cure: str) -> None:
        super().__init__(f"{cause}\n         help: {cure}")


def module(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as cause:
        raise Missing(
            f"{name} cannot be imported: {cause}", "pip install fluidsim fluidfft pyfftw scipy ducc0"
        ) from cause


def compiled(name: str, compiler: str, library: str, package: str) -> Path:
    """Builds NAME.c of this folder against a library that pkg-config knows, and that Debian has in `package`."""
    program = ROOT / "target" / "tools" / name
    program.parent.mkdir(parents=True, exist_ok=True)
    try:
        flags = shlex.split(output_of("pkg-config", "--cflags", "--libs", library))
        source = Path(__file__).with_name(f"{name}.c")
        output_of(*shlex.split(compiler), "-O2", source, "-o", program, *flags, "-lm")
    except (Failure, OSError) as cause:
        cure = f"install {package} and pkg-config, or add the folder of {library}.pc to PKG_CONFIG_PATH"
        raise Missing(f"{name}.c cannot be built: {cause}", cure) from cause
    return program


def fftw() -> Path:
    return compiled("fftw_transforms", os.environ.get("CC", "cc"), "fftw3", "libfftw3-dev")


def petsc() -> Path:
    return compiled("petsc_gmres", os.environ.get("MPICC", "mpicc"), "petsc", "petsc-dev")


class Fluidsim:
    """Its ns3d with pyFFTW: RK4 steps of decaying turbulence under the two-thirds rule, without output."""

    def __init__(self, grid: int) -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            module("pyfftw")
            solver = module("fluidsim.solvers.ns3d.solver").Simul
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
            self.step = solver(params).time_stepping.one_time_step_computation
        self.step()

    def evaluation_seconds(self, steps: int) -> float:
        """An evaluation is a quarter of a step."""
        start = time.perf_counter()
        for _ in range(steps):
            self.step()
        return (time.perf_counter() - start) / (4 * steps)


class Ducc:
    """The six inverse and three forward transforms of an evaluation, of only the lines that the two-thirds rule keeps."""

    def __init__(self, grid: int) -> None:
        np, self.ducc = module("numpy"), module("ducc0")
        self.grid, self.kept = grid, (grid - 1) // 3
        # The padding keeps the strides off the powers of two.
        self.values = self.ducc.misc.make_noncritical(np.random.default_rng(1).normal(size=(grid,) * 3))
        self.modes = [self.ducc.misc.make_noncritical(np.zeros((grid, grid, grid // 2 + 1), complex)) for _ in range(3)]

    def evaluation_seconds(self, count: int) -> float:
        start = time.perf_counter()
        for _ in range(count):
            for modes in self.modes:
                self.transform(modes, forward=True)
            for modes in 2 * self.modes:
                self.transform(modes, forward=False)
        return (time.perf_counter() - start) / count

    def transform(self, modes: Any, forward: bool) -> None:
        fft, kept = self.ducc.fft, modes[:, :, : self.kept + 1]
        passes = [(kept, 1), (kept[:, : self.kept + 1], 0), (kept[:, -self.kept :], 0)]
        if forward:
            fft.r2c(self.values, axes=[2], inorm=1, out=modes)
        for lines, axis in passes if forward else reversed(passes):
            fft.c2c(lines, axes=[axis], forward=forward, inorm=1, out=lines)
        if not forward:
            fft.c2r(modes, axes=[2], lastsize=self.grid, forward=False, inorm=1, out=self.values)
