import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
# That one needs PySDM, and scripts/pysdm runs it.
SCRIPTS = sorted(set(EXAMPLES.glob("*.py")) - {EXAMPLES / "super_droplets.py"})


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_an_example_runs_shortened_and_fills_its_figure(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script), "--quick"])
    runpy.run_path(str(script), run_name="__main__")
    panels = plt.gcf().axes
    plt.close("all")
    assert (tmp_path / f"{script.stem}.png").exists() and panels and all(ax.has_data() for ax in panels)
