import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import integrate, special, stats

import mizzle
from mizzle.collection import from_histogram

pytestmark = pytest.mark.filterwarnings("error::mizzle.errors.RunWarning", "error::RuntimeWarning")

WATER = 1e-3
B = 1.5
"""Golovin's constant, in m³/(kg s)."""


def mass(radius):
    return 4000 / 3 * np.pi * np.asarray(radius) ** 3


def golovin(first, second):
    return B * (mass(first) + mass(second))


def constant(first, second):
    return 1e-10 + 0 * (first + second)


def gravitational(first, second):
    """Zero for equal sizes and as steep as a real one, with an efficiency that goes by the Stokes number."""
    speed = abs(np.subtract(*(1.2e8 * own**2 / np.hypot(1, own / 70e-6) for own in (first, second))))
    stokes = 1.2e7 * np.minimum(first, second) ** 2 * speed / np.maximum(first, second)
    return np.pi * (first + second) ** 2 * speed * (stokes / (1 + stokes)) ** 2


def matrix(law, radii=64):
    radii = np.geomspace(1e-6, 500e-6, radii) if np.isscalar(radii) else np.asarray(radii)
    return xr.DataArray(law(radii[:, None], radii[None, :]), {"radius1": radii, "radius2": radii})


def exponential(kernel, radius=10e-6):
    """1 g/m³, exponentially distributed in mass."""
    edges = np.geomspace(1e-6, 4 * radius, 1000)
    amounts = -WATER / mass(radius) * np.diff(np.exp(-((edges / radius) ** 3)))
    return from_histogram(kernel, amounts, radius_edges=edges)


def moment(number, order):
    return (number.values * mass(number.radius) ** order).sum(axis=-1)


def golovin_water_above(radius, time):
    """The share, in Golovin's (1963) solution for `exponential`."""
    tau = -np.expm1(-B * WATER * time)

    def density(x):
        return (1 - tau) / tau**0.5 * special.ive(1, 2 * x * tau**0.5) * np.exp(-((1 - tau**0.5) ** 2) * x)

    return 1 - integrate.quad(density, 0, (radius / 10e-6) ** 3, limit=200)[0]


@pytest.mark.parametrize(("count", "tolerance"), [(64, 0.005), (32, 0.02)])
def test_golovins_number_falls_sixfold_while_his_second_moment_rises_36_fold(count, tolerance):
    kernel = matrix(golovin, count)
    sizes = mizzle.collect(kernel, exponential(kernel), [np.log(6) / (B * WATER)]).isel(time=0)
    assert moment(sizes.number, 0) == pytest.approx(WATER / mass(10e-6) / 6, rel=0.002)
    assert moment(sizes.number, 2) == pytest.approx(36 * 2 * WATER * mass(10e-6), rel=tolerance, abs=0)
    sixth_powers = 36 * 2 * WATER / mass(10e-6) * 0.02**6
    assert sizes.reflectivity == pytest.approx(10 * np.log10(sixth_powers), abs=5 * tolerance)


@pytest.mark.parametrize(("radius", "share"), [(40e-6, 0.1), (25e-6, 0.5), (100e-6, 0.001)])
def test_the_time_to_rain_is_when_golovins_solution_has_that_share_above_that_radius(radius, share):
    kernel = matrix(golovin)
    sizes = mizzle.collect(kernel, exponential(kernel), [1300], rain_radius=radius, rain_share=share)
    time = float(sizes.rain_time)
    assert golovin_water_above(radius, 0.995 * time) < share < golovin_water_above(radius, 1.005 * time)
    assert sizes.rain_share == pytest.approx(golovin_water_above(radius, 1300), rel=0.02)


def test_a_constant_kernel_makes_smoluchowskis_multiples_of_one_size():
    kernel = matrix(constant, 10e-6 * np.cbrt(np.arange(1, 61)))
    sizes = mizzle.collect(kernel, 1e8 * np.eye(60)[0], [100, 400])
    for time, number in zip(sizes.time.values, sizes.number.values, strict=True):
        tau = 1e-10 * 1e8 * time / 2
        assert number == pytest.approx(1e8 * tau ** np.arange(60) / (1 + tau) ** np.arange(2, 62), rel=1e-3, abs=100)


def test_rare_collectors_gain_a_poisson_number_of_droplets_and_spread_no_more_than_that():
    # A droplet adds a small part of an interval of the grid, which is where sharing alone broadens the most.
    radii = np.geomspace(5e-6, 100e-6, 121)
    kernel = matrix(lambda first, second: 1e-9 * (np.maximum(first, second) > 12e-6) + 0 * first, radii)
    edges = np.linspace(20e-6, 60e-6, 200)
    collectors = from_histogram(kernel, np.diff(stats.norm(40e-6, 4e-6).cdf(edges)), radius_edges=edges)
    sizes = mizzle.collect(kernel, collectors + 1e8 * np.eye(121)[0], [0, 3000])
    large = sizes.number.sel(radius=slice(12e-6, None))
    means = moment(large, 1) / moment(large, 0)
    variances, gained = moment(large, 2) / moment(large, 0) - means**2, 1e-9 * 1e8 * 3000
    assert means[1] == pytest.approx(means[0] + gained * mass(radii[0]), rel=1e-3, abs=0)
    assert variances[1] == pytest.approx(variances[0] + gained * mass(radii[0]) ** 2, rel=0.03, abs=0)


def test_a_kernel_with_a_valley_at_equal_sizes_gives_nearly_one_time_to_rain_on_any_grid():
    kernels = [matrix(gravitational, count) for count in (256, 64, 32)]
    fine, usual, coarse = (float(mizzle.collect(own, exponential(own), 1200).rain_time) for own in kernels)
    assert usual == pytest.approx(fine, rel=0.01) and coarse == pytest.approx(fine, rel=0.03)


@pytest.mark.parametrize("seed", range(20))
def test_any_kernel_keeps_the_water_and_no_number_is_negative(seed):
    random = np.random.default_rng(seed)
    count = random.integers(2, 30)
    radii = np.sort(10e-6 * 8 ** random.random(count))
    radii = np.insert(radii, 1, radii[0] * (1 + 10.0 ** random.integers(-12, -4)))
    half = np.tril(10 ** random.uniform(-14, -9, (count + 1,) * 2) * (random.random((count + 1,) * 2) < 0.7))
    number = 10 ** random.uniform(0, 8, count + 1) * (random.random(count + 1) < 0.5) + 1e7 * np.eye(count + 1)[0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mizzle.RunWarning)
        sizes = mizzle.collect(matrix(lambda *_: half + half.T, radii), number, np.sort(random.uniform(0, 1000, 5)))
    assert sizes.number.min() >= 0
    for water in (moment(sizes.number, 1), sizes.water.values):
        assert water == pytest.approx(number @ mass(radii), rel=1e-13, abs=0)
    assert moment(sizes.number, 0) == pytest.approx(sizes.concentration.values, rel=1e-12)
    assert (np.diff(sizes.concentration, prepend=number.sum()) <= 1e-12 * number.sum()).all()


def test_the_results_do_not_depend_on_which_times_are_asked_for():
    kernel = matrix(gravitational)
    number = exponential(kernel)
    many, one = (mizzle.collect(kernel, number, times) for times in (np.arange(0, 1300, 50), [1100]))
    assert many.number.sel(time=0).values == pytest.approx(number.values, rel=1e-12)
    assert (many.number.sel(time=1100) == one.number[0]).all() and many.rain_time == one.rain_time
    assert np.isnan(mizzle.collect(kernel, number, float(one.rain_time) - 0.01).rain_time)
    assert mizzle.collect(kernel, number, one.rain_time).rain_share == pytest.approx(0.1, rel=1e-5)


def test_nothing_changes_without_collisions_or_without_time_and_rain_that_is_there_has_come_at_0():
    kernel = matrix(golovin)
    number = exponential(kernel, 40e-6)
    for sizes in (mizzle.collect(0 * kernel, number, 1e6), mizzle.collect(kernel, number, 0)):
        assert sizes.number[0].values == pytest.approx(number.values, rel=1e-12) and sizes.rain_time == 0


def test_water_that_outgrows_the_radii_stays_at_the_largest_and_the_warning_says_from_when():
    kernel = matrix(golovin, np.geomspace(1e-6, 100e-6, 48))
    with pytest.warns(mizzle.RunWarning, match="largest radius, 100 um") as caught:
        sizes = mizzle.collect(kernel, exponential(kernel), [0, 1e9])
    assert sizes.number[1, -1] * mass(100e-6) == pytest.approx(float(sizes.water[0]), rel=1e-12, abs=0)
    assert golovin_water_above(100e-6, float(str(caught[0].message).split()[1])) == pytest.approx(0.01, rel=0.15)
    assert caught[0].filename == __file__


def test_a_kernel_from_netcdf_gives_the_same_and_the_result_can_be_written_with_its_units(tmp_path):
    kernel = matrix(gravitational, 32).assign_attrs(units="m3 s-1")
    kernel.to_dataset(name="kernel").to_netcdf(tmp_path / "kernel.nc", engine="h5netcdf")
    sizes = mizzle.collect(xr.load_dataset(tmp_path / "kernel.nc"), exponential(kernel), [0, 600])
    sizes.to_netcdf(tmp_path / "sizes.nc", engine="h5netcdf")
    assert xr.load_dataset(tmp_path / "sizes.nc").identical(mizzle.collect(kernel, exponential(kernel), [0, 600]))
    assert all(own.attrs["units"] for own in sizes.variables.values())
    assert np.trapezoid(sizes.water_spectrum, np.log(sizes.radius)) == pytest.approx(WATER, rel=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_a_histogram_keeps_its_number_and_its_water_on_any_radii(seed):
    random = np.random.default_rng(seed)
    kernel = matrix(constant, np.sort([1e-6, 50e-6, *random.uniform(1e-6, 50e-6, random.integers(40))]))
    edges = np.array([0, *np.sort(random.uniform(1e-6, 50e-6, 12)), 1e-3])
    amounts = np.array([0, 1e6, *(random.uniform(0, 1e8, 10) * (random.random(10) < 0.7)), 0])
    number = from_histogram(kernel, amounts, diameter_edges=2 * edges)
    water = 1000 / 3 * np.pi * amounts @ (np.diff(edges**4) / np.diff(edges))
    assert number.min() >= 0 and moment(number, 0) == pytest.approx(amounts.sum(), rel=1e-13)
    assert moment(number, 1) == pytest.approx(water, rel=1e-12, abs=0)


KERNEL = matrix(golovin, 8)
NUMBER = 1e8 * np.eye(8)[2]


def changed(array, place, value):
    array = array.copy()
    array[place] = value
    return array


def relabelled(radii):
    return KERNEL.assign_coords(radius1=np.array(radii), radius2=np.array(radii))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"kernel": KERNEL.values}, "not a matrix over"),
        ({"kernel": KERNEL.to_dataset(name="efficiency")}, "not a matrix over"),
        ({"kernel": KERNEL.drop_vars("radius1")}, "not a matrix over"),
        ({"kernel": KERNEL[:, 1:]}, "radius1 and radius2 differ"),
        ({"kernel": KERNEL[::-1, ::-1]}, "radius1 must rise"),
        ({"kernel": relabelled(1e6 * KERNEL.radius1)}, "in metres"),
        ({"kernel": relabelled(np.linspace(0, 1e-4, 8))}, "smallest radius is 0"),
        ({"kernel": changed(KERNEL, (1, 1), np.nan)}, r"kernel\[1, 1\] is nan"),
        ({"kernel": changed(KERNEL, (1, 1), -1e-12)}, r"kernel\[1, 1\] is -1e-12"),
        ({"kernel": changed(KERNEL, (0, 7), 0)}, "not symmetric: it is 0 m.3/s for 1 with 500 um"),
        ({"kernel": KERNEL.assign_attrs(units="cm^3/s")}, "kernel is in cm"),
        ({"number": NUMBER[1:]}, r"8 radii, but number has the shape \(7,\)"),
        ({"number": changed(NUMBER, 3, -1)}, r"number\[3\] is -1"),
        ({"number": changed(NUMBER, 3, np.inf)}, r"number\[3\] is inf"),
        ({"number": np.ma.masked_greater(NUMBER, 1)}, r"number\[2\] is masked"),
        ({"number": ["100 cm^-3"] * 8}, "not an array of numbers"),
        ({"number": 0 * NUMBER}, "no droplets"),
        ({"number": 1e8 * NUMBER}, "width of each bin"),
        ({"number": xr.DataArray(NUMBER, {"radius": 2 * KERNEL.radius1.values})}, "other radii"),
        ({"times": [0, 20, 10]}, r"times\[2\] is 10 after 20"),
        ({"times": -1}, "times is -1"),
        ({"times": []}, "list of seconds"),
        ({"times": np.array([20], "timedelta64[m]")}, "plain numbers in s"),
        ({"rain_share": 10}, "fraction"),
        ({"rain_radius": 40}, "in metres"),
    ],
)
def test_bad_input_is_refused_with_its_cause(given, cause):
    with pytest.raises(mizzle.InputError, match=cause):
        mizzle.collect(**{"kernel": KERNEL, "number": NUMBER, "times": [0, 10]} | given)


@pytest.mark.parametrize(
    ("kernel", "number", "cure"),
    [(1, 1e-6, "per cm.3, multiply"), (1, 1e4, "width of each bin"), (1e6, 1, "divide it by 1e6")],
)
def test_input_that_seems_to_be_in_other_units_gets_a_warning(kernel, number, cure):
    with pytest.warns(mizzle.RunWarning, match=cure) as caught:
        mizzle.collect(kernel * KERNEL, number * NUMBER, 0)
    assert caught[0].filename == __file__


def test_a_run_that_would_not_end_is_stopped():
    # Drops of the second size are slow to form, and then collect at once.
    rates = np.array([[1e-20, 1e-6, 0], [1e-6, 0, 0], [0, 0, 0]])
    with pytest.raises(mizzle.RunError, match="more than a million steps"):
        mizzle.collect(matrix(lambda *_: rates, [100e-6, 126e-6, 130e-6]), [1e6, 0, 0], 1e9)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "either radius_edges or diameter_edges"),
        ({"radius_edges": [5e-6, 6e-6, 7e-6], "diameter_edges": [5e-6, 6e-6, 7e-6]}, "either"),
        ({"radius_edges": [5e-6, 6e-6]}, "2 edges make 1 bins"),
        ({"radius_edges": [5e-6, 7e-6, 6e-6]}, "radius_edges must rise"),
        ({"diameter_edges": [10, 14, 18]}, "in metres"),
        ({"diameter_edges": [1e-6, 3e-6, 5e-6]}, "from 0.5 to 1.5 um holds droplets"),
    ],
)
def test_a_bad_histogram_is_refused_with_its_cause(given, cause):
    with pytest.raises(mizzle.InputError, match=cause):
        from_histogram(KERNEL, [1e7, 1e7], **given)
