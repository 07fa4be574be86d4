"""Writing a checkpoint, against writing and syncing as many plain bytes in the same folder."""

import json
import os
import time
from pathlib import Path

from program import Failure

from .bench import Bench, cloud_case, one_core
from .rows import AtMost, Rows, show


def checkpoint_seconds(folder: Path) -> float:
    history = folder / "history.jsonl"
    lines = history.read_text().splitlines() if history.exists() else []
    seconds = json.loads(lines[-1]).get("checkpoint_seconds") if lines else None
    if seconds is None:
        raise Failure("the run gave no checkpoint_seconds in the last line of its history.jsonl")
    return float(seconds)


def plain_seconds(path: Path, size: int) -> float:
    # A file system may compress zeros, or skip them.
    piece = memoryview(os.urandom(1 << 23))
    start = time.perf_counter()
    with path.open("wb") as file:
        for offset in range(0, size, len(piece)):
            file.write(piece[: size - offset])
        file.flush()
        os.fsync(file.fileno())
    return time.perf_counter() - start


def checkpoint(bench: Bench) -> Rows:
    grid, droplets = (32, 3_000) if bench.small else (256, 200_000)
    case = cloud_case(grid, droplets)
    sets = bench.few_steps(2, case)
    ours, theirs = [], []
    with one_core():
        for _ in bench.rounds():
            with bench.mizzle.finished(case, *sets, threads=1) as folder:
                last = max((folder / "checkpoints").glob("step-*.h5"))
                size = last.stat().st_size
                ours.append(checkpoint_seconds(folder))
                theirs.append(plain_seconds(last.with_name("plain"), size))
    work = f"a checkpoint at {grid}³, {droplets:,} droplets"
    yield AtMost(work, min(ours), "a plain write and sync", min(theirs), "ms", 2)
    yield f"{show(size, 'MB')}; the plain writes took up to {show(max(theirs), 'ms')}"
