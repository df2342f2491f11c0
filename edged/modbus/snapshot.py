"""Read one device once, for `edged probe` and `edged check --live`."""

from dataclasses import dataclass

from edged.devices.device import Device
from edged.modbus.link import Link
from edged.modbus.reader import Reader
from edged.modbus.slow import plain
from edged.sample import Flags, Json, Values


@dataclass(frozen=True)
class Snapshot:
    """Points go by their names without the device's."""

    values: Values
    flags: Flags
    facts: Json
    """The slow points that it gave."""
    problem: str | None
    """Why a request for its points failed, and the mend."""


async def read_device(link: Link, device: Device) -> Snapshot:
    """A request that goes unanswered is tried once more."""
    reader = Reader(device.unit, device.points, device.limits)
    outcome = await reader.read(link)
    if outcome.failure and not outcome.failure.is_lasting_refusal:
        outcome = await reader.read(link)
    is_there = outcome.failure is None or outcome.failure.answered
    return Snapshot(
        values={name: outcome.points[name][0] for name in device.points},
        flags={name: flags for name, (_, flags) in outcome.points.items() if flags},
        facts=await _facts(link, device) if is_there else {},
        problem=str(link.wire.error) if link.wire.error else outcome.problem(),
    )


async def _facts(link: Link, device: Device) -> Json:
    facts = {}
    for name, point in device.slow_points.items():
        outcome = await Reader(device.unit, {name: point}, device.limits).read(link)
        if (value := outcome.points[name][0]) is not None:
            facts[name] = plain(value)
    return facts
