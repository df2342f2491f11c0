"""Response curves as plain, hashable data."""

from dataclasses import dataclass

import numpy as np

from edged.physics.arrays import Array


@dataclass(frozen=True)
class Curve:
    """A table with rising `x`. `name` says where it came from."""

    name: str
    x: tuple[float, ...]
    y: tuple[float, ...]

    def at(self, x: Array) -> Array:
        """Linear between the rows; beyond them, the end value holds."""
        return np.interp(x, self.x, self.y)


@dataclass(frozen=True)
class AngularModel:
    """One of pvlib's incidence angle modifiers, or `ideal`, with its one parameter."""

    name: str
    parameter: float


Angular = AngularModel | Curve
