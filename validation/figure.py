"""Draws the README's figure from a run of inputs/cloud.toml: python validation/figure.py runs/cloud docs/cloud.png"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import mizzle
from mizzle.figures import draw_profiles, draw_section
from mizzle.section import newest_section


def main(folder: Path, out: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw_section(left, newest_section(folder))
    draw_profiles(right, {"": mizzle.open(folder)}, "rdf", 1, "$g(r)$")
    right.legend(frameon=False)
    right.spines[["top", "right"]].set_visible(False)
    figure.savefig(out, dpi=100)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
