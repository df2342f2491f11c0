"""Notice when the light in a file does not fit its clock and the configured site."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from edged.config.root import Config
from edged.files.dates import HOUR_MS
from edged.physics.arrays import Array
from edged.sample import iso_time
from edged.sky.geometry import geometry

# Twilight with the sun this far down gives a few W/m², and no sound sensor's offset adds 20.
MISFIT = "does not fit the clock"
"""Words by which this warning can be told from others."""

_LIT = 25.0
_NIGHT_ZENITH = 91.5
_MIN_SHARE = 0.01
_MIN_ROWS = 3
_MAX_KEPT = 2000
_DEGREES_AN_HOUR = 15
_SHIFT_HOURS = np.arange(-12, 12, 0.5)


class DaylightCheck:
    """Keeps an even sample of the times at which the sensors saw light."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._lit_ms: NDArray[np.int64] = np.empty(0, np.int64)
        self._share_kept = 1.0
        self._random = np.random.default_rng(0)  # A fixed stride could keep step with the day.

    def watch(self, sun_ms: NDArray[np.int64], irradiance: Mapping[str, Array]) -> None:
        """Take note of a chunk. A row is lit if most sensors say so, since one may be faulty."""
        lit = sum((values > _LIT for values in irradiance.values()), np.zeros(len(sun_ms)))
        known = sum((~np.isnan(values) for values in irradiance.values()), np.zeros(len(sun_ms)))
        self._lit_ms = np.append(
            self._lit_ms, self._thin(sun_ms[lit > known / 2], self._share_kept)
        )
        while len(self._lit_ms) > _MAX_KEPT:
            self._lit_ms = self._thin(self._lit_ms, 0.5)
            self._share_kept /= 2

    def warnings(self, interval_ms: int) -> list[str]:
        """`interval_ms` is how long a row's mean lasts: its light may come from either end."""
        if len(self._lit_ms) < _MIN_ROWS:
            return []
        limit = _NIGHT_ZENITH + interval_ms / 2 / HOUR_MS * _DEGREES_AN_HOUR
        dark = self._zenith(0) > limit
        if dark.sum() < _MIN_ROWS or dark.mean() < _MIN_SHARE:
            return []
        station = self._config.station
        return [
            f"the daylight in the data {MISFIT} and the site: {dark.mean():.0%} of "
            f"the rows with light fall at night at latitude {station.latitude:g}, longitude "
            f"{station.longitude:g} (such as {iso_time(int(self._lit_ms[dark][0]))}). "
            f"{self._guess(limit)}Check --timezone, --stamp, --date-order and the logger's clock, "
            "and that a western longitude is negative."
        ]

    def _guess(self, limit: float) -> str:
        zeniths = np.array([self._zenith(hours) for hours in _SHIFT_HOURS])
        fitting = np.flatnonzero((zeniths > limit).mean(axis=1) < _MIN_SHARE)
        if not len(fitting):
            return "No shift of the clock explains it, so a signal or sensitivity may be wrong. "
        hours = _SHIFT_HOURS[fitting[zeniths[fitting].mean(axis=1).argmin()]]
        way = "later" if hours > 0 else "earlier"
        return f"It would fit if the times were about {abs(hours):g} h {way}. "

    def _zenith(self, shift_hours: float) -> Array:
        return geometry(self._config, None, self._lit_ms + round(shift_hours * HOUR_MS)).zenith

    def _thin(self, times_ms: NDArray[np.int64], share: float) -> NDArray[np.int64]:
        return times_ms[self._random.random(len(times_ms)) < share]
