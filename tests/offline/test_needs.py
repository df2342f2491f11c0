"""A file need not hold every column that a station reads."""

import csv
import io

import pytest

from tests.support.lab import PAIR, Lab, clear_days

CELL = {"kind": "reference_cell", "temperature": "T", "temperature_coefficient": 0.0005}
CORRECT = ("correct", "--output", "-")


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    lab.record(clear_days().assign(V=lambda frame: 0.97 * frame.G)[["V", "G"]])
    return lab


def noon(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))[480]


@pytest.mark.parametrize("through_a_sensor", [False, True])
def test_absent_temperature_and_weather_give_flagged_values_and_a_warning(lab, through_a_sensor):
    cell = {"kind": "reference_cell", "signal": "V"}
    lab.configure(sensors={"test": cell})
    without = noon(lab.invoke(*CORRECT))["test"]

    probe = {"T": {"kind": "temperature", "signal": "probe"}} if through_a_sensor else {}
    weather = {"temp_air": "air", "relative_humidity": "rh"}
    lab.configure(sensors={"test": cell | CELL} | probe, weather=weather)
    result = lab.invoke(*CORRECT)
    assert noon(result)["test"] == without
    assert noon(result)["test.flags"] == "temp_missing;weather_fallback"
    assert result.stderr.count("there is no column") == 3


def test_a_column_that_an_option_names_must_be_there(lab):
    lab.configure(CELL)
    assert 'no column "back"' in lab.refusal(*CORRECT, "--column", "T=back")


def test_a_signal_must_be_there_and_no_column_in_use_is_offered_for_it(lab):
    lab.configure(ref={"signal": "V2"})
    refusal = lab.refusal(*CORRECT)
    assert 'no column "V2". Choose from: G.' in refusal


def test_a_measured_rotation_must_be_there(lab):
    lab.configure(planes={"array": {"tracker": "single_axis", "rotation": "angle"}})
    assert 'no column "angle"' in lab.refusal(*CORRECT)


@pytest.mark.parametrize("command", [("compare",), ("calibrate",), ("fit", "gain")])
def test_a_pair_needs_only_its_own_two_columns(lab, command):
    sensors = {
        name: {"kind": "thermopile", "signal": signal}
        for name, signal in {"test": "V", "ref": "G", "other": "absent"}.items()
    }
    lab.configure(sensors=sensors, weather={"dni": "dni", "dhi": "dhi"})
    assert any('no column "absent"' in each for each in lab.json(*command, *PAIR)["warnings"])
    for pair in (("other", "ref"), ("test", "other")):
        refusal = lab.refusal(*command, "--sensor", pair[0], "--reference", pair[1])
        assert 'no column "absent"' in refusal


@pytest.mark.parametrize("option", ["--max-zenith", "--min-irradiance"])
def test_a_limit_must_be_a_number(lab, option):
    assert "not a number" in lab.refusal("compare", *PAIR, option, "nan")
