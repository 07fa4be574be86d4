"""The geometric kernel in turbulence, as Ayala, Rosa and Wang (2008, New J. Phys. 10, 075016) parameterise it."""

import numpy as np

from .cases import core
from .conditions import Air, Floats


def geometric_kernel(
    contact: Floats, fast: Floats, slow: Floats, air: Air, dissipation: float, reynolds: float
) -> Floats:
    """2πR² ⟨|w_r|⟩ g(R) in m³/s, for the distance R at `contact` and the two terminal velocities.

    `reynolds` is the Taylor-microscale Reynolds number.
    """
    if dissipation == 0:
        return np.pi * contact**2 * (fast - slow)
    return np.array(core.ayala_kernels(np.column_stack([contact, fast, slow]).tolist(), air, dissipation, reynolds))
