"""As much of a station file as can be understood, so that one mistake hides no other."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from edged.config.buses import DeviceSettings
from edged.config.explain import Model, validate
from edged.config.sensors import CompositeSettings, PlaneSettings, SensorSettings, WeatherSettings
from edged.devices.device import Device, resolve_device
from edged.devices.library import ProfileShelf
from edged.errors import ConfigError, Problem
from edged.sample import Channel
from edged.station.limits import MAX_STATION_POINTS, TOO_MANY_POINTS

Table = dict[str, Any]


@dataclass
class Draft:
    """Tables by name. An entry with mistakes is built unvalidated: check a value's type first."""

    buses: dict[str, Table]
    declared_devices: dict[str, DeviceSettings]
    planes: dict[str, PlaneSettings]
    weather: WeatherSettings
    sensors: dict[str, SensorSettings]
    composites: dict[str, CompositeSettings]
    sound_sensors: dict[str, SensorSettings] = field(default_factory=dict)
    sound_composites: dict[str, CompositeSettings] = field(default_factory=dict)
    devices: dict[str, Device] = field(default_factory=dict)
    """Those whose points are known."""
    points: dict[str, Channel] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)


def draft_of(document: Table, folder: Path) -> Draft:
    """Read what can be read. Mistakes that the models themselves find are not repeated here."""

    def entries(model: type[Model], key: str) -> dict[str, Model]:
        return {name: _loosely(model, raw, folder) for name, raw in _tables(document, key).items()}

    draft = Draft(
        buses=_tables(document, "buses"),
        declared_devices=entries(DeviceSettings, "devices"),
        planes=entries(PlaneSettings, "planes"),
        weather=_loosely(WeatherSettings, _table(document.get("weather")), folder),
        sensors=entries(SensorSettings, "sensors"),
        composites=entries(CompositeSettings, "composites"),
    )
    for name, raw in _tables(document, "sensors").items():
        with suppress(ConfigError):
            draft.sound_sensors[name] = validate(SensorSettings, raw, folder)
    for name, raw in _tables(document, "composites").items():
        with suppress(ConfigError):
            draft.sound_composites[name] = validate(CompositeSettings, raw, folder)
    shelf = ProfileShelf()
    for name, raw in _tables(document, "devices").items():
        if (settings := _readable_device(raw, folder)) is None:
            continue
        try:
            draft.devices[name] = device = resolve_device(name, settings, folder, shelf.load)
        except ConfigError as error:
            draft.problems += error.problems
        else:
            draft.points |= {channel.name: channel for channel in device.channels()}
        if len(draft.points) > MAX_STATION_POINTS:
            draft.problems.append(TOO_MANY_POINTS)
            break
    return draft


def _table(value: object) -> Table:
    return value if isinstance(value, dict) else {}


def _tables(document: Table, key: str) -> dict[str, Table]:
    return {name: _table(raw) for name, raw in _table(document.get(key)).items()}


def _loosely(model: type[Model], raw: Table, folder: Path) -> Model:
    try:
        return validate(model, raw, folder)
    except ConfigError:
        fields = model.model_fields
        given = {key: raw.get(key) for key in fields if key in raw or fields[key].is_required()}
        return model.model_construct(**given)


def _readable_device(raw: Table, folder: Path) -> DeviceSettings | None:
    """The device's settings, if need be without the keys that have no bearing on its points."""
    known = {key: value for key, value in raw.items() if key in DeviceSettings.model_fields}
    for attempt in (known, known | {"bus": "", "unit": 1}):
        with suppress(ConfigError):
            return validate(DeviceSettings, attempt, folder)
    return None
