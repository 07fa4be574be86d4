"""A kernel matrix as a Dataset, and as a netCDF or CSV file."""

import csv
import io
import json
import os
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5netcdf  # type: ignore[import-untyped]
import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import H5NetCDFStore

from .errors import InputError, RunError
from .folder import UNREADABLE

TITLE = "Collision kernel by mizzle"
"""The attribute by which a file is known to be one, and so may be replaced."""

AXES = ("radius1", "radius2")
SPEEDS = ("fall_speed1", "fall_speed2")
VARIABLES = {
    "kernel": ("m^3/s", "collision kernel"),
    "kernel_error": ("m^3/s", "standard error of the collision kernel"),
    "origin": ("", "measured, interpolated or extrapolated"),
    "efficiency": ("1", "collision efficiency in still air"),
    "enhancement": ("1", "kernel over that in still air"),
    "gravitational_kernel": ("m^3/s", "gravitational kernel"),
    "brownian_kernel": ("m^3/s", "Brownian kernel"),
}
"""The units and the long name of each matrix."""

COLUMNS = (*AXES, *VARIABLES, *SPEEDS)


def assembled(
    radii: NDArray[Any], speeds: NDArray[Any], matrices: Mapping[str, NDArray[Any]], attributes: Mapping[str, Any]
) -> xr.Dataset:
    variables: dict[str, Any] = {
        name: (AXES, matrices[name], {"long_name": meaning} | ({"units": units} if units else {}))
        for name, (units, meaning) in VARIABLES.items()
    }
    for name, axis in zip(SPEEDS, AXES, strict=True):
        variables[name] = (axis, speeds.copy(), {"long_name": "terminal velocity", "units": "m/s"})
    coordinates = {axis: (axis, radii, {"long_name": "radius", "units": "m"}) for axis in AXES}
    return xr.Dataset(variables, coordinates, {"title": TITLE, **attributes})


def refuse_destination(path: Path) -> None:
    """Unless a kernel can be written there, at the loss of nothing but an earlier kernel."""
    if path.suffix.lower() not in (".nc", ".csv"):
        raise InputError(f"{path} names no format", "give a name that ends in .nc or .csv")
    if not os.access(path.resolve().parent, os.W_OK) or not path.resolve().parent.is_dir():
        raise InputError(f"cannot write {path}", "give a file in a folder that exists, and may be written to")
    if path.exists() and not (path.is_file() and is_kernel(path)):
        raise InputError(f"{path} exists, and is no kernel that mizzle wrote", "give another name, or move it away")


def is_kernel(path: Path) -> bool:
    try:
        if path.suffix.lower() == ".csv":
            with path.open(encoding="utf-8") as file:
                return file.readline(200) == comment("title", TITLE)
        with path.open("rb") as source, xr.open_dataset(source, engine="h5netcdf") as stored:
            return bool(stored.attrs.get("title") == TITLE)
    except UNREADABLE:
        return False


def comment(name: str, value: Any) -> str:
    return f"# {name}: {json.dumps(np.asarray(value).tolist())}\n"


def save_kernel(kernel: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Writes what `mizzle.kernel` gave, as netCDF or CSV by the name's ending. A failure leaves an earlier file whole.

    Raises:
        InputError: The file exists and is no kernel, or its name has another ending.
    """
    out = Path(path)
    refuse_destination(out)
    if not set(COLUMNS) <= set(kernel.variables) or not np.array_equal(kernel.radius1, kernel.radius2):
        raise InputError("this is no whole kernel", "give what mizzle.kernel returns, with the same radii on both axes")
    kernel = kernel.copy()
    kernel.attrs = {"title": TITLE} | kernel.attrs | {"title": TITLE}
    partial = out.resolve().with_name(f".kernel-{uuid.uuid4().hex}.partial")
    try:
        if out.suffix.lower() == ".csv":
            write_csv(kernel, partial)
        else:
            partial.write_bytes(as_netcdf(kernel))
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(out.resolve())
    except OSError as cause:
        raise RunError(f"cannot write {out}: {cause.strerror}", "make room, or give another folder") from None
    finally:
        partial.unlink(missing_ok=True)


def as_netcdf(kernel: xr.Dataset) -> bytes:
    """In memory, since HDF5 does not survive a full disk, and many cluster file systems cannot give it a lock."""
    memory = io.BytesIO()
    with h5netcdf.File(memory, "w") as file:
        kernel.dump_to_store(H5NetCDFStore(file))
    return memory.getvalue()


def write_csv(kernel: xr.Dataset, path: Path) -> None:
    columns = [kernel[name].broadcast_like(kernel.kernel).transpose(*AXES).values.ravel().tolist() for name in COLUMNS]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(comment(str(name), value) for name, value in kernel.attrs.items())
        file.write(comment("units", [kernel[name].attrs.get("units", "") for name in COLUMNS]))
        csv.writer(file, lineterminator="\n").writerows([COLUMNS, *zip(*columns, strict=True)])


def open_kernel(path: str | os.PathLike[str]) -> xr.Dataset:
    """The kernel in a file that `save_kernel` or `python -m mizzle kernel` wrote, to the last bit."""
    source, cure = Path(path), "give a file that `python -m mizzle kernel` or mizzle.save_kernel wrote"
    if not source.is_file() or not is_kernel(source):
        raise RunError(f"{source} is no kernel of mizzle's" if source.exists() else f"{source} does not exist", cure)
    try:
        if source.suffix.lower() == ".csv":
            return read_csv(source)
        kernel = xr.load_dataset(io.BytesIO(source.read_bytes()), engine="h5netcdf")
        return kernel.assign(origin=kernel.origin.astype(str))
    except (*UNREADABLE, csv.Error) as cause:
        raise RunError(f"{source} is damaged: {cause}", cure) from None


def read_csv(path: Path) -> xr.Dataset:
    *lines, last = path.read_text(encoding="utf-8").split("\n")
    comments = (line[2:].partition(": ") for line in lines if line.startswith("#"))
    attributes = {name: json.loads(value) for name, _, value in comments if name != "units"}
    names, *rows = csv.reader(line for line in lines if not line.startswith("#"))
    if missing := [name for name in COLUMNS if name not in names]:
        raise ValueError(f"it lacks the column {missing[0]}")
    if ragged := [number for number, row in enumerate(rows, 1) if len(row) != len(names)]:
        raise ValueError(f"row {ragged[0]} of its matrix does not have {len(names)} cells")
    count = round(len(rows) ** 0.5)
    if last or not rows or count**2 != len(rows):
        raise ValueError("its rows are not those of a square matrix")
    columns = {
        name: np.array(cells, dtype=str if name == "origin" else float).reshape(count, count)
        for name, cells in zip(names, zip(*rows, strict=True), strict=True)
    }
    radii = columns["radius2"][0]
    if (columns["radius2"] != radii).any() or (columns["radius1"].T != radii).any():
        raise ValueError("its rows are not in the order of a square matrix")
    return assembled(radii, columns["fall_speed2"][0], columns, attributes)
