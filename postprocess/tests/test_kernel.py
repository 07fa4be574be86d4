import itertools
import json
import os
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import mizzle_says

import mizzle
from mizzle import ayala, kernel_files, kriging, shipped_table, still_air
from mizzle.__main__ import main

AIR = {"temperature": 283.15, "pressure": 8e4}
WIDE = np.array([1, 1.04, 2, 10, 20, 27, 30, 48, 50, 120, 490, 500]) * 1e-6

CASE = {
    "flow": {"grid": 16, "forcing": "stochastic"},
    "time": {"spin_up": "4 eddy", "equilibrate": "1 eddy", "measure": "8 eddy"},
    "droplets": [{"radius": "20 um", "count": 900}, {"radius": "40 um", "count": 300}],
}
BRIEF = {"time.spin_up": 0, "time.equilibrate": 0, "time.measure": "0.3 eddy"}


def moved(kernel):
    """Without Brownian motion, which runs lack."""
    return kernel.kernel - kernel.brownian_kernel


def command(monkeypatch, *words):
    monkeypatch.setattr(sys, "argv", ["mizzle", "kernel", *map(str, words)])
    return main()


@pytest.fixture(scope="module")
def wide():
    return mizzle.kernel(WIDE, dissipation=0.04, **AIR)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two seeds, of which the first has ghost twins."""
    folder = tmp_path_factory.mktemp("kernel")
    keys = [{"seed": 3, "statistics.ghost_twins": True}, {"seed": 4}]
    return [mizzle.run(CASE, folder / str(own["seed"]), own, threads=1) for own in keys]


def at(data, small, large):
    return data.sel(radius1=small, radius2=large)


def test_still_air_has_the_kernels_that_the_program_prints():
    kernel = mizzle.kernel(["30 um", 10e-6, "0.02 mm"], "10 degC", "800hPa", "0 cm^2/s^3")
    assert kernel.radius1.values.tolist() == [30e-6, 10e-6, 20e-6] and kernel.radius2.attrs["units"] == "m"
    flags = ["--radii=10um,20um,30um", "--set=air.temperature=283.15", "--set=air.pressure=8e4", "--json"]
    for pair in json.loads(mizzle_says("efficiency", *flags)):
        own = at(kernel, *pair["radii"])
        got = [own.gravitational_kernel, moved(own), own.efficiency, own.fall_speed1, own.fall_speed2]
        np.testing.assert_allclose(got, [pair["kernel"]] * 2 + [pair["efficiency"], *pair["fall_speeds"]], 1e-4)
        assert own.origin == "measured"
    assert (kernel.enhancement == 1).all() and not np.diag(moved(kernel)).any()
    assert (kernel.temperature, kernel.pressure, kernel.dissipation) == pytest.approx((283.15, 8e4, 0))


def test_the_smallest_droplets_coagulate_as_in_seinfeld_and_pandis():
    # 8kT/3μ times the slip correction of their table 9.3, which is 1.082 for a diameter of 2 um.
    kernel = mizzle.kernel([1e-6], 298.15, 101325, 0)
    assert kernel.kernel.item() == pytest.approx(8 * 1.380649e-23 * 298.15 / (3 * 1.84e-5) * 1.082, rel=0.01, abs=0)


def test_efficiencies_go_on_smoothly_where_brownian_motion_makes_the_program_withhold_them():
    radii = [np.array([0.9, 1]) * large for large in np.geomspace(1.2e-6, 2.6e-6, 6)]
    given = [mizzle.efficiency(pair).efficiency.item() for pair in radii]
    ours = [mizzle.kernel(pair, dissipation=0).efficiency.values[0, 1] for pair in radii]
    assert np.isnan(given[0]) and ours[-1] == pytest.approx(given[-1], rel=1e-4)
    slopes = np.diff(np.log(ours))
    assert np.abs(slopes / slopes[-1] - 1).max() < 0.5


def test_nearly_equal_drops_do_not_take_the_efficiency_that_a_wake_gives_without_bound():
    assert mizzle.efficiency([49.95e-6, 50e-6]).efficiency.item() > 100
    kernel = at(mizzle.kernel([49.95e-6, 50e-6], dissipation=0), 49.95e-6, 50e-6)
    # Hall's table ends at 4.
    assert 1 < kernel.efficiency < 5 and kernel.origin == "extrapolated" and kernel.kernel_error > 0.4 * kernel.kernel


def test_the_parameterisation_has_the_values_of_another_implementation():
    radii = np.array([[30, 30, 30, 60], [10, 25, 30, 30]]) * 1e-6
    speeds = 2 / 9 * 1000 * radii**2 / 1.7e-5 * 9.81
    air = types.SimpleNamespace(kinematic_viscosity=1.7e-5, density=1.0, gravity=9.81)
    got = ayala.geometric_kernel(radii.sum(axis=0), *speeds, air, 0.04, 72.41)
    np.testing.assert_allclose(1e6 * got, [6.053e-4, 4.759e-4, 1.950e-4, 9.865e-3], 1e-3)


def test_every_entry_is_finite_positive_and_symmetric(wide):
    for name in kernel_files.VARIABLES:
        assert np.array_equal(wide[name].values, wide[name].values.T)
        assert name == "origin" or np.isfinite(wide[name]).all()
    assert (moved(wide) > 0).all() and (wide.kernel_error > 0).all() and (wide.enhancement > 0.8).all()
    np.testing.assert_allclose(wide.kernel, wide.enhancement * mizzle.kernel(WIDE, dissipation=0, **AIR).kernel, 1e-12)


def test_each_entry_says_where_it_comes_from_and_errs_accordingly(wide):
    pairs = [(WIDE[4], WIDE[6]), (WIDE[5], WIDE[7]), (WIDE[2], WIDE[4]), (WIDE[6], WIDE[9])]
    assert [at(wide.origin, *pair) for pair in pairs] == ["measured", "interpolated", "extrapolated", "extrapolated"]
    relative = wide.kernel_error / wide.kernel
    assert at(relative, *pairs[2]) > 2 * at(relative, *pairs[0])

    def of_20_and_30(dissipation, **air):
        own = at(mizzle.kernel([20e-6, 30e-6], dissipation=dissipation, **air), 20e-6, 30e-6)
        return own.origin.item(), float(own.kernel_error / own.kernel), float(own.kernel)

    origins, errors, kernels = zip(*map(of_20_and_30, [0.002, 0.01, 0.02, 0.04, 0.16]), strict=True)
    assert origins == ("extrapolated", "measured", "interpolated", "measured", "extrapolated")
    assert errors[4] > 2 * errors[3] and list(kernels) == sorted(kernels)
    origin, error, _ = of_20_and_30(0.04, temperature=250, pressure=4e4)
    assert origin == "extrapolated" and error > 1.2 * errors[3]


@pytest.mark.parametrize("dissipation", [0.01, 0.04])
def test_the_shipped_kernels_are_given_back_with_their_errors(dissipation):
    table = pd.read_csv(shipped_table.PATH, comment="#").query("dissipation == @dissipation")
    radii = np.array([10, 15, 20, 25, 30, 40, 50]) / 1e6
    kernel = mizzle.kernel(radii, dissipation=dissipation)
    unlike = table.query("radius1 < radius2")
    assert list(zip(unlike.radius1, unlike.radius2, strict=True)) == list(itertools.combinations(radii, 2))
    assert ((unlike.kernel_error / unlike.kernel).round(5) <= 0.05).all()
    for row in table.query("kernel_error <= 0.5 * kernel").itertuples():
        own = at(kernel, row.radius1, row.radius2)
        np.testing.assert_allclose(moved(own), row.kernel, 1e-6)
        np.testing.assert_allclose(own.kernel_error, row.kernel_error, 0.02)
        assert own.origin == "measured"
    assert 40 < kernel.taylor_reynolds < 70 and "seed 1, grid 48" in kernel.runs


def test_it_tends_to_the_gravitational_kernel_in_weak_turbulence_and_for_large_drops(wide):
    weak = mizzle.kernel(WIDE, dissipation=1e-9, **AIR)
    are_apart = np.abs(np.log(weak.radius1 / weak.radius2)) > 0.01
    assert np.abs(weak.enhancement.where(are_apart) - 1).max() < 0.01
    assert (np.diag(moved(weak)) < 0.01 * np.diag(moved(wide))).all()
    assert np.abs(wide.enhancement.isel(radius1=-1, radius2=slice(3, -2)) - 1).max() < 0.02


@pytest.mark.parametrize("pair", [(20e-6, 30e-6), (30e-6, 30e-6), (28.5e-6, 30e-6), (25e-6, 50e-6)])
def test_it_is_continuous_at_measured_pairs_on_the_diagonal_and_where_efficiencies_are_held(pair):
    radii = sorted({pair[0] * (1 - 1e-6), pair[0], pair[0] * (1 + 1e-6), pair[1]})
    beside = mizzle.kernel(radii, dissipation=0.04 * (1 + 1e-5)).kernel.sel(radius2=pair[1], radius1=radii[:3])
    np.testing.assert_allclose(beside, at(mizzle.kernel(radii, dissipation=0.04).kernel, *pair).item(), 5e-3)


def test_the_errors_of_kriging_are_the_scatter_of_its_estimates():
    random, places = np.random.default_rng(1), np.array([[0, 0.3, 1, 2, 0.3, 0.4, 1.5, 4.0]]).T
    nodes, points, errors = places[:4], places[4:], np.array([0.1, 0.5, 0.2, 0.3])
    fields = random.multivariate_normal(np.zeros(8), kriging.correlation(places, places), 20_000).T
    values = fields[:4] + errors[:, None] * random.normal(size=(4, 20_000))
    covariances = kriging.correlation(nodes, nodes), kriging.correlation(points, nodes), np.ones(4)
    estimates, stated = kriging.kriged(values, errors, *covariances, kriging.nearness(points, nodes))
    np.testing.assert_allclose((estimates - fields[4:]).std(axis=1), stated, 0.02)
    np.testing.assert_allclose(estimates[0], values[1], atol=1e-12)


def test_a_run_gives_its_own_kernel_air_and_seed_and_not_that_of_its_ghosts(runs):
    theirs = runs[0].sel(population="main", radius1=20e-6, radius2=40e-6)
    kernel = mizzle.kernel([20e-6, 25e-6, 40e-6], runs=[runs[0].attrs["folder"]])
    own = at(kernel, 40e-6, 20e-6)
    np.testing.assert_allclose([moved(own), own.kernel_error], [theirs.kernel, theirs.kernel_error], 1e-5)
    assert own.origin == "measured" and at(kernel.origin, 20e-6, 25e-6) == "extrapolated"
    assert kernel.seeds == "3" and kernel.taylor_reynolds == runs[0].taylor_reynolds
    assert kernel.kinematic_viscosity == pytest.approx(1.7e-5) and runs[0].attrs["warnings"][:30] in kernel.warnings
    xr.testing.assert_identical(kernel, mizzle.kernel(kernel.radius1, runs=runs[0]))


def test_runs_at_one_dissipation_rate_are_pooled(runs):
    steady = [run.assign(dissipation=0.04, taylor_reynolds=15.0) for run in runs]
    each = [run.sel(population="main", radius1=20e-6, radius2=40e-6) for run in runs]
    kernel = mizzle.kernel([20e-6, 40e-6], runs=steady)
    own = at(kernel, 20e-6, 40e-6)
    assert min(one.kernel for one in each) < moved(own) < max(one.kernel for one in each)
    np.testing.assert_allclose(own.kernel_error, np.hypot(*(one.kernel_error for one in each)) / 2, 0.2)
    assert kernel.seeds == "3 4" and kernel.dissipation == 0.04


def test_joined_runs_are_taken_as_their_folders_are(runs):
    folders = [run.attrs["folder"] for run in runs]
    joined, listed = (
        mizzle.kernel([20e-6, 40e-6], dissipation=0.03, runs=own) for own in (mizzle.open(folders), folders)
    )
    xr.testing.assert_identical(joined, listed)


def test_a_pair_without_collisions_lowers_only_a_kernel_that_its_bound_contradicts(runs):
    def like_kernel(bound):
        run, is_like = runs[1].copy(deep=True), (runs[1].radius1 == 20e-6).values & (runs[1].radius2 == 20e-6).values
        run.kernel[is_like], run.collisions[is_like], run.kernel_upper_bound[is_like] = np.nan, 0, bound
        return mizzle.kernel([20e-6], runs=run).kernel.item()

    assert like_kernel(1e-6) == like_kernel(1e-7) > 2 * like_kernel(3e-14)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"interactions.model": "none", "collisions.outcome": "ghost"}, "collisions.outcome = ghost"),
        ({"interactions.model": "superposition"}, "interactions.model = superposition"),
        ({"populations.main.interactions.wake": False}, "interactions.wake = false"),
        ({"motion.drag": "stokes"}, "motion.drag = stokes"),
        ({"interactions.truncation": 10}, "truncation radius"),
        ({"collisions.outcome": "coalesce"}, "size bins"),
        ({"droplets.1.charge": "10 e"}, "has a charge"),
        ({"droplets.0.density": "0.9 g/cm^3"}, "another density"),
        ({"flow.forcing": "none", "flow.initial": "rest"}, "no steady turbulence"),
        ({"air.gravity": 0}, "no gravity"),
        ({"time.measure": 0, "time.spin_up": "0.1 eddy"}, "measured nothing"),
        ({"time.measure": "2 eddy"}, "no standard error"),
        ({"droplets.0.count": 2, "droplets.1.count": 2}, "no collision was counted"),
    ],
)
def test_an_unfit_run_is_refused_with_its_cause(tmp_path, keys, cause):
    mizzle.run(CASE, tmp_path / "run", BRIEF | keys, threads=1)
    with pytest.raises(mizzle.InputError, match=f"(?s){cause}.*help: "):
        mizzle.kernel([20e-6, 40e-6], runs=[tmp_path / "run"])


def test_a_force_from_python_makes_a_run_unfit():
    simulation = mizzle.Simulation(CASE, BRIEF, threads=1)
    simulation.add_force(lambda droplets: np.outer(droplets.mass, [0, 0, 5]))
    simulation.run()
    with pytest.raises(mizzle.InputError, match="had a force"):
        mizzle.kernel([20e-6], runs=simulation.results())


def test_runs_that_do_not_go_together_are_refused(runs):
    first, second = (run.assign(dissipation=0.04, taylor_reynolds=15.0) for run in runs)
    for others, cause in [
        ([first], "one sample"),
        ([second.assign(pressure=5e4)], "differ in their pressure"),
        ([second.assign(taylor_reynolds=60.0)], "Reynolds numbers of 15 and 60"),
        ([second.assign(dissipation=1e-4)], "no dissipation rate is given"),
        ([second[["kernel"]]], "lacks its case or its results"),
    ]:
        with pytest.raises(mizzle.InputError, match=cause):
            mizzle.kernel([20e-6], runs=[first, *others])


def test_a_withheld_kernel_is_left_out_with_a_warning(runs):
    run, is_like = runs[1].copy(deep=True), (runs[1].radius1 == 40e-6).values
    run.kernel[is_like], run.collisions[is_like], run.withheld[is_like] = np.nan, 50, "columns"
    with pytest.warns(mizzle.RunWarning) as caught:
        assert mizzle.kernel([40e-6], runs=run).origin.item() == "extrapolated"
    assert any("40 with 40 um is withheld: columns" in str(own.message) for own in caught)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"radii": [0.9e-6, 2e-6]}, "0.9 um is outside the kernel's range of 1 to 500 um"),
        ({"radii": "1um:0.6mm:4"}, "600 um is outside"),
        ({"radii": [10, 20]}, "a bare number is in m"),
        ({"radii": [np.nan]}, "outside"),
        ({"radii": ["20 kg"]}, "wrong unit"),
        ({"radii": [20e-6, "20 um"]}, "20 um twice"),
        ({"radii": []}, "0 radii"),
        ({"radii": 2e-5}, "no list"),
        ({"radii": "10um,,20um"}, "no radius"),
        ({"radii": "1um:500um"}, "FIRST:LAST:COUNT"),
        ({"radii": "1um:500um:100000000000"}, "give 1 to 1024"),
        ({"temperature": 10}, "^temperature = 10 means 10 K"),
        ({"pressure": 800}, "800 hPa"),
        ({"dissipation": 400}, "too far above"),
        ({"dissipation": -0.01}, "negative"),
        ({"dissipation": None}, "no dissipation rate is given"),
        ({"runs": []}, "no runs"),
        ({"threads": 0}, "out of range"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, cause):
    with pytest.raises(mizzle.InputError, match=cause):
        mizzle.kernel(**{"radii": [20e-6], "dissipation": 0.04} | changes)


def test_there_may_be_more_radii_than_the_program_takes_at_once(monkeypatch):
    monkeypatch.setattr(still_air, "efficiency_of", lambda air, small, large: (small / large, False))
    kernel = mizzle.kernel("1um:500um:64", dissipation=0)
    np.testing.assert_allclose(kernel.radius1, 1e-6 * 500 ** (np.arange(64) / 63), 1e-12)
    np.testing.assert_allclose(kernel.efficiency[:-1, -1], kernel.radius1[:-1] / 500e-6, 1e-12)


@pytest.mark.parametrize("name", ["kernel.nc", "kernel.csv"])
def test_a_file_gives_the_kernel_back_to_the_last_bit(wide, tmp_path, name):
    mizzle.save_kernel(wide.isel(radius1=[1], radius2=[1]), tmp_path / name)
    mizzle.save_kernel(wide, tmp_path / name)
    xr.testing.assert_identical(mizzle.open_kernel(tmp_path / name), wide)
    if name.endswith(".nc"):
        plain = xr.load_dataset(tmp_path / name).kernel
    else:
        plain = pd.read_csv(tmp_path / name, comment="#").pivot(index="radius1", columns="radius2", values="kernel")
    np.testing.assert_allclose(plain, wide.kernel, 1e-12)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-300])
    with pytest.raises(mizzle.RunError):
        mizzle.open_kernel(tmp_path / name)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [(",efficiency,", ",E,", "lacks the column efficiency"), (",interpolated", "", "row 2 .* 11 cells")],
)
def test_damage_to_a_csv_file_is_named(tmp_path, old, new, words):
    whole = (Path(__file__).parents[2] / "tests/samples/kernel.csv").read_text()
    (tmp_path / "kernel.csv").write_text(whole.replace(old, new))
    with pytest.raises(mizzle.RunError, match=words):
        mizzle.open_kernel(tmp_path / "kernel.csv")


def test_a_failed_write_leaves_the_earlier_file(wide, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    mizzle.save_kernel(wide, tmp_path / "kernel.nc")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(mizzle.RunError, match="No space left"):
        mizzle.save_kernel(wide.isel(radius1=[0], radius2=[0]), tmp_path / "kernel.nc")
    assert os.listdir(tmp_path) == ["kernel.nc"] and mizzle.open_kernel(tmp_path / "kernel.nc").identical(wide)


def test_the_command_overwrites_nothing_but_a_kernel(tmp_path, monkeypatch, capsys):
    (tmp_path / "probe.csv").write_text("radius,concentration\n")
    xr.Dataset({"kernel": 1.0}).to_netcdf(tmp_path / "mine.nc", engine="h5netcdf")
    (tmp_path / "folder.nc").mkdir()
    before = {own: own.read_bytes() for own in tmp_path.iterdir() if own.is_file()}
    for name in ["probe.csv", "mine.nc", "folder.nc", "kernel.txt", "nowhere/kernel.nc"]:
        assert command(monkeypatch, "--dissipation", 0, "--radii", "10um", "--out", tmp_path / name) == 2
        assert name in capsys.readouterr().err
    assert before == {own: own.read_bytes() for own in tmp_path.iterdir() if own.is_file()}


def test_the_command_takes_runs(runs, tmp_path, monkeypatch):
    out = tmp_path / "kernel.csv"
    assert command(monkeypatch, "--runs", runs[0].attrs["folder"], "--radii", "20um,40um", "--out", out) == 0
    xr.testing.assert_identical(mizzle.open_kernel(out), mizzle.kernel([20e-6, 40e-6], runs=runs[0]))


def test_the_command_writes_what_the_function_gives(tmp_path):
    words = [
        "--temperature",
        "-10degC",
        "--pressure",
        "800hPa",
        "--dissipation",
        "200 cm^2/s^3",
        "--radii",
        "10um:40um:3",
    ]
    subprocess.run([sys.executable, "-m", "mizzle", "kernel", *words], cwd=tmp_path, check=True, capture_output=True)
    written, expected = mizzle.open_kernel(tmp_path / "kernel.nc"), mizzle.kernel([1e-5, 2e-5, 4e-5], 263.15, 8e4, 0.02)
    np.testing.assert_allclose(written.kernel, expected.kernel, 1e-4)
    assert written.attrs == expected.attrs
