"""Measures a case's strong and weak scaling, by layout and solver, beside mizzle's prediction and the paper's model.

Start it inside a job's allocation, in a folder that all nodes see. Strong scaling keeps the case as given. Weak
scaling starts from it on the fewest ranks, and grows the grid, the box and the droplets with the ranks, so it needs
droplets given by radius and amount, not by a file. Each run starts from the initial flow and cloud, with one thread
a rank. The exit status is 1 if a run failed, or if none could be made.
"""

from __future__ import annotations

import argparse
import itertools
import json
import os
import shlex
import shutil
import signal
import sys
import tempfile
from pathlib import Path
from typing import Any, NoReturn

from cluster.growth import grown
from cluster.job import Case, Job, Stopped
from cluster.results import STAGES, Point, Results

CHOICES = {"scalings": ["strong", "weak"], "layouts": ["slabs", "pencils"], "solvers": ["gmres", "gauss-seidel"]}

LEGEND = """\
Times are of one step, without output. Efficiency is against a table's first row, for the work that each row does.
The prediction is for the machine `{machine}`. The paper's is the solve alone with its search and its messages, by
the model of Torres et al. 2013 for their GMRES on Bluefire; mizzle's interactions are without search or messages."""


def refuse(cause: str, cure: str = "") -> NoReturn:
    print(f"error: {cause}" + (f"\n  help: {cure}" if cure else ""), file=sys.stderr)
    sys.exit(2)


def count(text: str) -> int:
    if not text.strip().isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"`{text}` is not a whole number above 0")
    return int(text)


def counts(text: str) -> list[int]:
    return sorted({count(part) for part in text.split(",")})


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("scripts/scaling", description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("case", metavar="CASE.toml")
    add("--ranks", type=counts, required=True, metavar="P,...", help="the numbers of ranks, as in 64,128,256")
    add("--launcher", default="mpirun -n {ranks}", help='as in "srun -n {ranks}" (default: %(default)s)')
    add("--mizzle", metavar="PATH", help="a build with the feature mpi; nothing is then built or installed")
    add("--machine", default="here", metavar="NAME|FILE", help="of the prediction (default: timed on the most ranks)")
    add("--steps", type=count, default=20, metavar="N", help="of each run (default: %(default)s)")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="set a key of the case; may be repeated")
    add("--out", default="scaling.csv", metavar="FILE.csv", help="the rows by stage, in seconds (default: %(default)s)")
    for name, choices in CHOICES.items():
        add(f"--{name}", default=",".join(choices), metavar="NAME,...", help="(default: %(default)s)")
    add("--parse-only", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()

    for name, choices in CHOICES.items():
        setattr(options, name, getattr(options, name).split(","))
        if not set(getattr(options, name)) <= set(choices):
            parser.error(f"--{name} takes {' and '.join(choices)}")
    try:
        launcher = shlex.split(options.launcher)
    except ValueError as cause:
        parser.error(f"--launcher: {cause}")
    if "{ranks}" not in options.launcher:
        parser.error('--launcher needs {ranks} for their number, as in "srun -n {ranks}"')
    if not os.path.isfile(options.case):
        refuse(f"there is no case file {options.case}", "`mizzle example cloud` prints one")
    if os.path.lexists(options.out):
        refuse(f"{options.out} exists", "remove it, or give another --out")
    # Building may yet install the launcher.
    if not options.parse_only and not shutil.which(launcher[0]):
        refuse(f"there is no launcher {launcher[0]}", "load your MPI's module, or give --launcher")
    return options


def interacting(check: Any) -> list[str]:
    return [population["name"] for population in check["populations"] if population["blocks_per_row"] is not None]


class Study:
    def __init__(self, job: Job, options: argparse.Namespace) -> None:
        self.job, self.options = job, options
        case = Case(os.path.abspath(options.case), tuple(options.set))
        self.case = case.changed({"parallel.decomposition": "auto", "time.spin_up": 0, "time.equilibrate": 0})
        self.given = job.check(self.case, options.ranks[0])
        self.machine = options.machine
        self.points: dict[Case, Point] = {}
        if self.machine != "here":
            job.predict(self.case, options.ranks[0], self.machine)

    def time_machine(self) -> str:
        """Returns the name of the machine that the predictions are for."""
        if self.machine == "here":
            try:
                self.machine = self.job.time_machine(self.case, self.options.ranks[-1])
                return "here"
            except Stopped as cause:
                print(f"warning: this machine could not be timed: {cause}", file=sys.stderr)
                self.machine = "cluster"
        return str(self.machine)

    def point(self, scaling: str, decomposition: str, solver: str, ranks: int) -> Point:
        case = grown(self.case, self.given, ranks / self.options.ranks[0] if scaling == "weak" else 1)
        try:
            check = self.job.check(case.changed({"parallel.decomposition": decomposition}), ranks)
        except Stopped as cause:
            # A count displaces a table's file, and the radii with it.
            if "has no radius" in str(cause):
                raise Stopped("droplets from a file cannot be grown; give a radius and an amount", True) from cause
            raise
        x, y = check["layout"]
        step = check["time_step"]
        # The layout is fixed, because the best one for the prediction's machine may not be the run's.
        case = case.changed({"parallel.ranks": [x, y], "time.step": step, "time.measure": step * self.options.steps})
        # A population's own key outranks the case's.
        case = case.changed({f"populations.{json.dumps(name)}.solver.method": solver for name in interacting(check)})

        # The tables share rows: pencils on a prime number of ranks are slabs, and both scalings start alike.
        if case not in self.points:
            prediction = self.job.predict(case, ranks, self.machine)
            stats = self.job.run(case, ranks)
            seconds = {
                "measured": {stage: stats["timing"][stage] / stats["timing"]["steps"] for stage in STAGES},
                "predicted": {stage: prediction["seconds"][stage] for stage in STAGES},
            }
            droplets = sum(size["count"] for size in check["classes"])
            paper = prediction["paper"]["total"] if prediction["paper"] else None
            iterations = stats["solver"]["mean_iterations"] if solver else None
            self.points[case] = Point((x, y), check["grid"], droplets, seconds, paper, iterations)
        return self.points[case]

    def tabulate(self, results: Results) -> bool:
        """Tells whether something was measured and nothing failed."""
        options, failed = self.options, False
        print(LEGEND.format(machine=self.time_machine()))
        solvers = options.solvers if interacting(self.given) else [""]
        for scaling, decomposition, solver in itertools.product(options.scalings, options.layouts, solvers):
            results.begin(scaling, decomposition, solver)
            for ranks in options.ranks:
                try:
                    results.add(ranks, self.point(scaling, decomposition, solver, ranks))
                except Stopped as cause:
                    results.omit(ranks, "skipped" if cause.refused else "failed", str(cause))
                    failed |= not cause.refused
        return bool(self.points) and not failed


def main() -> int:
    options = arguments()
    if options.parse_only:
        return 0
    mizzle = shutil.which(options.mizzle or "mizzle")
    if not mizzle:
        refuse(f"there is no program {options.mizzle or 'mizzle'}", "give --mizzle a build with the feature mpi")
    # A batch system ends a job with SIGTERM, and the scratch folder has to go then too.
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    try:
        # Not among the system's temporary files, which each node has for itself.
        with tempfile.TemporaryDirectory(prefix="mizzle-scaling-", dir=Path.cwd()) as scratch:
            study = Study(Job(os.path.abspath(mizzle), options.launcher, Path(scratch)), options)
            with open(options.out, "x", newline="") as file:
                sound = study.tabulate(Results(file))
    except Stopped as cause:
        refuse(str(cause).replace("; help:", "\n  help:"))
    except OSError as cause:
        refuse(str(cause), "start in a folder that you can write to, and give --out a file in one")
    print(f"\nThe rows are in {options.out}, by stage.")
    return int(not sound)


if __name__ == "__main__":
    sys.exit(main())
