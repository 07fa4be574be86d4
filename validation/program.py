"""Runs mizzle as a user would."""

import csv
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
INPUTS = ROOT / "inputs"

OPEN_MPI = ("OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1", "OMPI_MCA_rmaps_base_oversubscribe=1")
"""For `env`: containers run as root, and have few cores."""

STOPPED = 75

Findings = Iterator[tuple[bool | None, str]]
"""Whether each requirement holds, or None where a figure is only shown; and what was measured."""


class Failure(SystemExit):
    """A program failed. Unless this is caught, the script ends with that program's message."""


def output_of(*command: str | Path, stopped: bool = False) -> str:
    """A run that is to be `stopped` early must end with the status of that."""
    outcome = subprocess.run(command, capture_output=True, text=True, check=False)
    if outcome.returncode != (STOPPED if stopped else 0):
        raise Failure(outcome.stderr.strip() or f"{command[0]} ended with status {outcome.returncode}")
    return outcome.stdout


@dataclass
class Run:
    stats: Any
    """What `stats --json` prints."""
    flow: list[dict[str, str]]
    """The rows of flow.csv."""
    seconds: float


@dataclass
class Program:
    path: str
    launcher: tuple[str, ...] = ()
    """What starts a run, such as mpirun with its options."""
    scratch: Path | None = None
    """Where the runs' folders go, if not among the system's temporary files."""

    def run(self, case: str, *sets: str, threads: int | None = None) -> Run:
        """Runs the text of a case in a folder that is removed afterwards."""
        start = time.perf_counter()
        with self.finished(case, *sets, threads=threads) as folder:
            seconds = time.perf_counter() - start
            with (folder / "flow.csv").open() as series:
                flow = list(csv.DictReader(series))
            return Run(json.loads(self.call("stats", str(folder), "--json")), flow, seconds)

    @contextmanager
    def finished(self, case: str, *sets: str, threads: int | None = None) -> Iterator[Path]:
        """Runs the text of a case, and lends its folder."""
        with self.case_file(case) as file:
            flags = [f"--set={key}" for key in sets] + ([f"--threads={threads}"] if threads else [])
            output_of(*self.launcher, self.path, "run", file, "--out", file.with_name("run"), *flags)
            yield file.with_name("run")

    def check(self, case: str, *sets: str) -> Any:
        """What `check --json` prints."""
        with self.case_file(case) as file:
            return json.loads(self.call("check", str(file), "--json", *(f"--set={key}" for key in sets)))

    @contextmanager
    def case_file(self, case: str) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            file = Path(folder) / "case.toml"
            file.write_text(case)
            yield file

    def call(self, *arguments: str) -> str:
        return output_of(self.path, *arguments)


def run_checks(known: Sequence[Callable[[Program], Findings]]) -> int:
    """Runs those that the command line names after the program, or all. Returns the exit status."""
    checks = {check.__name__.replace("_", "-"): check for check in known}
    names = sys.argv[2:] or list(checks)
    if not set(names) <= set(checks):
        raise SystemExit(f"the checks are {', '.join(checks)}")
    missed = 0
    for name in names:
        for holds, finding in checks[name](Program(sys.argv[1])):
            verdict = {True: "ok", False: "MISS", None: ""}[holds]
            print(f"{verdict:4} {name}: {finding}", flush=True)
            missed += holds is False
    return int(missed > 0)
