"""The `[planes]`, `[weather]`, `[sensors]` and `[composites]` tables."""

from typing import Literal

from pydantic import Field

from edged.config.base import Section


class PlaneSettings(Section):
    """The orientation that one or more sensors share."""

    tilt: float = Field(0.0, ge=0, le=180, description="Degrees from horizontal.")
    azimuth: float = Field(180.0, ge=0, le=360, description="Degrees clockwise from north.")

    def sources(self) -> dict[str, str]:
        """The sources that this table names, by key."""
        return {}


class WeatherSettings(Section):
    """Sources that the models may use. All are optional."""

    dni: str | None = Field(None, description="Direct normal irradiance, W/m².")
    dhi: str | None = Field(None, description="Diffuse horizontal irradiance, W/m².")
    ghi: str | None = Field(None, description="Global horizontal irradiance, W/m².")
    temp_air: str | None = Field(None, description="Air temperature, °C.")
    relative_humidity: str | None = Field(None, description="Relative humidity, %.")
    pressure: str | None = Field(None, description="Air pressure at the station.")

    def sources(self) -> dict[str, str]:
        """The sources that this table names, by key."""
        return {key: source for key, source in self if source is not None}


class SensorSettings(Section):
    """Turns a source into a calibrated, corrected quantity."""

    kind: Literal[
        "reference_cell", "thermopile", "photodiode", "selective", "temperature", "other"
    ] = Field(description="What the sensor is.")
    signal: str = Field(description="The source that it reads.")
    plane: str | None = Field(None, description="The plane that it lies in.")
    model: Literal["all_sky", "rivera", "king", "peterson", "cosine", "none"] | None = Field(
        None, description="The correction."
    )
    gain: float | None = Field(None, gt=0, description="The model's last factor.")
    sensitivity: float = Field(1.0, description="Signal units per W/m².")
    temperature: str | None = Field(None, description="The source of its temperature, °C.")
    temperature_coefficient: float | None = Field(None, description="1/K.")
    rtd: Literal["pt100", "pt1000"] | None = Field(None, description="The signal is in ohms.")

    def sources(self) -> dict[str, str]:
        """The sources that this table names, by key."""
        named = {"signal": self.signal, "temperature": self.temperature}
        return {key: source for key, source in named.items() if source is not None}


class CompositeSettings(Section):
    """A weighted sum of sensors."""

    weights: dict[str, float] = Field(description="Each member sensor's weight.")
