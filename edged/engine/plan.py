"""The layout of the sheet and the order of work, fixed when the station is loaded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from edged.config.root import Config
from edged.engine.agreement import Panels, panels_of, redundant
from edged.engine.composites import Composite
from edged.engine.groups import Group, Stance, aim_of, group_of, kindred
from edged.engine.sensor import Sensor, instrument_of
from edged.engine.uncertainty import Uncertainties
from edged.sky.spec import Site, site_of


@dataclass(frozen=True)
class Plan:
    site: Site
    interval_ms: int
    inputs: Sequence[str]
    """They take the first rows."""
    outputs: Mapping[str, int]
    """The row of each sensor and composite, in the order of the station file."""
    rows: Mapping[str, int]
    weather: Mapping[str, int]
    """The row for each key of `[weather]`."""
    stances: Sequence[Stance]
    groups: Sequence[tuple[Group, int | None]]
    """In the order of work, each with the place of its stance, if it measures irradiance."""
    uncertainties: Uncertainties | None
    panels: Sequence[Panels]
    composites: Sequence[Composite]
    fitted: frozenset[str]
    """The sensors that name a site fit, and so show it as a stage."""


def make_plan(config: Config, sensors: Mapping[str, Sensor], inputs: Sequence[str]) -> Plan:
    kin = kindred(config, sensors)
    grouped = [sensor.name for members in kin.values() for sensor in members]
    rows = {name: row for row, name in enumerate([*inputs, *grouped])}
    # A file's column may share a composite's name, since a composite is never a source.
    composite_rows = {name: len(rows) + place for place, name in enumerate(config.composites)}
    outputs = {name: rows[name] for name in sensors} | composite_rows
    stance_of = {each: _stance(config, members) for each, members in kin.items()}
    places = {
        stance: at for at, stance in enumerate(dict.fromkeys(filter(None, stance_of.values())))
    }
    lights = [sensor for sensor in sensors.values() if sensor.quantity == "irradiance"]
    instruments = {name: instrument_of(name, sensors) for name in sensors}
    return Plan(
        site=site_of(config.station),
        interval_ms=round(config.sampling.interval * 1000),
        inputs=inputs,
        outputs=outputs,
        rows=rows,
        weather={key: rows[source] for key, source in config.weather.sources().items()},
        stances=list(places),
        groups=[
            (group_of(each, members, rows), places.get(stance_of[each]))
            for each, members in kin.items()
        ],
        uncertainties=Uncertainties.of(lights, rows, bool(config.composites)) if lights else None,
        panels=panels_of(redundant(config, sensors), rows),
        composites=[
            Composite.of(name, each, outputs, instruments)
            for name, each in config.composites.items()
        ],
        fitted=frozenset(name for name, each in sensors.items() if each.settings.site_fit),
    )


def _stance(config: Config, members: Sequence[Sensor]) -> Stance:
    aims = tuple(aim for sensor in members if (aim := aim_of(config, sensor)[0]))
    return aims[:1] if len(set(aims)) == 1 else aims
