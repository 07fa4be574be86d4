"""What single droplets do: their settling, their accelerations and their Voronoi cells."""

from collections.abc import Mapping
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

FEWEST = 10
"""Droplets of a class that is drawn."""


def classes(runs: Runs) -> list[tuple[str, xr.Dataset]]:
    """Those of each cloud, by rising radius. Of a table's that have one size, the first stands for all."""
    found = []
    for name, whole in named(runs):
        run = rows(whole, "size_class")
        names = run.class_population
        groups = np.array([cloud_name(own, names) for own in names.values], dtype=str)
        for group in dict.fromkeys(groups[~is_twin(names)]):
            own = np.flatnonzero((groups == group) & ~is_twin(names) & (run.mean_count.values >= FEWEST))
            own = own[np.unique(run.radius.values[own], return_index=True)[1]]
            found.append((label(name, group), run.isel(size_class=own)))
    return found


def settling(runs: Runs, ax: Axes | None = None) -> Axes:
    """The increase of the settling velocity over the terminal velocity, against the Stokes number.

    Size bins are left out: their terminal velocity is that of the bin's middle, and not of the droplets in it.
    """
    ax = axes_of(ax)
    for colour, (legend, own) in coloured(classes(runs)):
        gain, error = 100 * (own.settling_speed / own.fall_speed - 1), 100 * own.settling_speed_error / own.fall_speed
        # The fall of the smallest is lost in the wind.
        is_known = (own.stokes > 0) & (own.fall_speed > 0) & ~(error > 10) & gain.notnull()
        if (shown := (is_known & own.radius_min.isnull()).values).any():
            ax.errorbar(
                own.stokes[shown],
                gain[shown],
                error[shown].fillna(0),
                fmt="o-",
                markersize=4,
                linewidth=1,
                color=colour,
                label=legend,
            )
    if ax.has_data():
        ax.axhline(0, **THEORY)
    return finished(ax, "Stokes number", "increase in settling velocity [%]", log="x")


def is_resolved(size: xr.Dataset) -> bool:
    """Whether its standard deviation is known, and wider than the bins, which in still air it need not be."""
    narrowest = (size.acceleration_upper.values - size.acceleration_lower.values).min(initial=np.inf)
    return bool(
        size.horizontal_acceleration_flatness > 0
        and trusted(size, "horizontal_acceleration_variance")[0] > 4 * narrowest**2
    )


def accelerations(runs: Runs, ax: Axes | None = None) -> Axes:
    """The PDF of a horizontal component of the acceleration, over its standard deviation, beside the normal one."""
    ax = axes_of(ax)
    sizes = [
        (legend, own.isel(size_class=index))
        for legend, own in classes(runs)
        if "acceleration_bin" in own.dims
        for index in range(own.sizes["size_class"])
    ]
    sizes = [(legend, own) for legend, own in sizes if is_resolved(own)]
    for colour, (legend, own) in coloured(sizes[:: -(-len(sizes) // 6) or 1]):
        unit = float(own.horizontal_acceleration_variance) ** 0.5
        edges = (own[f"acceleration_{edge}"].values / unit for edge in ("lower", "upper"))
        density = (unit * own[f"horizontal_acceleration_density{part}"].values for part in ("", "_error"))
        text = f"{microns(own.radius)} µm" + (f", St = {float(own.stokes):.2g}" if np.isfinite(own.stokes) else "")
        draw_density(ax, *edges, *density, color=colour, label=f"{legend}, {text}" if legend else text)
    if ax.has_data():
        normal = np.linspace(-4.5, 4.5)
        ax.plot(normal, np.exp(-(normal**2) / 2) / (2 * np.pi) ** 0.5, "--", label="normal distribution", **THEORY)
    return finished(ax, r"normalised acceleration $a_x/\sigma$", "probability density", log="y")


def voronoi_volumes(cells: xr.Dataset | Mapping[Any, xr.Dataset], ax: Axes | None = None) -> Axes:
    """The PDF of the volumes that `mizzle.voronoi` gives, beside the law of Ferenc and Néda (2007) for points at random."""
    ax = axes_of(ax)
    for colour, (name, own) in coloured(named(cells)):
        text = rf"$\sigma$ = {float(own.relative_std):.3f} ± {float(own.relative_std_error):.3f}"
        ax.errorbar(
            own.relative_volume,
            *trusted(own, "density"),
            fmt=".-",
            linewidth=1,
            color=colour,
            label=label(name, text=text),
        )
    volumes = np.geomspace(0.04, 3.5, 80)
    ax.plot(volumes, 3125 / 24 * volumes**4 * np.exp(-5 * volumes), "--", label="random points", **THEORY)
    return finished(ax, r"Voronoi volume $V/\langle V\rangle$", "probability density", log="xy")
