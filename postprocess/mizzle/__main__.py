"""`python -m mizzle report DIR... [--out report.html]` and `python -m mizzle kernel ... [--out kernel.nc]`"""

import argparse
import contextlib
import os
import re
import sys
import warnings
from pathlib import Path

from .dataset import open as open_run
from .errors import RunError
from .kernel_files import refuse_destination, save_kernel
from .report import page


def write(out: Path, text: str) -> None:
    """A failure leaves an earlier page as it was."""
    partial = out.with_name(f"{out.name}.partial")
    try:
        partial.write_text(text, encoding="utf-8", errors="replace")
        partial.replace(out)
    except OSError as cause:
        if partial.exists():
            partial.unlink()
        raise RunError(
            f"cannot write {out}: {cause.strerror}", "give --out a file in a folder that exists, and may be written to"
        ) from None


def write_report(options: argparse.Namespace) -> None:
    out: Path = options.out
    if out.is_dir() or out.exists() and out.suffix.lower() not in (".html", ".htm"):
        raise RunError(f"--out {out} exists, and is no HTML page", "give it a name that ends in .html")
    write(out, page({str(folder): open_run(folder) for folder in options.folders}))


def write_kernel(options: argparse.Namespace) -> None:
    try:
        from .kernel_matrix import kernel
    except ImportError as cause:
        # The report needs no compiled module, and the kernel does.
        text, _, cure = str(cause).partition("\n  help: ")
        raise RunError(text, cure or "install mizzle again") from None
    refuse_destination(options.out)
    conditions = options.temperature, options.pressure, options.dissipation
    save_kernel(kernel(options.radii, *conditions, runs=options.runs, threads=options.threads), options.out)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m mizzle", description="Figures and tables from runs of mizzle.")
    commands = parser.add_subparsers(required=True, dest="command")
    report = commands.add_parser(
        "report",
        help="write one HTML page for the runs",
        epilog="example: python -m mizzle report runs/cloud runs/table",
    )
    report.add_argument("folders", nargs="+", type=Path, metavar="DIR", help="the folder of a run")
    report.add_argument("--out", type=Path, default=Path("report.html"), help="default: report.html")
    report.set_defaults(write=write_report)

    kernel = commands.add_parser(
        "kernel",
        help="write the collision kernel of a cloud as a matrix",
        description="A value is a number in SI units, or has a unit.",
        epilog='example: python -m mizzle kernel --temperature 10degC --pressure 800hPa --dissipation "400 cm^2/s^3"',
    )
    kernel.add_argument("--temperature", help="default: that of the runs, which is 269 K for the shipped table")
    kernel.add_argument("--pressure", help="default: that of the runs, which is 772 hPa for the shipped table")
    kernel.add_argument("--dissipation", help="the dissipation rate, or 0 for still air; default: that of --runs")
    kernel.add_argument(
        "--radii",
        default="1um:500um:64",
        help="a list such as 10um,20um,30um, or FIRST:LAST:COUNT for equal factors; default: 1um:500um:64",
    )
    kernel.add_argument(
        "--runs", nargs="+", action="extend", type=Path, metavar="DIR", help="default: the shipped table"
    )
    kernel.add_argument("--threads", type=int, help="default: one for each core")
    kernel.add_argument("--out", type=Path, default=Path("kernel.nc"), help="a .nc or .csv file; default: kernel.nc")
    kernel.set_defaults(write=write_kernel)

    words: list[str] = []
    for word in sys.argv[1:]:
        # argparse would take -10degC for a flag.
        is_value = words[-1:] == ["--temperature"] and re.match(r"-[\d.]", word)
        words.append(f"{words.pop()}={word}" if is_value else word)
    return parser.parse_args(words)


def main() -> int:
    options = arguments()
    with warnings.catch_warnings(record=True) as caught:
        try:
            options.write(options)
        except RunError as error:
            print(f"error: {error}", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            return 130
    for warning in caught:
        print(f"warning: {warning.message}", file=sys.stderr)
    # A reader that has gone is no failure. Python's own buffer would complain of it at the exit.
    with contextlib.suppress(BrokenPipeError):
        os.write(1, os.fsencode(options.out) + b"\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
