"""The correction engine of one station."""

from collections.abc import Iterator, Mapping
from datetime import date

from edged.config.root import Config
from edged.engine.advice import advice
from edged.engine.checks import UNITS, resolve_sensor
from edged.engine.composites import composite_problems, weights_of
from edged.engine.description import describe_composite, describe_sensor
from edged.engine.groups import in_order
from edged.engine.plan import make_plan
from edged.engine.run import Run
from edged.engine.sensor import Sensor
from edged.engine.site_match import matched
from edged.errors import ConfigError, Problem
from edged.sample import Channel, Json
from edged.sky.spec import SkySpec, site_of


class Engine:
    """Checks and plans a station's sensors and composites once. It raises ConfigError.

    `points` are the devices' channels. A source that is neither one of them nor a sensor is taken
    for a file's column.
    """

    def __init__(self, config: Config, points: Mapping[str, Channel]) -> None:
        self._config, self._points = config, points
        self.sensors, known = _sensors(config, points)
        known |= _composites(config, known)
        self.channels = tuple(known[name] for name in (*config.sensors, *config.composites))
        self.inputs = tuple(name for name in _sources(config) if name not in config.sensors)
        self.sky_spec = _sky_spec(config, self.sensors)
        self._plan = make_plan(config, self.sensors, self.inputs)

    def start(self) -> Run:
        """A new series of samples."""
        return Run(self._plan)

    def describe(self) -> Json:
        units = {channel.name: channel.unit for channel in self.channels}
        composites = self._config.composites
        return {
            "sensors": {n: describe_sensor(each, units[n]) for n, each in self.sensors.items()},
            "composites": {n: describe_composite(each, units[n]) for n, each in composites.items()},
        }

    def warnings(self, today: date | None = None) -> list[Problem]:
        """Settings that have no effect and, given the date, calibrations that are overdue."""
        return list(advice(self._config, self.sensors, self._points, today))


def _sources(config: Config) -> Iterator[str]:
    used = {sensor.plane for sensor in config.sensors.values()}
    tables = [
        *(sensor.sources() for sensor in config.sensors.values()),
        *(plane.sources() for name, plane in config.planes.items() if name in used),
        config.weather.sources(),
    ]
    return iter(dict.fromkeys(source for table in tables for source in table.values()))


def _sensors(
    config: Config, points: Mapping[str, Channel]
) -> tuple[dict[str, Sensor], dict[str, Channel]]:
    """Each sensor after its signal's, whose unit and compensation it inherits."""
    sensors, channels = {}, dict(points)
    compensated = {name for name, point in points.items() if point.compensated}
    for name in in_order({name: [each.signal] for name, each in config.sensors.items()}):
        settings = config.sensors[name]
        done = settings.signal in compensated
        resolved = resolve_sensor(name, settings, compensated=done, points=points)
        sensors[name] = sensor = matched(config, resolved)
        if sensor.compensated:
            compensated.add(name)
        signal = channels.get(settings.signal, Channel(settings.signal, "point", ""))
        inherited = signal.unit if settings.sensitivity == 1 else ""
        channels[name] = Channel(
            name,
            "sensor",
            UNITS.get(sensor.quantity) or settings.unit or inherited,
            signal=settings.signal,
            sensitivity=settings.sensitivity,
            offset=settings.offset,
            uses_sun=sensor.uses_sun or signal.uses_sun,
        )
    return {name: sensors[name] for name in config.sensors}, channels


def _composites(config: Config, known: Mapping[str, Channel]) -> dict[str, Channel]:
    channels, problems = {}, []
    for name, settings in config.composites.items():
        if mistakes := list(composite_problems(name, settings, config.sensors)):
            problems += mistakes
            continue
        members = [known[each] for each in (*weights_of(settings), settings.fallback) if each]
        if len(units := sorted({member.unit for member in members} - {""})) > 1:
            message = f"it adds {' to '.join(units)}. Use sensors of one unit."
            problems.append(Problem(f"composites.{name}", message))
        uses_sun = any(member.uses_sun for member in members)
        channels[name] = Channel(name, "composite", units[0] if units else "", uses_sun=uses_sun)
    if problems:
        raise ConfigError(problems)
    return channels


def _sky_spec(config: Config, sensors: Mapping[str, Sensor]) -> SkySpec | None:
    methods = [sensor.method for sensor in sensors.values() if sensor.uses_sun]
    if not methods:
        return None
    angular = {each for m in methods for each in (m.angular, m.cell_angular) if each}
    spectral = {each for m in methods for each in (m.spectral, m.cell_spectral) if each}
    return SkySpec(
        site_of(config.station), tuple(sorted(angular, key=repr)), tuple(sorted(spectral, key=repr))
    )
