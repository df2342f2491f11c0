"""Lay out a small scatter plot for SVG, so that a record needs no plotting library on a logger."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

# The plot's frame within the template's view box of 400 by 280.
_LEFT, _RIGHT, _TOP, _BOTTOM = 52.0, 385.0, 10.0, 235.0
_ABOUT_TICKS = 6


@dataclass(frozen=True)
class Dot:
    x: float
    y: float
    kept: bool


@dataclass(frozen=True)
class Scatter:
    """All in the view box's coordinates. A tick is a place and its label."""

    label: str
    dots: list[Dot]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    band: tuple[float, float]


@dataclass(frozen=True)
class _Axis:
    ticks: list[float]
    start: float
    end: float

    @classmethod
    def over(cls, low: float, high: float, start: float, end: float) -> "_Axis":
        if high - low < 1:
            low, high = low - 0.5, high + 0.5
        rough = (high - low) / _ABOUT_TICKS
        decade = 10 ** math.floor(math.log10(rough))
        step = next(each * decade for each in (1, 2, 5, 10) if each * decade >= rough)
        steps = range(math.floor(low / step), math.ceil(high / step) + 1)
        return cls([each * step for each in steps], start, end)

    def place(self, value: float) -> float:
        """A value beyond the axis is drawn at its end."""
        share = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return round(self.start + min(max(share, 0), 1) * (self.end - self.start), 1)

    def labelled(self) -> list[tuple[float, str]]:
        return [(self.place(tick), f"{tick:g}") for tick in self.ticks]


def scatter(label: str, dots: Sequence[Dot], band: float) -> Scatter:
    """The kept dots and a band of ± `band` set the height; a wild dropped one does not."""
    reach = 1.2 * max(band, *(abs(dot.y) if dot.kept else 0 for dot in dots))
    across = _Axis.over(min(dot.x for dot in dots), max(dot.x for dot in dots), _LEFT, _RIGHT)
    up = _Axis.over(-reach, reach, _BOTTOM, _TOP)
    return Scatter(
        label,
        [Dot(across.place(dot.x), up.place(dot.y), dot.kept) for dot in dots],
        across.labelled(),
        up.labelled(),
        (up.place(band), up.place(-band)),
    )
