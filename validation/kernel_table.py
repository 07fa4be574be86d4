"""Writes the table of kernels that ships: kernel_table.py RUN...

Each RUN is a finished run of inputs/kernel-table.toml. Beside it is RUN-geometric, with non-interacting droplets.
"""

import csv
import dataclasses
import json
import math
import sys
from pathlib import Path

import xarray as xr

import mizzle
from mizzle import measurements, shipped_table

HEAD = """\
# Collision kernels in turbulence, in SI units, as scripts/kernel-table measured them. docs/kernel.md describes them.
# Each error is one standard error. A kernel of 0 had no collision, and has the kernel of one collision for its error.
# The geometric kernel is that of non-interacting droplets, of whose contacts the share first_contacts began an encounter.
"""
COLUMNS = ["dissipation", "radius1", "radius2", "kernel", "kernel_error", "collisions"]
COLUMNS += ["geometric_kernel", "geometric_kernel_error", "first_contacts"]


def finished(folder: Path) -> xr.Dataset:
    run = mizzle.open(folder)
    if not run.attrs["complete"]:
        raise SystemExit(f"error: {folder} has not finished\n  help: run scripts/kernel-table again")
    return run


def write(runs: dict[str, tuple[xr.Dataset, xr.Dataset]], out: Path) -> None:
    """Each name has a run and its geometric counterpart."""
    lines, rows = [HEAD], []
    for name, (run, ghosts) in runs.items():
        table = measurements.of_runs(run)
        flow = dataclasses.replace(table.flows[0], name=name)
        lines.append(f"{shipped_table.RUN}{json.dumps(dataclasses.asdict(flow))}\n")
        lines += [f"# warning: {own.replace(table.flows[0].name, name)}\n" for own in table.warnings]
        for own in table.measurements:
            pair, twin = (whole.sel(radius1=own.small, radius2=own.large) for whole in (run, ghosts))
            first = float(twin.first_contacts) / (float(twin.collisions) or math.nan)
            row = [*own, float(pair.collisions), float(twin.kernel), float(twin.kernel_error), first]
            rows.append(["" if math.isnan(value) else f"{value:.7g}" for value in row])
    partial = out.with_name(f"{out.name}.partial")
    with partial.open("w", encoding="utf-8", newline="") as file:
        file.writelines(lines)
        csv.writer(file, lineterminator="\n").writerows([COLUMNS, *rows])
    partial.replace(out)


if __name__ == "__main__":
    if not (folders := [Path(word) for word in sys.argv[1:]]):
        raise SystemExit(__doc__)
    try:
        both = {own.name: (finished(own), finished(own.with_name(f"{own.name}-geometric"))) for own in folders}
        write({f"kernel-table/{name}": runs for name, runs in both.items()}, shipped_table.PATH)
    except mizzle.RunError as error:
        raise SystemExit(f"error: {error}") from None
    print(shipped_table.PATH)
