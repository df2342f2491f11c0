"""Describe a configuration so that each sample can be traced to the one that made it."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, replace

from edged import __version__
from edged.config.root import Config
from edged.devices.device import Device
from edged.engine.engine import Engine
from edged.sample import Setup

# The tables that bear on a sample's values. [mqtt], which may hold a secret, is not one.
_MEASURING_TABLES = {"station", "sampling", "buses", "weather"}


def make_setup(config: Config, devices: Mapping[str, Device], engine: Engine) -> Setup:
    """The setup's id changes with any setting, profile, table or release that shapes a value."""
    points = [channel for device in devices.values() for channel in device.channels()]
    setup = Setup(
        id="",
        station=config.station.id,
        interval=config.sampling.interval,
        record_interval=config.sampling.record_interval,
        longitude=config.station.longitude,
        channels=(*points, *engine.channels),
        description={
            "version": __version__,
            **config.model_dump(mode="json", include=_MEASURING_TABLES, exclude_none=True),
            # Which keys a plane was given is what makes it a tracker.
            "planes": {n: p.model_dump(exclude_unset=True) for n, p in config.planes.items()},
            "devices": {name: device.describe() for name, device in devices.items()},
            **engine.describe(),
        },
    )
    digest = hashlib.sha256(json.dumps(asdict(setup), sort_keys=True).encode())
    return replace(setup, id=digest.hexdigest()[:12])
