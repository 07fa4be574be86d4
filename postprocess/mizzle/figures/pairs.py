"""What pairs of droplets do on their way to contact."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .canvas import (
    THEORY,
    Runs,
    axes_of,
    cloud_name,
    coloured,
    draw_density,
    finished,
    is_twin,
    label,
    microns,
    named,
    rows,
    trusted,
)

MOST = 6
"""Curves in a figure."""
FEWEST_COLLISIONS = 10
"""For a distribution at contact."""


@dataclass
class Pair:
    legend: str
    own: xr.Dataset
    ghosts: xr.Dataset | None
    """The same sizes in its population's twin."""


def best_pairs(runs: Runs, merit: Callable[[xr.Dataset], Any], most: int = MOST) -> list[Pair]:
    """Those whose `merit` is highest and above zero, in their own order. Of a table's like-sized pairs, the first stands for all."""
    found = []
    for name, whole in named(runs):
        run = rows(whole, "pair")
        keys = list(zip(run.population.values, run.radius1.values, run.radius2.values, strict=True))
        # One that the user has chosen needs no merit.
        merits, seen = (
            np.asarray(merit(run)) if "pair" in whole.dims and whole.radius1.ndim else np.ones(len(keys)),
            set(),
        )
        for index in np.flatnonzero(~is_twin(run.population) & (merits > 0)):
            population, *radii = keys[index]
            cloud, twin = cloud_name(population, run.population), (f"{population}-ghosts", *radii)
            if (cloud, *radii) not in seen:
                seen.add((cloud, *radii))
                legend = label(name, cloud, text=" and ".join(dict.fromkeys(map(microns, radii))) + " µm")
                found.append((merits[index], legend, run, index, keys.index(twin) if twin in keys else None))
    best = sorted(np.argsort([-own[0] for own in found], kind="stable")[:most])
    return [
        Pair(legend, run.isel(pair=index), None if twin is None else run.isel(pair=twin))
        for _, legend, run, index, twin in (found[place] for place in best)
    ]


def at_contact(run: xr.Dataset) -> Any:
    """The collisions, if they are enough for a distribution and are not withheld."""
    return run.collisions.where(run.kernel.notnull() & (run.collisions >= FEWEST_COLLISIONS))


def profiled(run: xr.Dataset) -> Any:
    """More than the collisions, if three shells have a g(r) whose error, if it has one, is below a quarter."""
    if not run.sizes.get("shell"):
        return 0 * run.collisions
    is_known = run.rdf_profile_error.fillna(0) < 0.25 * run.rdf_profile
    return (run.collisions + 1).where(is_known.sum("shell") >= 3)


def clustering(run: xr.Dataset) -> Any:
    """By how much g(r) is surely above 1, in three shells beyond the near field.

    If no pair's is, those that collide most stand in, behind the pairs of any run that has clusters.
    """
    if run.sizes.get("shell", 0) < 3:
        return 0 * run.collisions
    excess = (run.rdf_profile - 3 * run.rdf_profile_error - 1.1).where(run.shell_inner > 1.5).fillna(-1)
    third = np.sort(excess.transpose("pair", "shell").values)[:, -3]
    return third if (third[~is_twin(run.population)] > 0).any() else 1e-15 * profiled(run)


def draw_profiles(ax: Axes, pairs: list[Pair], name: str, scale: float) -> str:
    """Returns the label of the distance, which is in Kolmogorov lengths if all runs have one."""
    in_lengths, has_ghosts = all(np.isfinite(pair.own.kolmogorov_length) for pair in pairs), False
    for colour, pair in coloured(pair for pair in pairs if pair.own.sizes.get("shell")):
        own, legend = pair.own, pair.legend
        unit = float((own.radius1 + own.radius2) / own.kolmogorov_length) if in_lengths else 1.0
        middles = unit * np.sqrt(own.shell_inner.values * own.shell_outer.values)
        if name == "rdf" and own.get("rdf_exponent_error", np.nan) < 0.2:
            legend += f": $c_1$ = {float(own.rdf_exponent):.2f} ± {float(own.rdf_exponent_error):.2f}"
        values, errors = trusted(own, f"{name}_profile", scale)
        if not (shown := np.isfinite(values)).any():
            continue
        ax.errorbar(middles[shown], values[shown], errors[shown], fmt=".-", color=colour, linewidth=1, label=legend)
        if pair.ghosts is not None:
            ax.plot(middles, trusted(pair.ghosts, f"{name}_profile", scale)[0], ":", color=colour, linewidth=1)
            has_ghosts = True
    if has_ghosts:
        ax.errorbar([], [], fmt=":", label="non-interacting twins", **THEORY)
    return r"separation $r/\eta$" if in_lengths else "separation $r/R$"


def radial_distribution(runs: Runs, ax: Axes | None = None) -> Axes:
    """g(r) of the pairs that cluster most, against r/η, with the exponents c₁ below η. Non-interacting twins are dotted."""
    distance = draw_profiles(ax := axes_of(ax), best_pairs(runs, clustering), "rdf", 1)
    if ax.has_data():
        ax.axhline(1, **THEORY)
    return finished(ax, distance, "radial distribution function $g(r)$", log="xy")


def radial_speed(runs: Runs, ax: Axes | None = None) -> Axes:
    """The mean radial relative velocity against r/η, of the pairs that collide most. Non-interacting twins are dotted."""
    distance = draw_profiles(ax := axes_of(ax), best_pairs(runs, profiled), "radial_speed", 1e2)
    return finished(ax, distance, r"radial relative velocity $\langle|w_r|\rangle$ [cm/s]", log="xy")


def radial_velocity(runs: Runs, ax: Axes | None = None) -> Axes:
    """The PDF of the radial relative velocity at contact, of the pairs that collide most. Those that approach are on the left."""
    ax = axes_of(ax)
    for colour, pair in coloured(best_pairs(runs, at_contact, 5)):
        edges = (1e2 * pair.own[f"velocity_{edge}"].values for edge in ("lower", "upper"))
        density = (1e-2 * pair.own[f"radial_velocity_density{part}"].values for part in ("", "_error"))
        draw_density(ax, *edges, *density, color=colour, label=pair.legend)
    return finished(ax, "radial relative velocity $w_r$ at contact [cm/s]", "probability density [s/cm]", log="y")


def shell_velocity(runs: Runs, ax: Axes | None = None) -> Axes:
    """The same in each shell, for the pair that clusters most. For another pair, give `run.sel(radius1=…, radius2=…)`."""
    ax = axes_of(ax)
    for pair in best_pairs(runs, lambda run: clustering(run) * bool(run.sizes.get("wide_shell")), 1):
        held = [pair.own.isel(wide_shell=index) for index in range(pair.own.sizes.get("wide_shell", 0))]
        for colour, shell in coloured([own for own in held if (own.shell_velocity_density > 0).any()][-MOST:]):
            edges = (1e2 * shell[f"shell_velocity_{edge}"].values for edge in ("lower", "upper"))
            density = (1e-2 * shell[f"shell_velocity_density{part}"].values for part in ("", "_error"))
            text = f"$r/R$ = {float(shell.wide_shell_inner):.3g} to {float(shell.wide_shell_outer):.3g}"
            draw_density(ax, *edges, *density, color=colour, label=text)
            ax.set_title(pair.legend, fontsize="medium")
    return finished(ax, "radial relative velocity $w_r$ [cm/s]", "probability density [s/cm]", log="y")
