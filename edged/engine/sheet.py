"""The working arrays of one pass: a row for each name, and a column for each time."""

from typing import NamedTuple

import numpy as np

from edged.physics.arrays import Array, Integers

STAGES = ("temperature", "angle", "spectrum", "gain", "site_fit")


class Sheet(NamedTuple):
    values: Array
    """NaN for null."""
    marks: Integers
    raw: Array
    """A sensor's reading before any correction."""
    members: Array
    """A sensor after temperature and angle, as composites take it."""
    clear_sky: Array
    direct: Array
    """The beam's fraction of the light, where the model has one."""
    uncertainty: Array
    """Expanded, k = 2. NaN but for an irradiance."""
    factors: Array
    """Shaped (stage, row, time)."""

    @classmethod
    def blank(cls, rows: int, times: int) -> "Sheet":
        block = np.full((6 + len(STAGES), rows, times), np.nan)
        marks = np.zeros((rows, times), dtype=np.int64)
        return cls(block[0], marks, block[1], block[2], block[3], block[4], block[5], block[6:])

    def during(self, times: slice) -> "Sheet":
        """Some of the columns, sharing their memory."""
        return Sheet(
            self.values[:, times], self.marks[:, times], *(part[..., times] for part in self[2:])
        )
