"""Faults that the data's owners describe, and faults planted with pvlib."""

import pytest
from pytest import approx

from benchmarks.diagnosis import dtu, dtu_cloudy, golden
from tests.support.diagnosis import sizes
from tests.support.needs import measurements


@pytest.fixture
def year():
    return golden(measurements())


@pytest.fixture
def alone(year):
    return year.only("cmp22").without_sky()


@pytest.fixture
def six():
    return dtu(measurements()).without_sky()


def on(sensor, case):
    found = sizes(case.diagnose("--sensor", sensor))
    return {kind: size for (_, kind), size in found.items()}


@pytest.mark.parametrize("dni", [True, False])
def test_dtu_faults_are_found_and_the_sound_sensors_left_alone(dni):
    case = dtu(measurements())
    found = sizes((case if dni else case.without_sky()).diagnose())
    assert found.pop(("ghi_4", "level")) == approx(-4.8, abs=0.5)
    found.pop(("ghi_4", "dew"), None)  # The notes omit it, but it is 25 W/m² high that morning.
    assert set(found) == {("ghi_0", "dew"), ("ghi_1", "dew"), ("ghi_3", "shade")}


def test_golden_has_no_fault(year, alone):
    for case in (year, year.without_sky(), year.only("cmp22"), alone):
        report = case.diagnose()
        assert report["findings"] == []
        assert {"clock", "tilt", "azimuth", "drift"} <= {p["check"] for p in report["passed"]}


@pytest.mark.parametrize("days", [(28, 28), (168, 7), (168, 28), (196, 7), (336, 28)])
def test_equinox_snow_and_cloud_raise_no_alarm(year, alone, days):
    assert on("cmp22", year.days(*days)) == on("cmp22", alone.days(*days)) == {}


def test_poor_cosine_response_is_not_taken_for_a_tilt():
    assert "tilt" not in on("schenk", dtu_cloudy(measurements()))


@pytest.mark.parametrize("by", [2, -2])
def test_tilt_is_recovered_against_the_measured_sky(year, by):
    assert on("cmp22", year.turned("cmp22", 40 + by, 180)) == {"tilt": approx(by, abs=0.5)}
    stated = year.only("cmp22").misstated("cmp22", 40 - by, 180)
    assert on("cmp22", stated) == {"tilt": approx(by, abs=0.5)}


@pytest.mark.parametrize("by", [2, -2])
def test_azimuth_is_recovered_by_a_lone_sensor_and_not_taken_for_the_clock(alone, by):
    for case in (alone.turned("cmp22", 40, 180 + by), alone.misstated("cmp22", 40, 180 - by)):
        assert on("cmp22", case) == {"azimuth": approx(by, abs=0.5)}


def test_azimuth_that_moves_the_day_by_an_hour_is_not_taken_for_the_clock(alone):
    assert on("cmp22", alone.turned("cmp22", 40, 198)) == {"azimuth": approx(18, abs=2)}


@pytest.mark.parametrize(("azimuth", "within"), [(90, 0.3), (270, 0.3), (180, 0.8)])
def test_horizontal_sensor_out_of_level_is_recovered_among_peers(six, azimuth, within):
    report = six.turned("ghi_2", 2, azimuth).diagnose("--sensor", "ghi_2")
    assert sizes(report) == {("ghi_2", "tilt"): approx(2, abs=within)}
    assert report["findings"][0]["settings"]["actual_azimuth"] == approx(azimuth, abs=15)


@pytest.mark.parametrize("azimuth", [90, 270])
def test_lone_level_sensor_that_the_file_says_leans_is_found(six, azimuth):
    case = six.only("ghi_2").misstated("ghi_2", 2, azimuth)
    assert on("ghi_2", case) == {"tilt": approx(2, abs=0.6)}


@pytest.mark.parametrize("minutes", [60, -60])
def test_clock_is_recovered_and_not_taken_for_an_azimuth(year, alone, six, minutes):
    wrong = {"clock": approx(minutes, abs=4)}
    assert on("cmp22", year.ahead(minutes)) == wrong
    assert on("cmp22", alone.ahead(minutes)) == wrong
    assert on("ghi_2", six.only("ghi_2").ahead(minutes)) == wrong


def test_wrong_clock_and_azimuth_together_are_both_found(alone):
    found = on("cmp22", alone.turned("cmp22", 40, 183).ahead(60))
    assert found == {"clock": approx(60, abs=10), "azimuth": approx(3, abs=0.6)}


def test_drift_and_soiling_are_recovered(year):
    assert on("cmp22", year.drifting("cmp22", -0.05)) == {"drift": approx(-5, abs=1)}
    assert on("cmp22", year.drifting("cmp22", -0.06, washes=3))["soiling"] == approx(-6, abs=1.5)
