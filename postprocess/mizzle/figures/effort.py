"""What a run has cost."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .canvas import Runs, axes_of, coloured, finished, label, named, own_name


def solver_iterations(runs: Runs, ax: Axes | None = None) -> Axes:
    """The iterations of the solve for the disturbance, over time."""
    ax = axes_of(ax)
    solved = [
        (name, run, own)
        for name, run in named(runs)
        if "solve" in run.dims
        for own in dict.fromkeys(run.solver_population.values)
    ]
    for colour, (name, run, population) in coloured(solved):
        rows, legend = (
            run.solver_population.values == population,
            label(name, own_name(population, run.class_population)),
        )
        ax.plot(
            run.solver_time[rows],
            run.solver_iterations[rows],
            ".",
            markersize=3,
            color=colour,
            label=legend,
            rasterized=True,
        )
    if ax.has_data():
        ax.set_ylim(0, ax.get_ylim()[1] + 1)
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    return finished(ax, "time [s]", "iterations per solve")


def time_by_stage(runs: Runs, ax: Axes | None = None) -> Axes:
    """The wall time of each stage of a step."""
    ax = axes_of(ax)
    steps = [(name, run, float(run.get("steps", run.attrs.get("steps", 0)))) for name, run in named(runs)]
    timed = list(coloured((name, 1e3 * run.seconds / count) for name, run, count in steps if count))
    for index, (colour, (name, times)) in enumerate(timed):
        places = np.arange(len(times)) + 0.8 * (index + 0.5) / len(timed) - 0.4
        ax.barh(places, times, 0.8 / len(timed), color=colour, label=label(name))
        ax.set_yticks(range(len(times)), times.stage.values)
        ax.set_ylim(len(times) - 0.4, -0.6)
    return finished(ax, "wall time per step [ms]", "")
