"""Pairs of droplets in still air: their efficiencies, and their gravitational and Brownian kernels."""

import concurrent.futures
import functools
import math
import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .cases import compiled, core
from .conditions import Air, Floats, lone_droplet
from .errors import RunError

LARGEST_RATIO = 0.95
"""Of two radii whose trajectories are followed. Nearer sizes have the efficiency of this ratio, at the same geometric
mean. Their own grows without bound, as a wake has ever more time to act, and depends on the truncation radius."""

TRAJECTORY_ERROR = 0.01
"""Of an efficiency, from the time steps and the truncation radius."""

NEAR_ERROR = (0.85, LARGEST_RATIO, 0.5)
"""Between these two ratios, the error of a pair that is caught in a wake rises to this share of its efficiency."""

SCALED_ERROR = 0.15
"""Of an efficiency that is scaled down from a stronger gravity."""

BROWNIAN_ERROR = 0.3
"""Smoluchowski's kernel lacks the film and the van der Waals forces, and how the fall speeds diffusion up."""


@dataclass(frozen=True)
class Pairs:
    """Each array has a value for each pair, in SI units."""

    air: Air
    small: Floats
    large: Floats
    slow: Floats
    fast: Floats
    """The terminal velocity of the larger."""
    efficiency: Floats
    efficiency_error: Floats
    is_followed: NDArray[np.bool_]
    """Whether the efficiency is that of the pair's own trajectories."""

    @property
    def geometric(self) -> Floats:
        """πR²ΔV"""
        return np.pi * (self.small + self.large) ** 2 * (self.fast - self.slow)

    @property
    def gravitational(self) -> Floats:
        return self.efficiency * self.geometric

    @functools.cached_property
    def brownian(self) -> Floats:
        return np.array(core.brownian_kernels(np.column_stack([self.small, self.large]).tolist(), self.air))

    @property
    def brownian_error(self) -> Floats:
        return BROWNIAN_ERROR * self.brownian


def in_still_air(air: Air, small: Floats, large: Floats, threads: int | None = None) -> Pairs:
    """For each `small` radius with the `large` one in the same place."""
    ratio, mean = small / large, np.sqrt(small * large)
    is_near = ratio > LARGEST_RATIO * (1 + 1e-9)
    followed = (
        np.where(is_near, mean * LARGEST_RATIO**0.5, small).tolist(),
        np.where(is_near, mean / LARGEST_RATIO**0.5, large).tolist(),
    )
    workers = concurrent.futures.ThreadPoolExecutor(threads or cores(), "mizzle")
    try:
        efficiency, is_scaled = np.array(list(workers.map(functools.partial(efficiency_of, air), *followed))).T
    finally:
        workers.shutdown(cancel_futures=True)
    # Wake capture sets in from 20 to 25 um.
    doubt = np.interp(ratio, NEAR_ERROR[:2], [0, 1]) * np.interp(large, [20e-6, 25e-6], [0, 1])
    doubt = np.maximum(doubt, np.interp(ratio, [LARGEST_RATIO, 1], [0, 1]))
    error = efficiency * np.sqrt(TRAJECTORY_ERROR**2 + (NEAR_ERROR[2] * doubt) ** 2 + (SCALED_ERROR * is_scaled) ** 2)
    speeds = fall_speeds(air, small), fall_speeds(air, large)
    return Pairs(air, small, large, *speeds, efficiency, error, ~is_near & (is_scaled == 0))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def fall_speeds(air: Air, radii: Floats) -> Floats:
    sizes, places = np.unique(radii, return_inverse=True)
    return np.array([lone_droplet(repr(size), air.keys())[1] for size in sizes.tolist()])[places]


@functools.lru_cache(maxsize=2**16)
def efficiency_of(air: Air, small: float, large: float) -> tuple[float, bool]:
    """The efficiency, and whether it is scaled down from a stronger gravity.

    The program gives none where Brownian motion outweighs the kernel, which is below about 2 um. Van der Waals forces
    bring such droplets together, so their efficiency is nearly a power of their weight.
    """

    @functools.cache
    def under(doublings: int) -> float | None:
        case = compiled({}, air.keys() | {"air.gravity": f"{air.gravity * 2**doublings!r} m/s^2"}, threads=1)
        return case.efficiencies(f"{small!r},{large!r}")[0][0][3]

    for doublings in range(12):
        if (own := under(doublings)) is None:
            continue
        if doublings == 0:
            return own, False
        if heavier := under(doublings + 1):
            return own * math.pow(own / heavier, doublings), True
    pair = f"{1e6 * small:.6g} with {1e6 * large:.6g} um"
    raise RunError(f"the trajectories of {pair} give no efficiency in this air", "leave out the smallest radii")
