"""Weighted sums of sensors (Driesse et al., eq. 1)."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from edged.config.sensors import CompositeSettings
from edged.engine.flags import Flag
from edged.engine.marks import BIT
from edged.engine.sheet import Sheet
from edged.errors import Problem, suggest
from edged.physics.driesse import WEIGHT_SETS

_MAX_WEIGHT = 1e6


def weights_of(settings: CompositeSettings) -> dict[str, float]:
    """Each member's weight, given or from a named set."""
    if settings.weight_set is None:
        return settings.weights
    return dict(zip(settings.members, WEIGHT_SETS[settings.weight_set], strict=True))


def composite_problems(
    name: str, settings: CompositeSettings, sensors: Collection[str]
) -> Iterator[Problem]:
    """Mistakes in a weight or a weight set, and `members` or a `fallback` that is no sensor."""
    key = f"composites.{name}"
    if settings.weight_set is not None and settings.weight_set not in WEIGHT_SETS:
        mend = suggest(settings.weight_set, WEIGHT_SETS)
        yield Problem(f"{key}.weight_set", f'there is no set "{settings.weight_set}". {mend}')
    named = [("members", member) for member in settings.members]
    for field, sensor in [*named, ("fallback", settings.fallback)]:
        if sensor is not None and sensor not in sensors:
            mend = suggest(sensor, sensors)
            yield Problem(f"{key}.{field}", f'there is no sensor "{sensor}". {mend}')
    for member, weight in settings.weights.items():
        if abs(weight) > _MAX_WEIGHT:
            yield Problem(
                f"{key}.weights.{member}", f"{weight:g} is too large. Weights are near 1."
            )


@dataclass(frozen=True)
class Composite:
    """A composite by its rows on the sheet."""

    row: int
    terms: Sequence[tuple[int, float]]
    fallback: int | None

    @classmethod
    def of(cls, name: str, settings: CompositeSettings, rows: Mapping[str, int]) -> "Composite":
        terms = [(rows[member], weight) for member, weight in weights_of(settings).items()]
        return cls(rows[name], terms, rows[settings.fallback] if settings.fallback else None)

    def fill(self, sheet: Sheet) -> None:
        total, marks = np.zeros_like(sheet.values[self.row]), np.zeros_like(sheet.marks[self.row])
        for row, weight in self.terms:
            total = total + weight * sheet.members[row]
            marks = marks | sheet.marks[row]
        if self.fallback is not None:
            missing = np.isnan(total)
            total = np.where(missing, sheet.members[self.fallback], total)
            marks = np.where(missing, sheet.marks[self.fallback] | BIT[Flag.FALLBACK], marks)
        sheet.values[self.row] = total
        sheet.marks[self.row] = np.where(np.isnan(total), BIT[Flag.NO_INPUT], marks)
