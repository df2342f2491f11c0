import json
import math
import os
import pty
import random
import subprocess
import sys

import numpy as np
import pytest

from edged.files.options import FileOptions
from edged.offline.dataset import load_dataset
from edged.sample import iso_time
from tests.support.command import edged
from tests.support.offline import (
    MIDNIGHT,
    MINUTE,
    assert_rows_are_samples,
    day_of_times,
    live_samples,
    run,
    station_in,
    write_log,
)
from tests.support.stores import fill

HEADER = "time,adc.mv,adc.back\n"


@pytest.fixture
def station(tmp_path):
    return station_in(tmp_path)


@pytest.fixture
def log(tmp_path):
    return write_log(tmp_path / "log.csv", day_of_times())


def test_a_station_of_one_sensor_corrects_a_file_from_the_shell(tmp_path):
    (tmp_path / "s.toml").write_text(
        '[station]\nid = "a"\nlatitude = 40.0\nlongitude = -105.0\n[sensors.ghi]\n'
        'kind = "thermopile"\nsignal = "Signal mV"\nsensitivity = 0.008\n'
    )
    (tmp_path / "in.csv").write_text(
        "Time;SIGNAL MV \n14.06.2026 12:01;NAN\n14.06.2026 12:00;6,4\n"
    )
    done = edged(
        "correct",
        "in.csv",
        "-c",
        "s.toml",
        "--timezone=-07:00",
        "--output",
        "out.csv",
        cwd=tmp_path,
    )
    assert (done.returncode, done.stdout) == (0, "")
    assert "Wrote 2 rows" in done.stderr
    header, first, second = (tmp_path / "out.csv").read_text().splitlines()
    assert header == "time,ghi,ghi.flags,ghi.uncertainty"
    assert first.startswith("2026-06-14T19:00:00.000Z,800,,")
    assert second == "2026-06-14T19:01:00.000Z,,no_input,"


def test_shuffled_rows_give_what_the_daemon_gives_live(station, tmp_path):
    times = day_of_times()
    log = write_log(tmp_path / "log.csv", random.Random(1).sample(times, len(times)))
    done = run(station, "correct", log)
    assert_rows_are_samples(done.rows, list(live_samples(station, times)))
    assert done.stderr == ""


def test_a_file_of_several_chunks_is_one_series(station, tmp_path):
    times = day_of_times(1, days=25)
    log = write_log(tmp_path / "log.csv", times[::-1])
    rows, whole = run(station, "correct", log).rows, load_dataset(station, log, FileOptions())
    assert [row["time"] for row in rows] == list(map(iso_time, times))
    assert np.allclose([float(row["cell"]) for row in rows], whole.values("cell"), rtol=1e-9)
    # The made-up day has a steady night, and `stuck` remembers earlier rows.
    assert ["stuck" in row["back.flags"] for row in rows] == whole.flags("back")["stuck"].tolist()


def test_only_an_irradiance_has_an_uncertainty_and_only_a_sensor_has_factors(station, log):
    noon = run(station, "correct", log, "--factors").rows[72]
    assert "mix.uncertainty" in noon and "back.uncertainty" not in noon and "mix.raw" not in noon
    # 90 mV at 0.1 mV per W/m² and 42.5 °C
    assert [noon[f"plain.{key}"] for key in ("raw", "temperature", "gain")] == [
        "900",
        "0.9825",
        "1.05",
    ]
    stages = ("raw", "temperature", "angle", "spectrum", "gain")
    assert math.prod(float(noon[f"cell.{s}"]) for s in stages) == pytest.approx(float(noon["cell"]))


@pytest.mark.parametrize(("stamp", "shift"), [("start", -5), ("end", 5)])
def test_stamp_moves_the_sun_to_the_middle_but_not_the_time(station, log, tmp_path, stamp, shift):
    instants = run(station, "correct", log).rows
    means = write_log(tmp_path / "means.csv", day_of_times(), shift * MINUTE)
    rows = run(station, "correct", means, "--stamp", stamp).rows
    assert [row["cell"] for row in rows] == [row["cell"] for row in instants]
    assert rows[72]["time"][11:16] == {"start": "11:55", "end": "12:05"}[stamp]


def test_bad_cells_are_null_flagged_and_counted(station, log, tmp_path):
    log.write_text(HEADER + "2026-06-01T12:00Z,oops,30\n2026-06-01T12:01Z,80,#REF!\nTotal,80,30\n")
    rows = run(station, "correct", log).rows
    assert (rows[0]["plain"], rows[0]["plain.flags"]) == ("", "bad_cell;no_input")
    assert (rows[1]["plain"], rows[1]["plain.flags"]) == ("840", "bad_cell;temp_missing")
    summary = json.loads(run(station, "correct", log, "--json", "-o", tmp_path / "o.csv").stdout)
    assert summary["rows"] == 2
    assert summary["channels"]["plain"] == {
        "null": 1,
        "flags": {"bad_cell": 2, "no_input": 1, "temp_missing": 1},
    }
    assert "left out 1 row" in summary["warnings"][0]


def test_a_point_is_read_from_another_header_through_column(station, log):
    expected = run(station, "correct", log).rows
    log.write_text(log.read_text().replace("adc.mv", "Cell = mV"))
    assert '--column "adc.mv=HEADER"' in run(station, "correct", log).stderr
    assert run(station, "correct", log, "--column", "adc.mv=cell = mv").rows == expected


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--column", "adc.mvv=x"], 'Did you mean "adc.mv"?'),
        (["--column", "cell=x"], 'name its signal, "adc.mv"'),
        (["--column", "adc.mv"], "is not SOURCE=HEADER"),
        (["--timezone", "Mars/Olympus"], "is not a time zone"),
        (["--from", "2027-01-01"], "They run from 2026-06-01T00:00:00.000Z"),
        (["--json"], "need --output"),
        (["--output", "out.xlsx"], "End it in .csv"),
    ],
)
def test_a_mistaken_option_is_explained(station, log, arguments, cause):
    done = run(station, "correct", log, *arguments)
    assert not done.ok and cause in done.stderr


def test_a_range_takes_its_start_but_not_its_end(station, log):
    rows = run(
        station, "correct", log, "--from", "2026-06-01T12:00", "--to", "2026-06-01T12:20"
    ).rows
    assert [row["time"][11:16] for row in rows] == ["12:00", "12:10"]


@pytest.mark.parametrize("name", ["log.csv", "link.csv", "station.toml", "edged.db", "copy.db"])
def test_nothing_precious_is_overwritten(station, log, tmp_path, name):
    (tmp_path / "link.csv").symlink_to(log)
    for store in ("edged.db", "copy.db"):
        (tmp_path / store).write_bytes(b"SQLite format 3\0")
    before = (tmp_path / name).read_bytes()
    assert "not overwritten" in run(station, "correct", log, "-o", tmp_path / name).stderr
    assert (tmp_path / name).read_bytes() == before


def test_a_failed_run_leaves_the_last_output_as_it_was(station, log, tmp_path):
    (tmp_path / "out.csv").write_text("earlier")
    log.write_text(HEADER + "2026-06-01 12:00,80,30\n")
    assert "--timezone" in run(station, "correct", log, "-o", tmp_path / "out.csv").stderr
    assert (tmp_path / "out.csv").read_text() == "earlier"
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize(("hours", "advice"), [(7, "7 h earlier"), (-4, "4 h later")])
def test_daylight_at_night_warns_with_the_shift(station, tmp_path, hours, advice):
    log = write_log(tmp_path / "log.csv", day_of_times(), hours * 60 * MINUTE)
    done = run(station, "correct", log)
    assert done.ok and "daylight" in done.stderr and advice in done.stderr


@pytest.mark.parametrize("form", ["csv", "toa5"])
def test_an_export_reads_back_and_gives_the_stored_values(station, tmp_path, form):
    samples = list(live_samples(station, day_of_times(), failed=[MIDNIGHT + 600 * MINUTE]))
    fill(tmp_path / "edged.db", samples, station.setup)
    exported = tmp_path / "exported"
    assert run(station, "export", "--format", form, "-o", exported).ok
    done = run(station, "correct", exported)
    assert_rows_are_samples(done.rows, samples)
    assert done.stderr == ""

    assert run(station, "export", "--records", "--format", form, "-o", exported).ok
    done = run(station, "correct", exported, "--stamp", "start" if form == "csv" else "end")
    assert len(done.rows) >= 23 and done.stderr == ""


def test_long_work_draws_a_bar_on_a_terminal_and_not_into_a_pipe():
    work = (
        "import time\nfrom edged.cli.progress import progress_bar\n"
        "with progress_bar('Correcting') as show:\n    time.sleep(0.6); show(0.5); show(1)"
    )
    assert subprocess.run([sys.executable, "-c", work], capture_output=True).stderr == b""
    screen, terminal = pty.openpty()
    subprocess.run([sys.executable, "-c", work], stderr=terminal, check=True)
    os.close(terminal)
    with os.fdopen(screen, "rb", buffering=0) as shown:
        drawn = b""
        while b"100%" not in drawn:  # A closed terminal raises once it is drained.
            drawn += shown.read(4096)
    assert b"Correcting" in drawn and b"50%" in drawn


@pytest.mark.parametrize(("header", "options"), [("ghi", []), ("CM11", ["--column", "ghi=CM11"])])
def test_a_sensor_may_be_named_after_its_column(tmp_path, header, options):
    (tmp_path / "s.toml").write_text(
        '[station]\nid = "a"\nlatitude = 40.0\nlongitude = -105.0\n'
        '[sensors.ghi]\nkind = "thermopile"\nsignal = "ghi"\nsensitivity = 0.008\n'
        '[sensors.half]\nkind = "other"\nsignal = "ghi"\nsensitivity = 2\n'
    )
    (tmp_path / "in.csv").write_text(f"time,{header}\n2026-06-14T19:00Z,6.4\n")
    done = edged("correct", "in.csv", "-c", "s.toml", "--output", "-", *options, cwd=tmp_path)
    row = dict(zip(*(line.split(",") for line in done.stdout.splitlines()), strict=True))
    # For every other key, the name means the sensor.
    assert (float(row["ghi"]), float(row["half"])) == (800, 400)
