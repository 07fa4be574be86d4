"""Runs of mizzle as labelled arrays, and as a report: `python -m mizzle report DIR...`.

The results are those that the program has computed and stored. Nothing here works them out again.
"""

from .dataset import open
from .folder import RunError, RunWarning

__all__ = ["RunError", "RunWarning", "open"]
