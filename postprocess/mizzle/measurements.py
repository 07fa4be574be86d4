"""The kernels that runs have measured, if the runs are fit to stand for a cloud."""

import math
import os
import statistics
import sys
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from . import dataset
from .conditions import Air, Value, lone_droplet, nominal_dissipation, read_air
from .errors import InputError, RunWarning

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

Run = dataset.Given | xr.Dataset
Runs = Run | Iterable[Run] | Mapping[Any, Run]

PHYSICS = {
    "collisions.outcome": "relocate",
    "motion.drag": "clift",
    "interactions.model": "full",
    "interactions.wake": True,
    "interactions.lubrication": True,
    "interactions.van_der_waals": True,
}
"""The model of the values in still air, with sizes that stay as they are."""

LEAST_TRUNCATION = 30
"""35 radii change a kernel by about 1%."""


@dataclass(frozen=True)
class Flow:
    """What a run says about itself, in SI units."""

    name: str
    version: str
    seed: int
    grid: int
    temperature: float
    pressure: float
    gravity: float
    dissipation: float
    """The case's, unless the flow has missed it."""
    measured_dissipation: float
    taylor_reynolds: float

    def air(self) -> Air:
        return read_air(self.temperature, self.pressure, self.gravity)


class Measurement(NamedTuple):
    """Of one pair of sizes. A `kernel` of zero has the kernel of one collision for its `error`."""

    dissipation: float
    small: float
    large: float
    kernel: float
    error: float


@dataclass(frozen=True)
class Table:
    """Each pair of sizes occurs at most once at each dissipation rate."""

    source: str
    flows: list[Flow]
    measurements: list[Measurement]
    warnings: list[str]

    @property
    def dissipations(self) -> list[float]:
        return sorted({flow.dissipation for flow in self.flows})

    def taylor_reynolds(self, dissipation: float) -> float:
        """Of the runs at that dissipation rate, or between those beside it, or of the nearest."""
        means = [
            statistics.fmean(flow.taylor_reynolds for flow in self.flows if flow.dissipation == own)
            for own in self.dissipations
        ]
        return float(np.interp(math.log(dissipation), np.log(self.dissipations), means))


def of_runs(runs: Runs) -> Table:
    opened = list(each_run(runs))
    if not opened:
        raise InputError("there are no runs", "give their folders, or leave runs out for the table that ships")
    flows: list[Flow] = []
    found: list[Measurement] = []
    doubts: list[str] = []
    cases: list[Any] = []
    for name, run in opened:
        case = case_of(name, run)
        if (sample := {key: own for key, own in case.items() if key not in ("time", "output", "parallel")}) in cases:
            cause = f"{flows[cases.index(sample)].name} and {name} have the same case and seed, and so are one sample"
            raise InputError(cause, "give one of them, or run the other with another seed")
        cases.append(sample)
        flows.append(flow_of(name, run, case, flows))
        own, left_out = kernels_of(flows[-1], run, case)
        found += own
        doubts += [f"{name}: {doubt}" for doubt in [*left_out, *text(run, "warnings").splitlines()]]
    refuse_mixed(flows)
    for doubt in doubts:
        warnings.warn(doubt, RunWarning, stacklevel=3)
    return Table("runs", flows, pooled(found), doubts)


def each_run(runs: Runs) -> Iterator[tuple[str, xr.Dataset]]:
    if isinstance(runs, str | os.PathLike):
        runs = dataset.open(runs)
    if isinstance(runs, xr.Dataset):
        for run in (runs.isel(run=index) for index in range(runs.sizes["run"])) if "run" in runs.dims else [runs]:
            yield text(run, "folder") or "a run without a folder", run
    elif isinstance(runs, Iterable):
        for own in runs.values() if isinstance(runs, Mapping) else runs:
            yield from each_run(own)
    else:
        raise InputError(f"{runs!r} is no run", "give the folder of a run, or what mizzle.open makes of it")


def text(run: xr.Dataset, name: str) -> str:
    """An attribute, which is a variable where runs were joined."""
    return str(run[name].item() if name in run else run.attrs.get(name, ""))


def case_of(name: str, run: xr.Dataset) -> dict[str, Any]:
    cure = "give the whole run, with the case.toml that mizzle wrote in its folder"
    try:
        case = tomllib.loads(text(run, "case"))
    except tomllib.TOMLDecodeError as cause:
        raise InputError(f"the case of {name} is damaged: {cause}", cure) from None
    if "flow" not in case or "pair" not in run.dims or not {"kernel_error", "gravity", "box"} <= set(run.variables):
        raise InputError(f"{name} lacks its case or its results", cure)
    return case


def flow_of(name: str, run: xr.Dataset, case: dict[str, Any], earlier: list[Flow]) -> Flow:
    measured, reynolds, gravity = (float(run[key]) for key in ("dissipation", "taylor_reynolds", "gravity"))
    if str(case["flow"].get("forcing")).lower() == "none":
        cure = "force it with flow.forcing; for still air, leave the runs out and give a dissipation of 0"
        raise InputError(f"{name} has no steady turbulence, since its air is at rest or dying away", cure)
    if not (measured > 0 and reynolds > 0):
        raise InputError(f"{name} has measured nothing", "let it run on, with a time.measure above 0")
    if gravity <= 0:
        raise InputError(f"{name} has no gravity, and so no gravitational kernel", "leave air.gravity at its default")
    if "know only gravity" in text(run, "warnings"):
        raise InputError(f"the droplets of {name} had a force that still air lacks", "run the case without that force")
    nominal = nominal_dissipation(float(run.box), float(run.eddy_time))
    is_met = abs(measured - nominal) <= max(0.05 * nominal, 2 * float(run.dissipation_error))
    dissipation = nominal if is_met else measured
    dissipation = next(
        (own.dissipation for own in earlier if abs(own.dissipation / dissipation - 1) < 1e-3), dissipation
    )
    air = float(run.temperature), float(run.pressure), gravity
    return Flow(name, text(run, "version"), case["seed"], int(text(run, "grid")), *air, dissipation, measured, reynolds)


def refuse_mixed(flows: list[Flow]) -> None:
    for index, one in enumerate(flows):
        for other in flows[:index]:
            both = f"{other.name} and {one.name}"
            for key in ("temperature", "pressure", "gravity"):
                if not math.isclose(getattr(one, key), getattr(other, key), rel_tol=1e-3):
                    values = f"{getattr(other, key):.6g} and {getattr(one, key):.6g}"
                    raise InputError(f"{both} differ in their {key}, {values}", "make a kernel for each air")
            if (
                one.dissipation == other.dissipation
                and abs(math.log(one.taylor_reynolds / other.taylor_reynolds)) > 0.2
            ):
                values = f"{other.taylor_reynolds:.0f} and {one.taylor_reynolds:.0f}"
                cause = f"{both} have one dissipation rate, but Taylor-microscale Reynolds numbers of {values}"
                raise InputError(cause, "make a kernel for each grid")


def kernels_of(flow: Flow, run: xr.Dataset, case: dict[str, Any]) -> tuple[list[Measurement], list[str]]:
    """Those of its fit populations, and what is left out. A run that has none is refused."""
    pairs = run[["collisions", "kernel", "kernel_error", "kernel_upper_bound", "withheld"]].to_dataframe().reset_index()
    twins = {f"{name}-ghosts" for name in pairs.population} if case.get("statistics", {}).get("ghost_twins") else set()
    binned = set(run.class_population.values[run.radius_max.notnull().values | run.radius_min.notnull().values])
    found, faults = [], []
    for name, rows in pairs[pairs.collisions.notna()].groupby("population", sort=False):
        if name in twins:
            continue
        if fault := unfit(case, name, name in binned):
            faults.append((f"population {name} {fault[0]}", fault[1]))
            continue
        for row in rows.itertuples():
            pair = f"the kernel of {1e6 * row.radius1:.4g} with {1e6 * row.radius2:.4g} um"
            if row.kernel > 0 and row.kernel_error > 0:
                found.append(Measurement(flow.dissipation, row.radius1, row.radius2, row.kernel, row.kernel_error))
            elif row.kernel > 0:
                faults.append((f"{pair} has no standard error", "measure for three averaging blocks or more"))
            elif row.collisions == 0 and row.kernel_upper_bound > 0:
                found.append(Measurement(flow.dissipation, row.radius1, row.radius2, 0, row.kernel_upper_bound / 3))
            else:
                faults.append((f"{pair} is withheld: {row.withheld}", "see the warnings of `mizzle stats`"))
    if not any(own.kernel for own in found):
        cause, cure = faults[0] if faults else ("no collision was counted", "use more droplets, or measure for longer")
        raise InputError(f"{flow.name} has no kernel for a cloud: {cause}", cure)
    return found, [f"left out of the kernel, since {cause}" for cause, _ in faults]


def unfit(case: dict[str, Any], population: str, has_bins: bool) -> tuple[str, str] | None:
    """Why its droplets are not those of the values in still air, and the cure."""

    def setting(key: str) -> Any:
        table, name = key.split(".")
        own = case.get("populations", {}).get(population, {}).get(table, {}).get(name, case.get(table, {}).get(name))
        return own.lower() if isinstance(own, str) else own

    if has_bins:
        return "has size bins, whose kernels are those of no two radii", "give each size a radius, as a [table] does"
    for key, wanted in PHYSICS.items():
        if (own := setting(key)) not in (wanted, None):
            return f"has {key} = {str(own).lower()}, unlike a cloud's droplets", f"leave {key} at its default"
    if float(setting("interactions.truncation") or math.inf) < LEAST_TRUNCATION:
        return "has too short a truncation radius", f"give interactions.truncation at least {LEAST_TRUNCATION}"
    for droplets in (own for own in case.get("droplets", []) if own.get("population", "main") == population):
        if "file" in droplets:
            return "comes from a file, whose droplets may be charged", "give each size a radius, as a [table] does"
        if droplets.get("charge"):
            return "has a charge, unlike the droplets in still air", "leave droplets.charge out"
        if "density" in droplets and not is_water(droplets["density"]):
            return "has another density than water's", "leave droplets.density at its default"
    return None


def is_water(density: Value) -> bool:
    """To 0.5%, by the speed at which a droplet falls."""
    keys: list[dict[str, Value]] = [{"droplets.0.density": density}, {}]
    return math.isclose(*(lone_droplet("10 um", own)[1] for own in keys), rel_tol=5e-3)


def pooled(found: list[Measurement]) -> list[Measurement]:
    """Measurements of one pair add up as counts do, since weights of 1/σ² would favour those that happen to be low."""
    groups = defaultdict(list)
    for own in found:
        groups[own.dissipation, float(f"{own.small:.9g}"), float(f"{own.large:.9g}")].append(own)
    whole = []
    for key, group in sorted(groups.items()):
        exposures = [own.kernel / own.error**2 if own.kernel else 1 / own.error for own in group]
        count = sum(own.kernel * exposure for own, exposure in zip(group, exposures, strict=True))
        whole.append(Measurement(*key, count / sum(exposures), math.sqrt(count or 1) / sum(exposures)))
    return whole
