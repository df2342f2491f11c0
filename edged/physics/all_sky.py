"""Share a reading out between the sun, the blue sky and clouds, and correct each share."""

from typing import NamedTuple

import numpy as np

from edged.physics.arrays import Array, clamp
from edged.physics.light import Light, Modifiers

# W/m² added to what is divided by, so that every ratio settles smoothly as the light goes.
_DIM = 1.0
_MOST_BEAM = 0.97

_INDEX = np.array([0.3, 0.5, 0.7, 0.9, 1.0, 1.2, 2.0])
_SUNSHINE = np.array([0.0, 0.1, 0.4, 0.85, 1.0, 1.0, 0.5])


class Shares(NamedTuple):
    """The light that a reading stands for, before any spectral correction."""

    beam: Array
    """W/m², with the circumsolar light."""
    diffuse: Array
    """W/m² from the sky and the ground; above 0."""
    sunshine: Array
    """The beam as a fraction of the clear sky's."""
    index: Array
    """The reading as a fraction of what the sensor would read under a clear sky."""
    angle: Array
    """The factor that undoes the sensor's angular losses."""

    @property
    def direct(self) -> Array:
        """The beam's fraction of the light."""
        return self.beam / (self.beam + self.diffuse)


class Mismatch(NamedTuple):
    """A sensor's response per watt to each clear-sky spectrum, relative to AM1.5 global."""

    beam: Array
    sky: Array
    ground: Array
    """To the global horizontal spectrum, which lights both the ground and the clouds."""


def share_out(
    reading: Array, clear: Light, iam: Modifiers, iam_diffuse: Array, sunshine: Array | None = None
) -> Shares:
    """Split `reading`, in W/m², into beam and diffuse light.

    The beam is the clear sky's times the sunshine, and whatever it leaves of the reading is
    diffuse. So the loss that is added back can never exceed the clear-sky beam, however grazing
    the sun. `sunshine` is a measured value, with NaN where there is none.
    """
    reading = np.maximum(reading, 0)
    clear_beam = clear.beam * iam.beam
    index = reading / (clear_beam + clear.sky * iam.sky + clear.ground * iam.ground + _DIM)
    estimate = np.interp(index, _INDEX, _SUNSHINE)
    if sunshine is not None:
        estimate = np.where(np.isnan(sunshine), estimate, sunshine)
    estimate = np.minimum(estimate, _MOST_BEAM * reading / (clear_beam + 1e-9))
    beam = estimate * clear.beam
    reading = reading + 1e-9
    diffuse = (reading - estimate * clear_beam) / iam_diffuse
    return Shares(beam, diffuse, estimate, index, (beam + diffuse) / reading)


def spectrum_factor(shares: Shares, clear: Light, mismatch: Mismatch, cloud: Array) -> Array:
    """The factor from a cosine-corrected reading to broadband irradiance.

    As much of the sky is taken to be blue as the sun is shining. The remaining diffuse light has
    come by cloud, which changes the sensor's response by the factor `cloud`.
    """
    blue = np.minimum(clamp(shares.sunshine, 0, 1) * clear.sky, shares.diffuse)
    broadband = (
        shares.beam / mismatch.beam
        + blue / mismatch.sky
        + (shares.diffuse - blue) / (mismatch.ground * cloud)
    )
    return broadband / (shares.beam + shares.diffuse)


def orientation_factor(shares: Shares, nominal_beam: Array) -> Array:
    """Driesse's cos(nominal) / cos(actual), on the direct share only.

    `nominal_beam` is the clear-sky beam on the plane that the sensor ought to lie in.
    """
    return (shares.sunshine * nominal_beam + shares.diffuse) / (shares.beam + shares.diffuse)
