"""The air."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..errors import InputError
from ..section import Section, newest_section
from .canvas import THEORY, Runs, axes_of, coloured, finished, label, named, trusted


def in_time(runs: Runs, ax: Axes, name: str, ylabel: str) -> Axes:
    for colour, (legend, run) in coloured(named(runs)):
        if name in run and (run[name] > 0).any():
            ax.plot(run.time, 1e4 * run[name], linewidth=1, color=colour, label=label(legend))
    if ax.has_data():
        ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    return finished(ax, "time [s]", ylabel)


def energy(runs: Runs, ax: Axes | None = None) -> Axes:
    """The kinetic energy over time."""
    return in_time(runs, axes_of(ax), "energy_series", "kinetic energy [cm$^2$/s$^2$]")


def dissipation(runs: Runs, ax: Axes | None = None) -> Axes:
    """The dissipation rate over time."""
    return in_time(runs, axes_of(ax), "dissipation_series", "dissipation rate [cm$^2$/s$^3$]")


def moving(runs: Runs, dim: str) -> list[tuple[str, xr.Dataset, float, float]]:
    """Those that have a `dim`, each with its Kolmogorov length and the square of its Kolmogorov speed."""
    found = [(name, run, float(run.kolmogorov_length)) for name, run in named(runs) if run.sizes.get(dim)]
    return [(name, run, eta, (float(run.dissipation) * eta) ** (2 / 3)) for name, run, eta in found if np.isfinite(eta)]


def spectrum(runs: Runs, ax: Axes | None = None) -> Axes:
    """The energy spectrum in Kolmogorov's units, beside his law."""
    ax = axes_of(ax)
    for colour, (name, run, eta, square) in coloured(moving(runs, "wavenumber")):
        values, errors = (run[own].values / (square * eta) for own in ("spectrum", "spectrum_error"))
        values[values <= 1e-8 * np.nanmax(values, initial=0)] = np.nan
        bars = np.nan_to_num(errors)
        ax.errorbar(eta * run.wavenumber.values, values, bars, fmt=".-", linewidth=1, color=colour, label=label(name))
    if ax.has_data():
        ends = np.array([0.8 * ax.dataLim.x0, max(1.0, 2 * ax.dataLim.x0)])
        ax.plot(ends, 1.5 * ends ** (-5 / 3), "--", label=r"$1.5\,\varepsilon^{2/3}k^{-5/3}$", **THEORY)
    return finished(ax, r"$k\eta$", r"$E(k)\,/\,(\varepsilon\nu^5)^{1/4}$", log="xy")


def structure_functions(runs: Runs, ax: Axes | None = None) -> Axes:
    """The longitudinal and the transverse structure function of second order in Kolmogorov's units, beside their two laws."""
    ax = axes_of(ax)
    for colour, (name, run, eta, square) in coloured(moving(runs, "separation")):
        for kind, style in [("longitudinal", ".-"), ("transverse", ":")]:
            values, errors = trusted(run, f"{kind}_structure_function", 1 / square)
            ax.errorbar(
                run.separation / eta, values, errors, fmt=style, linewidth=1, color=colour, label=label(name, text=kind)
            )
    if ax.has_data():
        near, far = np.array([min(ax.dataLim.x0, 1), 12]), np.array([6, max(ax.dataLim.x1, 20)])
        ax.plot(near, near**2 / 15, "--", label=r"$\varepsilon r^2/15\nu$", **THEORY)
        ax.plot(far, 2 * far ** (2 / 3), "-.", label=r"$2\,(\varepsilon r)^{2/3}$", **THEORY)
    return finished(ax, r"$r/\eta$", r"$\langle\delta u^2\rangle\,/\,u_\eta^2$", log="xy")


def scalar_spectra(runs: Runs, ax: Axes | None = None) -> Axes:
    """How the variance of each scalar is spread over the wavenumbers."""
    ax = axes_of(ax)
    fields = [(name, run.isel(scalar=row)) for name, run in named(runs) for row in range(run.sizes.get("scalar", 0))]
    for colour, (name, own) in coloured((name, own) for name, own in fields if own.scalar_variance > 0):
        share = own.scalar_wavenumber * own.scalar_spectrum / own.scalar_variance
        legend = label(name, str(own.scalar.item()))
        ax.plot(1e-2 * own.scalar_wavenumber, share.where(share > 1e-12), ".-", linewidth=1, color=colour, label=legend)
    return finished(ax, "$k$ [1/cm]", r"fraction of the variance per $\ln k$", log="xy")


def folder_of(run: xr.Dataset) -> Path:
    folder = run["folder"].values if "folder" in run else run.attrs.get("folder")
    if folder is None or np.ndim(folder):
        raise InputError("the vorticity is drawn from the folder of one run", "give what mizzle.open makes of one")
    return Path(str(folder))


def vorticity(run: xr.Dataset | Section, ax: Axes | None = None) -> Axes:
    """The droplets near the plane y = 0 over the vorticity in it, from the newest checkpoint of one run."""
    ax = axes_of(ax)
    section = run if isinstance(run, Section) else newest_section(folder_of(run))
    side = 1e2 * section.box
    limit, half = float(np.quantile(np.abs(section.vorticity), 0.995)) or 1.0, 0.5 * side / len(section.vorticity)
    extent = (-half, side - half, -half, side - half)
    image = ax.imshow(section.vorticity, origin="lower", extent=extent, cmap="RdBu_r", vmin=-limit, vmax=limit)
    x, z, radius = section.droplets.T
    ax.scatter(1e2 * x, 1e2 * z, 7 * (radius / radius.max(initial=0)) ** 2, "black", linewidths=0)
    ax.set(xlabel="$x$ [cm]", ylabel="$z$ [cm]", xlim=(0, side), ylim=(0, side))
    if section.vorticity.any():
        ax.figure.colorbar(image, ax=ax, label=r"$\omega_y$ [1/s]")
    return ax
