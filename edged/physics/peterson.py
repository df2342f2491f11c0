"""Peterson et al., "Equating reference cell and broadband pyranometer data"."""

import numpy as np

from edged.physics.all_sky import Mismatch
from edged.physics.arrays import Array
from edged.physics.light import Light, Modifiers
from edged.physics.temperature import REFERENCE_TEMPERATURE

EDGE_SHIFT = 0.45
"""nm/K by which silicon's response moves to the red (Hishikawa et al. 2018); unconfirmed."""

_DIM = 1e-6  # W/m² of sky light, so that the ratios have a value at night


def mean_modifier(light: Light, horizon: Array, iam: Modifiers) -> Array:
    """Eq. 2, with the beam's modifier on the beam and circumsolar light, as in figure 3."""
    sky = light.sky + _DIM
    taken = light.beam * iam.beam + sky * iam.sky + horizon * iam.horizon
    return (taken + light.ground * iam.ground) / (light.beam + sky + horizon + light.ground)


def mean_mismatch(clear: Light, mismatch: Mismatch) -> Array:
    """The sum over wavelength in eq. 9 and 10, per watt of the clear-sky spectrum on the plane."""
    ground = clear.ground + _DIM
    taken = clear.beam * mismatch.beam + clear.sky * mismatch.sky + ground * mismatch.ground
    return taken / (clear.beam + clear.sky + ground)


def shifted_response(wavelength: Array, response: Array, temp_cell: float) -> Array:
    """A response at 25 °C, with everything beyond its peak moved to where it is at `temp_cell`."""
    peak = wavelength[np.argmax(response)]
    origin = np.maximum(wavelength - EDGE_SHIFT * (temp_cell - REFERENCE_TEMPERATURE), peak)
    return np.where(wavelength > peak, np.interp(origin, wavelength, response), response)


def warming(temp_cell: Array, linear: Array, quadratic: Array) -> Array:
    """The response at `temp_cell` over that at 25 °C, from a parabola through shifted responses."""
    rise = temp_cell - REFERENCE_TEMPERATURE
    return 1 + rise * (linear + rise * quadratic)
