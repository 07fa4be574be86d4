"""Runs a cloud on far more ranks than cores, goes on with another number, and holds it to one process.

Usage: many_ranks.py MIZZLE MPIRUN FIRST,SECOND..., with the ranks of the two jobs
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from agreement import agreement, cloud
from program import OPEN_MPI, Failure, output_of


def main() -> int:
    (mizzle, mpirun, *jobs), holds = sys.argv[1:], True
    with tempfile.TemporaryDirectory() as scratch:
        case, alone = Path(scratch) / "case.toml", Path(scratch) / "alone"
        case.write_text(cloud(20))
        output_of(mizzle, "run", case, "--out", alone)
        for first, second in (counts.split(",") for counts in jobs):
            start, run = time.perf_counter(), Path(scratch) / first
            job = [mizzle, "run", str(case), "--out", str(run), "--threads=1"]
            launcher = ["env", *OPEN_MPI, mpirun, "-n"]
            stopped = subprocess.run(
                [*launcher, first, *job, "--stop-after=20"], capture_output=True, text=True, check=False
            )
            if stopped.returncode != 75:
                raise Failure(stopped.stderr)
            output_of(*launcher, second, *job)
            agrees, text = agreement(run, alone, 1e-9)
            holds &= agrees
            print(
                f"{'ok' if agrees else 'MISS':4} {mpirun}, {first} ranks and then {second}, in {time.perf_counter() - start:.0f} s: {text}",
                flush=True,
            )
    return int(not holds)


if __name__ == "__main__":
    sys.exit(main())
