"""From a cloud's state to rain: the collision kernel, and the time to rain with and without turbulence.

This is the code of docs/cloud-to-rain.md. `python examples/cloud_to_rain.py` takes about half a minute, and draws
cloud_to_rain.png. With `--quick` it takes seconds, on so few radii that its numbers mean little.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import mizzle
from mizzle.collection import from_histogram
from mizzle.figures.canvas import plain_ticks


def main(radii: str) -> None:
    turbulent = mizzle.kernel(radii, temperature="10 degC", pressure="800 hPa", dissipation="400 cm^2/s^3")
    still = mizzle.kernel(radii, temperature="10 degC", pressure="800 hPa", dissipation=0)

    diameters = 1e-6 * np.array([6, 10, 14, 18, 22, 26, 30, 34, 38, 42, 46, 50])
    concentrations = 1e6 * np.array([4, 10, 20, 32, 34, 24, 11, 3.5, 0.8, 0.12, 0.01])
    number = from_histogram(turbulent, concentrations, diameter_edges=diameters)

    times = np.arange(0, 1801, 30)
    clouds = {
        "in turbulence": mizzle.collect(turbulent, number, times),
        "in still air": mizzle.collect(still, number, times),
    }
    for name, cloud in clouds.items():
        print(f"{name}, 10% of the water is above 40 um after {float(cloud.rain_time) / 60:.1f} minutes")

    for sign in (1, -1):
        shifted = (turbulent.kernel + sign * turbulent.kernel_error).clip(0)
        minutes = float(mizzle.collect(shifted, number, [1200]).rain_time) / 60
        print(f"with {sign:+} standard error on every entry of the kernel, after {minutes:.1f} minutes")

    drawn(turbulent, clouds).savefig("cloud_to_rain.png", dpi=100)


def drawn(kernel: xr.Dataset, clouds: dict[str, xr.Dataset]) -> Figure:
    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.7), layout="constrained")
    radii = 1e6 * kernel.radius1.values
    mesh = left.pcolormesh(radii, radii, 1e6 * kernel.kernel, norm=LogNorm(1e-7, 1))
    figure.colorbar(mesh, label="Collision kernel [cm³/s]", extend="both")
    left.set(xscale="log", yscale="log", xlabel="Radius [µm]", ylabel="Radius [µm]", title="The kernel in turbulence")

    first = clouds["in turbulence"].isel(time=0)
    middle.fill_between(radii, 1e3 * first.water_spectrum, color="0.85", label="at the start")
    for colour, (name, cloud) in zip(["#d55e00", "#0072b2"], clouds.items(), strict=True):
        middle.plot(radii, 1e3 * cloud.water_spectrum.sel(time=1200), color=colour, label=name)
        right.plot(cloud.time / 60, 100 * cloud.rain_share, color=colour, label=name)
        right.plot(cloud.rain_time / 60, 10, "o", color=colour)
    middle.set(xscale="log", xlabel="Radius [µm]", ylabel="Water per unit of ln r [g/m³]", ylim=0)
    middle.set_title("The size distribution after 20 minutes")
    right.set(xlabel="Time [min]", ylabel="Water above 40 µm [%]", title="The onset of rain", xlim=0, ylim=0)
    for axes in (middle, right):
        axes.legend(frameon=False)
        axes.spines[["top", "right"]].set_visible(False)
    for axis in (left.xaxis, left.yaxis, middle.xaxis):
        plain_ticks(axis)
    return figure


if __name__ == "__main__":
    main("3um:500um:10" if "--quick" in sys.argv else "1um:500um:64")
