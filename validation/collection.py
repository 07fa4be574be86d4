"""The collection equation beside a simulation in which the droplets merge. docs/collection.md holds the figures."""

import importlib.util
from pathlib import Path
from typing import Any

from program import Failure, Findings, Program

DISSIPATION = 0.04

CLOUD = f"""
flow = {{ grid = 48, dealias = "sphere", forcing = "fixed-shells", dissipation = {DISSIPATION} }}
collisions.outcome = "coalesce"
statistics.size_bins = {{ min = "10 um", max = "160 um", count = 12 }}
time.measure = "10 s"
output = {{ snapshot_every = "0.5 s", snapshot_fields = ["droplets"] }}

[[droplets]]
distribution = {{ kind = "lognormal", median = "24 um", geometric_std = 1.35, min = "15 um", max = "35 um" }}
water = "10 g/m^3"
"""
"""In the flow of inputs/kernel-table.toml, so that the two do not differ in their Reynolds numbers."""

RADII = "1um:500um:64"
QUANTITIES = ["the fall in number", "the rise of the sixth moment", "the share of the water above 40 µm"]


def collection(mizzle: Program) -> Findings:
    if not all(map(importlib.util.find_spec, ["mizzle", "mizzle._core"])):
        raise Failure(
            "the check collection needs the Python package with its compiled module: run it with scripts/validate"
        )
    with mizzle.finished(CLOUD) as folder:
        yield from compared(folder)


def compared(folder: Path) -> Findings:
    """Each quantity must agree within two standard errors, and must not with the gravitational kernel."""
    # The other checks need nothing but Python.
    import numpy as np

    import mizzle
    from mizzle.collection import from_histogram
    from mizzle.samples import each_snapshot

    snapshots = list(each_snapshot(folder, droplets=True))
    first, last = snapshots[0], snapshots[-1]
    volume, matrix = first.box**3, mizzle.kernel(RADII, dissipation=DISSIPATION)

    def changes(concentration: Any, sixth_moment: Any, rain_share: Any) -> Any:
        start = first.radius.values
        return np.array(
            [1 - concentration * volume / len(start), sixth_moment * volume / sum(start**6) - 1, rain_share]
        )

    def predicted(snapshot: Any, kernel: Any) -> Any:
        counts, edges = np.histogram(snapshot.radius, 2000)
        number = from_histogram(kernel, counts / volume, radius_edges=edges)
        end = mizzle.collect(kernel, number, last.time - snapshot.time).isel(time=0)
        return changes(end.concentration, 10 ** (end.reflectivity / 10) / 2e3**6, end.rain_share)

    radii = last.radius.values
    simulated = changes(len(radii) / volume, sum(radii**6) / volume, np.average(radii > 40e-6, weights=radii**3))

    # Predictions of the end from later and later snapshots differ by what chance did between them, and by all that
    # follows from it. Those differences are independent, and add up to the whole. A bias is in their mean.
    predictions = np.array([*(predicted(own, matrix) for own in snapshots[:-1]), simulated])
    chance = np.diff(predictions, axis=0).std(axis=0, ddof=1) * np.sqrt(len(snapshots) - 1)
    # The entries' errors are correlated, and do the most if they all have one sign.
    high, low = (predicted(first, (matrix.kernel + sign * matrix.kernel_error).clip(0)) for sign in (1, -1))
    doubts, still = abs(high - low) / 2, predicted(first, matrix.gravitational_kernel)

    mergers = first.sizes["id"] - len(radii)
    yield None, f"{first.sizes['id']} droplets had {mergers} mergers in {last.time - first.time:.1f} s"
    for index, name in enumerate(QUANTITIES):
        found, expected, allowed = simulated[index], predictions[0, index], 2 * np.hypot(chance, doubts)[index]
        figures = f"{found:.4f} ± {chance[index]:.4f} in the DNS, {expected:.4f} ± {doubts[index]:.4f} by the equation"
        yield bool(abs(found - expected) < allowed), f"{name}: {figures}"
        yield bool(abs(found - still[index]) > allowed), f"{name}: {still[index]:.4f} in still air is told from that"


CHECKS = [collection]
