"""Kernels, efficiencies and enhancements against the ratio of the radii, with a curve for each collector."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .canvas import (
    COLOURS,
    THEORY,
    Runs,
    axes_of,
    cloud_name,
    coloured,
    finished,
    is_twin,
    label,
    microns,
    named,
    rows,
    trusted,
)

Marks = dict[str, tuple[str, dict[str, Any]]]
"""Variables, each with its meaning and its style."""

DOUBT = 0.9
"""The largest relative error that is drawn. A single collision has 1, and its bar no lower end."""

RATIO = "radius ratio $a_1/a_2$"


def collectors(runs: Runs, measured: list[str]) -> Iterator[tuple[str, tuple[str, xr.Dataset]]]:
    """Those with the most collisions, each with a colour, its label, and its pairs by rising ratio.

    A pair counts if it has one of the `measured` variables. Twins stand beside their populations.
    """
    curves = []
    for name, whole in named(runs):
        run = rows(whole, "pair")
        groups = np.array([cloud_name(own, run.population) for own in run.population.values], dtype=str)
        is_shown = ~is_twin(run.population) & np.isfinite([trusted(run, own, 1, DOUBT)[0] for own in measured]).any(
            axis=0
        )
        small, large = run.radius1.values, run.radius2.values
        for group, collector in sorted(set(zip(groups[is_shown], large[is_shown], strict=True))):
            own = np.flatnonzero(is_shown & (groups == group) & (large == collector))
            # A table has each like-sized pair several times.
            own = own[np.unique(small[own], return_index=True)[1]]
            curves.append((label(name, group, text=f"$a_2$ = {microns(collector)} µm"), run.isel(pair=own)))
    busiest = sorted(np.argsort([-float(own.collisions.sum()) for _, own in curves], kind="stable")[: len(COLOURS)])
    return coloured(curves[index] for index in busiest)


def against_ratio(runs: Runs, ax: Axes, scale: float, marks: Marks, measured: int = 1) -> None:
    """The first `marks` are `measured`, and the others are drawn only beside them."""
    used = set()
    for colour, (legend, pairs) in collectors(runs, list(marks)[:measured]):
        ratios = pairs.radius1.values / pairs.radius2.values
        for name, (_, style) in marks.items():
            values, errors = trusted(pairs, name, scale, DOUBT)
            if (shown := np.isfinite(values)).any():
                bars = errors[shown] if errors.any() else None
                ax.errorbar(ratios[shown], values[shown], bars, color=colour, linewidth=1, label=legend, **style)
                legend = ""
                used.add(name)
    for name, (meaning, style) in marks.items():
        if name in used and (len(used) > 1 or measured > 1):
            ax.errorbar([], [], color="#555555", linewidth=1, label=meaning, **style)
    if used:
        ax.set_xlim(0, 1.03)


MEASURED = {"fmt": "o-", "markersize": 4}
OTHER = {"fmt": "s:", "markersize": 5, "fillstyle": "none"}
STILL = {"fmt": "_--", "markersize": 9}


def kernels(runs: Runs, ax: Axes | None = None) -> Axes:
    """The dynamic kernel, with the gravitational kernel, any twin's geometric kernel, and its parameterisation."""
    marks: Marks = {
        "kernel": ("dynamic kernel", MEASURED),
        "still_air_kernel": ("gravitational kernel", STILL),
        "geometric_kernel": ("geometric kernel", OTHER),
        "parameterised_kernel": ("geometric, Ayala et al. (2008)", {"fmt": "x", "markersize": 4}),
    }
    against_ratio(runs, ax := axes_of(ax), 1e6, marks)
    return finished(ax, RATIO, "collision kernel [cm$^3$/s]", log="y")


def efficiencies(runs: Runs, ax: Axes | None = None) -> Axes:
    """The collision efficiency, which needs `statistics.ghost_twins`, beside that in still air."""
    marks: Marks = {
        "efficiency": ("measured", MEASURED),
        "still_air_efficiency": ("in still air", STILL),
    }
    against_ratio(runs, ax := axes_of(ax), 1, marks)
    return finished(ax, RATIO, "collision efficiency", log="y")


def enhancements(runs: Runs, ax: Axes | None = None) -> Axes:
    """The factors by which turbulence raises the kernel and the efficiency above those in still air."""
    marks: Marks = {
        "kernel_enhancement": ("kernel enhancement", MEASURED),
        "efficiency_enhancement": ("efficiency enhancement", OTHER),
    }
    against_ratio(runs, ax := axes_of(ax), 1, marks, measured=2)
    if ax.has_data():
        ax.axhline(1, **THEORY)
    return finished(ax, RATIO, "enhancement over still air")
