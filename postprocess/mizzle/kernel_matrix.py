"""The collision kernel of a cloud, as a matrix for a bin or super-droplet model."""

import operator
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from . import measurements, shipped_table
from .conditions import Value, empty_run, read_air, read_dissipation, read_radii
from .errors import InputError
from .kernel_files import assembled
from .measurements import Runs, Table
from .still_air import fall_speeds, in_still_air
from .turbulent_kernel import in_turbulence

STRONGEST = 5
"""The dissipation rate may be at most so many times the largest that was measured."""


def kernel(
    radii: str | Iterable[Value],
    temperature: Value | None = None,
    pressure: Value | None = None,
    dissipation: Value | None = None,
    *,
    runs: Runs | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """The collision kernel of each two radii, in that air and that turbulence, as docs/kernel.md describes it.

    The result is symmetric over `radius1` and `radius2`. It has the `kernel` in m³/s with its `kernel_error`, the
    `origin` of each entry, the `efficiency` in still air, the `enhancement` over still air, the `gravitational_kernel`
    and the `brownian_kernel`. Each value is a number in SI units, or a text with a unit.

    Args:
        radii: From 1 to 500 µm, as in `[10e-6, "20 um"]`. `"1um:500um:64"` gives 64 that grow by equal factors.
        temperature: By default that of the runs. The shipped table's is 269 K.
        pressure: By default that of the runs. The shipped table's is 772 hPa.
        dissipation: 0 is still air. It may be left out if all the `runs` have the same.
        runs: Folders or opened runs, whose kernels take the place of the table that ships.
        threads: By default, one for each core.

    Raises:
        InputError: A value is refused, or a run is unfit for a cloud's kernel.
    """
    if threads is not None and not 1 <= operator.index(threads) <= 4096:
        raise InputError(f"threads={threads} is out of range", "give 1 to 4096, or None for one on each core")
    sizes = read_radii(radii)
    table = shipped_table.read() if runs is None else measurements.of_runs(runs)
    theirs = table.flows[0]
    air = read_air(
        theirs.temperature if temperature is None else temperature,
        theirs.pressure if pressure is None else pressure,
        theirs.gravity,
    )
    rate = dissipation_of(dissipation, table)

    first, second = np.triu_indices(len(sizes))
    pairs = in_still_air(air, np.minimum(sizes[first], sizes[second]), np.maximum(sizes[first], sizes[second]), threads)
    if rate > 0:
        moved, error, origin = in_turbulence(pairs, rate, table, threads)
    else:
        moved, error = pairs.gravitational, pairs.efficiency_error * pairs.geometric
        origin = np.where(pairs.is_followed, "measured", "extrapolated")
    values = {
        "kernel": moved + pairs.brownian,
        "kernel_error": np.hypot(error, pairs.brownian_error),
        "origin": origin,
        "efficiency": pairs.efficiency,
        "enhancement": (moved + pairs.brownian) / (pairs.gravitational + pairs.brownian),
        "gravitational_kernel": pairs.gravitational,
        "brownian_kernel": pairs.brownian,
    }
    # Both halves are read from one triangle, so they have the same bits.
    places = np.empty((len(sizes), len(sizes)), dtype=int)
    places[first, second] = places[second, first] = np.arange(len(first))
    attributes = {"version": empty_run({})["version"], **vars(air), "dissipation": rate, **provenance(table, rate)}
    return assembled(sizes, fall_speeds(air, sizes), {name: own[places] for name, own in values.items()}, attributes)


def dissipation_of(given: Value | None, table: Table) -> float:
    measured = " and ".join(f"{1e4 * own:.4g}" for own in table.dissipations)
    if given is None and len(table.dissipations) > 1:
        cure = 'give one, as in "400 cm^2/s^3", or 0 for still air'
        raise InputError(f"no dissipation rate is given, and there are kernels at {measured} cm^2/s^3", cure)
    rate = table.dissipations[0] if given is None else read_dissipation(given)
    if rate > STRONGEST * table.dissipations[-1] * (1 + 1e-9):
        cause = f"a dissipation rate of {1e4 * rate:.4g} cm^2/s^3 is too far above the {measured} that are measured"
        limit = f"{1e4 * STRONGEST * table.dissipations[-1]:.4g} cm^2/s^3"
        raise InputError(cause, f"a bare number is in m^2/s^3; keep to at most {limit}, or give runs at that rate")
    return rate


def provenance(table: Table, dissipation: float) -> dict[str, Any]:
    if dissipation == 0:
        return {"source": "trajectories in still air"}
    lines = (
        f"{own.name}: mizzle {own.version}, seed {own.seed}, grid {own.grid}, {own.temperature:.2f} K, "
        f"{own.pressure / 100:.1f} hPa, dissipation rate {1e4 * own.dissipation:.4g} cm^2/s^3 "
        f"(measured {1e4 * own.measured_dissipation:.4g}), Taylor-microscale Reynolds number {own.taylor_reynolds:.1f}"
        for own in table.flows
    )
    return {
        "taylor_reynolds": table.taylor_reynolds(dissipation),
        "source": table.source,
        "runs": "\n".join(lines),
        "seeds": " ".join(str(own.seed) for own in table.flows),
        "warnings": "\n".join(table.warnings),
    }
