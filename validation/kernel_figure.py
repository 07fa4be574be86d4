"""Draws the shipped table beside published results: python validation/kernel_figure.py docs/kernel-table.png

docs/kernel.md names the sources of the published values. It also prints how far ours are from them.
"""

import sys
from pathlib import Path

import numpy as np
from literature import AYALA
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import mizzle
from mizzle import ayala, shipped_table
from mizzle.conditions import Floats
from mizzle.measurements import Table
from mizzle.still_air import fall_speeds, in_still_air

RATIOS = np.arange(1, 10) / 10
WANG_GRABOWSKI = {
    (0.01, 20): [1.46, 1.32, 1.250, 1.186, 1.045, 1.070, 1.000, 1.223, 1.570],
    (0.01, 30): [1.421, 1.245, 1.148, 1.066, 1.000, 1.030, 1.054, 1.117, 1.244],
    (0.01, 50): [1.069, 1.000, 1.025, 1.056, 1.028, 1.046, 1.029, 1.021, 1.088],
    (0.04, 20): [2.984, 1.988, 1.490, 1.249, 1.139, 1.220, 1.325, 1.716, 3.788],
    (0.04, 30): [2.181, 1.475, 1.187, 1.088, 1.130, 1.190, 1.267, 1.345, 1.501],
    (0.04, 50): [1.201, 1.150, 1.126, 1.092, 1.051, 1.086, 1.063, 1.100, 1.120],
}
"""The efficiency enhancement of Wang and Grabowski (2009, table 1) at `RATIOS`, by dissipation rate and collector in µm."""

COLOURS = {0.01: "C0", 0.04: "C1"}
COLLECTORS = [20, 30, 50]

Columns = dict[str, Floats]


def with_size(columns: Columns, dissipation: float, microns: int) -> Columns:
    """The pairs that have that size, with the `other` one in µm."""
    radii = np.round(1e6 * np.array([columns["radius1"], columns["radius2"]]))
    rows = (columns["dissipation"] == dissipation) & (radii == microns).any(axis=0)
    return {name: own[rows] for name, own in (columns | {"other": radii.sum(axis=0) - microns}).items()}


def named(dissipation: float) -> str:
    return f"{1e4 * dissipation:.0f} cm²/s³"


def matrix(axes: Axes, columns: Columns, microns: int) -> None:
    radii = np.unique([*np.geomspace(6, 70, 36), *(microns * np.array([0.97, 0.99, 1, 1.01, 1.03]))])
    for dissipation, colour in [(0.0, "0.4"), *COLOURS.items()]:
        row = 1e6 * mizzle.kernel(radii / 1e6, dissipation=dissipation)[["kernel", "kernel_error"]]
        row = row.sel(radius1=microns / 1e6)
        axes.plot(radii, row.kernel, color=colour, linewidth=1, label=None if dissipation else "Still air")
        axes.fill_between(
            radii, row.kernel - row.kernel_error, row.kernel + row.kernel_error, color=colour, alpha=0.2, lw=0
        )
        if dissipation:
            own = with_size(columns, dissipation, microns)
            points = own["other"], 1e6 * own["kernel"], 1e6 * own["kernel_error"]
            axes.errorbar(*points, fmt="o", color=colour, markersize=4, label=named(dissipation))
    axes.set(title=f"Kernel of {microns} µm", xlabel="Other radius (µm)", ylabel="Kernel (cm³/s)", yscale="log")
    axes.set(xlim=(6, 70), ylim=(3e-6, 2e-2))
    axes.legend(frameon=False, loc="lower right")


def geometric(axes: Axes, columns: Columns, table: Table) -> None:
    air, others = table.flows[0].air(), np.linspace(10, 60, 201)
    small, large = np.minimum(others, 30) / 1e6, np.maximum(others, 30) / 1e6
    pairs = small + large, fall_speeds(air, large), fall_speeds(air, small)
    for dissipation, colour in COLOURS.items():
        flow = air, dissipation, table.taylor_reynolds(dissipation)
        axes.plot(others, 1e6 * ayala.geometric_kernel(*pairs, *flow), color=colour, linewidth=1)
        own = with_size(columns, dissipation, 30)
        points = own["other"], 1e6 * own["geometric_kernel"], 1e6 * own["geometric_kernel_error"]
        axes.errorbar(*points, fmt="o", color=colour, markersize=4)
    axes.plot([], [], "ko", markersize=4, label="mizzle")
    axes.plot([], [], "k-", linewidth=1, label="Ayala et al., parameterised")
    published = [kernel for kernel, _ in AYALA.values()]
    axes.plot(list(AYALA), published, "s", color=COLOURS[0.04], fillstyle="none", label="Ayala et al., DNS")
    axes.set(title="Geometric kernel of 30 µm", xlabel="Other radius (µm)", ylabel="Kernel (cm³/s)", yscale="log")
    axes.set_ylim(1e-5, 3e-2)
    axes.legend(frameon=False, loc="upper left")
    beside = zip(own["other"].astype(int).tolist(), 1e6 * own["geometric_kernel"], strict=True)
    print("over the DNS:", *(f"{other} µm {ours / AYALA[other][0]:.2f}" for other, ours in beside if other in AYALA))


def parameterised(axes: Axes, columns: Columns, table: Table) -> None:
    air = table.flows[0].air()
    for dissipation, colour in COLOURS.items():
        own = {name: values[columns["dissipation"] == dissipation] for name, values in columns.items()}
        small, large = own["radius1"], own["radius2"]
        flow = air, dissipation, table.taylor_reynolds(dissipation)
        theirs = ayala.geometric_kernel(small + large, fall_speeds(air, large), fall_speeds(air, small), *flow)
        ratio, error = own["geometric_kernel"] / theirs, own["geometric_kernel_error"] / theirs
        axes.errorbar(small / large, ratio, error, fmt="o", color=colour, markersize=4, elinewidth=1)
        for name, rows in [("unlike", small < large), ("like", small == large)]:
            print(
                f"over the parameterisation, {named(dissipation)}, {name}:", np.nanpercentile(ratio[rows], [0, 50, 100])
            )
    axes.axhline(1, color="0.4", linewidth=1)
    axes.set(
        title="Geometric kernel of all pairs",
        xlabel="Ratio of the radii",
        ylabel="Over Ayala et al.'s parameterisation",
    )


def enhancement(axes: Axes, columns: Columns, table: Table, microns: int) -> list[float]:
    """Returns each of ours over theirs."""
    quotients: list[float] = []
    for dissipation, colour in COLOURS.items():
        own = with_size(columns, dissipation, microns)
        own = {name: values[own["other"] < microns] for name, values in own.items()}
        still = in_still_air(table.flows[0].air(), own["radius1"], own["radius2"]).efficiency
        ours = own["kernel"] / (own["geometric_kernel"] * own["first_contacts"] * still)
        error = ours * np.hypot(
            own["kernel_error"] / own["kernel"], own["geometric_kernel_error"] / own["geometric_kernel"]
        )
        ratios, published = own["other"] / microns, WANG_GRABOWSKI[dissipation, microns]
        axes.errorbar(ratios, ours, error, fmt="o", color=colour, markersize=4)
        axes.plot(RATIOS, published, "s--", color=colour, fillstyle="none", linewidth=1)
        quotients += (ours / np.interp(ratios, RATIOS, published)).tolist()
    axes.axhline(1, color="0.4", linewidth=1)
    axes.set(title=f"Collector of {microns} µm", xlabel="Ratio of the radii", xlim=(0, 1), ylim=(0.8, 4), yscale="log")
    ticks = [0.8, 1, 1.2, 1.5, 2, 3, 4]
    axes.set_yticks(ticks, [f"{own:g}" for own in ticks])
    axes.minorticks_off()
    axes.set_ylabel("Efficiency enhancement")
    return quotients


def main(out: Path) -> None:
    table, rows = shipped_table.read(), shipped_table.rows()
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    figure = Figure(figsize=(11, 7), layout="constrained")
    upper, lower = figure.subplots(2, 3)
    matrix(upper[0], columns, 30)
    geometric(upper[1], columns, table)
    parameterised(upper[2], columns, table)
    off = np.concatenate([enhancement(lower[index], columns, table, own) for index, own in enumerate(COLLECTORS)]) - 1
    spread = f"mean {off.mean():+.1%}, rms {np.sqrt(np.mean(off**2)):.1%}, at most {np.abs(off).max():.0%}"
    print(f"{len(off)} efficiency enhancements beside Wang and Grabowski's: {spread}")
    lower[-1].plot([], [], "ko", markersize=4, label="mizzle")
    lower[-1].plot([], [], "ks--", fillstyle="none", linewidth=1, label="Wang and Grabowski")
    lower[-1].legend(frameon=False)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(out, dpi=100)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
