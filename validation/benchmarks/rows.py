"""What a benchmark finds, and how that is printed."""

from collections.abc import Iterator
from dataclasses import dataclass

UNITS = {"s": 1.0, "ms": 1e-3, "ns": 1e-9, "MB": 1e6, "GB": 1e9}
COLUMNS = "{:9}{:45}{:>10}  {:>10}  {:28}{:>6}  {}"
HEADING = COLUMNS.format("", "work", "mizzle", "peer", "", "ratio", "target")


def show(value: float, unit: str) -> str:
    scaled = value / UNITS[unit]
    return f"{scaled:.0f} {unit}" if abs(scaled) >= 100 else f"{scaled:.3g} {unit}"


@dataclass
class Row:
    """Mizzle's cost and a peer's, in SI units."""

    work: str
    ours: float
    peer: str
    theirs: float
    unit: str

    @property
    def holds(self) -> bool:
        return self.verdict()[2]

    def verdict(self) -> tuple[float, str, bool]:
        """The ratio, its target in words, and whether that is met."""
        raise NotImplementedError

    def __str__(self) -> str:
        ratio, target, holds = self.verdict()
        ours, theirs = show(self.ours, self.unit), show(self.theirs, self.unit)
        return COLUMNS.format("ok" if holds else "MISS", self.work, ours, theirs, self.peer, f"{ratio:.2f}", target)


@dataclass
class Faster(Row):
    times: float

    def verdict(self) -> tuple[float, str, bool]:
        ratio = self.theirs / self.ours
        return ratio, f"at least {self.times:g} times as fast", ratio >= self.times


@dataclass
class AtMost(Row):
    times: float

    def verdict(self) -> tuple[float, str, bool]:
        ratio = self.ours / self.theirs
        # A cost that is a difference of two runs can drown in their noise, and come out negative.
        return ratio, f"at most {self.times:g} times as much", min(self.ours, self.theirs) > 0 and ratio <= self.times


@dataclass
class Within(Row):
    share: float

    def verdict(self) -> tuple[float, str, bool]:
        ratio = self.ours / self.theirs
        return ratio, f"within {self.share:.0%}", abs(ratio - 1) <= self.share


Rows = Iterator[Row | str]
"""A string is a remark on the row before it."""


def by_stage(seconds: dict[str, float], unit: str) -> str:
    return ", ".join(f"{stage} {show(value, unit)}" for stage, value in seconds.items() if value != 0)
