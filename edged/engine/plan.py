"""The layout of the sheet and the order of work, fixed when the station is loaded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from edged.config.root import Config
from edged.engine.composites import Composite
from edged.engine.groups import Aim, Group, group_of, kindred
from edged.engine.sensor import Sensor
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
    aims: Sequence[Aim]
    groups: Sequence[tuple[Group, int | None]]
    """In the order of work, each with the place of its aim in `aims`."""
    composites: Sequence[Composite]


def make_plan(config: Config, sensors: Mapping[str, Sensor], inputs: Sequence[str]) -> Plan:
    kin = kindred(config, sensors)
    grouped = [sensor.name for members in kin.values() for sensor in members]
    rows = {name: row for row, name in enumerate([*inputs, *grouped])}
    # A file's column may share a composite's name, since a composite is never a source.
    composite_rows = {name: len(rows) + place for place, name in enumerate(config.composites)}
    outputs = {name: rows[name] for name in sensors} | composite_rows
    aims = list(dict.fromkeys(each.aim for each in kin if each.aim is not None))
    return Plan(
        site=site_of(config.station),
        interval_ms=round(config.sampling.interval * 1000),
        inputs=inputs,
        outputs=outputs,
        rows=rows,
        weather={key: rows[source] for key, source in config.weather.sources().items()},
        aims=aims,
        groups=[
            (group_of(each, members, rows), None if each.aim is None else aims.index(each.aim))
            for each, members in kin.items()
        ],
        composites=[Composite.of(name, each, outputs) for name, each in config.composites.items()],
    )
