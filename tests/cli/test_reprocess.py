import json
from dataclasses import replace

import pytest

from tests.support.offline import (
    MIDNIGHT,
    MINUTE,
    STATION,
    assert_rows_are_samples,
    day_of_times,
    live_samples,
    run,
    station_in,
)
from tests.support.stores import fill, stored


@pytest.fixture
def station(tmp_path):
    return station_in(tmp_path)


@pytest.fixture
def samples(station, tmp_path):
    taken = list(live_samples(station, day_of_times(), failed=[MIDNIGHT + 600 * MINUTE]))
    fill(tmp_path / "edged.db", taken, station.setup)
    return taken


def test_unchanged_settings_give_the_stored_values(station, samples):
    assert_rows_are_samples(run(station, "reprocess").rows, samples)


def test_new_settings_apply_to_the_range_and_the_history_stays(samples, tmp_path):
    before = (tmp_path / "edged.db").read_bytes()
    changed = station_in(tmp_path, STATION.replace("gain = 1.05", "gain = 2.1"))
    [row] = run(changed, "reprocess", "--from", "2026-06-01T12:00", "--to", "2026-06-01T12:10").rows
    assert float(row["plain"]) == pytest.approx(2 * samples[72].values["plain"])
    assert (tmp_path / "edged.db").read_bytes() == before
    assert [each.item for each in stored(tmp_path / "edged.db")] == samples


def test_a_clock_reset_by_decades_comes_out_in_time_order_with_its_flag(station, tmp_path):
    *sound, reset = live_samples(station, [*day_of_times()[70:75], 946_728_000_000])
    doubted = dict.fromkeys(("cell", "mix"), ("clock_unsynced",))
    fill(tmp_path / "edged.db", [*sound, replace(reset, flags=doubted)], station.setup)
    rows = run(station, "reprocess").rows
    assert [row["time"][:4] for row in rows] == ["2000", *["2026"] * 5]
    assert ["clock_unsynced" in row["cell.flags"] for row in rows] == [True, *[False] * 5]
    assert "clock" not in rows[0]["back.flags"]


def test_a_point_added_since_is_null_with_a_warning(samples, tmp_path):
    done = run(
        station_in(
            tmp_path, STATION.replace(".back", ".rear").replace("sensors.rear", "sensors.back")
        ),
        "reprocess",
    )
    assert 'holds no point "adc.rear"' in done.stderr
    assert (done.rows[72]["plain"], done.rows[72]["plain.flags"]) == ("945", "temp_missing")


def test_a_store_with_none_of_the_points_is_an_error(samples, tmp_path):
    done = run(station_in(tmp_path, STATION.replace("adc", "adc2")), "reprocess")
    assert not done.ok and 'Did you mean "adc.mv"?' in done.stderr


@pytest.mark.parametrize(
    "limits", [["--from", "2027-01-01"], ["--from", "2026-06-01T12:01", "--to", "2026-06-01T12:02"]]
)
def test_an_empty_range_names_the_stored_one(station, samples, limits):
    done = run(station, "reprocess", *limits)
    assert not done.ok and "2026-06-01T00:00:00.000Z to 2026-06-01T23:50" in done.stderr


def test_the_summary_is_json_on_request(station, samples, tmp_path):
    summary = json.loads(run(station, "reprocess", "--json", "-o", tmp_path / "out.csv").stdout)
    assert (summary["rows"], summary["channels"]["mix"]["null"]) == (144, 1)


@pytest.mark.parametrize("name", ["edged.db", "edged.db-wal"])
def test_the_store_is_never_the_output(station, samples, tmp_path, name):
    assert "part of the store" in run(station, "reprocess", "-o", tmp_path / name).stderr


def test_without_a_store_it_says_so_and_makes_none(station, tmp_path):
    assert "no store here yet" in run(station, "reprocess").stderr
    assert not (tmp_path / "edged.db").exists()
