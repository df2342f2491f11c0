"""What a run gives back: one sample as plain numbers, or many as arrays."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from edged.engine.marks import Vocabulary
from edged.engine.sheet import STAGES, Sheet
from edged.physics.arrays import Array, Integers, Mask


def _number(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _stages(name: str, fitted: Collection[str]) -> tuple[str, ...]:
    return STAGES if name in fitted else STAGES[:-1]


class Corrected:
    """The sensors and composites of one sample, in the order of the station file."""

    def __init__(
        self, sheet: Sheet, rows: Mapping[str, int], fitted: Collection[str], vocabulary: Vocabulary
    ) -> None:
        self._sheet, self._rows, self._fitted = sheet, rows, fitted
        values, marks = sheet.values.ravel().tolist(), sheet.marks.ravel().tolist()
        self.values: dict[str, float | None] = {
            name: None if math.isnan(values[row]) else values[row] for name, row in rows.items()
        }
        self.flags: dict[str, tuple[str, ...]] = {
            name: vocabulary.flags(marks[row]) for name, row in rows.items() if marks[row]
        }
        doubts = sheet.uncertainty.ravel().tolist()
        self.uncertainty: dict[str, float] = {
            name: doubts[row] for name, row in rows.items() if math.isfinite(doubts[row])
        }

    def factors(self, name: str) -> dict[str, float]:
        """Each stage's factor; their product takes the raw reading to the value.

        Empty for a composite, and for a sensor with no value.
        """
        row = self._rows[name]
        factors = self._sheet.factors[:, row, 0].tolist()
        stages = () if math.isnan(factors[0]) else _stages(name, self._fitted)
        return dict(zip(stages, factors, strict=False))

    def raw(self, name: str) -> float | None:
        """A sensor's reading in its own unit, before any correction."""
        return _number(self._sheet.raw[self._rows[name], 0])

    def clear_sky(self, name: str) -> float | None:
        """W/m² on an irradiance sensor's plane under a clear sky. None without a sky table."""
        return _number(self._sheet.clear_sky[self._rows[name], 0])


@dataclass(frozen=True)
class Batch:
    """Many samples. Each array has one value for each time, with NaN for null."""

    times_ms: Integers
    values: dict[str, Array]
    """Sensors then composites, in the order of the station file."""
    flags: dict[str, dict[str, Mask]]
    """For every name in `values`, where each flag is raised; only flags raised at some time."""
    uncertainty: dict[str, Array]
    """Expanded, k = 2, for every name in `values`; NaN but for an irradiance."""
    _sheet: Sheet
    _rows: Mapping[str, int]
    _fitted: Collection[str]
    _vocabulary: Vocabulary

    @classmethod
    def of(
        cls,
        times_ms: Integers,
        sheet: Sheet,
        rows: Mapping[str, int],
        fitted: Collection[str],
        vocabulary: Vocabulary,
    ) -> "Batch":
        def masks(marks: Integers) -> dict[str, Mask]:
            raised = vocabulary.flags(int(np.bitwise_or.reduce(marks)))
            return {flag: marks & vocabulary.marks([flag]) != 0 for flag in raised}

        values = {name: sheet.values[row] for name, row in rows.items()}
        flags = {name: masks(sheet.marks[row]) for name, row in rows.items()}
        uncertainty = {name: sheet.uncertainty[row] for name, row in rows.items()}
        return cls(times_ms, values, flags, uncertainty, sheet, rows, fitted, vocabulary)

    def flag_sets(self, name: str) -> tuple[list[tuple[str, ...]], Integers]:
        """The different sets of flags that occur, and for each time the place of its set."""
        kinds, places = np.unique(self._sheet.marks[self._rows[name]], return_inverse=True)
        return [self._vocabulary.flags(marks) for marks in kinds.tolist()], places

    def factors(self, name: str) -> dict[str, Array]:
        """Each stage's factor; NaN for a composite, and where the sensor has no value."""
        factors = self._sheet.factors[:, self._rows[name]]
        return dict(zip(_stages(name, self._fitted), factors, strict=False))

    def raw(self, name: str) -> Array:
        """A sensor's reading in its own unit, before any correction."""
        return self._part(self._sheet.raw, name)

    def member(self, name: str) -> Array:
        """A sensor after temperature and angle, as a composite takes it."""
        return self._part(self._sheet.members, name)

    def clear_sky(self, name: str) -> Array:
        """W/m² on an irradiance sensor's plane under a clear sky. NaN without a sky table."""
        return self._part(self._sheet.clear_sky, name)

    def direct_share(self, name: str) -> Array:
        """The beam's fraction of the light, as the model took it. NaN if it takes none."""
        return self._part(self._sheet.direct, name)

    def _part(self, part: Array, name: str) -> Array:
        row: Array = part[self._rows[name]]
        return row
