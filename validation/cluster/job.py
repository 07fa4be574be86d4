"""Runs and predicts a few steps of a case inside a job's allocation."""

from __future__ import annotations

import json
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

BAD_INPUT = 2

DISPLACES = {
    "grid": ["taylor_reynolds"],
    "box": ["kmax_eta", "taylor_reynolds"],
    "count": ["concentration", "water"],
    "step": ["cfl"],
    "decomposition": ["ranks"],
    "ranks": ["decomposition"],
}
"""Keys of one table that mizzle does not take together from --set."""


class Stopped(Exception):
    """A command did not finish."""

    def __init__(self, message: str, refused: bool = False) -> None:
        super().__init__(message)
        self.refused = refused


def output_of(command: list[str]) -> str:
    pipe = subprocess.PIPE
    try:
        # A launcher would pass this script's input on to the first rank.
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, text=True)
    except OSError as cause:
        raise Stopped(f"cannot start {command[0]}: {cause.strerror}") from cause
    try:
        output, errors = process.communicate()
    except BaseException:
        # A launcher ends its ranks if it is asked to, and leaves them running if it is killed.
        process.terminate()
        process.communicate()
        raise
    if process.returncode == 0:
        return output
    lines = [line.strip() for line in errors.splitlines() if line.strip("- ")]
    own = [line for line in lines if line.startswith(("error:", "help:"))]
    if own:
        raise Stopped("; ".join(own).replace("error: ", "", 1), refused=process.returncode == BAD_INPUT)
    raise Stopped(f"{command[0]} ended with status {process.returncode}: {' '.join(lines)[:600]}")


@dataclass(frozen=True)
class Case:
    file: str
    sets: tuple[str, ...]

    def changed(self, keys: dict[str, object]) -> Case:
        displaced = set(keys)
        for key in keys:
            table, _, name = key.rpartition(".")
            displaced.update(f"{table}.{other}" for other in DISPLACES.get(name, []))
        kept = [entry for entry in self.sets if entry.partition("=")[0].strip() not in displaced]
        return Case(self.file, (*kept, *(f"{key}={value}" for key, value in keys.items())))

    def arguments(self) -> list[str]:
        return [self.file, *(f"--set={entry}" for entry in self.sets)]


@dataclass
class Job:
    mizzle: str
    launcher: str
    """A command, with {ranks} for their number."""
    scratch: Path

    def launch(self, ranks: int, *arguments: str) -> str:
        return output_of([*shlex.split(self.launcher.replace("{ranks}", str(ranks))), self.mizzle, *arguments])

    def ask(self, *arguments: str) -> Any:
        return json.loads(output_of([self.mizzle, *arguments, "--json"]))

    def check(self, case: Case, ranks: int) -> Any:
        return self.ask("check", *case.arguments(), f"--ranks={ranks}")

    def predict(self, case: Case, ranks: int, machine: str) -> Any:
        return self.ask("scaling", *case.arguments(), f"--ranks={ranks}", f"--machine={machine}")["predictions"][0]

    def time_machine(self, case: Case, ranks: int) -> str:
        """Times the cores and the network between so many ranks, and returns the machine file."""
        file = self.scratch / "machine.toml"
        self.launch(ranks, "scaling", *case.arguments(), f"--ranks={ranks}", f"--save-machine={file}")
        return str(file)

    def run(self, case: Case, ranks: int) -> Any:
        """Returns what `stats --json` prints. A rank has one thread, as in the prediction."""
        folder = self.scratch / "run"
        try:
            self.launch(ranks, "run", *case.arguments(), f"--out={folder}", "--threads=1")
            return self.ask("stats", str(folder))
        finally:
            shutil.rmtree(folder, ignore_errors=True)
