"""Sites, planes and faults that the real data do not hold."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support.diagnosis import PERTH, clear_station, reasons, sizes


def hours(case):
    """Denver's standard time."""
    return np.asarray((case.log.index.hour + case.log.index.minute / 60 - 7) % 24)


@pytest.mark.parametrize("plane", [(0, 180), (30, 0), (25, 45), (90, 270)])
@pytest.mark.parametrize("sensors", [1, 3])
def test_sound_station_in_the_south_has_no_fault(plane, sensors):
    report = clear_station(sensors, site=PERTH, plane=plane).without_sky().diagnose()
    assert report["findings"] == []
    assert "clock" in {each["check"] for each in report["passed"]}


def test_azimuth_across_north_keeps_its_sign():
    case = clear_station(site=PERTH, plane=(30, 356)).misstated("a", 30, 0)
    report = case.diagnose()
    assert sizes(report) == {("a", "azimuth"): approx(-4, abs=0.5)}
    assert report["findings"][0]["settings"] == {"actual_azimuth": approx(356, abs=0.5)}


def test_tilt_of_a_plane_that_faces_east_is_found():
    case = clear_station(3, plane=(20, 90)).turned("b", 23, 90).without_sky()
    assert sizes(case.diagnose()) == {("b", "tilt"): approx(3, abs=0.5)}


def test_peers_that_all_lean_alike_are_all_found():
    case = clear_station(3, plane=(30, 185))
    case = replace(case, planes={"array": {"tilt": 30, "azimuth": 180}})
    assert sizes(case.diagnose()) == {(name, "azimuth"): approx(5, abs=0.7) for name in "abc"}


def test_adopted_lines_end_the_findings():
    case = clear_station(4).turned("a", 30, 186).scaled("b", 0.94)
    findings = case.diagnose()["findings"]
    assert [(each["sensor"], each["kind"]) for each in findings] == [
        ("a", "azimuth"),
        ("b", "level"),
    ]
    mended = {f["sensor"]: case.sensors[f["sensor"]] | f["settings"] for f in findings}
    assert replace(case, sensors=case.sensors | mended).diagnose()["findings"] == []


@pytest.mark.parametrize("minutes", [-420, 20, 660])
def test_clock_of_any_size_is_found(minutes):
    found = sizes(clear_station().without_sky().ahead(minutes).diagnose())
    assert found == {(None, "clock"): approx(minutes, abs=3)}


def test_clock_that_changes_is_found_with_its_date():
    case = clear_station(days=12, step="10min").without_sky()
    log = pd.concat([case.days(0, 6).log, case.days(6, 6).ahead(60).log])
    (finding,) = replace(case, log=log).diagnose()["findings"]
    assert (finding["kind"], finding["size"]) == ("clock", approx(60, abs=3))
    assert finding["details"]["from"] == "2026-05-16"


def test_overcast_days_give_the_clock_and_say_what_else_is_missing():
    case = clear_station(days=5, plane=(0, 180)).without_sky().scaled("a", 0.3)
    assert case.diagnose()["findings"] == []
    report = case.ahead(-60).diagnose()
    assert sizes(report) == {(None, "clock"): approx(-60, abs=6)}
    assert "steady sunshine" in reasons(report)["a", "tilt"]
    assert "there are 0" in reasons(report)["a", "drift"]


def test_two_that_disagree_are_both_named_until_something_decides():
    case = clear_station(2).scaled("b", 0.95)
    (finding,) = case.without_sky().diagnose()["findings"]
    assert (finding["sensor"], finding["or_sensor"], finding["settings"]) == ("b", "a", {})
    (finding,) = case.diagnose()["findings"]
    assert (finding["sensor"], finding["or_sensor"]) == ("b", None)
    trusted = case.without_sky().diagnose("--reference", "b")
    assert sizes(trusted) == {("a", "level"): approx(100 / 0.95 - 100, abs=0.1)}


def test_dead_or_silent_sensor_does_not_accuse_its_peers():
    case = clear_station(4).without_sky().scaled("a", 0.004).scaled("b", np.nan)
    report = case.diagnose()
    assert sizes(report) == {("a", "level"): approx(-99.6, abs=0.1)}
    assert report["adopt"] is None
    assert "no sound reading" in reasons(report)["b", "level"]


def test_step_in_a_reading_is_dated():
    case = clear_station(3, days=8, step="15min").without_sky()
    (finding,) = case.scaled("c", np.repeat([1, 0.975], 4 * 96)).diagnose()["findings"]
    assert (finding["sensor"], finding["size"]) == ("c", approx(-2.5, abs=0.2))
    assert finding["details"]["step"] == "2026-05-14"


def test_lone_sensor_finds_a_shadow_that_returns_but_not_clouds_that_do_not():
    case = clear_station(days=4, step="1min").without_sky()
    pole = np.abs(hours(case) - 10) < 0.2
    (finding,) = case.scaled("a", np.where(pole, 0.2, 1)).diagnose()["findings"]
    assert (finding["kind"], finding["details"]["days"]) == ("shade", 4)
    assert 110 < finding["details"]["azimuth"] < 135
    clouds = np.abs(hours(case) - np.repeat([9, 13, 10.5, 14], 1440)) < 0.2
    assert case.scaled("a", np.where(clouds, 0.2, 1)).diagnose()["findings"] == []


def test_dew_is_laid_on_the_one_of_a_pair_that_has_it():
    case = clear_station(2, step="1min").without_sky()
    wet = np.exp(-(((hours(case) - 6.8) / 0.4) ** 2)) * np.repeat([0, 1, 0], 1440)
    assert set(sizes(case.scaled("b", 1 - 0.3 * wet).diagnose())) == {("b", "dew")}


def test_one_second_data_are_diagnosed():
    case = clear_station(days=1, step="1min")
    case = replace(case, log=case.log.resample("1s").interpolate()).misstated("a", 30, 176)
    assert sizes(case.diagnose()) == {("a", "azimuth"): approx(4, abs=0.5)}


@pytest.mark.parametrize("rows", [slice(0, 30), slice(150, 151), slice(150, 153)])
def test_night_or_a_moment_allows_no_check(rows):
    case = clear_station(3)
    report = replace(case, log=case.log.iloc[rows]).diagnose()
    assert report["findings"] == report["passed"] == []
    assert len(report["unchecked"]) == 1 + 3 * 6
