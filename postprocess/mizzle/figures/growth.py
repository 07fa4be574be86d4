"""The sizes over time, for the populations that have size bins."""

from collections.abc import Iterator

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .canvas import Runs, axes_of, coloured, finished, is_twin, label, named, own_name

MOST_TIMES = 5


def binned(runs: Runs) -> Iterator[tuple[str, xr.Dataset]]:
    """Each population with its label, its bins alone, and the times at which it has them all. Twins are left out."""
    for name, run in (own for own in named(runs) if "size_time" in own[1].dims):
        names = run.class_population
        for population in dict.fromkeys(names.values[run.radius_min.notnull().values & ~is_twin(names)]):
            own = run.isel(size_class=(names == population).values)
            own = own.isel(size_time=own.size_number.notnull().all("size_class").values)
            if own.sizes["size_time"]:
                yield label(name, own_name(population, names)), own


def size_distribution(runs: Runs, ax: Axes | None = None, index: int = 0) -> Axes:
    """The water over the radius at a few times, of the population with that `index` among those that have bins."""
    ax = axes_of(ax)
    for title, own in list(binned(runs))[index : index + 1]:
        # The open bins at the ends are drawn as wide as the others, or out to the largest drop.
        inner = 1e6 * own.radius_min.values[1:]
        factor, largest = inner[1] / inner[0], 1e6 * float(own.size_largest_radius.max())
        edges = np.array([inner[0] / factor, *inner, max(inner[-1] * factor, largest)])
        times = np.unique(np.linspace(0, own.sizes["size_time"] - 1, MOST_TIMES).round().astype(int))
        for time, colour in zip(times, mpl.colormaps["viridis"](np.linspace(0.85, 0, len(times))), strict=True):
            water = 1e3 * own.size_mass.values[time] / float(own.box) ** 3 / np.diff(np.log(edges))
            ax.stairs(water, edges, color=colour, linewidth=1.4, label=f"{float(own.size_time[time]):.3g} s")
        ax.set_title(title, fontsize="medium")
    return finished(ax, "radius $a$ [µm]", r"liquid water per $\ln a$ [g/m$^3$]", log="xy")


def growing(runs: Runs) -> Iterator[tuple[str, tuple[str, xr.Dataset]]]:
    """The populations whose sizes change, each with a colour and its label. Twins are left out."""
    shown = []
    for name, run in (own for own in named(runs) if own[1].sizes.get("growth_time", 0) > 1):
        for index in np.flatnonzero(~is_twin(run.growing)):
            shown.append((label(name, own_name(run.growing.values[index], run.growing)), run.isel(growing=index)))
    return coloured(shown)


def radii(runs: Runs, ax: Axes | None = None) -> Axes:
    """The largest radius and the mean radius of the cloud droplets, over time."""
    ax = axes_of(ax)
    for colour, (legend, own) in growing(runs):
        for name, style in [("largest", "-"), ("mean", "--")]:
            text = f"{legend}, {name}" if legend else name
            ax.plot(own.growth_time, 1e6 * own[f"growth_{name}_radius"], style, color=colour, label=text)
    return from_zero(finished(ax, "time [s]", "radius [µm]"))


def from_zero(ax: Axes) -> Axes:
    if ax.has_data():
        ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    return ax


def in_time(runs: Runs, ax: Axes | None, name: str, scale: float, ylabel: str) -> Axes:
    """A series that stays zero is left out."""
    ax = axes_of(ax)
    for colour, (legend, own) in growing(runs):
        if own[name].fillna(0).any():
            ax.plot(own.growth_time, scale * own[name], color=colour, label=legend)
    return finished(ax, "time [s]", ylabel)


def number(runs: Runs, ax: Axes | None = None) -> Axes:
    """The concentration of cloud droplets over time, without haze."""
    return from_zero(in_time(runs, ax, "growth_concentration", 1e-6, "number concentration [cm$^{-3}$]"))


def water(runs: Runs, ax: Axes | None = None) -> Axes:
    """The liquid water content over time."""
    return from_zero(in_time(runs, ax, "growth_water", 1e3, "liquid water content [g/m$^3$]"))


def width(runs: Runs, ax: Axes | None = None) -> Axes:
    """The standard deviation of the cloud droplets' radii over time."""
    return from_zero(in_time(runs, ax, "growth_radius_std", 1e6, "std. dev. of the radius [µm]"))


def reflectivity(runs: Runs, ax: Axes | None = None) -> Axes:
    """The radar reflectivity over time."""
    return in_time(runs, ax, "growth_reflectivity", 1, "reflectivity [dBZ]")


def rain_share(runs: Runs, ax: Axes | None = None) -> Axes:
    """The share of the water that is in drops above 40 µm, over time."""
    return from_zero(in_time(runs, ax, "growth_rain_share", 1e2, "water above 40 µm [%]"))


def conversion(runs: Runs, ax: Axes | None = None) -> Axes:
    """The rates of autoconversion (solid) and accretion (dotted) in each averaging block, unless they are withheld."""
    ax = axes_of(ax)
    for colour, (legend, own) in growing(runs):
        for name, style in [("autoconversion", "-"), ("accretion", ":")]:
            if ((rate := own[f"block_{name}_rate"]) > 0).any():
                edges = [*own.block_start.values, float(own.block_end[-1])]
                text = f"{legend}, {name}" if legend else name
                ax.stairs(
                    1e3 * rate.values, edges, color=colour, linestyle=style, baseline=None, linewidth=1.4, label=text
                )
    return finished(ax, "time [s]", "conversion rate [g/m$^3$/s]")
