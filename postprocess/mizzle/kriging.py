"""Interpolation between noisy measurements, which gives each of them back and says how far it may be off."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls  # type: ignore[import-untyped]
from scipy.spatial.distance import cdist  # type: ignore[import-untyped]

from .conditions import Floats


def correlation(points: Floats, others: Floats) -> Floats:
    """Matérn's of order 3/2, between rows whose columns are in correlation lengths."""
    distance = 3**0.5 * cdist(points, others)
    return np.asarray((1 + distance) * np.exp(-distance))


def nearness(points: Floats, nodes: Floats) -> Floats:
    """1 at each node, falling smoothly to 0 at a distance of 1 or at the nearest other node."""
    reach = np.minimum((cdist(nodes, nodes) + np.eye(len(nodes))).min(axis=0), 1)
    return np.asarray(np.maximum(1 - (cdist(points, nodes) / reach) ** 2, 0) ** 2)


def kriged(
    values: Floats, errors: Floats, among: Floats, between: Floats, variance: Floats, near: Floats
) -> tuple[Floats, Floats]:
    """The estimate at each point, and its standard error, from the `values` at the nodes and their `errors`.

    The field has a mean of zero, the covariances `among` the nodes and `between` points and nodes, and that `variance`
    at the points. Simple kriging smooths the noise away. The share `near` of what it takes from a node's value is given
    back to a point, so that a point on a node has that node's value and error.
    """
    noisy = among + np.diag(errors**2)
    weights = np.linalg.solve(noisy, (between + near * errors**2).T).T
    squared = variance - 2 * (weights * between).sum(axis=1) + (weights @ noisy * weights).sum(axis=1)
    return weights @ values, np.sqrt(np.maximum(squared, 0))


def are_among(points: Floats, nodes: Floats, tolerance: float) -> NDArray[np.bool_]:
    """Whether each point is in the convex hull of the nodes, which may be flat."""
    inside = np.zeros(len(points), dtype=bool)
    if len(nodes):
        in_box = ((points >= nodes.min(axis=0) - tolerance) & (points <= nodes.max(axis=0) + tolerance)).all(axis=1)
        for index in np.flatnonzero(in_box):
            system = np.vstack([(nodes - points[index]).T, np.ones(len(nodes))])
            inside[index] = nnls(system, np.eye(len(system))[-1])[1] <= tolerance
    return inside
