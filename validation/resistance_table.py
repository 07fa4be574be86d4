"""Writes crates/physics/src/resistance.csv, the exact Stokes resistance of two spheres beside the superposed one.

    python validation/resistance_table.py

It solves the twin multipole expansion of Jeffrey and Onishi (1984) as a linear system. The stresslets of the same
solutions give, by the reciprocal theorem, the forces on the pair in a straining flow (Batchelor and Green 1972).
crates/physics/src/resistance.rs describes the columns. Forces are in units of 6 pi mu.
"""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

RATIOS = [2 ** (-row / 2) for row in range(-1, 14)]
"""The second radius over the first."""

GAPS = [2 ** (column / 2) for column in range(-17, 22)]
"""Over the reduced radius."""

OPPOSED = np.array([1.0, -1.0])
"""The expansion measures each sphere's velocity along its own axis, and the two axes are opposed."""


def coupling(own: float, other: float, orders: tuple[int, int], across: bool) -> Array:
    """How the other sphere's multipoles P, V (and Q) drive a sphere's own. The radii are over the distance."""
    n, s = np.arange(1.0, orders[0] + 1)[:, np.newaxis], np.arange(1.0, orders[1] + 1)[np.newaxis, :]
    log_factorial = np.array([math.lgamma(k + 1) for k in range(sum(orders) + 1)])
    log_binomial = log_factorial[(n + s).astype(int)] - log_factorial[n.astype(int)] - log_factorial[s.astype(int)]
    weight = np.exp(np.maximum(log_binomial + (n - 1) * math.log(own) + s * math.log(other), -200))
    beta = n * (2 * n - 1) * own**2 / (2 * n + 2)
    gamma = n * (4 * n**2 - 1) * other**2 / ((2 * n + 2) * (2 * s + 1))
    delta = 2 * n * own**2 / ((n + 1) * (2 * n + 3))
    if across:
        weight *= s / (n + 1)
        by_p = (2 * n + 1) * (4 + n * s - 2 * (n * s + 1) ** 2 / (n + s)) / ((2 * n + 2) * s * (2 * s - 1)) + beta
        by_q = -2 * (4 * n**2 - 1) * other / (3 * n + 3)
        of_q = [-1.5 * own / (n * s * (n + 1)), 0 * n, own * other * s / (n + 1)]
        rows = [[by_p, gamma, by_q], [by_p + delta, gamma, by_q], of_q]
    else:
        by_p = n * (2 * n + 1) * (2 * n * s - n - s + 2) / ((2 * n + 2) * (2 * s - 1) * (n + s)) - beta
        rows = [[by_p, -gamma], [by_p - delta, -gamma]]
    return np.vstack([np.hstack([weight * factor for factor in row]) for row in rows])


def exact(radii: Array, distance: float, across: bool) -> tuple[Array, Array]:
    """The 2 x 2 resistance of torque-free spheres, and the force on each per unit of the rate of strain."""
    spans = np.arccosh((distance**2 + radii**2 - radii[::-1] ** 2) / (2 * distance * radii))
    first, second = (5 + int(8 / span) for span in spans)
    t, u = radii / distance
    onto_first, onto_second = coupling(t, u, (first, second), across), coupling(u, t, (second, first), across)

    # A column for each motion: the two translations, and then the two rotations.
    motions = 4 if across else 2
    drives = [np.zeros((len(onto), motions)) for onto in (onto_first, onto_second)]
    for sphere, (drive, orders) in enumerate(zip(drives, (first, second), strict=True)):
        drive[0, sphere] = drive[orders, sphere] = 1
        if across:
            drive[2 * orders, 2 + sphere] = 1
    system = np.identity(len(onto_second)) - onto_second @ onto_first
    of_second = np.linalg.solve(system, drives[1] + onto_second @ drives[0])
    of_first = drives[0] + onto_first @ of_second

    free = np.identity(2)
    if across:
        torques = np.array([of_first[2 * first], of_second[2 * second]])
        free = np.vstack([free, -np.linalg.solve(torques[:, 2:], torques[:, :2])])
    forces = radii[:, np.newaxis] * np.array([of_first[0], of_second[0]]) @ free
    stresslets = (radii[0] ** 2 * of_first[1] + radii[1] ** 2 * of_second[1]) @ free
    return forces * np.outer(OPPOSED, OPPOSED), OPPOSED * stresslets * (1.0 if across else 0.5)


def entries(ratio: float, gap: float, across: bool) -> list[float]:
    radii, reduced = np.array([1.0, ratio]), ratio / (1 + ratio)
    distance = 1 + ratio + gap * reduced
    x = radii[::-1] / distance
    felt = 0.75 * x + 0.25 * x**3 if across else 1.5 * x - 0.5 * x**3
    superposed = radii[:, np.newaxis] * np.linalg.inv(np.array([[1, felt[0]], [felt[1], 1]]))
    resistance, strained = exact(radii, distance, across)
    together = resistance.sum(axis=1) / superposed.sum(axis=1) - 1
    alone = (resistance[1, 1] - (0 if across else reduced / gap) - superposed[1, 1]) / ratio
    in_strain = strained / distance + (0 if across else resistance[:, 1] - superposed[:, 1])
    return [*together, alone, *(in_strain / ratio)]


def main() -> None:
    rows = [[*entries(ratio, gap, False), *entries(ratio, gap, True)] for ratio in RATIOS for gap in GAPS]
    lines = [",".join(f"{round(value, 5) + 0.0:.5f}".rstrip("0").rstrip(".") for value in row) for row in rows]
    (Path(__file__).parents[1] / "crates/physics/src/resistance.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
