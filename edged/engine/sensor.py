"""A sensor with every default filled in and every table read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from edged.config.sensors import Model, SensorSettings
from edged.engine.site_file import SiteFit
from edged.physics.curve import Angular, Curve

Quantity = Literal["irradiance", "temperature", "other"]


@dataclass(frozen=True)
class Method:
    """A model and its settings. Sensors that share one, on one plane, are corrected together.

    Whatever the model does not use is None or empty.
    """

    model: Model
    angular: Angular | None = None
    spectral: Curve | None = None
    shifts: bool = False
    """Temperature acts by shifting the spectral response (Peterson)."""
    cell_angular: Angular | None = None
    cell_spectral: Curve | None = None
    airmass_response: Curve | None = None
    rivera_cloudy: str | None = None
    king_f1: tuple[float, ...] = ()
    king_f2: tuple[float, ...] = ()
    king_diffuse_ratio: float | None = None
    """None in King's simple form."""


@dataclass(frozen=True)
class Sensor:
    name: str
    settings: SensorSettings
    quantity: Quantity
    method: Method
    gain: float
    temperature: str | None
    """The source that the temperature step uses; None where there is no such step."""
    temperature_coefficient: float
    temperature_response: Curve | None
    stuck_after: float
    compensated: bool
    """Whether temperature is taken care of, by the device or by a step."""
    site_fit: SiteFit | None
    """The fit in force."""
    changed_since_fit: tuple[str, ...] = ()
    """Why the fit that the settings name is not in force."""

    @property
    def uses_sun(self) -> bool:
        return self.method.model != "none" or self.site_fit is not None

    @property
    def corrects_spectrum(self) -> bool:
        return self.method.model not in ("none", "cosine")


def instrument_of(source: str, sensors: Mapping[str, Sensor]) -> str:
    """The point or column that a source comes from in the end."""
    while source in sensors:
        source = sensors[source].settings.signal
    return source
