"""Feeds libFuzzer's inputs to a reader of the Python package. `scripts/fuzz` runs it.

Usage: fuzz.py READER [OPTION OF LIBFUZZER]... CORPUS [FOLDER OF SAMPLES]...
"""

import contextlib
import sys
import tempfile
import warnings
from pathlib import Path

import atheris  # type: ignore[import-untyped]

with atheris.instrument_imports(include=["mizzle"]):
    from mizzle import folder, kernel_files
    from mizzle.errors import RunError, RunWarning


def kernel(path: Path) -> None:
    """What is read has the same values when it is written and read again."""
    first = kernel_files.open_kernel(path)
    kernel_files.write_csv(first, path)
    assert kernel_files.read_csv(path).equals(first)


def python_series(path: Path) -> None:
    columns = folder.series(path, ["step", "time", "population"], {"=a"})
    assert len({len(column) for column in columns.values()}) == 1


def main() -> None:
    reader = {"kernel": kernel, "python-series": python_series}[sys.argv.pop(1)]
    warnings.simplefilter("ignore", RunWarning)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "input.csv"

        def refuses_or_reads(content: bytes) -> None:
            # Overwriting a file would make some file systems flush it.
            path.unlink(missing_ok=True)
            path.write_bytes(content)
            with contextlib.suppress(RunError):
                reader(path)

        atheris.Setup(sys.argv, refuses_or_reads)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
