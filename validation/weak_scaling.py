"""Weak scaling by counts: what the busiest rank takes in a step, at a fixed load a rank, on any number of cores.

Usage: weak_scaling.py MIZZLE [RANKS]...
"""

import json
import math
import sys
from dataclasses import replace

from program import OPEN_MPI, Program

POINTS, DROPLETS, STEPS = 65_536, 10_000, 20
"""The first two are a rank's."""

COLUMNS = [
    "Ranks",
    "Grid",
    "Memory",
    "Global operations",
    "Droplet messages",
    "Droplet bytes",
    "For each cm² of border",
]


def main() -> int:
    mizzle, counts = Program(sys.argv[1]), [int(word) for word in sys.argv[2:]] or [4, 16, 64, 256]
    print("| " + " | ".join(COLUMNS) + " |\n" + "|---" * len(COLUMNS) + "|")
    for ranks in counts:
        grid, across = 2 * round((POINTS * ranks) ** (1 / 3) / 2), math.isqrt(ranks)
        classes = ", ".join(f'{{ radius = "{radius} um", count = {DROPLETS * ranks // 2} }}' for radius in (20, 40))
        case = (
            f"flow.grid = {grid}\ndroplets = [{classes}]\nparallel.ranks = [{ranks // across}, {across}]\n"
            f'time = {{ spin_up = 0, equilibrate = 0, step = "0.3 ms", measure = {STEPS * 3e-4} }}\n'
        )
        program = replace(mizzle, launcher=("env", *OPEN_MPI, "mpirun", "-n", str(ranks)))
        with program.finished(case, threads=1) as run:
            stats, job = (
                json.loads(mizzle.call("stats", str(run), "--json")),
                json.loads((run / "history.jsonl").read_text()),
            )
            flags = [f"--ranks={ranks}", "--machine=cluster", "--json"]
            predicted = json.loads(mizzle.call("scaling", str(run.with_name("case.toml")), *flags))["predictions"][0]
        busiest, side = job["busiest_rank"], 100 * stats["flow"]["box"]
        sent, border = busiest["droplet_bytes"] / STEPS, 2 * side * side * (across / ranks + 1 / across)
        cells = [
            str(ranks),
            f"{grid}³",
            f"{busiest['memory'] / 1e6:.0f} MB ({predicted['memory'] / 1e6:.0f})",
            f"{stats['timing']['global_operations'] / STEPS:.2f} ({predicted['global_operations']:.2f})",
            f"{busiest['droplet_messages'] / STEPS:.0f} ({predicted['droplet_messages']:.0f})",
            f"{sent / 1e3:.0f} kB ({predicted['bytes_sent']['droplets'] / ranks / 1e3:.0f})",
            f"{sent / border / 1e3:.2f} kB",
        ]
        print("| " + " | ".join(cells) + " |", flush=True)
    print("\nIn brackets is what `mizzle scaling` predicts.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
