"""The files of a run's folder."""

import contextlib
import csv
import errno
import json
import re
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import h5py  # type: ignore[import-untyped]
import numpy as np
from numpy.typing import NDArray

from .errors import RunError, RunWarning
from .migration import from_format_1
from .quantities import Quantity

FORMAT = 2
"""The newest layout of the HDF5 files that this package reads."""

UNREADABLE = (OSError, KeyError, ValueError, RuntimeError, TypeError, IndexError, OverflowError)
"""What h5py raises on a damaged file."""


def checksum(words: NDArray[np.uint64], first_index: int = 0) -> int:
    """That of docs/output.md, before it is taken modulo 2⁶⁴."""

    def scramble(value: NDArray[np.uint64]) -> NDArray[np.uint64]:
        z = value + np.uint64(0x9E3779B97F4A7C15)
        z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return np.asarray(z ^ (z >> np.uint64(31)), np.uint64)

    indices = np.arange(first_index, first_index + words.size, dtype=np.uint64)
    return int(scramble(scramble(indices) ^ words.ravel()).sum(dtype=np.uint64))


@contextlib.contextmanager
def open_hdf5(path: Path) -> Iterator[Any]:
    """A read that the system refuses is a `RunError`, since it says nothing about the file."""
    try:
        # Through Python's own file HDF5 takes no lock, whatever HDF5_USE_FILE_LOCKING says, and shares nothing
        # with a handle that the user has open. Many cluster file systems cannot lock.
        with path.open("rb") as source, h5py.File(source, "r") as file:
            if (version := int(file.attrs["format_version"])) > FORMAT:
                cure = "install the package of the mizzle that wrote it"
                raise RunError(f"{path} has the newer format {version}", cure)
            yield file
    except OSError as cause:
        if cause.errno in (None, errno.EINVAL):
            raise
        cure = "check its permissions" if isinstance(cause, PermissionError) else "try again, as the fault may pass"
        raise RunError(f"cannot read {path}: {cause.strerror}", cure) from None


def results(folder: Path) -> tuple[Any, list[Quantity]]:
    """What `mizzle stats --json` prints, and the declarations of its quantities."""
    path = folder / "statistics.h5"
    cure = "restore it from a copy, or run the same `mizzle run` command again, which writes it anew from a checkpoint"
    if not path.exists() and (folder / "checkpoints").is_dir():
        raise RunError(f"{path} is missing", cure)
    if not path.exists():
        cause = "holds no statistics.h5" if folder.is_dir() else "is not a folder"
        raise RunError(f"{folder} {cause}", "give the folder that `mizzle run` wrote, such as runs/cloud")
    try:
        with open_hdf5(path) as file:
            if "results" not in file.attrs:
                raise RunError(f"{path} holds no results", "move it away, and run the same `mizzle run` command again")
            verify_arrays(file)
            stored = json_attribute(file, "results")
            if file.attrs["format_version"] < FORMAT:
                return from_format_1(stored, file.attrs)
            return stored, [Quantity(**declared) for declared in json_attribute(file, "quantities")]
    except UNREADABLE as cause:
        raise RunError(f"{path} is damaged: {cause}", cure) from None


def json_attribute(file: Any, name: str) -> Any:
    stored = file.attrs[name]
    text = stored.encode() if isinstance(stored, str) else bytes(stored)
    if checksum(np.frombuffer(text + bytes(-len(text) % 8), "<u8")) != int(file.attrs[f"{name}_checksum"]):
        raise ValueError(f"its {name} do not match their checksum")
    return json.loads(text)


def verify_arrays(group: Any) -> None:
    for item in (group[name] for name in group):
        if isinstance(item, h5py.Group):
            verify_arrays(item)
        elif checksum(item[...].view(np.uint64)) != int(item.attrs["checksum"]):
            raise ValueError(f"{item.name} does not match its checksum")


def text_of(path: Path) -> str:
    """Empty, with a warning, if the file cannot be read."""
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as cause:
        warnings.warn(f"cannot read {path}: {cause.strerror}", RunWarning, stacklevel=4)
        return ""
    if not text:
        warnings.warn(f"{path} is empty", RunWarning, stacklevel=4)
    return text


def series(path: Path, names: list[str], populations: Collection[str] = ()) -> dict[str, list[Any]]:
    """The named columns of a CSV file: `population` and `scalar` as text, the others as numbers, and NaN for an empty cell."""
    *lines, last = text_of(path).split("\n")
    # A job may be in the middle of its last row, or have been killed there. An editor may only have dropped the newline.
    if lines and last.count(",") >= lines[-1].count(",") and not any(path.parent.glob("claim-*")):
        lines.append(last)
    numbers = [number for number, line in enumerate(lines, 1) if line.lstrip(' ",')[:1] not in ("", "#")]
    rows = csv.DictReader((lines[number - 1] for number in numbers), restval="missing")
    columns: dict[str, list[Any]] = {name: [] for name in names}
    try:
        for row in rows:
            for name, column in columns.items():
                is_text = name in ("population", "scalar")
                column.append(plain_name(row[name], populations) if is_text else float(row[name] or "nan"))
    except (KeyError, ValueError, csv.Error) as cause:
        place = f"{path}:{numbers[rows.reader.line_num - 1]}"
        reason = f"the column {cause} is missing" if isinstance(cause, KeyError) else cause
        raise RunError(f"{place} is damaged: {reason}", "restore the file, or move it away") from None
    return columns


def plain_name(cell: str, populations: Collection[str]) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking it for a formula.

    Runs of format 1 gave none to a name that starts with one, so the run's `populations` decide.
    """
    is_escaped = re.match(r"'['\s]*[=+@-]", cell) and (cell[1:] in populations or cell not in populations)
    return cell[1:] if is_escaped else cell
