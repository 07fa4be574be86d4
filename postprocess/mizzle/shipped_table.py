"""The table of measured kernels that comes with the package. `scripts/kernel-table` makes it."""

import csv
import json
from pathlib import Path

from .errors import RunError
from .measurements import Flow, Measurement, Table

PATH = Path(__file__).with_name("shipped_table.csv")

RUN = "# run: "
"""Starts the line that describes a run, as JSON."""


def rows(path: Path = PATH) -> list[dict[str, float]]:
    """With the geometric kernels of the same pairs. An empty cell is NaN."""
    lines = (line for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("#"))
    return [{name: float(cell or "nan") for name, cell in row.items()} for row in csv.DictReader(lines)]


def read(path: Path = PATH) -> Table:
    try:
        lines = path.read_text(encoding="utf-8").splitlines()
        flows = [Flow(**json.loads(line.removeprefix(RUN))) for line in lines if line.startswith(RUN)]
        names = "dissipation", "radius1", "radius2", "kernel", "kernel_error"
        measurements = [Measurement(*(row[name] for name in names)) for row in rows(path)]
    except (OSError, ValueError, KeyError, TypeError) as cause:
        raise RunError(f"the table that ships with mizzle cannot be read: {cause}", "install mizzle again") from None
    return Table("the shipped table", flows, measurements, [])
