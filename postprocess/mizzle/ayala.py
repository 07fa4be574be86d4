"""The geometric kernel in turbulence, as Ayala, Rosa and Wang (2008, New J. Phys. 10, 075016) parameterise it.

The names are those of crates/statistics/src/theory.rs, which gives it for the sizes of a run.
"""

import numpy as np

from .conditions import Floats


def geometric_kernel(
    contact: Floats, fast: Floats, slow: Floats, viscosity: float, gravity: float, dissipation: float, reynolds: float
) -> Floats:
    """2πR² ⟨|w_r|⟩ g(R) in m³/s, for the distance R at `contact` and the two terminal velocities.

    The `viscosity` is the kinematic one, and `reynolds` is the Taylor-microscale Reynolds number.
    """
    if dissipation == 0:
        return np.pi * contact**2 * (fast - slow)
    tau_k, eta = (viscosity / dissipation) ** 0.5, (viscosity**3 / dissipation) ** 0.25
    acceleration = (11 + 7 * reynolds) / (205 + reynolds)
    variance = relative_variance(contact, fast, slow, viscosity, gravity, dissipation, reynolds, acceleration)
    radial_speed = np.sqrt(2 / np.pi * (variance + np.pi / 8 * (fast - slow) ** 2))

    stokes, weight = fast / (gravity * tau_k), gravity * tau_k**2 / eta
    polynomial = np.maximum(0, stokes * (5.3406 + stokes * (-4.2942 + stokes * (1.5275 - 0.1988 * stokes))))
    exponent = polynomial * max(weight, 1) ** -(0.1886 * np.exp(20.306 / reynolds))
    core = (
        20.115 * eta**2 * (fast - slow) / (gravity * tau_k) * np.sqrt((acceleration + np.pi / 8 * weight**2) / reynolds)
    )
    rdf = ((eta**2 + core) / (contact**2 + core)) ** (exponent / 2)
    return np.asarray(2 * np.pi * contact**2 * radial_speed * rdf)


def relative_variance(
    contact: Floats,
    v_1: Floats,
    v_2: Floats,
    viscosity: float,
    gravity: float,
    dissipation: float,
    reynolds: float,
    acceleration: float,
) -> Floats:
    """σ², of the radial relative velocity without the difference in terminal velocity."""
    square = (viscosity * dissipation / 15) ** 0.5 * reynolds
    integral_time, length = square / dissipation, square**1.5 / (2 * dissipation)
    taylor_time = (viscosity / dissipation * 2 * reynolds / (15**0.5 * acceleration)) ** 0.5
    in_time = exponentials(1 - 2 * (taylor_time / integral_time) ** 2, integral_time)
    in_space = exponentials(1 - (60 / reynolds) ** 2, length)
    tau_1, tau_2, ratio = v_1 / gravity, v_2 / gravity, v_1 / v_2
    apart = sum((d * np.exp(-contact / e)).real for d, e in in_space)
    total = np.zeros_like(contact)
    for b, c in in_time:
        for d, e in in_space:
            p_1, p_2 = v_1 / e + 1 / tau_1 + 1 / c, v_2 / e + 1 / tau_2 + 1 / c
            psi_1, psi_2 = 1 / p_1 - v_1 / (2 * e * p_1**2), 1 / p_2 - v_2 / (2 * e * p_2**2)
            m, n = (v_1 - v_2) / e + 1 / tau_1 + 1 / tau_2, 1 / tau_1 - 1 / c + (1 / tau_2 + 1 / c) * ratio
            # The published Φ, with its apparent pole at v₂/e = 1/τ₂ + 1/c cancelled.
            phi = psi_1 / m + psi_2 / n + (ratio - 1) / (m * n)
            phi -= (v_1 - v_2) / (2 * e * m**2) * (1 / p_1 + (ratio - 1) / n)
            total += (b * d * (psi_1 / tau_1 + psi_2 / tau_2 - 2 * apart * phi / (tau_1 * tau_2))).real
    return np.asarray(np.maximum(square * total, 0))


def exponentials(squared: float, scale: float) -> list[tuple[complex, complex]]:
    """The weights and the scales of the two that make a correlation. At low Reynolds numbers they are conjugate."""
    root = complex(1e-4 if abs(squared) < 1e-4 else squared) ** 0.5
    return [((1 + own) / (2 * own), (1 + own) * scale / 2) for own in (root, -root)]
