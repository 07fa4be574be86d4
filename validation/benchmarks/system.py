"""The disturbance of a frozen cloud on one core: finding its pairs, assembling its system and solving that."""

import json
import time
from collections.abc import Iterator
from typing import Any

from program import Failure, output_of

from . import peers
from .bench import Bench, one_core
from .rows import Faster, Rows, by_stage, show
from .snapshot import REACH, Snapshot

TOLERANCE = 1e-6
AGREEMENT = 100 * TOLERANCE
"""Two solutions may differ by their residuals times the condition number, which is some tens."""

SOLVE_TARGETS = {1: 5, 10: 2}
"""By the neighbours."""
PRECONDITIONERS = {"none": "no preconditioner", "ilu": "ILU(0)"}


def snapshots(bench: Bench) -> Iterator[tuple[int, Snapshot]]:
    """Each with its neighbours, while its droplet file is in place."""
    for neighbours in SOLVE_TARGETS:
        snapshot = Snapshot(5_000 if bench.small else 200_000, neighbours)
        snapshot.write_droplets(bench.scratch / "droplets.csv")
        yield neighbours, snapshot


def mizzle_solve(bench: Bench, snapshot: Snapshot) -> Any:
    out = bench.scratch / "mizzle.csv"
    out.unlink(missing_ok=True)
    flags = [f"--box={snapshot.box}", f"--set=solver.tolerance={TOLERANCE}", "--threads=1", f"--out={out}", "--json"]
    return json.loads(bench.mizzle.call("solve", str(bench.scratch / "droplets.csv"), *flags))


def require_same_blocks(ours: int, theirs: int) -> None:
    if ours != theirs:
        raise Failure(f"mizzle has {ours} blocks off the diagonal, and its peer {theirs}")


def solve(bench: Bench) -> Rows:
    np, petsc = peers.module("numpy"), peers.petsc()
    for neighbours, snapshot in snapshots(bench):
        system = bench.scratch / "system"
        row_of = snapshot.write_system(system)
        rounds: dict[str, list[Any]] = {name: [] for name in ["mizzle", *PRECONDITIONERS]}
        with one_core():
            for _ in bench.rounds():
                report = mizzle_solve(bench, snapshot)
                rounds["mizzle"].append(report | {"seconds": report["seconds"]["solve"]})
                for name in PRECONDITIONERS:
                    rounds[name].append(
                        json.loads(output_of(petsc, system, bench.scratch / name, name, str(TOLERANCE)))
                    )
        best = {name: min(reports, key=lambda report: report["seconds"]) for name, reports in rounds.items()}

        for name, report in best.items():
            if not report["residual"] <= TOLERANCE:
                raise Failure(f"the solve `{name}` left a residual of {report['residual']:.2e}")
        ours = np.loadtxt(bench.scratch / "mizzle.csv", delimiter=",", skiprows=1)
        differences = []
        for name in PRECONDITIONERS:
            require_same_blocks(best["mizzle"]["blocks"], best[name]["blocks"] - len(row_of))
            theirs = np.fromfile(bench.scratch / name).reshape(-1, 3)[row_of]
            differences.append(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))
            if not differences[-1] < AGREEMENT:
                raise Failure(f"mizzle's solution differs from PETSc's by {differences[-1]:.1e} of its norm")

        faster = min(PRECONDITIONERS, key=lambda name: best[name]["seconds"])
        work, peer = f"a cold solve, neighbours: {neighbours}", f"PETSc, {PRECONDITIONERS[faster]}"
        yield Faster(work, best["mizzle"]["seconds"], peer, best[faster]["seconds"], "ms", SOLVE_TARGETS[neighbours])
        yield "; ".join(
            f"{PRECONDITIONERS.get(name, name)} {show(report['seconds'], 'ms')} in {report['iterations']} iterations"
            for name, report in best.items()
        )
        yield f"both have {best['mizzle']['blocks']:,} blocks, and the solutions differ by {max(differences):.1e}"


def pairs(bench: Bench) -> Rows:
    for neighbours, snapshot in snapshots(bench):
        blocks = len(snapshot.couplings()[0])
        ours, theirs = [], []
        with one_core():
            for _ in bench.rounds():
                report = mizzle_solve(bench, snapshot)
                require_same_blocks(report["blocks"], blocks)
                ours.append({stage: report["seconds"][stage] for stage in ["neighbours", "assembly"]})
                start = time.perf_counter()
                snapshot.pairs(REACH)
                theirs.append(time.perf_counter() - start)
        best = min(ours, key=lambda seconds: sum(seconds.values()))
        work = f"pairs and assembly, neighbours: {neighbours}"
        yield Faster(work, sum(best.values()), "SciPy's pairs alone", min(theirs), "ms", 10)
        yield by_stage(best, "ms")
