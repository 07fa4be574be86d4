"""One self-contained HTML page for one run or several."""

import base64
import functools
import io
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from html import escape
from pathlib import Path

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import figures
from .errors import RunError, RunWarning
from .figures.canvas import NOTHING
from .section import newest_section

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 88em; margin: 2em auto; padding: 0 1em; color: #111 }
h1, h2, li, figcaption { overflow-wrap: anywhere }
table { border-collapse: collapse; margin: 1em 0; display: block; overflow-x: auto; font-size: 13px }
th, td { padding: .2em .45em; text-align: left; border-bottom: 1px solid #ddd }
td { white-space: nowrap; font-variant-numeric: tabular-nums }
pre { background: #f5f5f5; padding: 1em; overflow-x: auto }
.warnings { background: #fff4e0; border-left: 4px solid #e69f00; padding: .5em 2em }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(30em, 100%), 1fr)); gap: 2em }
figure { margin: 0 }
img { width: 100% }
"""

Runs = Mapping[str, xr.Dataset]
Drawing = Callable[[Runs, Axes], Axes]

MOST_PAIRS = 36
"""Of size bins, in the table."""

FIGURES: list[tuple[list[Drawing], str]] = [
    (
        [functools.partial(figures.size_distribution, index=index) for index in range(4)],
        "The size distribution over time. The first and the last bin also hold all smaller and all larger droplets.",
    ),
    (
        [figures.radii, figures.number],
        "The radii and the number concentration over time. The mean radius and the concentration exclude haze.",
    ),
    ([figures.water, figures.width], "The liquid water content and the standard deviation of the radius over time."),
    (
        [figures.reflectivity, figures.rain_share, figures.conversion],
        (
            "The radar reflectivity over time. If rain forms, its fraction of the liquid water is shown too, "
            "with the rates of autoconversion (solid) and accretion (dotted) unless they are withheld."
        ),
    ),
    (
        [figures.supersaturation],
        "The mean supersaturation, with its standard deviation (shaded) and its extremes (dotted).",
    ),
    (
        [figures.mixing_diagram],
        (
            "The mixing diagram of the whole box: the mean droplet volume against the number concentration, "
            "both relative to their initial values. The dot marks the final state, "
            "and the dashed curve has the same liquid water content."
        ),
    ),
    (
        [figures.kernels],
        (
            "Collision kernels for each radius a₂ of the collector, which is the larger droplet of a pair. "
            "The parameterisation of Ayala et al. is evaluated for the turbulence that the run measured."
        ),
    ),
    ([figures.efficiencies], "Collision efficiencies for each radius a₂ of the collector."),
    (
        [figures.enhancements],
        "The kernel enhancement and the efficiency enhancement: the ratios of these to their values in still air.",
    ),
    ([figures.radial_distribution], "The radial distribution function of the pairs that cluster most."),
    ([figures.radial_speed], "The mean magnitude of the radial relative velocity of the pairs that collide most."),
    (
        [figures.radial_velocity],
        "The probability density of the radial relative velocity at contact, which is negative for approaching pairs.",
    ),
    (
        [figures.shell_velocity],
        (
            "The probability density of the radial relative velocity at several separations, "
            "for the pair that clusters most. R is the contact distance."
        ),
    ),
    ([figures.settling], "The increase of the mean settling velocity over the terminal velocity in still air."),
    ([figures.accelerations], "The probability density of a horizontal component of the droplets' acceleration."),
    ([figures.energy, figures.dissipation], "The kinetic energy and the dissipation rate over time."),
    ([figures.spectrum], "The energy spectrum, compared with Kolmogorov's law."),
    ([figures.structure_functions], "The second-order structure functions of the air's velocity."),
    ([figures.scalar_spectra], "The variance spectra of the scalars."),
    ([figures.solver_iterations], "The number of iterations per solve of the hydrodynamic interactions, over time."),
    ([figures.time_by_stage], "The wall time of each stage of a time step."),
]

FLOW = [
    ("dissipation", "dissipation rate [cm²/s³]", 1e4),
    ("u_rms", "rms velocity u′ [cm/s]", 1e2),
    ("taylor_reynolds", "Taylor-microscale Reynolds number", 1),
    ("kmax_eta", "resolution kmax η", 1),
    ("turnover_time", "turnover time [s]", 1),
    ("skewness", "derivative skewness", 1),
    ("flatness", "derivative flatness", 1),
]
PARCEL = [
    ("end_height", "final height [m]", 1),
    ("end_temperature", "final temperature [K]", 1),
    ("end_pressure", "final pressure [hPa]", 1e-2),
    ("end_supersaturation", "final supersaturation [%]", 1e2),
    ("peak_supersaturation", "peak supersaturation [%]", 1e2),
    ("end_activated_share", "activated fraction [%]", 1e2),
]
GROWTH = [
    ("end_concentration", "final number concentration [cm⁻³]", 1e-6),
    ("end_water", "liquid water content [g/m³]", 1e3),
    ("end_mean_radius", "mean radius [µm]", 1e6),
    ("end_radius_std", "standard deviation of the radius [µm]", 1e6),
    ("end_largest_radius", "largest radius [µm]", 1e6),
    ("end_rain_share", "water in drops above 40 µm [%]", 1e2),
    ("end_reflectivity", "radar reflectivity [dBZ]", 1),
    ("autoconversion_rate", "mean autoconversion rate [g/m³/s]", 1e3),
    ("accretion_rate", "mean accretion rate [g/m³/s]", 1e3),
]
CLASSES = [
    ("radius", "radius [µm]", 1e6),
    ("mean_count", "mean count", 1),
    ("count", "initial count", 1),
    ("stokes", "Stokes number", 1),
    ("settling_parameter", "settling parameter Sv", 1),
    ("settling_speed", "settling velocity [cm/s]", 1e2),
    ("fall_speed", "terminal velocity [cm/s]", 1e2),
    ("acceleration_variance", "acceleration variance [m²/s⁴]", 1),
    ("horizontal_variance", "horizontal velocity variance [cm²/s²]", 1e4),
    ("vertical_variance", "vertical velocity variance [cm²/s²]", 1e4),
]
PAIRS = [
    ("radius1", "a₁ [µm]", 1e6),
    ("radius2", "a₂ [µm]", 1e6),
    ("collisions", "collisions", 1),
    ("kernel", "dynamic kernel [10⁻³ cm³/s]", 1e9),
    ("kinematic_kernel", "kinematic kernel [10⁻³ cm³/s]", 1e9),
    ("geometric_kernel", "geometric kernel [10⁻³ cm³/s]", 1e9),
    ("rdf", "radial distribution function g(R)", 1),
    ("rdf_exponent", "exponent c₁ of g(r)", 1),
    ("radial_speed", "radial relative velocity [cm/s]", 1e2),
    ("efficiency", "collision efficiency", 1),
    ("still_air_efficiency", "efficiency in still air", 1),
    ("kernel_enhancement", "kernel enhancement", 1),
    ("efficiency_enhancement", "efficiency enhancement", 1),
]


def page(runs: Runs) -> str:
    title = escape(f"mizzle: {', '.join(runs)}")
    with mpl.rc_context({"svg.hashsalt": "mizzle", "text.usetex": False}), warnings.catch_warnings():
        # A name may have letters that the font lacks.
        warnings.filterwarnings("ignore", message="Glyph")
        warnings.filterwarnings("ignore", message=NOTHING)
        drawn = "\n".join(pictures(runs))
    return f"""<!DOCTYPE html>
<html lang="en">
<head><meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{title}</title>
<link rel="icon" href="data:,"><style>{STYLE}</style></head>
<body>
<h1>{title}</h1>
<p>Each ± and each error bar is one standard error. Logarithmic axes omit points with a large relative error.
The figures are SVG images, which can be saved from this page.</p>
{"".join(summary(name, run) for name, run in runs.items())}
<h2>Figures</h2>
<div class="figures">
{drawn}
</div>
</body>
</html>
"""


def summary(name: str, run: xr.Dataset) -> str:
    unfinished = [] if run.attrs["complete"] else ["The run has not finished: these are its results so far."]
    items = "".join(f"<li>{escape(warning)}</li>" for warning in [*unfinished, *run.attrs["warnings"].splitlines()])
    classes = [run.isel(size_class=index) for index in np.flatnonzero((run["count"] > 0) | (run.mean_count > 0))]
    # Size bins make hundreds of pairs.
    binned = np.flatnonzero(run.population.isin(run.class_population[run.radius_min.notnull().values].values))
    rare = set(binned[np.argsort(-run.collisions.values[binned], kind="stable")][MOST_PAIRS:])
    pairs = [run.isel(pair=index) for index in range(run.sizes["pair"]) if index not in rare]
    growing = [run.isel(growing=index) for index in range(run.sizes.get("growing", 0))]
    left_out = f"<p>{len(rare)} pairs of size bins with fewer collisions are left out.</p>" if rare else ""
    return f"""<h2>{escape(name)}</h2>
<p>The grid has {run.attrs["grid"]}³ points in a box of {1e2 * float(run.box):.3g} cm.
The averaging period is {float(run.measured_time):.3g} s ({float(run.measured_time / run.eddy_time):.3g} eddy times),
in {run.attrs["blocks"]} averaging blocks. The results are from mizzle {escape(run.attrs["version"])}.</p>
{f'<ul class="warnings" aria-label="Warnings">{items}</ul>' if items else "<p>No warnings.</p>"}
{table([run], FLOW)}{table([run], PARCEL)}{table(growing, GROWTH, "growing")}
{table(classes, CLASSES, "class_population")}{table(pairs, PAIRS, "population")}
{left_out}
<details><summary>The case</summary><pre>{escape(run.attrs["case"])}</pre></details>
"""


def table(rows: list[xr.Dataset], columns: list[tuple[str, str, float]], population: str = "") -> str:
    """Without the columns that are empty."""
    filled = [column for column in columns if any(column[0] in row and row[column[0]].notnull() for row in rows)]
    lines = [f"<th>{label}</th>" for label in ["population"] * bool(population) + [label for _, label, _ in filled]]
    for row in rows:
        cells = [escape(str(row[population].item()))] if population else []
        cells += [
            shown(scale * float(row[name]), scale * float(row.get(f"{name}_error", math.nan)))
            for name, _, scale in filled
        ]
        lines.append("</tr>\n<tr>" + "".join(f"<td>{cell}</td>" for cell in cells))
    return f"<table><tr>{''.join(lines)}</tr></table>\n" if filled else ""


def shown(value: float, error: float) -> str:
    """Down to the second figure of the error, or to the sixth of the value."""
    if math.isnan(value):
        return "–"
    if not error > 0:
        return f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
    decimals = max(0, 1 - math.floor(math.log10(max(error, 1e-4 * abs(value)))))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}" if decimals < 9 else f"{value:.1e} ± {error:.1e}"


def pictures(runs: Runs) -> Iterator[str]:
    for drawings, caption in FIGURES:
        if figure := stacked(drawings, runs):
            yield picture(figure, caption)
    for name, run in runs.items():
        try:
            section = newest_section(Path(run.attrs["folder"]))
        except RunError as error:
            cause = str(error).splitlines()[0]
            warnings.warn(cause, RunWarning, stacklevel=1)
            yield f"<p>{escape(cause)}.</p>"
            continue
        caption = f"{name}: a slice of the vorticity at y = 0 and t = {section.time:.3g} s"
        if len(section.droplets):
            caption += f", with all droplets within {500 * section.thickness:.2g} mm of that plane (not to scale)"
        figure = Figure(figsize=(6.4, 5.0), layout="compressed")
        figures.vorticity(section, figure.subplots())
        yield picture(figure, f"{caption}.")


def stacked(drawings: list[Drawing], runs: Runs) -> Figure | None:
    """Those that have anything to show, above each other, and over the legend of the first."""
    figure = Figure(layout="constrained")
    for draw in drawings:
        if not (ax := draw(runs, figure.add_subplot())).has_data():
            ax.remove()
    if not (panels := figure.axes):
        return None
    places = figure.add_gridspec(len(panels))
    for place, ax in enumerate(panels):
        ax.set_subplotspec(places[place])
        ax.spines[["top", "right"]].set_visible(False)
    handles, labels = panels[0].get_legend_handles_labels()
    columns = 3 if max(map(len, labels), default=0) < 22 else 2 if max(map(len, labels)) < 44 else 1
    # Panels with titles are of different populations, and keep their own.
    if labels and (len(panels) == 1 or not panels[0].get_title()):
        for legend in filter(None, (ax.get_legend() for ax in panels)):
            legend.remove()
        figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize="small")
    figure.set_size_inches(6.4, 1.6 + 2 * len(panels) + 0.2 * math.ceil(len(labels) / columns))
    return figure


def picture(figure: Figure, caption: str) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
    return f'<figure><img alt="{escape(caption)}" src="{source}"><figcaption>{escape(caption)}</figcaption></figure>'
