"""The moist air."""

import numpy as np
from matplotlib.axes import Axes

from .canvas import THEORY, Runs, axes_of, coloured, finished, label, named
from .growth import growing


def supersaturation(runs: Runs, ax: Axes | None = None) -> Axes:
    """The mean supersaturation over time, with its standard deviation (shaded) and its extremes (dotted)."""
    ax = axes_of(ax)
    for colour, (name, run) in coloured(own for own in named(runs) if own[1].sizes.get("parcel_time")):
        mean, rms, least, most = (100 * run[f"parcel_supersaturation{part}"] for part in ("", "_rms", "_min", "_max"))
        ax.plot(run.parcel_time, mean, color=colour, label=label(name))
        if (rms > 0).any():
            spread = np.maximum(mean - rms, least), np.minimum(mean + rms, most)
            ax.fill_between(run.parcel_time, *spread, color=colour, alpha=0.25, linewidth=0, rasterized=True)
            ax.plot(run.parcel_time, np.transpose([least, most]), ":", color=colour, linewidth=0.8)
    if ax.has_data():
        ax.axhline(0, **THEORY)
    return finished(ax, "time [s]", "supersaturation [%]")


def mixing_diagram(runs: Runs, ax: Axes | None = None) -> Axes:
    """The mean volume of the cloud droplets against their number, where water was lost. The dot is the end, and the dashes have its water."""
    ax = axes_of(ax)
    for colour, (legend, own) in growing(runs):
        if own.growth_water[-1] < 0.99 * own.growth_water[0] and own.growth_concentration[0] > 0:
            number, water = (series / series[0] for series in (own.growth_concentration, own.growth_water))
            ax.plot(number, water / number.where(number > 0), color=colour, marker="o", markevery=[-1], label=legend)
            if number[-1] > 0:
                numbers = np.linspace(float(water[-1]), 1)
                ax.plot(numbers, numbers[0] / numbers, "--", color=colour, linewidth=0.8)
    if ax.has_data():
        ax.plot([0, 1, 1], [1, 1, 0], color="#999999", linewidth=0.6, zorder=0)
        ax.text(0.02, 1.01, "inhomogeneous", color="#666666", verticalalignment="bottom")
        ax.text(1.01, 0.02, "homogeneous", color="#666666", rotation=90)
        ax.set(xlim=(0, 1.06), ylim=(0, 1.1))
    return finished(ax, "number concentration $n / n_0$", r"mean volume $\langle a^3\rangle / \langle a^3\rangle_0$")
