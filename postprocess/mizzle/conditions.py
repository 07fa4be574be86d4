"""The air, the dissipation rate and the radii of a kernel, as the reader of cases understands them."""

import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .cases import compiled, core
from .errors import InputError

Floats = NDArray[np.float64]
Value = float | str
"""A number in SI units, or a text with a unit."""

RADII = (1e-6, 500e-6)
"""Below, droplets are no continuum for the air; above, drops flatten."""

MOST_RADII = 1024
"""The trajectories of half a million pairs take more than an hour."""

COMPANION = 4.987654321e-3
"""The reader takes radii only in pairs, so each is read beside this one."""


@dataclass(frozen=True)
class Air:
    """In SI units."""

    temperature: float
    pressure: float
    gravity: float
    density: float
    dynamic_viscosity: float
    kinematic_viscosity: float
    mean_free_path: float

    def keys(self) -> dict[str, Value]:
        """Those of a case that has this air."""
        return {f"air.{name}": getattr(self, name) for name in ("temperature", "pressure", "gravity")}

    def distance(self, other: "Air") -> float:
        """The relative difference of the two viscosities, which set a droplet's response and the smallest eddies."""
        return math.hypot(
            math.log(self.dynamic_viscosity / other.dynamic_viscosity),
            math.log(self.kinematic_viscosity / other.kinematic_viscosity),
        )


def empty_run(keys: dict[str, Value]) -> Any:
    """The results of a case without droplets, before its first step."""
    try:
        case = compiled({"flow": {"grid": 8}, "time": {"measure": 0}}, keys, threads=1)
        return json.loads(core.Simulation(case).results()[0])
    except InputError as error:
        raise InputError(*(re.sub(r"^(--set: )?(air|flow)\.", "", text) for text in error.args)) from None


def read_air(temperature: Value, pressure: Value, gravity: float) -> Air:
    air = empty_run({"air.temperature": temperature, "air.pressure": pressure, "air.gravity": gravity})["air"]
    return Air(**{name: air[name] for name in Air.__annotations__})


def read_dissipation(given: Value) -> float:
    """In m²/s³. Unlike a case's, it may be zero."""
    try:
        flow = empty_run({"flow.dissipation": given})["flow"]
    except InputError as error:
        if error.args[0].endswith(" is zero"):
            return 0.0
        raise
    return nominal_dissipation(flow["box"], flow["eddy_time"])


def nominal_dissipation(box: float, eddy_time: float) -> float:
    """That of a case, whose eddy time is (ε k₁²)^(−1/3)."""
    return float(f"{(box / (2 * math.pi)) ** 2 / eddy_time**3:.12g}")


def read_radii(given: str | Iterable[Value]) -> Floats:
    """In m, in the order given. A text is a list such as "10um,20um", or a range such as "1um:500um:64"."""
    if isinstance(given, str) and ":" in given:
        radii = read_range(given)
    else:
        items = given.split(",") if isinstance(given, str) else getattr(given, "values", given)
        if not isinstance(items, Iterable):
            raise InputError(f"radii = {given!r} is no list", 'give several, as in [10e-6, "20 um"] or "1um:500um:64"')
        radii = np.array([read_radius(item) for item in items])
    refuse_count(len(radii))
    rising = np.sort(radii)
    if len(twice := rising[1:][rising[1:] <= rising[:-1] * (1 + 1e-9)]):
        raise InputError(f"radii has {1e6 * twice[0]:.6g} um twice", "give each radius once")
    return radii


def read_range(given: str) -> Floats:
    """Radii that grow by equal factors, from the first to the last."""
    *ends, count = given.split(":")
    if len(ends) != 2 or not count.strip().isdecimal() or int(count) < 2:
        raise InputError(f'radii = "{given}" is no range', 'write FIRST:LAST:COUNT, as in "1um:500um:64"')
    refuse_count(int(count))
    return np.geomspace(read_radius(ends[0]), read_radius(ends[1]), int(count))


def refuse_count(count: int) -> None:
    if not 1 <= count <= MOST_RADII:
        raise InputError(f"there are {count} radii", f"give 1 to {MOST_RADII}")


def read_radius(given: Value) -> float:
    if isinstance(given, str) and given.strip() and "," not in given:
        radius = lone_droplet(given, {})[0]
    elif isinstance(given, str) or np.ndim(given) or np.asarray(given).dtype.kind not in "fiu":
        raise InputError(f"radii has {given!r}, which is no radius", 'give each in m, or with a unit, as in "20 um"')
    else:
        radius = float(given)
    # The margin is for single precision.
    if not RADII[0] * (1 - 1e-6) <= radius <= RADII[1] * (1 + 1e-6):
        cure = 'keep to that range; a bare number is in m, so write 20e-6 or "20 um"'
        raise InputError(f"a radius of {1e6 * radius:.6g} um is outside the kernel's range of 1 to 500 um", cure)
    return radius


def lone_droplet(radius: str, keys: dict[str, Value]) -> tuple[float, float]:
    """Its radius and its terminal velocity, in the air of those `keys`."""
    try:
        (pair,), _ = compiled({}, keys | {"interactions.model": "none"}, 1).efficiencies(f"{radius},{COMPANION}")
    except InputError as error:
        raise InputError(error.args[0].removeprefix("--radii: "), error.args[1]) from None
    return pair[1][0], pair[2][0]
