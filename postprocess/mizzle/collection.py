"""The collection equation, which carries a size distribution on to rain. docs/collection.md describes the method."""

import itertools
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy import sparse  # type: ignore[import-untyped]

from .errors import InputError, RunError, RunWarning

Array = NDArray[np.float64]

WATER_DENSITY = 1000.0
SPACING = 0.025
"""The widest interval of ln r on the grid that the equation is solved on."""
CLOSEST = 1e-3
"""Radii that are closer in ln r share a point of that grid, since so narrow an interval would set the time step."""
COURANT = 0.5
"""The share of the drops at a radius that may leave it in a time step."""
MOST_MERGED = 0.03
"""The share by which the number concentration may fall in a time step."""
NEGLIGIBLE = 1e-20
"""A share of the water so small that the radius which holds it need not set the time step."""
OVERFLOW = 0.01
"""The share of the water at the largest radius from which there is a warning."""


def collect(
    kernel: xr.Dataset | xr.DataArray,
    number: ArrayLike,
    times: ArrayLike,
    *,
    rain_radius: float = 40e-6,
    rain_share: float = 0.1,
) -> xr.Dataset:
    """Solves ∂n(m)/∂t = ½ ∫ K(m′, m − m′) n(m′) n(m − m′) dm′ − n(m) ∫ K(m, m′) n(m′) dm′ for drops of water.

    `kernel` is what `mizzle.kernel` returns, or a symmetric DataArray in m³/s over `radius1` and `radius2` in m.
    `number` is the concentration in m⁻³ at each of those radii at time 0, and `from_histogram` makes it from a probe's
    bins. `times` are the seconds at which results are wanted, and have no effect on the time steps.

    The result has `number(time, radius)` and its moments. Its `rain_time` is when the share `rain_share` of the water
    is first in drops above `rain_radius`, or NaN if that is after the last of the `times`. Water that outgrows the
    largest radius stays at that radius, and there is a `RunWarning` once that holds 1% of the water.
    """
    radii, matrix = checked_kernel(kernel)
    initial, times = checked_number(number, radii), checked_times(times)
    if not 0 < rain_share < 1:
        raise InputError(f"rain_share is {rain_share}", "give a fraction between 0 and 1, such as 0.1 for 10%")
    if not 0 < rain_radius < 0.01:
        raise InputError(f"rain_radius is {rain_radius} m", "give it in metres, such as 40e-6")

    grid = refined(radii)
    equation = Equation(mass_of(grid), interpolated(radii, matrix, grid))
    first = shared(mass_of(radii), initial, equation.mass)
    shares = equation.mass / (equation.mass @ first)
    rain, top = shares * above(grid, rain_radius), shares * (grid == grid[-1])

    states: list[Array] = []
    rain_time = overflow_time = math.nan
    for start, state, end, following in equation.steps(first, times[-1]):
        states += [equation.step(state, time - start) for time in times[len(states) :] if time <= end]
        if math.isnan(rain_time) and rain @ following >= rain_share:
            rain_time = start + equation.time_to(rain, rain_share, state, end - start)
        if math.isnan(overflow_time) and top @ following >= OVERFLOW:
            overflow_time = start + equation.time_to(top, OVERFLOW, state, end - start)
    if overflow_time <= times[-1]:
        warn(
            f"from {overflow_time:.4g} s on, more than {OVERFLOW:.0%} of the water is at the kernel's largest radius, "
            f"{1e6 * radii[-1]:.4g} um. It is kept there and grows no further, so later sizes are too small: "
            "use the results before that time, or give a kernel that reaches larger radii"
        )

    fine = np.array(states)
    numbers = np.array([shared(equation.mass, state, mass_of(radii)) for state in states])
    spectrum = numbers * mass_of(radii) / np.gradient(np.log(radii))
    variables = {
        "number": (("time", "radius"), numbers, {"units": "m^-3"}),
        "water_spectrum": (("time", "radius"), spectrum, {"units": "kg/m^3", "long_name": "water per unit of ln r"}),
        "concentration": ("time", fine.sum(axis=1), {"units": "m^-3"}),
        "water": ("time", fine @ equation.mass, {"units": "kg/m^3"}),
        "rain_share": ("time", fine @ rain, {"units": "1"}),
        "reflectivity": ("time", 10 * np.log10(fine @ (2e3 * grid) ** 6), {"units": "dBZ"}),
        "rain_time": ((), rain_time if rain_time <= times[-1] else math.nan, {"units": "s"}),
    }
    coordinates = {"time": ("time", times, {"units": "s"}), "radius": ("radius", radii, {"units": "m"})}
    return xr.Dataset(variables, coordinates, {"rain_radius": rain_radius, "rain_share": rain_share})


def from_histogram(
    kernel: xr.Dataset | xr.DataArray,
    concentration: ArrayLike,
    *,
    radius_edges: ArrayLike | None = None,
    diameter_edges: ArrayLike | None = None,
) -> xr.DataArray:
    """The `number` for `collect`, with the number concentration and the liquid water content of a histogram.

    `concentration` is in m⁻³ in each bin, and not per unit of size. The edges are in m, and there is one more of them
    than there are bins. The droplets of a bin are taken to be spread evenly over its radii.
    """
    if (radius_edges is None) == (diameter_edges is None):
        raise InputError("a histogram needs one set of edges", "give either radius_edges or diameter_edges, in m")
    radii, _ = checked_kernel(kernel)
    name, given, per_radius = (
        ("radius_edges", radius_edges, 1) if diameter_edges is None else ("diameter_edges", diameter_edges, 2)
    )
    edges = checked_sizes(given, name) / per_radius
    amounts = checked_amounts(concentration, "concentration", "m^-3")
    if amounts.shape != (len(edges) - 1,):
        cause = f"{len(edges)} edges make {len(edges) - 1} bins, but concentration has the shape {amounts.shape}"
        raise InputError(cause, "give one for each bin, with 0 for a gap between two bins")
    is_outside = (amounts > 0) & ((edges[:-1] < radii[0] * (1 - 1e-9)) | (edges[1:] > radii[-1] * (1 + 1e-9)))
    if is_outside.any():
        lower, upper = 1e6 * edges[is_outside.argmax() :][:2]
        raise InputError(
            f"the bin of radii from {lower:.4g} to {upper:.4g} um holds droplets, but the kernel's radii only reach "
            f"from {1e6 * radii[0]:.4g} to {1e6 * radii[-1]:.4g} um",
            "make the kernel on wider radii, or leave that bin out",
        )

    # Four Gauss points integrate r⁶ exactly, in each piece into which the kernel's radii cut a bin.
    cuts = np.unique(np.clip(np.concatenate([edges, radii]), edges[0], edges[-1]))
    density = (amounts / np.diff(edges))[np.searchsorted(edges, cuts[:-1], side="right") - 1]
    points, weights = np.polynomial.legendre.leggauss(4)
    halves = np.diff(cuts)[:, None] / 2
    masses, numbers = mass_of(cuts[:-1, None] + halves * (1 + points)), density[:, None] * halves * weights
    number = shared(masses.ravel(), numbers.ravel(), mass_of(radii))
    return xr.DataArray(number, {"radius": ("radius", radii, {"units": "m"})}, "radius", "number", {"units": "m^-3"})


class Equation:
    """The collection equation for the numbers of drops of some fixed masses."""

    def __init__(self, mass: Array, kernel: Array) -> None:
        self.mass, self.kernel = mass, kernel.copy()
        # Two drops of the largest mass would be two such drops again.
        self.kernel[-1, -1] = 0
        count = len(mass)
        self.larger, self.smaller = large, small = np.tril_indices(count)
        rate = self.kernel[large, small] * np.where(large == small, 0.5, 1)

        # The merged drop is shared between two masses. Where one is its collector's, that share never leaves.
        below = np.searchsorted(mass, mass[large] + mass[small], side="right") - 1
        is_beyond, stays = below == count - 1, below == large
        gap = np.append(np.diff(mass), mass[-1])[below]
        upper = np.clip((mass[large] - mass[below] + mass[small]) / gap, 0, 1)
        leaving = np.where(stays, upper * ~is_beyond, 1)

        self.loss = np.zeros((count, count))
        """Times the numbers, the rate at which a drop leaves each mass."""
        self.loss[large, small] += rate * leaving
        self.loss[small, large] += rate

        def by_pair(rows: NDArray[np.intp], values: Array) -> Any:
            return sparse.csr_array((rate * values, (rows, np.arange(len(rate)))), shape=(count, len(rate)))

        # Beyond the grid, `upper` is the further drops of the largest mass that hold the excess of water.
        self.gain = by_pair(below, np.where(stays, 0, np.where(is_beyond, 1, 1 - upper)))
        self.gain += by_pair(np.minimum(below + 1, count - 1), upper)
        self.broadening = by_pair(below, upper * (1 - upper) * gap**2 * ~is_beyond)[:-1]

    def euler(self, number: Array, duration: float) -> Array:
        # Only at masses that hold too little to have set the step can this hold any drops back.
        active = number / np.maximum(1, duration * (self.loss @ number) / 0.9)
        pairs = duration * active[self.larger] * active[self.smaller]
        moved = number - duration * active * (self.loss @ active) + self.gain @ pairs
        return sharpened(moved, self.broadening @ pairs, self.mass)

    def step(self, number: Array, duration: float) -> Array:
        """The third-order Runge–Kutta method of Shu and Osher: a mean of Euler steps, so as positive as they are."""
        second = number + (self.euler(self.euler(number, duration), duration) - number) / 4
        return number + (self.euler(second, duration) - number) * 2 / 3

    def steps(self, number: Array, until: float) -> Iterator[tuple[float, Array, float, Array]]:
        """The time and the numbers before and after each step. The last is not cut short at `until`."""
        time, water = 0.0, self.mass @ number
        for taken in itertools.count():
            smallest = np.argmax(self.mass * number > NEGLIGIBLE * water)
            merging = number @ self.kernel @ number / (2 * number.sum())
            pace = max((self.loss @ number)[smallest:].max() / COURANT, merging / MOST_MERGED)
            duration = 1 / pace if pace > 0 else until
            if taken > 5000 and until - time > 1e6 * duration:
                raise RunError(
                    f"at {time:.4g} s the drops collide so fast that the time step is {duration:.2g} s, and "
                    f"{until:.4g} s would take more than a million steps",
                    "check that the kernel is in m^3/s and the number in m^-3, or ask for earlier times",
                )
            following = self.step(number, duration)
            yield time, number, time + duration, following
            time, number = time + duration, following
            if time >= until:
                return

    def time_to(self, weights: Array, level: float, number: Array, duration: float) -> float:
        """When the weighted sum of the numbers reaches a level, in a step at whose end it has."""
        early, late = 0.0, duration if weights @ number < level else 0.0
        while late - early > 1e-6 * duration:
            middle = (early + late) / 2
            early, late = (middle, late) if weights @ self.step(number, middle) < level else (early, middle)
        return late


def mass_of(radius: Array) -> Array:
    return 4 / 3 * np.pi * WATER_DENSITY * radius**3


def refined(radii: Array) -> Array:
    """The same radii, with as many between them as `SPACING` needs."""
    kept = [radii[0]]
    for radius in radii[1:-1]:
        if min(radius / kept[-1], radii[-1] / radius) > 1 + CLOSEST:
            kept.append(radius)
    intervals = itertools.pairwise([*kept, radii[-1]])
    parts = [np.geomspace(low, high, 1 + math.ceil(math.log(high / low) / SPACING))[1:] for low, high in intervals]
    return np.concatenate([radii[:1], *parts])


def located(values: Array, grid: Array) -> tuple[NDArray[np.intp], Array]:
    """The interval that each lies in, and how far along it."""
    below = np.clip(np.searchsorted(grid, values, side="right") - 1, 0, len(grid) - 2)
    return below, np.clip((values - grid[below]) / np.diff(grid)[below], 0, 1)


def interpolated(radii: Array, kernel: Array, grid: Array) -> Array:
    """The kernel on another grid: linear in ln r on triangles, after its steep rise with size is divided out.

    The triangles have a side along the diagonal, so that they do not fill the valley that a kernel has at equal sizes.
    """
    if not kernel.any():
        return np.zeros((len(grid), len(grid)))
    scale = np.maximum.accumulate(np.tril(kernel).max(axis=1))
    scale = np.maximum(scale, scale[scale > 0][0])
    flat = kernel / np.add.outer(scale, scale)
    below, along = located(np.log(grid), np.log(radii))
    i, j, x, y = below[:, None], below[None, :], along[:, None], along[None, :]
    corner = np.where(x > y, flat[i + 1, j], flat[i, j + 1])
    values = (1 - np.maximum(x, y)) * flat[i, j] + abs(x - y) * corner + np.minimum(x, y) * flat[i + 1, j + 1]
    scale = np.exp(np.interp(np.log(grid), np.log(radii), np.log(scale)))
    return np.asarray(values * np.add.outer(scale, scale))


def shared(masses: Array, numbers: Array, grid: Array) -> Array:
    """Drops of any masses as numbers on a grid of masses, with the same number, water and, if it can, second moment."""
    below, upper = located(masses, grid)
    number = np.bincount(below, numbers * (1 - upper), len(grid)) + np.bincount(below + 1, numbers * upper, len(grid))
    broadening = np.bincount(below, numbers * upper * (1 - upper), len(grid) - 1) * np.diff(grid) ** 2
    return sharpened(np.asarray(number, float), broadening, grid)


def sharpened(number: Array, broadening: Array, mass: Array) -> Array:
    """Takes back what sharing has added to Σ n m² in each interval, half at either of its ends.

    Each mass draws drops from its two neighbours, in the proportion that keeps their number and their water.
    None gives more than half of what it has, so that no number becomes negative.
    """
    lower, upper = np.diff(mass)[:-1], np.diff(mass)[1:]
    wanted = (broadening[:-1] + broadening[1:]) / (2 * (lower + upper))
    from_below, from_above = wanted / lower, wanted / upper
    asked = np.zeros_like(number)
    asked[:-2] += from_below
    asked[2:] += from_above
    granted = np.divide(number / 2, asked, out=np.ones_like(number), where=asked > number / 2)
    allowed = np.minimum(granted[:-2], granted[2:])
    result = number.copy()
    result[:-2] -= allowed * from_below
    result[2:] -= allowed * from_above
    result[1:-1] += allowed * (from_below + from_above)
    # Numbers near the smallest float have too few digits to stay above zero by themselves.
    return np.maximum(result, 0)


def above(grid: Array, radius: float) -> Array:
    """The share of the drops at each radius of the grid that are larger, if they stand for those half way to the next."""
    logs = np.log(grid)
    edges = np.concatenate([logs[:1], (logs[:-1] + logs[1:]) / 2, logs[-1:]])
    return np.asarray(np.clip((edges[1:] - math.log(radius)) / np.diff(edges), 0, 1))


def warn(text: str, depth: int = 1) -> None:
    warnings.warn(text, RunWarning, stacklevel=2 + depth)


SPELLINGS = {"m": ["m"], "s": ["s"], "m^-3": ["m-3", "1/m3", "/m3"], "m^3/s": ["m3/s", "m3s-1"]}
"""Of each unit, without spaces and signs for powers."""


def checked_amounts(given: Any, name: str, units: str) -> Array:
    """Finite numbers that are not negative. If they say what units they are in, those must be right."""
    stated = str(getattr(given, "attrs", {}).get("units", getattr(given, "units", units)))
    if stated.translate(str.maketrans("³¹⁻", "31-", " ^*")) not in SPELLINGS[units]:
        raise InputError(f"{name} is in {stated}", f'convert it to {units}, and set its attrs["units"] to that')
    try:
        array = np.asarray(given)
        values = array.astype(float) if array.dtype.kind in "iufO" else None
    except (TypeError, ValueError):
        values = None
    if values is None:
        raise InputError(f"{name} is not an array of numbers", f"give plain numbers in {units}")
    is_bad = ~np.isfinite(values) | (values < 0) | np.ma.getmask(given)
    if is_bad.any():
        place = np.unravel_index(is_bad.argmax(), values.shape)
        found = "masked" if 0 <= values[place] < np.inf else f"{values[place]:g}"
        cause = f"{name}{list(map(int, place)) or ''} is {found}"
        raise InputError(cause, f"give finite values of 0 or more in {units}, and fill in any that are missing")
    return values


def require_rising(values: Array, name: str) -> None:
    if (falls := np.diff(values) <= 0).any():
        place = falls.argmax() + 1
        cause = f"{name} must rise, but {name}[{place}] is {values[place]:g} after {values[place - 1]:g}"
        raise InputError(cause, "sort them, and give each only once")


def checked_sizes(given: Any, name: str) -> Array:
    sizes = checked_amounts(given, name, "m")
    if sizes.ndim != 1 or len(sizes) < 2:
        raise InputError(f"{name} has the shape {sizes.shape}", "give a list of at least two sizes")
    require_rising(sizes, name)
    if sizes[-1] > 0.1:
        raise InputError(f"{name} reaches {sizes[-1]:g} m", "give sizes in metres, such as 20e-6 for 20 um")
    return sizes


def checked_kernel(kernel: Any) -> tuple[Array, Array]:
    """Its radii and its matrix."""
    array = kernel.get("kernel") if isinstance(kernel, xr.Dataset) else kernel
    axes = {"radius1", "radius2"}
    if not isinstance(array, xr.DataArray) or set(array.dims) != axes or not axes <= set(array.coords):
        raise InputError(
            "the kernel is not a matrix over the coordinates radius1 and radius2",
            'give what mizzle.kernel returns, or xr.DataArray(matrix, {"radius1": radii, "radius2": radii})',
        )
    radii, others = (checked_sizes(array[name], name) for name in sorted(axes))
    if radii.shape != others.shape or not np.allclose(radii, others, rtol=1e-6, atol=0):
        raise InputError("the kernel's radius1 and radius2 differ", "give it on the same radii along both")
    if radii[0] < 1e-10:
        raise InputError(f"the kernel's smallest radius is {radii[0]:g} m", "leave that radius out")
    matrix = checked_amounts(array.transpose("radius1", "radius2"), "kernel", "m^3/s")
    if (is_lopsided := abs(matrix - matrix.T) > 1e-6 * (matrix + matrix.T)).any():
        i, j = np.argwhere(is_lopsided)[0]
        raise InputError(
            f"the kernel is not symmetric: it is {matrix[i, j]:g} m^3/s for {1e6 * radii[i]:.4g} with "
            f"{1e6 * radii[j]:.4g} um, and {matrix[j, i]:g} the other way round",
            "fill in both of its halves with the same values",
        )
    # No drop falls at 1 km/s, but cm³/s taken for m³/s looks like it.
    if matrix.max() > np.pi * (2 * radii[-1]) ** 2 * 1e3:
        warn(f"the kernel reaches {matrix.max():.3g} m^3/s, which no drops do: if it is in cm^3/s, divide it by 1e6", 2)
    return radii, (matrix + matrix.T) / 2


def checked_number(given: Any, radii: Array) -> Array:
    number = checked_amounts(given, "number", "m^-3")
    cure = "give one value for each of the kernel's radii, as mizzle.collection.from_histogram does"
    if number.shape != radii.shape:
        raise InputError(f"the kernel has {len(radii)} radii, but number has the shape {number.shape}", cure)
    if not np.allclose(getattr(given, "coords", {}).get("radius", radii), radii, rtol=1e-6, atol=0):
        raise InputError("number is on other radii than the kernel", cure)
    water = mass_of(radii) @ number
    content = f"number holds {1e3 * water:.3g} g/m^3 of water in {number.sum():.3g} droplets per m^3"
    too_much = "if it is per unit of radius, multiply it by the width of each bin"
    if water == 0:
        raise InputError("number holds no droplets", "give the concentration at each radius, in m^-3")
    if water > 0.1 * WATER_DENSITY:
        raise InputError(f"{content}, which would fill more than a tenth of the air", too_much)
    if water > 0.1:
        warn(f"{content}, far more than any cloud: {too_much}", 2)
    if water < 1e-7 and number.sum() < 1e5:
        warn(f"{content}, far less than any cloud: if it is per cm^3, multiply it by 1e6", 2)
    return number


def checked_times(given: Any) -> Array:
    times = np.atleast_1d(checked_amounts(given, "times", "s"))
    if times.ndim != 1 or not len(times):
        raise InputError(f"times has the shape {times.shape}", "give a list of seconds, such as [0, 600, 1200]")
    require_rising(times, "times")
    return times
