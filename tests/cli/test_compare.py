import json
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from pvlib.solarposition import get_solarposition

from tests.support.offline import (
    STATION,
    day_of_times,
    live_samples,
    run,
    station_in,
    write_log,
)
from tests.support.stores import fill

PYRANOMETER = '[sensors.pyranometer]\nkind = "thermopile"\nsignal = "adc.pyr"\n'
PAIR = ("--sensor", "plain", "--reference", "adc.pyr")


@pytest.fixture
def station(tmp_path):
    return station_in(tmp_path, STATION + PYRANOMETER)


@pytest.fixture
def log(tmp_path):
    return write_log(tmp_path / "log.csv", day_of_times())


def report(station, *arguments):
    done = run(station, "compare", *arguments, "--json")
    assert done.ok, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("options", "least", "zenith"),
    [([], 20, 85), (["--min-irradiance", "500"], 500, 85), (["--max-zenith", "40"], 20, 40)],
)
def test_each_steps_figures_are_those_of_plain_arithmetic(station, log, options, least, zenith):
    table = pd.read_csv(log, index_col="time", parse_dates=True)
    sun = get_solarposition(table.index, 40, 0)
    table = table[(table["adc.pyr"] > least) & (sun.apparent_zenith < zenith)]
    raw = table["adc.mv"] / 0.1
    warmed = raw * (1 - 0.001 * (table["adc.back"] - 25))

    found = report(station, log, *PAIR, *options)
    steps = {step["step"]: step for step in found["steps"]}
    assert found["rows"] == len(table)
    for step, values in {"raw": raw, "temperature": warmed, "gain": warmed * 1.05}.items():
        errors = values - table["adc.pyr"]
        assert steps[step]["rmsd"] == pytest.approx(np.sqrt((errors**2).mean()))
        assert steps[step]["mbd"] == pytest.approx(errors.mean())
    assert steps["raw"]["mbd_percent"] == pytest.approx(100 * (1 / 1.04 - 1))
    assert found["gain_only"]["gain"] == pytest.approx(1.04)
    assert found["gain_only"]["cut_percent"] == pytest.approx(100)


def test_the_table_shows_the_steps_beside_a_plain_gain(station, log):
    text = run(station, "compare", log, *PAIR).stdout
    for words in ("RMSD", "MBD", "+ temperature", "+ angle", "+ spectrum", "fitted gain 1.0400"):
        assert words in text


def test_a_sensor_a_point_a_header_and_the_store_all_serve_as_the_reference(station, log, tmp_path):
    fill(tmp_path / "edged.db", live_samples(station, day_of_times()), station.setup)
    renamed = tmp_path / "renamed.csv"
    renamed.write_text(log.read_text().replace("adc.pyr", "CMP22 (W/m2)"))
    (tmp_path / "other").mkdir()
    plain = station_in(tmp_path / "other")
    expected = report(station, log, "--sensor", "cell", "--reference", "pyranometer")["corrected"]
    for found in (
        report(station, "--sensor", "cell", "--reference", "pyranometer"),
        report(station, "--sensor", "cell", "--reference", "adc.pyr"),
        report(plain, renamed, "--sensor", "cell", "--reference", "cmp22 (w/m2)"),
    ):
        assert found["corrected"] == pytest.approx(expected)


def test_a_composite_can_be_judged_or_be_the_reference(station, log):
    one = report(station, log, "--sensor", "mix", "--reference", "pyranometer")
    other = report(station, log, "--sensor", "pyranometer", "--reference", "mix")
    assert one["gain_only"]["gain"] == pytest.approx(1.04)
    assert one["corrected"]["mbd"] == pytest.approx(-other["corrected"]["mbd"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--sensor", "cel"], 'Did you mean "cell"?'),
        (["--reference", "pyranomter"], 'Did you mean "pyranometer"?'),
        (["--reference", "plain"], "is the sensor itself"),
        (["--reference", "back"], "is in degC"),
        (["--to", "2026-06-01T05:00"], "0 also have the reference above 20 W/m2"),
        (["--max-zenith", "5"], "0 also have the sun's zenith below 5"),
        (["--plot", "plot.doc"], "must end in .png"),
    ],
)
def test_what_is_missing_for_a_result_is_named(station, log, arguments, cause):
    done = run(station, "compare", log, *PAIR, *arguments)
    assert not done.ok and cause in done.stderr


def test_file_options_without_a_file_are_not_ignored(station):
    assert "none is given" in run(station, "compare", *PAIR, "--stamp", "end").stderr


def test_doubtful_pairs_are_warned_of(log, tmp_path):
    tilted = PYRANOMETER + 'plane = "roof"\nsensitivity = 2.0\n[planes.roof]\ntilt = 30.0\n'
    station = station_in(tmp_path, STATION + tilted)
    said = " ".join(report(station, log, *PAIR[:3], "pyranometer")["warnings"])
    assert "different planes" in said and "0.52 times the raw reading" in said


@pytest.mark.parametrize("days", [1, 5])
def test_the_plot_is_a_picture_with_both_series(station, tmp_path, days):
    log = write_log(tmp_path / "log.csv", day_of_times(30, days))
    assert run(station, "compare", log, *PAIR, "--plot", tmp_path / "plot.png").ok
    pixels = (imread(tmp_path / "plot.png")[..., :3] * 255).round()
    for colour in ((0xE6, 0x9F, 0x00), (0x00, 0x72, 0xB2)):
        assert (pixels == colour).all(axis=-1).sum() > 300


def test_a_plot_without_matplotlib_names_the_extra(station, log, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    done = run(station, "compare", log, *PAIR, "--plot", tmp_path / "plot.png")
    assert 'needs the "plot" extra' in done.stderr
