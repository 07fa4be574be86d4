"""Figures of one run or several, in the units of the cloud physics literature.

Each function takes the runs by name, and returns None if none of them has what it shows.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from .section import Section

Runs = Mapping[str, xr.Dataset]

MOST_CURVES = 8
MOST_KERNELS = 36
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999"]
"""Okabe and Ito's, which readers with any colour vision tell apart."""


def plain(name: str) -> str:
    """A name that a user gave: matplotlib must not take it for a formula, or hide it."""
    short = name if len(name) <= 40 else f"…{name[-39:]}"
    return (" " if short.startswith("_") else "") + short.replace("$", r"\$")


def new_figure(height: float = 3.6, rows: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(6.4, height), layout="constrained")
    axes: list[Axes] = list(figure.subplots(rows, sharex=True, squeeze=False)[:, 0])
    for each in axes:
        each.set_prop_cycle(color=COLOURS)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def finished(figure: Figure, axes: Axes, least_labels: int = 1) -> Figure | None:
    handles, labels = axes.get_legend_handles_labels()
    if len(labels) >= least_labels:
        columns = 2 if max(map(len, labels)) < 42 else 1
        figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize="small")
    return figure if labels else None


def plain_ticks(axis: Axis) -> None:
    """For a logarithmic axis: 0.2, 0.5 and 1, in the place of powers of ten."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if 4 < high / low < 300 else "all" if high / low <= 4 else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def busiest_pairs(runs: Runs, most: int) -> Iterator[tuple[str, xr.Dataset]]:
    """Those with the most collisions, in their own order, each with its label."""
    pairs = [(name, run.isel(pair=index)) for name, run in runs.items() for index in range(run.sizes["pair"])]
    ranked = sorted(range(len(pairs)), key=lambda index: -float(pairs[index][1].collisions))
    for name, pair in (pairs[index] for index in sorted(ranked[:most])):
        parts = [name] * (len(runs) > 1) + [str(pair.population.item())] * (len(set(runs[name].population.values)) > 1)
        sizes = f"{1e6 * float(pair.radius1):.4g} and {1e6 * float(pair.radius2):.4g} µm"
        yield ", ".join([*map(plain, parts), sizes]), pair


def energy_and_dissipation(runs: Runs) -> Figure | None:
    figure, (upper, lower) = new_figure(4.4, rows=2)
    for name, run in runs.items():
        if (run.energy_series > 0).any():
            upper.plot(run.time, 1e4 * run.energy_series, linewidth=1, label=plain(name))
            lower.plot(run.time, 1e4 * run.dissipation_series, linewidth=1)
    upper.set(ylabel="energy [cm$^2$/s$^2$]", ylim=(0, None))
    lower.set(xlabel="time [s]", ylabel="dissipation [cm$^2$/s$^3$]", ylim=(0, None))
    return finished(figure, upper, least_labels=2)


def compensated_spectrum(runs: Runs) -> Figure | None:
    figure, (axes,) = new_figure()
    for name, run in runs.items():
        if run.sizes["wavenumber"] and np.isfinite(run.kolmogorov_length):
            factor = run.wavenumber ** (5 / 3) / run.dissipation ** (2 / 3)
            scaled, label = run.wavenumber * run.kolmogorov_length, plain(name)
            axes.errorbar(scaled, factor * run.spectrum, factor * run.spectrum_error.fillna(0), fmt=".-", label=label)
    if not axes.has_data():
        return None
    axes.set(xscale="log", yscale="log", ylim=(1e-3, 10), xlabel=r"$k\eta$")
    plain_ticks(axes.xaxis)
    axes.set_ylabel(r"$E(k)\,k^{5/3}\,\varepsilon^{-2/3}$")
    return finished(figure, axes, least_labels=2)


def against_distance(runs: Runs, name: str, scale: float, label: str) -> Figure | None:
    figure, (axes,) = new_figure(4.2)
    draw_profiles(axes, runs, name, scale, label)
    return finished(figure, axes) if axes.has_data() else None


def draw_profiles(axes: Axes, runs: Runs, name: str, scale: float, label: str) -> None:
    """Each has its value at contact as an open mark. Values that are mostly error are left out."""
    for colour, (legend, pair) in zip(COLOURS, busiest_pairs(runs, MOST_CURVES), strict=False):
        values, errors = (scale * pair[f"{name}_profile{part}"] for part in ("", "_error"))
        values = values.where(~(errors > 0.8 * values))
        if (values > 0).any():
            middles = np.sqrt(pair.shell_inner * pair.shell_outer)
            axes.errorbar(
                middles, values.where(values > 0), errors.fillna(0), fmt=".-", color=colour, linewidth=1, label=legend
            )
            value, error = (scale * pair[f"{name}{part}"] for part in ("", "_error"))

            axes.errorbar(
                [1],
                [value.where((value > 0) & ~(error > 0.8 * value))],
                [error.fillna(0)],
                fmt="o",
                color=colour,
                fillstyle="none",
            )
    if axes.has_data():
        axes.set(xscale="log", yscale="log", xlabel="$r/R$", ylabel=label)
        plain_ticks(axes.xaxis)
        plain_ticks(axes.yaxis)


def radial_distribution(runs: Runs) -> Figure | None:
    return against_distance(runs, "rdf", 1, "$g(r)$")


def radial_speed(runs: Runs) -> Figure | None:
    return against_distance(runs, "radial_speed", 1e2, r"$\langle|w_r|\rangle$ [cm/s]")


def radial_velocity(runs: Runs) -> Figure | None:
    figure, (axes,) = new_figure(4.2)
    for colour, (label, pair) in zip(COLOURS, busiest_pairs(runs, MOST_CURVES), strict=False):
        share = (pair.radial_velocity_density * (pair.velocity_upper - pair.velocity_lower)).values
        if (share > 0).any():
            axes.plot(1e2 * pair.velocity_upper, np.cumsum(share), color=colour, linewidth=1.2, label=label)
    axes.set_xscale("symlog", linthresh=0.1)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="$w_r$ at contact [cm/s]", ylabel="share of pairs below", ylim=(0, 1.02))
    return finished(figure, axes)


def kernels(runs: Runs) -> Figure | None:
    # A twin stands beside its population.
    twins = {
        name: run.population.isin([f"{own}-ghosts" for own in run.population.values]) for name, run in runs.items()
    }
    solid = {name: run.isel(pair=~twins[name].values) for name, run in runs.items()}
    pairs = [(label, pair) for label, pair in busiest_pairs(solid, MOST_KERNELS) if pair.collisions > 0]
    if not pairs:
        return None
    figure, (axes,) = new_figure(1.6 + 0.3 * len(pairs))
    marks: list[tuple[str, str, float, dict[str, Any]]] = [
        ("kernel", "counted", -0.15, {"fmt": "o", "color": COLOURS[0]}),
        ("still_air_kernel", "in still air", -0.15, {"fmt": "|", "color": COLOURS[0], "markersize": 10}),
        ("geometric_kernel", "geometric, of the ghosts", 0.15, {"fmt": "s", "color": COLOURS[1], "markersize": 5}),
        (
            "still_air_geometric_kernel",
            "geometric, in still air",
            0.15,
            {"fmt": "|", "color": COLOURS[1], "markersize": 10},
        ),
        ("parameterised_kernel", "geometric, Ayala et al. (2008)", 0.15, {"fmt": "x", "color": "black"}),
    ]
    for name, label, offset, style in marks:
        values, errors = (
            np.array([1e6 * float(pair.get(name + part, 0)) for _, pair in pairs]) for part in ("", "_error")
        )
        if (shown := values > 0).any():
            axes.errorbar(
                values[shown], np.flatnonzero(shown) + offset, xerr=np.nan_to_num(errors[shown]), label=label, **style
            )
    axes.set_yticks(range(len(pairs)), [label for label, _ in pairs], fontsize="small")
    axes.set(xscale="log", xlabel="collision kernel [cm$^3$/s]", ylim=(len(pairs) - 0.5, -0.5))
    axes.grid(axis="x", linewidth=0.3)
    return finished(figure, axes)


def solver_iterations(runs: Runs) -> Figure | None:
    figure, (axes,) = new_figure(3.2)
    solved = [(name, run, own) for name, run in runs.items() for own in dict.fromkeys(run.solver_population.values)]
    for name, run, population in solved[:MOST_CURVES]:
        rows = run.solver_population.values == population
        label = ", ".join([plain(name)] * (len(runs) > 1) + [plain(str(population))])
        axes.plot(run.solver_time[rows], run.solver_iterations[rows], ".", markersize=3, label=label, rasterized=True)
    axes.set(xlabel="time [s]", ylabel="iterations of a solve", ylim=(0, axes.get_ylim()[1] + 1))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    return finished(figure, axes, least_labels=2)


def time_by_stage(runs: Runs) -> Figure | None:
    timed = {name: 1e3 * run.seconds / run.attrs["steps"] for name, run in runs.items() if run.attrs["steps"]}
    figure, (axes,) = new_figure(2.4 + 0.6 * len(timed))
    for index, (name, times) in enumerate(timed.items()):
        places = np.arange(len(times)) + 0.8 * (index + 0.5) / len(timed) - 0.4
        axes.barh(places, times, 0.8 / len(timed), label=plain(name))
        axes.set_yticks(range(len(times)), times.stage.values)
    axes.invert_yaxis()
    axes.set_xlabel("wall time of a step [ms]")
    return finished(figure, axes, least_labels=2)


def vorticity_with_droplets(section: Section) -> Figure:
    figure = Figure(figsize=(6.4, 5.0), layout="compressed")
    draw_section(figure.subplots(), section)
    return figure


def draw_section(axes: Axes, section: Section) -> None:
    side = 1e2 * section.box
    limit, half = float(np.quantile(np.abs(section.vorticity), 0.995)) or 1.0, 0.5 * side / len(section.vorticity)
    extent = (-half, side - half, -half, side - half)
    image = axes.imshow(section.vorticity, origin="lower", extent=extent, cmap="RdBu_r", vmin=-limit, vmax=limit)
    x, z, radius = section.droplets.T
    axes.scatter(1e2 * x, 1e2 * z, 7 * (radius / radius.max(initial=0)) ** 2, "black", linewidths=0)
    axes.set(xlabel="$x$ [cm]", ylabel="$z$ [cm]", xlim=(0, side), ylim=(0, side))
    axes.figure.colorbar(image, label=r"$\omega_y$ [1/s]")
