"""How a case grows with the ranks in weak scaling, and how much more work that makes."""

from __future__ import annotations

import math
from typing import Any

from .job import Case

FAST_GRIDS = sorted(2**a * 3**b for a in range(1, 15) for b in range(9) if 8 <= 2**a * 3**b <= 16384)


def grown(case: Case, given: Any, factor: float) -> Case:
    """About `factor` times the volume, at the same grid spacing and concentrations. `given` is the case's check."""
    if factor == 1:
        return case
    grid = min(FAST_GRIDS, key=lambda grid: abs(math.log((grid / given["grid"]) ** 3 / factor)))
    side = grid / given["grid"]
    keys: dict[str, object] = {"flow.grid": grid, "flow.box": given["box"] * side}
    for index, size in enumerate(given["classes"]):
        keys[f"droplets.{index}.count"] = max(1, round(size["count"] * side**3))
    return case.changed(keys)


def work_ratio(grid: int, first_grid: int, flow_share: float) -> float:
    """The flow's work grows as N³ log N, and that of the droplets as N³. Its share is the one on the first grid."""
    return (grid / first_grid) ** 3 * (1 + flow_share * (math.log(grid) / math.log(first_grid) - 1))
