"""The figures of docs/kernel.md: how well the shipped table predicts what is left out of it, and what it may lack.

It also prints the most likely `SPREAD` of mizzle/turbulent_kernel.py. It fails if the stated errors are not the real ones.
"""

import sys
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize  # type: ignore[import-untyped]

from mizzle import ayala, shipped_table
from mizzle.conditions import Floats
from mizzle.measurements import Table
from mizzle.still_air import fall_speeds
from mizzle.turbulent_kernel import POOREST, SPREAD, Nodes, Spread, nodes_of

Rows = NDArray[np.bool_]

CLOUD_REYNOLDS = 20_000
"""Of a cumulus with velocities of 2 m/s at 400 cm²/s³."""

LONGEST = 5.0
"""The table is too small to tell longer correlation lengths apart."""


def most_likely(nodes: Nodes) -> Spread:
    def cost(logarithms: Floats) -> float:
        noisy = nodes.model.covariance(nodes.model, Spread(*np.exp(logarithms))) + np.diag(nodes.errors**2)
        return float(nodes.corrections @ np.linalg.solve(noisy, nodes.corrections) + np.linalg.slogdet(noisy)[1])

    return Spread(*np.exp(minimize(cost, np.log(SPREAD), bounds=[(-5, np.log(LONGEST))] * len(SPREAD)).x))


def trials(nodes: Nodes) -> Iterator[tuple[str, list[Rows]]]:
    """The name of each, and the rows that it leaves out in turn."""
    large, ratio, dissipation = np.exp(nodes.model.places.T)
    sizes = np.round(1e6 * np.array([large * ratio, large]), 3)
    radii = np.unique(sizes)

    def having(chosen: Floats) -> Rows:
        return np.asarray(np.isin(sizes, chosen).any(axis=0))

    yield "each inner radius", [having(own) for own in radii[1:-1]]
    yield "the smallest radius, or the largest", [having(radii[:1]), having(radii[-1:])]
    yield "the two smallest, or the two largest", [having(radii[:2]), having(radii[-2:])]
    yield "each dissipation rate", [dissipation == own for own in np.unique(dissipation)]
    yield "everything", [np.ones_like(large, dtype=bool)]


def misses(nodes: Nodes, left_out: list[Rows], counted: Rows) -> tuple[Floats, Floats]:
    """The logarithm of each prediction over its measurement, and the standard error of that."""
    parts = []
    for rows in left_out:
        tested = nodes[rows & counted]
        if rows.all():
            correction, error = 0 * tested.errors, np.sqrt(tested.model.variance(SPREAD))
        else:
            correction, error = nodes[~rows].correction(tested.model, SPREAD)
        parts.append([correction - tested.corrections, np.hypot(error, tested.errors)])
    off, stated = np.concatenate(parts, axis=1)
    return off, stated


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def in_a_cloud(table: Table) -> Iterator[str]:
    """The parameterised geometric kernel at a cloud's Reynolds number, over that at the table's."""
    air = table.flows[0].air()
    for dissipation in table.dissipations:
        _, small, large, _, _ = np.array([own for own in table.measurements if own.dissipation == dissipation]).T
        pairs = small + large, fall_speeds(air, large), fall_speeds(air, small)
        ours, theirs = (
            ayala.geometric_kernel(*pairs, air, dissipation, reynolds)
            for reynolds in (table.taylor_reynolds(dissipation), CLOUD_REYNOLDS)
        )
        for name, rows in [("unlike", small < large), ("like", small == large)]:
            low, middle, high = np.percentile((theirs / ours)[rows], [0, 50, 100])
            factors = f"{low:.2f} to {high:.2f} times as large, with a median of {middle:.2f}"
            yield f"at Re_λ {CLOUD_REYNOLDS} and {1e4 * dissipation:.0f} cm²/s³, {name} sizes: {factors}"


def main() -> int:
    table = shipped_table.read()
    nodes, missed = nodes_of(table), 0
    print("most likely:", ", ".join(f"{name}={own:.2f}" for name, own in most_likely(nodes)._asdict().items()))
    is_like, is_known = nodes.model.places[:, 1] == 0, nodes.errors <= POOREST
    for name, left_out in trials(nodes):
        for sizes, counted in [("unlike", ~is_like), ("like", is_like)]:
            off, stated = misses(nodes, left_out, counted & is_known)
            holds = rms(off / stated) < 1.4
            missed += not holds
            found = f"off by {rms(off):.1%} (at most {np.abs(off).max():.0%}), {rms(off / stated):.2f} stated errors"
            print(f"{'ok' if holds else 'MISS':4} without {name}, {len(off)} kernels of {sizes} sizes: {found}")
    print(*in_a_cloud(table), sep="\n")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
