"""The rows of a study of scaling, as a table and as CSV. Times are the seconds of a step."""

from __future__ import annotations

import csv
from dataclasses import dataclass, field
from typing import TextIO

from .growth import work_ratio

STAGES = ["flow", "interpolation", "neighbours", "interactions", "motion", "collisions", "communication"]
"""Without `output`, which the prediction leaves out, and which in a few steps is mostly the making of files."""

COLUMNS = "{:>7} {:>9} {:>6} {:>11} | {:>9} {:>9} | {:>8} {:>9} | {:>9} {:>9} {:>9} {:>10}"
HEADING = "\n".join(
    [
        "{:36} | {:^19} | {:^18} | {:^40}".format("", "step [ms]", "efficiency", "interactions [ms]").rstrip(),
        COLUMNS.format("ranks", "layout", "grid", "droplets", *["measured", "predicted"] * 3, "paper's", "iterations"),
    ]
)

SERIES = ["scaling", "decomposition", "solver"]
FIELDS = [*SERIES, "ranks", "ranks_x", "ranks_y", "grid", "droplets", "status", "reason", "iterations", "paper_solve"]
FIELDS += [f"{kind}_{name}" for kind in ["measured", "predicted"] for name in ["step", "efficiency", *STAGES]]


@dataclass
class Point:
    """A case on a number of ranks, measured and predicted."""

    layout: tuple[int, int]
    grid: int
    droplets: int
    seconds: dict[str, dict[str, float]]
    """`measured` and `predicted`, by stage."""
    paper: float | None
    iterations: float | None

    def step(self, kind: str) -> float:
        return sum(self.seconds[kind].values())

    def efficiency(self, kind: str, first: Point) -> float:
        """The work that a rank does in a second, over that in the first row."""
        flow = first.seconds[kind]["flow"]
        computing = first.step(kind) - first.seconds[kind]["communication"]
        work = work_ratio(self.grid, first.grid, flow / computing)
        cost, first_cost = (point.layout[0] * point.layout[1] * point.step(kind) for point in (self, first))
        return work * first_cost / cost


def milliseconds(seconds: float | None) -> str:
    return "" if seconds is None else f"{1e3 * seconds:.0f}" if seconds >= 0.1 else f"{1e3 * seconds:.3g}"


@dataclass
class Results:
    """Each row is printed and written as it comes, so that a job that dies keeps what it has measured."""

    file: TextIO
    series: dict[str, str] = field(default_factory=dict)
    first: Point | None = None

    def __post_init__(self) -> None:
        self.writer = csv.DictWriter(self.file, FIELDS, lineterminator="\n")
        self.writer.writeheader()

    def begin(self, scaling: str, decomposition: str, solver: str) -> None:
        self.series, self.first = {"scaling": scaling, "decomposition": decomposition, "solver": solver}, None
        print(f"\n{', '.join(filter(None, [f'{scaling.capitalize()} scaling', decomposition, solver]))}", flush=True)
        print(HEADING, flush=True)

    def add(self, ranks: int, point: Point) -> None:
        self.first = first = self.first or point
        (x, y), kinds = point.layout, list(point.seconds)
        row: dict[str, object] = {"ranks_x": x, "ranks_y": y, "grid": point.grid, "droplets": point.droplets}
        row.update(status="measured", iterations=point.iterations, paper_solve=point.paper)
        for kind in kinds:
            values = {"step": point.step(kind), "efficiency": point.efficiency(kind, first), **point.seconds[kind]}
            row.update({f"{kind}_{name}": value for name, value in values.items()})
        self.write(ranks, row)
        cells = [
            *(milliseconds(point.step(kind)) for kind in kinds),
            *(f"{point.efficiency(kind, first):.0%}" for kind in kinds),
            *(milliseconds(point.seconds[kind]["interactions"]) for kind in kinds),
            milliseconds(point.paper),
            "" if point.iterations is None else f"{point.iterations:.1f}",
        ]
        print(COLUMNS.format(ranks, f"{x} x {y}", point.grid, point.droplets, *cells).rstrip(), flush=True)

    def omit(self, ranks: int, status: str, reason: str) -> None:
        self.write(ranks, {"status": status, "reason": reason})
        print(f"{ranks:7} {status}: {reason}", flush=True)

    def write(self, ranks: int, row: dict[str, object]) -> None:
        self.writer.writerow({**self.series, "ranks": ranks, **row})
        self.file.flush()
