"""Draws the default efficiencies beside published ones: python validation/efficiency_figure.py MIZZLE docs/efficiencies.png

docs/near-field.md names the sources of published_efficiencies.csv, whose radii are in µm.
"""

import csv
import json
import sys
from pathlib import Path

from literature import PAPER
from matplotlib.figure import Figure
from near_field import SEA_LEVEL
from program import Program

MARKERS = {"Hall (1980)": "o", "Davis (1972)": "s", "Pinsky et al. (2001)": "^", "Vohl et al. (2007)": "D"}
RATIOS = [step / 40 for step in range(4, 37)]


def main(mizzle: Program, out: Path) -> None:
    with Path(__file__).with_name("published_efficiencies.csv").open() as table:
        published = list(csv.DictReader(table))
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    for axes, collector in zip(figure.subplots(1, 4, sharey=True), [10, 20, 30, 60], strict=True):
        for label, sets, style in [("Default", [], "k-"), ("Stokes superposition", PAPER, "k:")]:
            flags = ["--json", *(f"--set={key}" for key in SEA_LEVEL + sets)]
            calls = (
                mizzle.call("efficiency", f"--radii={ratio * collector}um,{collector}um", *flags) for ratio in RATIOS
            )
            axes.semilogy(RATIOS, [json.loads(call)[0]["efficiency"] for call in calls], style, label=label)
        for index, (source, marker) in enumerate(MARKERS.items()):
            rows = [row for row in published if (row["source"], int(row["collector"])) == (source, collector)]
            points = [float(row["collected"]) / collector for row in rows], [float(row["efficiency"]) for row in rows]
            axes.plot(*points, marker, color=f"C{index}", fillstyle="none", label=source)
        axes.set(title=f"Collector of {collector} µm", xlabel="Ratio of the radii", xlim=(0, 1), ylim=(1e-3, 2))
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("Collision efficiency")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, columnspacing=1, frameon=False
    )
    figure.savefig(out, dpi=100)


if __name__ == "__main__":
    main(Program(sys.argv[1]), Path(sys.argv[2]))
