"""The station as a fit must see it: with the sensor's earlier site fit taken off."""

from pathlib import Path

from edged.config.document import locate_config, read_toml
from edged.station import Station, station_from


def load_unfitted(path: Path | None, sensor: str, *, columns_allowed: bool) -> Station:
    """`load_station` without that sensor's `site_fit`, or any other that is still to be made."""
    path = locate_config(path)
    document = read_toml(path)
    sensors = document.get("sensors")
    for name, table in sensors.items() if isinstance(sensors, dict) else ():
        named = table.get("site_fit") if isinstance(table, dict) else None
        if isinstance(named, str) and (name == sensor or not (path.parent / named).exists()):
            del table["site_fit"]
    return station_from(document, path, columns_allowed=columns_allowed)
