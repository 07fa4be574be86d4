"""A cloud that takes every path between ranks, and how far two runs of it agree."""

import csv
from pathlib import Path

import h5py  # type: ignore[import-untyped]
import numpy as np

CLOUD = """
flow.grid = 32
time = { spin_up = "5 ms", equilibrate = "3 ms", measure = "MEASURE ms", step = "1 ms" }
solver.tolerance = 1e-12
populations.rain.collisions.outcome = "coalesce"
droplets = [
    { population = "rain", radius = "20 um", count = 8000 },
    { population = "rain", radius = "40 um", count = 8000 },
    { population = "rain", radius = "90 um", count = 4 },
    { population = "relocated", radius = "20 um", count = 3000 },
    { population = "relocated", radius = "40 um", count = 3000 },
]
"""


def cloud(measured_steps: int) -> str:
    return CLOUD.replace("MEASURE", str(measured_steps))


def collisions(run: Path) -> list[tuple[str, str]]:
    with (run / "collisions.csv").open() as file:
        return [(row["id1"], row["id2"]) for row in csv.DictReader(file)]


def agreement(run: Path, expected: Path, tolerance: float) -> tuple[bool, str]:
    """Whether it has the same collisions, and the same droplets and air to that share of the box and of the largest mode."""
    got, wanted = collisions(run), collisions(expected)
    if got != wanted or not wanted:
        return False, f"{len(got)} collisions for {len(wanted)}, or other ones"
    with (
        h5py.File(max(run.glob("checkpoints/*.h5"))) as ours,
        h5py.File(max(expected.glob("checkpoints/*.h5"))) as theirs,
    ):
        if not np.array_equal(ours["droplets/id"], theirs["droplets/id"]):
            return False, "other droplets are left"
        side = np.max(theirs["droplets/position"])
        apart = np.max(np.abs(ours["droplets/position"][:] - theirs["droplets/position"][:])) / side
        modes = np.max(np.abs(ours["flow/velocity"][:] - theirs["flow/velocity"][:])) / np.max(theirs["flow/velocity"])
    text = f"the same {len(got)} collisions; positions within {apart:.1e} of the box, and the air within {modes:.1e}"
    return bool(max(apart, modes) <= tolerance), text
