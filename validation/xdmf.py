"""Reads snapshots with VTK's XDMF reader, as ParaView does, and holds them to the ABC flow.

Usage: xdmf.py MIZZLE
"""

import importlib
import sys
from typing import Any

from program import Program

CASE = """
air = { kinematic_viscosity = 0.01, gravity = 0 }
flow = { grid = 12, box = 2, forcing = "none", initial = "abc", speed = 0.5, scheme = "rk4" }
droplets = [{ radius = "20 um", count = 30 }, { radius = "40 um", count = 20, population = "other" }]
motion.drag = "stokes"
interactions.model = "superposition"
time = { step = 0.01, measure = 0.04 }
output = { snapshot_every = "2 steps", snapshot_fields = ["velocity", "vorticity", "droplets"] }
"""


def main() -> int:
    np, xdmf, support = map(
        importlib.import_module, ["numpy", "vtkmodules.vtkIOXdmf2", "vtkmodules.util.numpy_support"]
    )

    def array(block: Any, name: str) -> Any:
        return support.vtk_to_numpy(block.GetPointData().GetArray(name))

    def exact(block: Any, time: float) -> Any:
        x, y, z = np.pi * np.array([block.GetPoint(i) for i in range(block.GetNumberOfPoints())]).T
        shape = np.column_stack([np.sin(z) + np.cos(y), np.sin(x) + np.cos(z), np.sin(y) + np.cos(x)])
        return 0.5 * np.exp(-0.01 * np.pi**2 * time) * shape

    missed = 0
    for precision, tolerance in [("double", 1e-12), ("single", 1e-6)]:
        with Program(sys.argv[1]).finished(CASE, f"output.snapshot_precision={precision}") as folder:
            reader = xdmf.vtkXdmfReader()
            reader.SetFileName(str(folder / "snapshots/index.xdmf"))
            reader.UpdateInformation()
            times = reader.GetOutputInformation(0).Get(reader.GetExecutive().TIME_STEPS())
            for time in times:
                reader.UpdateTimeStep(time)
                air, droplets = (reader.GetOutputDataObject(0).GetBlock(index) for index in (0, 1))
                errors = [
                    np.abs(array(air, name) / factor - exact(air, time)).max()
                    for name, factor in [("velocity", 1), ("vorticity", np.pi)]
                ]
                # The droplets lag the air by their response time.
                lag = np.abs(array(droplets, "velocity") - exact(droplets, time)).max()
                holds = max(errors) < tolerance and lag < 1e-3 and np.allclose(times, [0, 0.02, 0.04])
                holds &= list(array(droplets, "id")) == list(range(50)) and array(droplets, "population").sum() == 20
                print(
                    f"{'ok  ' if holds else 'MISS'} {precision}, t = {time:g}: fields within {max(errors):.0e}, droplets within {lag:.0e}"
                )
                missed += not holds
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
