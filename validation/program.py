"""Runs mizzle as a user would."""

import csv
import json
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

INPUTS = Path(__file__).resolve().parent.parent / "inputs"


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

    def run(self, case: str, *sets: str, threads: int | None = None) -> Run:
        """Runs the text of a case in a folder that is removed afterwards."""
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            (folder / "case.toml").write_text(case)
            flags = [f"--set={key}" for key in sets] + ([f"--threads={threads}"] if threads else [])
            start = time.perf_counter()
            self.call("run", str(folder / "case.toml"), "--out", str(folder / "run"), *flags)
            seconds = time.perf_counter() - start
            with (folder / "run" / "flow.csv").open() as series:
                flow = list(csv.DictReader(series))
            return Run(json.loads(self.call("stats", str(folder / "run"), "--json")), flow, seconds)

    def call(self, *arguments: str) -> str:
        outcome = subprocess.run([self.path, *arguments], capture_output=True, text=True, check=False)
        if outcome.returncode != 0:
            raise SystemExit(outcome.stderr)
        return outcome.stdout
