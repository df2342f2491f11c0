"""Made-up stations for the lab commands. Their light comes from pvlib, not from edged."""

import json
import tomllib
from functools import cache

import numpy as np
import pandas as pd
import pvlib
import tomlkit
from click.testing import CliRunner

from edged.cli.main import cli
from edged.errors import EdgedError

SITE = {"id": "roof", "latitude": 39.74, "longitude": -105.18, "altitude": 1798}
PAIR = ("--sensor", "test", "--reference", "ref")


@cache
def _clear(days, tilt):
    hours = [pd.date_range(f"{day} 11:00", periods=960, freq="min", tz="UTC") for day in days]
    times = hours[0].append(hours[1:])
    place = pvlib.location.Location(SITE["latitude"], SITE["longitude"], altitude=SITE["altitude"])
    sun = place.get_solarposition(times)
    sky = place.get_clearsky(times, solar_position=sun, linke_turbidity=2.8)
    airmass = place.get_airmass(solar_position=sun)
    zenith, extra = sun.apparent_zenith, pvlib.irradiance.get_extra_radiation(times)
    poa = pvlib.irradiance.get_total_irradiance(
        tilt, 180, zenith, sun.azimuth, sky.dni, sky.ghi, sky.dhi, extra, model="haydavies"
    ).fillna(0)
    aoi = pvlib.irradiance.aoi(tilt, 180, zenith, sun.azimuth)
    circumsolar = (sky.dhi * sky.dni / extra / np.cos(np.radians(zenith)).clip(0.02)).fillna(0)
    beam = poa.poa_direct + circumsolar * np.cos(np.radians(aoi)).clip(0)
    columns = {"G": poa.poa_global, "beam": beam, "aoi": aoi, "dni": sky.dni, "dhi": sky.dhi}
    return pd.DataFrame(columns | {"airmass": airmass.airmass_absolute.fillna(38)})


def clear_days(*days, tilt=0):
    """One-minute rows from before dawn to after dusk. `G` is the light on the plane."""
    return _clear(days or ("2026-06-01",), tilt).copy()


class Lab:
    """A station file with the thermopiles `test` on column V and `ref` on G, and a log."""

    def __init__(self, folder):
        self.config, self.log = folder / "station.toml", folder / "log.csv"
        self.configure()

    def configure(self, test=None, ref=None, tilt=0, sensors=None, **tables):
        common = {"kind": "thermopile", "plane": "array"}
        own = {
            "test": common | {"signal": "V"} | (test or {}),
            "ref": common | {"signal": "G"} | (ref or {}),
        }
        document = {"station": SITE, "planes": {"array": {"tilt": tilt}}, "sensors": sensors or own}
        self.config.write_text(tomlkit.dumps(document | tables), "utf-8")

    def record(self, frame):
        timed = isinstance(frame.index, pd.DatetimeIndex)
        frame.to_csv(self.log, index=timed, index_label="time", float_format="%.7g")

    def invoke(self, *arguments, log=True):
        before = self.config.read_bytes()
        words = [*arguments, *[self.log] * log, "--config", self.config]
        result = CliRunner().invoke(cli, list(map(str, words)))
        assert self.config.read_bytes() == before
        return result

    def text(self, *arguments, **options):
        result = self.invoke(*arguments, **options)
        if result.exception:
            raise result.exception
        return result.stdout

    def json(self, *arguments, **options):
        return json.loads(self.text(*arguments, "--json", **options))

    def refusal(self, *arguments, **options):
        result = self.invoke(*arguments, **options)
        assert result.exit_code and not result.stdout
        assert isinstance(result.exception, EdgedError | SystemExit), result.exc_info
        return f"{result.exception}{result.stderr}"

    def adopt(self, printed):
        """Paste the lines at the end of a command's text into the station file, as a user would."""
        lines = printed[printed.rindex("\n[") + 1 :]
        ((table, entries),) = tomllib.loads(lines).items()
        ((name, keys),) = entries.items()
        document = tomllib.loads(self.config.read_text("utf-8"))
        settings = document.setdefault(table, {}).setdefault(name, {})
        settings |= keys
        for line in lines.splitlines():
            if line.startswith("# remove "):
                del settings[line.removeprefix("# remove ")]
        self.config.write_text(tomlkit.dumps(document), "utf-8")
        return keys

    def rmsd(self, sensor="test", reference="ref"):
        """By `edged compare`, which shares none of the lab's code."""
        report = self.json("compare", "--sensor", sensor, "--reference", reference)
        return report["corrected"]["rmsd"]
