"""The `[buses]` and `[devices]` tables."""

from typing import Literal

from pydantic import Field

from edged.config.base import Name, Section


class BusSettings(Section):
    """One Modbus line or gateway. Its units are asked in turn."""

    url: str = Field(description="`rtu:///dev/...`, `tcp://host:502` or `rtu+tcp://host:4001`.")
    baudrate: int = Field(19200, gt=0, description="Serial speed.")
    parity: Literal["N", "E", "O"] = Field("N", description="None, even or odd.")
    timeout: float = Field(0.3, gt=0, description="Seconds to wait for a reply.")
    echo: bool = Field(False, description="True where the adapter hears its own request.")


class PointSettings(Section):
    """One register value."""

    table: Literal["input", "holding"] = Field(description="The register table.")
    address: int = Field(ge=0, le=65535, description="Zero-based.")
    type: str = Field(description="How the registers are decoded.")
    scale: float = Field(1.0, description="The value is raw x scale + offset.")
    offset: float = Field(0.0, description="Added after scaling.")
    unit: str = Field("", description="The value's unit.")


class DeviceSettings(Section):
    """One Modbus unit, read through a profile or points written in place."""

    bus: str = Field(description="The bus that it is on.")
    unit: int = Field(ge=0, le=255, description="Its Modbus address.")
    driver: str | None = Field(None, description="A profile's name or path.")
    points: dict[Name, PointSettings] = Field({}, description="Points written in place.")
