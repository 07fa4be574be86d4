"""A matrix of `python -m mizzle kernel` as the collision kernel of PySDM's super-droplets.

`Matrix` and `box` are the recipe, and need nothing of mizzle but the file. `python examples/super_droplets.py kernel.nc`
runs them beside `mizzle.collect`, and exits with 1 if the two times to rain differ by more than 5%. `scripts/pysdm`
installs PySDM, makes a matrix and does that, in a few minutes.
"""

import sys
from typing import Any

import numpy as np
import xarray as xr
from PySDM import Formulae, Particulator  # type: ignore[import-not-found]
from PySDM.backends import CPU  # type: ignore[import-not-found]
from PySDM.dynamics import Coalescence  # type: ignore[import-not-found]
from PySDM.environments import Box  # type: ignore[import-not-found]
from scipy.interpolate import RegularGridInterpolator  # type: ignore[import-untyped]

from mizzle.collection import collect, from_histogram


class Matrix:
    """For `Coalescence(collision_kernel=...)` on the CPU backend. Drops beyond the matrix count as its nearest."""

    def __init__(self, kernel: xr.DataArray) -> None:
        self.radii = radii = kernel.radius1.values
        # The kernel itself rises so steeply that straight lines between its entries would lie too high.
        self.table = RegularGridInterpolator((radii, radii), kernel.values / np.add.outer(radii, radii) ** 4)

    def register(self, particulator: Any) -> None:
        self.particulator = particulator
        particulator.request_attribute("radius")

    def __call__(self, output: Any, is_first_in_pair: Any) -> None:
        pair = []
        for choose in (output.min, output.max):
            choose(self.particulator.attributes["radius"], is_first_in_pair)
            pair.append(output.to_ndarray().clip(self.radii[0], self.radii[-1]))
        output.upload(self.table(tuple(pair)) * sum(pair) ** 4)


def box(kernel: xr.DataArray, number: Any, backend: Any, each: int = 512, volume: float = 1e6) -> Any:
    """A well-mixed `volume` in m³, with `each` super-droplets at every radius at which `number`, in m⁻³, has enough."""
    multiplicity = np.rint(np.asarray(number) * volume / each).astype(int)
    held = np.repeat(np.flatnonzero(multiplicity), each)
    return Particulator(
        len(held),
        environment=Box(dt=1.0, dv=volume, backend=backend),
        attributes={"volume": 4 / 3 * np.pi * kernel.radius1.values[held] ** 3, "multiplicity": multiplicity[held]},
        dynamics=[Coalescence(collision_kernel=Matrix(kernel))],
    )


def rain_time(particulator: Any, limit: float) -> float:
    """When a tenth of the water is in drops above 40 µm, or NaN if not by the `limit`."""
    while (time := particulator.n_steps * particulator.dt) < limit:
        radius, multiplicity = (particulator.attributes[name].to_ndarray() for name in ("radius", "multiplicity"))
        if np.average(radius > 40e-6, weights=multiplicity * radius**3) >= 0.1:
            return float(time)
        particulator.advance(1)
    return np.nan


def main(path: str, seeds: int = 8, limit: float = 3600) -> int:
    kernel = xr.load_dataset(path).kernel
    # 1 g/m³ of water, exponentially distributed in mass about that of a droplet of 12 µm.
    edges = np.geomspace(2e-6, 35e-6, 200)
    amounts = -1.38e8 * np.diff(np.exp(-((edges / 12e-6) ** 3)))
    number = from_histogram(kernel, amounts, radius_edges=edges)

    backend, times = CPU(Formulae()), []
    for seed in range(seeds):
        backend.formulae.seed = seed
        times.append(rain_time(box(kernel, number, backend), limit))
    mean, error = np.mean(times), np.std(times, ddof=1) / np.sqrt(seeds)
    expected = float(collect(kernel, number, np.fmin(limit, 1.2 * mean + 1)).rain_time)

    agrees = abs(expected / mean - 1) <= 0.05
    print("The time until 10% of the water is in drops above 40 um")
    print(f"  mizzle.collect  {expected:.1f} s")
    print(f"  PySDM           {mean:.1f} ± {error:.1f} s, over {seeds} seeds")
    print(
        f"{'ok' if agrees else 'MISS'}: they differ by {expected / mean - 1:+.1%} ± {error / mean:.1%}, and may by 5%"
    )
    return int(not agrees)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else "usage: python examples/super_droplets.py KERNEL.nc")
