"""Direct numerical simulation of cloud droplets: run or step a case, open its results, and draw them.

    run = mizzle.run("cloud.toml", set={"flow.grid": 32})
    run.kernel.sel(radius1=20e-6, radius2=40e-6)
    mizzle.figures.kernels(run)

All numbers are in SI units. The work is done by threads of this process; MPI is for the `mizzle` program.
"""

import importlib
from typing import TYPE_CHECKING

from .errors import InputError, RunError, RunWarning

if TYPE_CHECKING:
    from . import figures
    from .collection import collect
    from .dataset import open
    from .increments import structure_functions
    from .kernel_files import open_kernel, save_kernel
    from .kernel_matrix import kernel
    from .running import efficiency, run
    from .samples import open_snapshot, open_tracks
    from .simulation import Simulation
    from .tessellation import voronoi

__all__ = [
    "InputError",
    "RunError",
    "RunWarning",
    "Simulation",
    "collect",
    "efficiency",
    "figures",
    "kernel",
    "open",
    "open_kernel",
    "open_snapshot",
    "open_tracks",
    "run",
    "save_kernel",
    "structure_functions",
    "voronoi",
]

_HOMES = {
    "collection": ["collect"],
    "dataset": ["open"],
    "increments": ["structure_functions"],
    "kernel_files": ["open_kernel", "save_kernel"],
    "kernel_matrix": ["kernel"],
    "running": ["efficiency", "run"],
    "samples": ["open_snapshot", "open_tracks"],
    "simulation": ["Simulation"],
    "tessellation": ["voronoi"],
}

if not TYPE_CHECKING:

    def __getattr__(name):
        # The program starts through this package, and should not wait a second for xarray and matplotlib.
        if name == "figures":
            return importlib.import_module(".figures", __name__)
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f".{home}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return __all__
