"""What one large drop adds to the step of a cloud of small ones."""

from .bench import Bench, step_seconds, total
from .parallel import on_two_ranks
from .rows import AtMost, Rows, by_stage


def drop(bench: Bench) -> Rows:
    """Both clouds take the same fixed step. In still air there is no flow whose cost would hide the droplets'."""
    count, grid = (5_000, 32) if bench.small else (200_000, 128)
    case = f"""
flow.box = {0.01 * (count / 100) ** (1 / 3)}
droplets = [{{ radius = "10 um", count = {count} }}]
motion.drag = "schiller-naumann"
interactions.model = "superposition"
time = {{ spin_up = 0, equilibrate = 0, step = "1 ms", measure = "30 ms" }}
"""
    large = ["droplets.1.radius=100um", "droplets.1.count=1"]
    still = ["flow.grid=8", "flow.forcing=none", "flow.initial=rest"]
    turbulent = [f"flow.grid={grid}", "time.step=0.5ms", "time.measure=15ms"]
    for name, sets, ranks in [
        ("still air", still, 1),
        ("turbulence", turbulent, 1),
        ("still air on 2 ranks", still, 2),
    ]:
        mizzle = on_two_ranks(bench.mizzle) if ranks > 1 else bench.mizzle
        rounds = [
            [step_seconds(mizzle.run(case, *sets, *more, threads=1)) for more in (large, [])] for _ in bench.rounds()
        ]
        both, small = (min(side, key=total) for side in zip(*rounds, strict=True))
        yield AtMost(
            f"a step with a drop of 100 µm, in {name}", total(both), f"{count:,} of 10 µm", total(small), "ms", 1.3
        )
        yield f"with it: {by_stage(both, 'ms')}"
