import errno
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from conftest import CLOUD, NAME, mizzle_says, run_case

import mizzle
from mizzle.section import newest_section


def test_the_arrays_are_the_programs_own_results_and_survive_netcdf(cloud, tmp_path):
    run, stats = mizzle.open(cloud), json.loads(mizzle_says("stats", cloud, "--json"))
    unlike = stats["pairs"][1]
    for name in ["kernel", "rdf", "efficiency", "efficiency_enhancement"]:
        assert [run[name][1], run[f"{name}_error"][1]] == [unlike[name]["value"], unlike[name]["error"]]
    shells = [shell["value"] if shell else np.nan for shell in unlike["profile"]["rdf"]]
    assert np.array_equal(run.rdf_profile[1], shells, equal_nan=True) and np.isfinite(shells).sum() > 6
    assert run.dissipation == stats["flow"]["dissipation"]["value"] and np.isnan(run.efficiency[4])
    assert (run.radial_velocity_density[1] * (run.velocity_upper - run.velocity_lower)).sum() == pytest.approx(1)
    assert run.population[0] == NAME == run.solver_population[0] and run.step[-1] == run.attrs["steps"]
    assert all("units" in array.attrs for array in run.variables.values() if array.dtype == float)
    run.to_netcdf(tmp_path / "run.nc", engine="h5netcdf")
    xr.testing.assert_identical(mizzle.open(tmp_path / "run.nc"), run)


def test_an_unfinished_run_without_droplets_opens_with_a_warning(tmp_path):
    folder = run_case(tmp_path, CLOUD.split("statistics")[0], "--stop-after=3", status=75)
    with (folder / "flow.csv").open("a") as series:
        series.write("10,0.0")
    with pytest.warns(mizzle.RunWarning, match="has not finished"):
        run = mizzle.open(folder)
    assert run.sizes["pair"] == 0 and list(run.step) == [0] and np.isnan(run.dissipation)
    run.to_netcdf(tmp_path / "run.nc", engine="h5netcdf")


@pytest.mark.parametrize(
    ("file", "change", "words"),
    [
        ("statistics.h5", lambda data: data[: len(data) // 2], "statistics.h5 is damaged"),
        ("statistics.h5", lambda data: data.replace(b'"collisions":', b'"collisionz":'), "statistics.h5 is damaged"),
        ("flow.csv", lambda data: data.replace(b"\n10,", b"\nten,"), "flow.csv:3 is damaged"),
        ("flow.csv", lambda data: data.replace(b"time", b"when"), "the column 'time' is missing"),
    ],
)
def test_damage_is_named_with_its_cure(cloud, tmp_path, file, change, words):
    path = shutil.copytree(cloud, tmp_path / "copy") / file
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(mizzle.RunError, match=f"(?s){words}.*help: "):
        mizzle.open(path.parent)


def named_run(folder, names):
    tables = "".join(f'[[droplets]]\nradius = "20 um"\ncount = 20\npopulation = "{name}"\n' for name in names)
    case = 'flow.grid = 8\ntime = { spin_up = 0, equilibrate = 0, measure = "2 ms" }\ncollisions.outcome = "coalesce"\n'
    return run_case(folder, case + 'statistics.size_bins = { min = "10 um", max = "40 um", count = 2 }\n' + tables)


def test_every_name_comes_back_from_the_csv_files_as_it_was_given(tmp_path):
    names = ["=a", "'=a", "''=a", " '-a", "'a", "NA", "007", "#a", "a,b"]
    run = mizzle.open(named_run(tmp_path, names))
    assert list(run.solver_population.values) == names and (run.size_number[0].sum() == 20 * len(names))


def test_a_name_that_format_1_left_unescaped_comes_back_too(tmp_path):
    folder = named_run(tmp_path, ["'=a"])
    for path in (folder / "solver.csv", folder / "sizes.csv"):
        path.write_text(path.read_text().replace("''=a", "'=a"))
    assert list(mizzle.open(folder).solver_population.values) == ["'=a"]


@pytest.mark.filterwarnings("ignore:.*has not finished")
def test_a_run_of_format_1_withholds_what_the_program_now_does():
    folder = Path(__file__).parents[2] / "tests/formats/1-twins"
    run, pairs = mizzle.open(folder), json.loads(mizzle_says("stats", folder, "--json"))["pairs"]
    assert run.withheld[0] == "no collision was counted" and "format 1" in run.withheld[2].item()
    for name in ["kernel", "rdf", "efficiency", "geometric_kernel"]:
        expected = [pair[name]["value"] if pair[name] else np.nan for pair in pairs]
        np.testing.assert_allclose(run[name], expected, rtol=1e-10)


def test_comments_and_an_editors_line_endings_change_no_number(cloud, tmp_path):
    path = shutil.copytree(cloud, tmp_path / "copy") / "flow.csv"
    text = "\ufeff# mine\n" + path.read_text().replace("\n10,", "\n\n# spun up\n10,").rstrip()
    path.write_bytes(text.replace("\n", "\r\n").encode())
    xr.testing.assert_equal(mizzle.open(path.parent), mizzle.open(cloud))


def test_a_run_opens_while_the_user_has_its_files_open(cloud):
    with h5py.File(cloud / "statistics.h5"), h5py.File(max((cloud / "checkpoints").iterdir())):
        assert mizzle.open(cloud).attrs["complete"] and newest_section(cloud).time > 0


def test_no_lock_is_taken_whatever_the_environment_asks(cloud):
    script = "import fcntl, sys, mizzle; held = open(sys.argv[1] + '/statistics.h5'); "
    script += "fcntl.flock(held, fcntl.LOCK_EX); mizzle.open(sys.argv[1])"
    subprocess.run(
        [sys.executable, "-c", script, cloud], env={**os.environ, "HDF5_USE_FILE_LOCKING": "TRUE"}, check=True
    )


def test_a_failed_read_is_not_called_damage(cloud, monkeypatch):
    class Failing(io.FileIO):
        def readinto(self, buffer):
            if self.tell() > 0:
                raise OSError(errno.EIO, os.strerror(errno.EIO))
            return super().readinto(buffer)

    monkeypatch.setattr(Path, "open", lambda path, mode: Failing(path))
    for read in (mizzle.open, newest_section):
        with pytest.raises(mizzle.RunError, match=r"cannot read .*h5: Input/output error"):
            read(cloud)


def test_the_slice_is_the_vorticity_of_the_abc_flow(tmp_path):
    case = 'flow = { grid = 8, box = 2, forcing = "none", initial = "abc", speed = 3 }\ntime.measure = 0'
    vorticity = newest_section(run_case(tmp_path, case)).vorticity
    angles = np.linspace(0, 2 * np.pi, len(vorticity), endpoint=False)
    # ω = k u, and v = U (sin kx + cos kz).
    assert np.allclose(vorticity, np.pi * 3 * (np.sin(angles) + np.cos(angles)[:, None]), rtol=0, atol=1e-12)


def test_the_sizes_over_time_keep_their_water_and_lose_a_droplet_for_each_collision(rain, tmp_path):
    run = mizzle.open(rain)
    own = run.isel(size_class=(run.class_population == "main").values)
    water, number = own.size_mass.sum("size_class") / run.box**3, own.size_number.sum("size_class")
    assert run.sizes["size_time"] > 3 and np.allclose(water, 0.03, rtol=2e-3) and np.ptp(water.values) < 1e-14
    assert number[0] - number[-1] == run.collisions[run.population == "main"].sum() > 10
    assert (own.size_number[0] == own["count"]).all() and np.isnan(run.size_number[1, -1])
    run.to_netcdf(tmp_path / "run.nc", engine="h5netcdf")


def test_a_parcel_has_its_series_and_they_end_at_its_summary(slab, tmp_path):
    run = mizzle.open(slab)
    water = run.parcel_vapour + run.parcel_liquid
    assert water.sizes["parcel_time"] > 20 and water.values == pytest.approx(float(water[0]), rel=1e-11)
    assert run.parcel_temperature[-1] == run.end_temperature < run.parcel_temperature[0] == pytest.approx(283.15)
    main = run.sel(growing="main")
    for name in ["water", "concentration", "reflectivity", "radius_std"]:
        assert list(main[f"growth_{name}"][[0, -1]]) == [main[f"start_{name}"], main[f"end_{name}"]]
    assert list(run.scalar) == ["a dye", "temperature", "vapour"]
    vapour = run.sel(scalar="vapour").scalar_variance_series.dropna("scalar_time")
    assert vapour[-1] < 0.01 * vapour.max() and (run.scalar_spectrum.sum("scalar_wavenumber") > 0).all()
    run.to_netcdf(tmp_path / "run.nc", engine="h5netcdf")


def test_the_air_has_the_density_of_the_gas_law_and_sutherlands_viscosity(tmp_path):
    case = (
        'flow.grid = 8\nair = { temperature = "20 degC", pressure = "1000 hPa" }\ntime = { spin_up = 0, measure = 0 }'
    )
    run = mizzle.open(run_case(tmp_path, case))
    assert [run.temperature, run.pressure, run.gravity] == pytest.approx([293.15, 1e5, 9.8], rel=1e-12)
    assert run.air_density == pytest.approx(1e5 / (287.05 * 293.15), rel=1e-4)
    # In the form of Kim, Mulholland, Kukuck and Pui (2005), which docs/near-field.md names.
    sutherland = 1.83245e-5 * (293.15 / 296.15) ** 1.5 * (296.15 + 110.4) / (293.15 + 110.4)
    assert run.dynamic_viscosity == pytest.approx(sutherland, rel=1e-12, abs=0)
    assert run.kinematic_viscosity == pytest.approx(float(run.dynamic_viscosity / run.air_density), rel=1e-12)
