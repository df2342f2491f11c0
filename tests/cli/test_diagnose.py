import json
import tomllib
from dataclasses import replace

import pytest
from click.testing import CliRunner
from pytest import approx

from edged.cli.main import cli
from edged.errors import EdgedError
from edged.sample import Sample
from tests.support.command import edged
from tests.support.diagnosis import clear_station, sizes
from tests.support.offline import station_in
from tests.support.stores import fill

STORED = """
[station]
id = "roof"
latitude = 39.74
longitude = -105.18
altitude = 1798
[sampling]
interval = 300.0
record_interval = 3600.0
[store]
path = "edged.db"
[buses.field]
url = "tcp://127.0.0.1:1502"
[devices.adc]
bus = "field"
unit = 1
points.g = { table = "input", address = 0, type = "int16", unit = "W/m2" }
[planes.array]
tilt = 30
[sensors.poa]
kind = "thermopile"
plane = "array"
signal = "adc.g"
"""


def run(*arguments):
    return CliRunner().invoke(cli, ["diagnose", *map(str, arguments)], catch_exceptions=False)


def test_text_ends_with_lines_to_adopt_and_the_station_file_is_unchanged(tmp_path):
    arguments = clear_station(3).turned("b", 30, 185).write(tmp_path)
    before = (tmp_path / "station.toml").read_bytes()
    done = edged("diagnose", *arguments)
    assert (done.returncode, done.stderr) == (0, "")
    assert "b: azimuth: it is turned" in done.stdout
    assert "a, b, c (drift): needs 4 bright days" in done.stdout
    adopted = tomllib.loads(done.stdout[done.stdout.rindex("\n[") :])
    assert adopted == {"sensors": {"b": {"actual_azimuth": approx(185, abs=0.5)}}}
    assert (tmp_path / "station.toml").read_bytes() == before


def test_the_timezone_that_it_offers_clears_the_finding(tmp_path):
    case = clear_station().without_sky()
    wall = replace(case, log=case.log.tz_convert("-06:00").tz_localize(None))
    arguments = [*wall.write(tmp_path), "--json"]
    (finding,) = json.loads(run(*arguments, "--timezone=-07:00").stdout)["findings"]
    assert finding["details"]["option"] == "--timezone=-06:00"
    assert json.loads(run(*arguments, "--timezone=-06:00").stdout)["findings"] == []


def test_means_read_as_instants_are_reminded_of_stamp():
    case = clear_station(step="1min").without_sky()
    case = replace(case, log=case.log.resample("15min", label="right").mean())
    assert "--stamp" in case.diagnose()["findings"][0]["evidence"]
    assert case.diagnose("--stamp", "end")["findings"] == []


def test_store_is_diagnosed_without_a_file(tmp_path):
    station = station_in(tmp_path, STORED)
    light = clear_station(days=2).ahead(-60).log.A
    samples = [
        Sample(int(time.timestamp() * 1000), station.setup.id, {"adc.g": g, "poa": g}, {}, {})
        for time, g in light.items()
    ]
    fill(tmp_path / "edged.db", samples, station.setup)
    report = json.loads(run("--config", station.path, "--json").stdout)
    assert sizes(report) == {(None, "clock"): approx(-60, abs=3)}
    assert "NTP" in report["findings"][0]["mend"]


def test_a_column_can_be_the_reference():
    case = clear_station(2).only("a").without_sky().scaled("a", 1.06)
    report = case.diagnose("--sensor", "a", "--reference", "B")
    assert sizes(report) == {("a", "level"): approx(6, abs=0.1)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--sensor", "aa"], 'Did you mean "a"'),
        (["--reference", "GHI"], "Add --sensor"),
        (["--sensor", "a", "--reference", "a"], "against itself"),
        (["--sensor", "a", "--reference", "nothing"], "nothing"),
    ],
)
def test_wrong_names_are_explained(tmp_path, options, message):
    with pytest.raises(EdgedError, match=message):
        run(*clear_station(days=1).write(tmp_path), *options)


def test_station_without_an_irradiance_sensor_is_explained(tmp_path):
    case = replace(clear_station(days=1), sensors={"t": {"kind": "temperature", "signal": "A"}})
    with pytest.raises(EdgedError, match="no sensor of global irradiance"):
        run(*case.write(tmp_path))


def test_file_without_the_weather_columns_is_diagnosed_with_a_warning():
    case = clear_station(3).turned("b", 30, 185)
    report = replace(case, log=case.log.drop(columns=["DNI", "DHI"])).diagnose()
    assert sizes(report) == {("b", "azimuth"): approx(5, abs=0.5)}
    assert any("DNI" in warning for warning in report["warnings"])
