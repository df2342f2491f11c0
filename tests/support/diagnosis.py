"""Made-up stations for `edged diagnose`. Their light comes from pvlib's Bird and Perez models."""

import numpy as np
import pandas as pd
import pvlib

from benchmarks.diagnosis import Case

DENVER = {"id": "roof", "latitude": 39.74, "longitude": -105.18, "altitude": 1798}
PERTH = {"id": "roof", "latitude": -31.95, "longitude": 115.86, "altitude": 20}


def clear_station(sensors=1, days=3, start="2026-05-10", step="5min", site=DENVER, plane=(30, 180)):
    """Thermopiles `a`, `b`, ... in one plane, under a clear sky that is also measured."""
    first = pd.Timestamp(start, tz="UTC") - pd.Timedelta(hours=round(site["longitude"] / 15))
    times = pd.date_range(first, first + pd.Timedelta(days=days), freq=step, inclusive="left")
    sun = pvlib.solarposition.get_solarposition(
        times, site["latitude"], site["longitude"], site["altitude"]
    )
    zenith, extra = sun.apparent_zenith, pvlib.irradiance.get_extra_radiation(times)
    airmass, pressure = (
        pvlib.atmosphere.get_relative_airmass(zenith),
        pvlib.atmosphere.alt2pres(site["altitude"]),
    )
    sky = pvlib.clearsky.bird(zenith, airmass, 0.1, 0.07, 1.2, pressure=pressure, dni_extra=extra)
    sky = sky.fillna(0)
    light = pvlib.irradiance.get_total_irradiance(
        *plane, zenith, sun.azimuth, sky.dni, sky.ghi, sky.dhi, extra, albedo=0.2, model="perez"
    ).poa_global.fillna(0)
    names, random = "abcdef"[:sensors], np.random.default_rng(1)
    columns = {name.upper(): light * random.normal(1, 0.001, len(times)) for name in names}
    return Case(
        site,
        {"array": {"tilt": plane[0], "azimuth": plane[1]}},
        {name: {"kind": "thermopile", "signal": name.upper(), "plane": "array"} for name in names},
        {"dni": "DNI", "dhi": "DHI"},
        pd.DataFrame(columns | {"DNI": sky.dni, "DHI": sky.dhi, "GHI": sky.ghi}),
    )


def sizes(report):
    """Each finding's size, by its sensor and kind."""
    return {(each["sensor"], each["kind"]): each["size"] for each in report["findings"]}


def reasons(report):
    return {(each["sensor"], each["check"]): each["reason"] for each in report["unchecked"]}
