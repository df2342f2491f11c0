"""Rivera & Reise, "Silicon sensors vs. pyranometers": a clear and a cloudy branch."""

import numpy as np

from edged.physics.arrays import Array, Mask, clamp

DEFAULT_GAIN = 1.02
MAX_AIRMASS = 10.0
MAX_CLEAR_AOI = 75.0
"""Eq. 3 divides the diffuse light too by the beam's modifier, so it overshoots beyond this."""

_CLEAR_INDEX = 0.5
_MIN_CLOUDY_AOI = 10.0  # eq. 4 collapses towards normal incidence


def is_clear(reading: Array, clear_sky: Array, aoi: Array) -> Mask:
    """Eq. 1, from the cell's own reading. With the sun down or behind the plane, it is cloudy."""
    return (reading > _CLEAR_INDEX * clear_sky) & (aoi < 90) & (clear_sky > 0)


def cloudy_angular(aoi: Array) -> Array:
    """Eq. 4: the cell's reading over a pyranometer's, against degrees of incidence."""
    log = np.log(clamp(aoi, _MIN_CLOUDY_AOI, 90))
    return 0.6510 + log * (0.3092 + log * (-0.0820 + log * 0.0066))


def cloudy_spectral(airmass: Array) -> Array:
    """The second eq. 5: the same ratio against air mass."""
    log = np.log(np.minimum(airmass, MAX_AIRMASS))
    return 1.0198 + log * (-0.0266 + log * 0.0023)
