"""Plan once which sensors are corrected together, and in what order."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from edged.config.root import Config
from edged.engine.sensor import Method, Quantity, Sensor
from edged.engine.site_file import site_model
from edged.errors import ConfigError, Problem
from edged.physics.arrays import Array, Integers
from edged.physics.curve import Angular, Curve
from edged.physics.mounts import Fixed, Mount, TwoAxis
from edged.physics.site_model import SiteModel
from edged.sky.spec import mount_of

SKY_KEYS = ("dni", "dhi", "ghi")
AIR_KEYS = ("temp_air", "relative_humidity", "pressure")


class Aim(NamedTuple):
    """Where a sensor faces, and through what cover."""

    mount: Mount
    rotation: str | None
    """The source of a tracker's measured angle."""
    angular: Angular | None


Stance = tuple[Aim, ...]
"""The aims of a group's sensors, in order; just one if they all share it."""


class Kin(NamedTuple):
    """All that the sensors of one group have in common."""

    depth: int
    """How many sensors lie between theirs and the points."""
    quantity: Quantity
    rtd: str | None
    has_temperature: bool
    has_cell_temperature: bool
    temperature_response: Curve | None
    method: Method
    measured_aim: Aim | None
    """That of a tracker whose angle is a source. Sensors on any other planes can mix."""
    nominal: Fixed | None
    """The plane that a misaligned sensor ought to lie in."""
    measures_sky: bool
    """They feed `[weather]`'s irradiances, so they cannot be corrected with them."""
    has_site_fit: bool
    has_stale_fit: bool


@dataclass(frozen=True, eq=False)
class Group:
    """Sensors on neighbouring rows of the sheet. Each setting is a column, a row for each."""

    kin: Kin
    rows: slice
    signal: Integers
    temperature: Integers
    cell_temperature: Integers
    offset: Array
    sensitivity: Array
    lead_resistance: Array
    temperature_coefficient: Array
    gain: Array
    stuck_ms: Array
    site_model: SiteModel | None


def kindred(config: Config, sensors: Mapping[str, Sensor]) -> dict[Kin, list[Sensor]]:
    """The sensors by group, each group after those that it takes an input from."""
    weather = config.weather.sources()
    feeders = _upstream((weather[key] for key in SKY_KEYS if key in weather), sensors)
    needs = {name: _needs(config, sensor, name in feeders) for name, sensor in sensors.items()}
    depths: dict[str, int] = {}
    for name in in_order(needs):
        depths[name] = 1 + max((depths.get(source, 0) for source in needs[name]), default=0)

    groups: dict[Kin, list[Sensor]] = {}
    for name in sorted(sensors, key=depths.__getitem__):
        sensor = sensors[name]
        aim, nominal = aim_of(config, sensor)
        kin = Kin(
            depths[name],
            sensor.quantity,
            sensor.settings.rtd,
            sensor.temperature is not None,
            bool(sensor.method.cell_spectral and sensor.settings.cell_temperature),
            sensor.temperature_response,
            sensor.method,
            aim if aim and aim.rotation else None,
            nominal,
            name in feeders,
            sensor.site_fit is not None,
            bool(sensor.changed_since_fit),
        )
        groups.setdefault(kin, []).append(sensor)
    return groups


def in_order(needs: Mapping[str, Iterable[str]]) -> list[str]:
    """The sensors that key `needs`, each after those that it needs."""
    try:
        return [name for name in TopologicalSorter(needs).static_order() if name in needs]
    except CycleError as error:
        circle = error.args[1]
        message = (
            f"it needs its own value ({' -> '.join(circle)}), by way of a signal, [weather] or "
            "a tracker's rotation. Name a point there instead."
        )
        raise ConfigError([Problem(f"sensors.{circle[0]}", message)]) from None


def group_of(kin: Kin, sensors: Sequence[Sensor], rows: Mapping[str, int]) -> Group:
    def column(values: Iterable[float]) -> Array:
        return np.array(list(values), dtype=float)[:, None]

    def rows_of(sources: Iterable[str | None]) -> Integers:
        return np.array([rows[source] for source in sources if source is not None], dtype=np.int64)

    first = rows[sensors[0].name]
    settings = [sensor.settings for sensor in sensors]
    fits = [sensor.site_fit for sensor in sensors if sensor.site_fit]
    return Group(
        kin,
        slice(first, first + len(sensors)),
        signal=rows_of(each.signal for each in settings),
        temperature=rows_of(sensor.temperature for sensor in sensors),
        cell_temperature=rows_of(each.cell_temperature for each in settings),
        offset=column(each.offset for each in settings),
        sensitivity=column(each.sensitivity for each in settings),
        lead_resistance=column(each.lead_resistance for each in settings),
        temperature_coefficient=column(sensor.temperature_coefficient for sensor in sensors),
        gain=column(sensor.gain for sensor in sensors),
        stuck_ms=column(sensor.stuck_after * 1000 or np.inf for sensor in sensors),
        site_model=site_model(fits) if fits else None,
    )


def _upstream(sources: Iterable[str], sensors: Mapping[str, Sensor]) -> set[str]:
    """The sensors among `sources`, and all that those take an input from."""
    found: set[str] = set()
    waiting = list(sources)
    while waiting:
        if (name := waiting.pop()) in sensors and name not in found:
            found.add(name)
            waiting += sensors[name].settings.sources().values()
    return found


def _needs(config: Config, sensor: Sensor, measures_sky: bool) -> list[str]:
    sources = list(sensor.settings.sources().values())
    if sensor.quantity == "irradiance" and sensor.settings.plane:
        sources += config.planes[sensor.settings.plane].sources().values()
    if sensor.method.model != "none":
        keys = AIR_KEYS if measures_sky else AIR_KEYS + SKY_KEYS
        sources += [source for key, source in config.weather.sources().items() if key in keys]
    return sources


def aim_of(config: Config, sensor: Sensor) -> tuple[Aim | None, Fixed | None]:
    """Where an irradiance sensor faces and, if it is misaligned, where it ought to."""
    settings, angular = sensor.settings, sensor.method.angular
    if sensor.quantity != "irradiance":
        return None, None
    if settings.plane is None and sensor.name == config.weather.dni:
        return Aim(TwoAxis(), None, angular), None
    plane = config.planes[settings.plane] if settings.plane else None
    mount = mount_of(plane)
    tilt, azimuth = settings.actual_tilt, settings.actual_azimuth
    if (tilt, azimuth) == (None, None):
        return Aim(mount, plane.rotation if plane else None, angular), None
    if not isinstance(mount, Fixed):
        message = "actual_tilt and actual_azimuth are for fixed planes, not trackers. Remove them."
        raise ConfigError([Problem(f"sensors.{sensor.name}", message)])
    actual = Fixed(
        mount.tilt if tilt is None else tilt, mount.azimuth if azimuth is None else azimuth
    )
    return Aim(actual, None, angular), mount
