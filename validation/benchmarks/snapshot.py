"""A frozen cloud and its linear system, built without any of mizzle's code."""

from pathlib import Path
from typing import Any

from .bench import RADII, TRUNCATION, box_for
from .peers import module

REACH = TRUNCATION * max(RADII)
SETTLING = 2 / 9 * 1000 * 9.8 / 1.7e-5
"""The Stokes fall speed of water in air over the radius squared, in 1/(m s)."""


class Snapshot:
    """Evenly random droplets of the two sizes, which do not overlap and fall at their Stokes speeds."""

    def __init__(self, count: int, neighbours: float) -> None:
        np = module("numpy")
        random = np.random.default_rng(1)
        self.box = box_for(count, neighbours)
        self.radius = np.resize(RADII, count)
        self.velocity = np.outer(SETTLING * self.radius**2, [0, 0, -1])
        self.position = self.box * random.random((count, 3))
        while True:
            first, second = self.pairs(2 * max(RADII)).T
            distance = np.linalg.norm(self.separation(first, second), axis=1)
            overlapping = second[distance <= self.radius[first] + self.radius[second]]
            if len(overlapping) == 0:
                break
            self.position[overlapping] = self.box * random.random((len(overlapping), 3))

    def pairs(self, distance: float) -> Any:
        tree = module("scipy.spatial").cKDTree(self.position, boxsize=self.box)
        return tree.query_pairs(distance, output_type="ndarray")

    def separation(self, first: Any, second: Any) -> Any:
        difference = self.position[first] - self.position[second]
        return difference - self.box * (difference / self.box).round()

    def couplings(self) -> tuple[Any, Any]:
        """For each block off the diagonal, the droplet that is disturbed and the one that disturbs it."""
        np = module("numpy")
        pairs = self.pairs(REACH)
        target, source = np.concatenate([pairs, pairs[:, ::-1]]).T
        reached = np.linalg.norm(self.separation(target, source), axis=1) < TRUNCATION * self.radius[source]
        return target[reached], source[reached]

    def write_droplets(self, path: Path) -> None:
        np = module("numpy")
        table = np.column_stack([self.position, self.radius, self.velocity])
        np.savetxt(path, table, fmt="%.17g", delimiter=",", header="x,y,z,radius,vx,vy,vz", comments="")

    def write_system(self, path: Path) -> Any:
        """Writes (I + B) u = B V for petsc_gmres.c, with the rows sorted by cell. Returns each droplet's row."""
        np = module("numpy")
        count = len(self.radius)
        cells = (self.position * (int(self.box / REACH) / self.box)).astype(int)
        row_of = np.argsort(np.lexsort(cells.T))

        # ¾(s − s³) r̂r̂ + (¾s + ¼s³) I, with s = a/|r| (Torres et al. 2013, eq. 2).
        target, source = self.couplings()
        r = self.separation(target, source)
        distance = np.linalg.norm(r, axis=1)[:, None, None]
        s = self.radius[source][:, None, None] / distance
        blocks = 0.75 * (s - s**3) * r[:, :, None] * r[:, None, :] / distance**2 + (0.75 * s + 0.25 * s**3) * np.eye(3)
        right = np.zeros((count, 3))
        np.add.at(right, row_of[target], np.einsum("nij,nj->ni", blocks, self.velocity[source]))

        rows, columns = (np.concatenate([row_of[droplet], np.arange(count)]) for droplet in (target, source))
        blocks = np.concatenate([blocks, np.broadcast_to(np.eye(3), (count, 3, 3))])
        order = np.lexsort([columns, rows])
        with path.open("wb") as file:
            np.concatenate([[count, 0], np.bincount(rows).cumsum(), columns[order]]).astype(np.int32).tofile(file)
            blocks[order].tofile(file)
            right.tofile(file)
        return row_of
