import json
import os
import signal

from tests.support.command import Running, edged
from tests.support.waiting import wait_until


def row(text, name):
    return next(line.split() for line in text.splitlines() if line.startswith(f"{name} "))


def test_healthy_station_shows_values_devices_and_backlog_and_exits_0(station):
    station.edit("gain = 1.0", "gain = 1.02")
    station.edit('model = "none"', 'model = "cosine"')
    with station.run():
        done = wait_until(
            lambda: (done := station.status()).returncode == 0 and "816.0" in done.stdout and done
        )
    assert done.stdout.startswith("roof: healthy")
    assert row(done.stdout, "ghi")[1:3] == ["800.0", "816.0"]
    assert row(done.stdout, "adc")[1:4] == ["lan", "1", "ok"]
    assert "Backlog" in done.stdout
    assert "\x1b" not in done.stdout


def test_dead_device_gives_null_and_a_flag_and_exits_1(station):
    station.edit("timeout = 5", "timeout = 0.1")
    station.units.clear()
    with station.run():
        report = station.report_when(lambda report: report["devices"]["adc"]["state"] == "down")
        done = station.status("--points")
    assert report["sample"]["channels"]["ghi"]["value"] is None
    assert done.returncode == 1
    assert "null" in row(done.stdout, "ghi")
    assert "no_input" in row(done.stdout, "ghi")
    assert "no_reply" in row(done.stdout, "adc.mv")


def test_stopped_daemon_is_said_with_the_last_stored_sample_and_exits_2(station):
    with station.run() as daemon:
        station.report_when(lambda report: report["store"]["seq"] >= 3)
        daemon.process.kill()
    done = station.status()
    assert done.returncode == 2
    assert "not running" in done.stdout
    report = json.loads(station.status("--json").stdout)
    assert report["online"] is False
    assert report["sample"]["channels"]["ghi"]["value"] == station.stored()[-1].values["ghi"]


def test_station_that_never_ran_exits_2_and_makes_no_store(station):
    assert station.status().returncode == 2
    assert not station.store.exists()


def test_missing_file_exits_2_and_is_named(tmp_path):
    done = edged("status", "--config", tmp_path / "absent.toml")
    assert done.returncode == 2
    assert "absent.toml" in done.stderr


def test_daemon_is_found_through_another_file_that_names_its_store(station, tmp_path):
    (copy := tmp_path / "copy.toml").write_text(station.path.read_text())
    with station.run():
        station.report_when(bool)
        assert json.loads(edged("status", "--json", "--config", copy).stdout)["online"]


def test_frozen_daemon_is_degraded_not_stopped(station):
    with station.run() as daemon:
        station.report_when(bool)
        daemon.process.send_signal(signal.SIGSTOP)
        done = station.status()
        daemon.process.send_signal(signal.SIGCONT)
        assert station.report_when(lambda report: report["ticks"]["skipped"] >= 5)
    assert done.returncode == 1
    assert "did not answer" in done.stdout


def test_watch_follows_the_daemon_until_interrupted(station):
    with Running("status", "--watch", "--json", "--config", station.path) as watch:
        watch.wait_for('"state": "stopped"')
        with station.run():
            watch.wait_for('"online": true')
        watch.process.send_signal(signal.SIGINT)
        assert watch.process.wait(60) in (0, 1, 2)
        assert all(json.loads(line)["station"] == "roof" for line in watch.output.splitlines())


def test_status_loads_no_numerical_library_running_or_stopped(station):
    def imported():
        env = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
        done = edged("status", "--config", station.path, env=env)
        assert "ghi" in done.stdout
        return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}

    with station.run():
        station.report_when(bool)
        modules = imported()
    modules |= imported()
    assert "click" in modules
    assert not modules & {"numpy", "pandas", "scipy", "pvlib", "pydantic", "sqlite_utils"}
