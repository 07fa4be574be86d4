"""Installs a wheel or a git URL in a fresh virtual environment, and uses it there as a new user would.

Usage: installed.py WHEEL_OR_URL
"""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

SETS = {"flow.grid": 16, "time.spin_up": "2 eddy", "time.equilibrate": 0, "time.measure": "6 eddy"}
SETS |= {"droplets.0.count": 500, "droplets.1.count": 500}

NOTEBOOK = f"""
import re, warnings, h5py, numpy, xarray, mizzle
warnings.simplefilter("ignore", mizzle.RunWarning)
with h5py.File("mine.h5", "w") as mine, h5py.File("runs/cloud/statistics.h5") as theirs:
    run = mizzle.run("cloud.toml", "runs/python", {SETS})
    mine["kernel"] = run.kernel
    assert theirs["pairs/collisions"][...].sum() == run.collisions.sum() > 0
names = ["kernel", "rdf_profile", "spectrum", "energy_series"]
xarray.testing.assert_equal(run[names], mizzle.open("runs/cloud")[names])
libraries = set(re.findall(r"/\\S*hdf5\\S*\\.so\\S*", open("/proc/self/maps").read()))
assert all("site-packages" in path for path in libraries), libraries
print("mizzle.run has the program's bits, beside h5py, with no HDF5 of the system")
"""


def main() -> None:
    given = sys.argv[1] if "://" in sys.argv[1] else Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as folder:
        venv.create(Path(folder, "venv"), with_pip=True)
        programs = Path(folder, "venv/bin")
        subprocess.run([programs / "pip", "install", "--quiet", given], cwd=folder, check=True)

        def call(*command: str) -> str:
            """With nothing on the PATH but the environment."""
            alone = {"PATH": os.fspath(programs), "HOME": folder}
            return subprocess.run(command, cwd=folder, env=alone, check=True, stdout=subprocess.PIPE, text=True).stdout

        print(call("mizzle", "--version"))
        Path(folder, "cloud.toml").write_text(call("mizzle", "example", "cloud"))
        print(call("mizzle", "run", "cloud.toml", *(f"--set={key}={value}" for key, value in SETS.items())))
        print(call("python", "-c", NOTEBOOK))
        print(call("python", "-m", "mizzle", "report", "runs/python"))
        print(call("python", "-m", "mizzle", "kernel", "--dissipation=400 cm^2/s^3", "--radii=10um:50um:5"))


if __name__ == "__main__":
    main()
