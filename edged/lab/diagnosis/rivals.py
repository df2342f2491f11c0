"""What, besides its orientation, bends an instrument's day away from what it is compared with.

Each spread is a standard uncertainty, as a fraction of the reading for a unit of its column.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edged.lab.diagnosis.optics import Expected
from edged.lab.diagnosis.readings import Instrument, Readings
from edged.lab.diagnosis.regression import Term
from edged.physics.arrays import Array
from edged.physics.sun import DAY_MS, year_fraction
from edged.sky.scene import Scene

_YEAR_MS = 365 * DAY_MS


class Rivals(NamedTuple):
    lasting: list[Term]
    """The first is the gain."""
    daily: list[Term]
    least_noise: float
    floor: tuple[float, float]
    """Degrees, southward and westward, that no number of days averages away."""


def spectral_doubt(instruments: Sequence[Instrument]) -> float:
    """How far the colour of the light may set these apart from each other or from the sky."""
    if not all(each.spectrum_corrected for each in instruments):
        return 0.04
    return 0.002 if all(each.kind == "thermopile" for each in instruments) else 0.015


def of_instruments(
    readings: Readings, scene: Scene, seen: Expected, instruments: Sequence[Instrument]
) -> Rivals:
    """What even sound instruments in one plane differ by."""
    spectral = spectral_doubt(instruments)
    glazed = any(each.kind != "thermopile" for each in instruments)
    ones, airmass = np.ones_like(seen.total), np.log(scene.airmass)
    lasting = [
        Term(ones, 1.0),  # The gain is left free, so that a wrong one is never taken for a tilt.
        Term((readings.times_ms - readings.times_ms.mean()) / _YEAR_MS, 0.05),
        # ISO 9060 allows a directional error of 10 W/m² in 1000 for class A, and 20 for class B.
        Term(seen.direct * (1 / np.maximum(seen.cos_aoi, 0.1) - 1), 0.015 if glazed else 0.008),
        Term(1 / seen.total, 3.0),  # The thermal offset, W/m².
        Term(1 - seen.direct, 0.005 + spectral),
        Term(airmass, spectral),
        # A tilt shows mostly as a swing with the seasons, and so does the colour of the light.
        Term(np.cos(2 * np.pi * year_fraction(readings.times_ms / DAY_MS)), spectral / 2),
    ]
    daily = [Term(ones, 0.003 + spectral / 4), Term(airmass, spectral / 2), Term(scene.east, 0.001)]
    # A degree of tilt swings a reading by under 1 % in a year, so colour alone can feign one.
    return Rivals(lasting, daily, 0.004, (0.1 + 60 * spectral, 0.2))


def of_measured_sky(own: Rivals, seen: Expected, tilt: float) -> Rivals:
    """`own`, and the errors of carrying the sky over to a plane, which grow with its tilt."""
    diffuse = 0.01 + 0.1 * math.sin(math.radians(min(tilt, 90)))
    lasting = [Term(1 - seen.direct, diffuse), Term(seen.ground, 0.3)]
    daily = [Term(1 - seen.direct, diffuse / 2), Term(seen.ground, 0.3)]
    return Rivals(own.lasting + lasting, own.daily + daily, 0.007, (own.floor[0] + 0.1, 0.25))


def of_clear_sky(own: Rivals, scene: Scene, seen: Expected, hazier: Array) -> Rivals:
    """`own`, and the unknown air. `hazier` is what twice the aerosol does to the reading."""
    water = scene.airmass**0.3
    lasting = [
        Term(hazier, 1.0),
        Term(water, 0.02),
        Term(1 - seen.direct, 0.15),
        Term(seen.ground, 0.4),
        Term(hazier * scene.east, 0.1),  # Afternoons are often hazier than mornings.
    ]
    daily = [
        Term(hazier, 0.7),
        Term(water, 0.015),
        Term(1 - seen.direct, 0.1),
        Term(seen.ground, 0.4),
        Term(hazier * scene.east, 0.2),
        Term(scene.east, 0.004),
    ]
    return Rivals(own.lasting + lasting, own.daily + daily, 0.01, (own.floor[0] + 0.5, 0.3))
