"""King & Myers, "Silicon-photodiode pyranometers" (1997)."""

from collections.abc import Sequence

import numpy as np

from edged.physics.arrays import Array

# For the LI-200 only. The paper draws these curves; the digits were not confirmed in print.
LI200_F1 = (0.932, 5.401e-2, -6.319e-3, 2.631e-4)
LI200_F2 = (1.0, 6.074e-5, 1.357e-5, -4.504e-7)

MAX_AIRMASS = 10.0
"""Where the paper's data end."""
MAX_AOI = 85.0
"""A fitted f2 may fall to zero at 90°."""


def _polynomial(x: Array, coefficients: Sequence[float]) -> Array:
    total = np.zeros_like(x)
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def f1(airmass_absolute: Array, coefficients: Sequence[float] = LI200_F1) -> Array:
    """The relative response against absolute air mass."""
    return _polynomial(np.minimum(airmass_absolute, MAX_AIRMASS), coefficients)


def f2(aoi: Array, coefficients: Sequence[float] = LI200_F2) -> Array:
    """The relative response against degrees of incidence."""
    return _polynomial(np.minimum(aoi, MAX_AOI), coefficients)


def factors(
    airmass_response: Array, aoi_response: Array, diffuse_fraction: Array, diffuse_ratio: float
) -> tuple[Array, Array]:
    """Eq. 2 without its temperature term, as an angle factor and a spectrum factor.

    `diffuse_ratio` is C2/C1. It is a spectral effect, so it counts in the second factor.
    """
    direct = (1 - diffuse_fraction) * aoi_response
    angular = direct + diffuse_fraction
    return 1 / angular, angular / (airmass_response * (direct + diffuse_fraction * diffuse_ratio))
