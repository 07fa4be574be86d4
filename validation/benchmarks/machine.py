"""What one core can do at most, to hold the stages of a step against."""

import os
import shlex
from pathlib import Path

from program import Failure, output_of

from .bench import Bench, one_core
from .peers import Missing
from .rows import Rows


def machine(bench: Bench) -> Rows:
    source, program = Path(__file__).with_name("machine.c"), bench.scratch / "machine"
    try:
        output_of(*shlex.split(os.environ.get("CC", "cc")), "-O3", "-march=native", source, "-o", program)
    except (Failure, OSError) as cause:
        raise Missing(f"machine.c cannot be built: {cause}", "set CC to GCC or Clang") from cause
    with one_core():
        bandwidth, peak = output_of(program).split()
    yield f"one core moves {bandwidth} GB/s to and from memory, and does {peak} GFLOP/s at most"
