"""The kernel in turbulence for any pair: a smooth model, times a correction that measured kernels fix.

docs/kernel.md gives the formulas, and validation/kernel_errors.py fits `SPREAD` and tests the errors.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist  # type: ignore[import-untyped]

from . import ayala, kriging
from .conditions import Floats
from .measurements import Table
from .still_air import Pairs, in_still_air

SAME = 1e-4
"""Radii or dissipation rates that differ by less than this share are the same."""

SAME_AIR = 0.15
"""An air whose viscosities are farther than this from those of the runs has only extrapolated entries."""

POOREST = 0.5
"""A measurement with a larger relative error guides the correction, but is not given back."""

REACH = np.array([0.4, 0.15, 1.0])
"""A measurement's noise reaches at most so far in the logarithms of the size, the ratio and the dissipation rate."""

SHEAR_THAT_COUNTS = 0.1
"""The velocity difference R/τ_k, over that of the fall, at which shear has half of its effect on an efficiency."""


class Spread(NamedTuple):
    """Of the logarithm of the correction: the standard deviation of each part, and their correlation lengths."""

    like: float
    unlike: float
    efficiency: float
    size_length: float
    ratio_length: float
    dissipation_length: float


SPREAD = Spread(like=0.4, unlike=0.4, efficiency=0.8, size_length=0.6, ratio_length=0.6, dissipation_length=1.4)


@dataclass(frozen=True)
class Model:
    """Each array has a row for each pair."""

    kernel: Floats
    places: Floats
    """The logarithms of the larger radius, of the ratio of the radii and of the dissipation rate."""
    parts: Floats
    """How much turbulence can do to the pair: as to like sizes, as to unlike ones, and to its efficiency."""

    def __getitem__(self, rows: NDArray[np.bool_]) -> "Model":
        return Model(self.kernel[rows], self.places[rows], self.parts[rows])

    def covariance(self, other: "Model", spread: Spread) -> Floats:
        lengths = np.array(spread[3:])
        correlation = kriging.correlation(self.places / lengths, other.places / lengths)
        return np.asarray(correlation * ((self.parts * spread[:3]) @ (other.parts * spread[:3]).T))

    def variance(self, spread: Spread) -> Floats:
        return np.asarray(((self.parts * spread[:3]) ** 2).sum(axis=1))


@dataclass(frozen=True)
class Nodes:
    """The logarithm of each measured kernel over the model's, and its standard error."""

    model: Model
    corrections: Floats
    errors: Floats

    def __getitem__(self, rows: NDArray[np.bool_]) -> "Nodes":
        return Nodes(self.model[rows], self.corrections[rows], self.errors[rows])

    def correction(self, model: Model, spread: Spread) -> tuple[Floats, Floats]:
        """At the pairs of that `model`, with its standard error."""
        near = kriging.nearness(model.places / REACH, self.model.places / REACH) * (self.errors <= POOREST)
        among, between = self.model.covariance(self.model, spread), model.covariance(self.model, spread)
        return kriging.kriged(self.corrections, self.errors, among, between, model.variance(spread), near)


def like_efficiency(reynolds: Floats) -> Floats:
    """The kernel of equal droplets over their parameterised geometric kernel, by their droplet Reynolds number.

    It is a fit to the shipped table. Still air says nothing about it, and it passes 1 as wakes draw drops together.
    """
    return 0.3 + 8 * reynolds**2 / (reynolds**2 + 0.6)


def model_of(pairs: Pairs, dissipation: float, reynolds: float) -> Model:
    air, contact, ratio = pairs.air, pairs.small + pairs.large, pairs.small / pairs.large
    flow, mean_speed = (air, dissipation, reynolds), np.sqrt(pairs.fast * pairs.slow)
    # An efficiency passes 1 only by wake capture, which the faster approach in turbulence does not share.
    efficiency = np.minimum(pairs.efficiency, 1)
    gain = efficiency * np.maximum(ayala.geometric_kernel(contact, pairs.fast, pairs.slow, *flow) - pairs.geometric, 0)
    # The part that equal droplets would have too takes their efficiency. Like velocities, the parts add in quadrature.
    as_like = ratio * ayala.geometric_kernel(contact, mean_speed, mean_speed, *flow)
    like = like_efficiency(contact * mean_speed / air.kinematic_viscosity) * as_like
    kernel = np.sqrt((pairs.gravitational + gain) ** 2 - np.minimum(efficiency * as_like, gain) ** 2 + like**2)

    like_share = np.divide(like, kernel, out=np.ones_like(kernel), where=kernel > 0) ** 2
    turbulent_share = 1 - np.divide(pairs.gravitational, kernel, out=np.zeros_like(kernel), where=kernel > 0)
    shear = contact * np.sqrt(dissipation / air.kinematic_viscosity)
    sheared = (1 - efficiency) * shear / (shear + SHEAR_THAT_COUNTS * (pairs.fast - pairs.slow))
    places = np.log([pairs.large, ratio, np.full_like(contact, dissipation)]).T
    return Model(kernel, places, np.array([like_share, *((1 - like_share) * [turbulent_share, sheared])]).T)


def nodes_of(table: Table, threads: int | None = None) -> Nodes:
    air, models = table.flows[0].air(), []
    dissipation, small, large, kernel, error = np.array(sorted(table.measurements)).T
    for own in np.unique(dissipation).tolist():
        pairs = in_still_air(air, small[dissipation == own], large[dissipation == own], threads)
        models.append(model_of(pairs, own, table.taylor_reynolds(own)))
    model = Model(*(np.concatenate([getattr(own, name) for own in models]) for name in Model.__annotations__))
    # A pair without a collision says something only if the model expects some. It then counts as 1 ± 1.
    counted = np.where(kernel > 0, kernel, error)
    return Nodes(model, np.log(counted / model.kernel), error / counted)[(kernel > 0) | (model.kernel > error)]


def in_turbulence(
    pairs: Pairs, dissipation: float, table: Table, threads: int | None = None
) -> tuple[Floats, Floats, NDArray[np.str_]]:
    """The kernel of each pair without Brownian motion, its standard error, and its origin."""
    nodes, model = nodes_of(table, threads), model_of(pairs, dissipation, table.taylor_reynolds(dissipation))
    correction, error = nodes.correction(model, SPREAD)
    kernel = model.kernel * np.exp(correction)

    known = nodes[nodes.errors <= POOREST].model.places
    # A measured kernel owes nothing to the efficiency in still air.
    unmeasured = 1 - kriging.nearness(model.places / REACH, known / REACH).max(axis=1) if len(known) else 1.0
    still = np.divide(pairs.efficiency_error * pairs.geometric, model.kernel, out=0 * kernel, where=kernel > 0)
    distance = pairs.air.distance(table.flows[0].air()) + abs(np.log(pairs.air.gravity / table.flows[0].gravity))
    carried = distance**2 * (model.variance(SPREAD) + correction**2)
    error = np.sqrt(error**2 + (unmeasured * still) ** 2 + carried)

    origin = np.full(len(kernel), "extrapolated")
    if len(known) and distance <= SAME_AIR:
        origin[kriging.are_among(model.places, known, SAME)] = "interpolated"
        origin[cdist(model.places, known, "chebyshev").min(axis=1) <= SAME] = "measured"
    return kernel, kernel * error, origin
