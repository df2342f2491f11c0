"""Engines from a few lines of settings."""

from pathlib import Path

import numpy as np
import pandas as pd

from edged.config.explain import validate
from edged.config.root import Config
from edged.engine.engine import Engine
from edged.sky.build import build_table

GOLDEN = {"id": "test", "latitude": 39.74, "longitude": -105.18, "altitude": 1798}
SOUTH_40 = {"tilt": 40, "azimuth": 180}


def ms(*stamps):
    """Milliseconds for one UTC stamp, or an array of them for several."""
    times = pd.DatetimeIndex(stamps).as_unit("ms").asi8
    return int(times[0]) if len(stamps) == 1 else times


NOON = ms("2026-06-01 19:00")
MORNING = ms("2026-06-01 14:00")
NIGHT = ms("2026-06-01 07:00")


def config_of(station=GOLDEN, folder=Path(), **tables):
    return validate(Config, {"station": station, **tables}, folder)


def engine_of(points=(), **tables):
    return Engine(config_of(**tables), {point.name: point for point in points})


def cell(**settings):
    return {"kind": "reference_cell", "signal": "g", **settings}


def table_for(engine, times):
    return engine.sky_spec and build_table(engine.sky_spec, times)


def step(engine, time_ms, flags=None, **sources):
    return engine.start().step(time_ms, sources, flags or {}, table_for(engine, [time_ms]))


def batch(engine, times, **sources):
    return engine.start().batch(np.asarray(times), sources, table_for(engine, times))
