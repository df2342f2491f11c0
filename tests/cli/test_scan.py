import signal
import tomllib

import pytest

from edged.station import station_from
from tests.support.command import Running, edged
from tests.support.simulated import GOLDEN, box, simulated

LINE = ("--baudrate", 9600, "--parity", "n")


def test_its_whole_output_can_be_pasted_and_shows_the_evidence(tmp_path):
    with simulated(box("rtu://line", "kipp-smp:2"), tmp_path):
        done = edged("scan", tmp_path / "line", *LINE, "--units", 2, "--timeout", 5)
    assert "Unit 2 at 9600 8N1: kipp-smp" in done.stdout
    assert "the type code" in done.stdout
    assert "Trying 9600 8N1" in done.stderr
    station = station_from(tomllib.loads(GOLDEN + done.stdout), tmp_path / "station.toml")
    assert station.config.sensors["poa_pyranometer"].kind == "thermopile"


def test_ctrl_c_keeps_what_was_found(tmp_path):
    served = simulated(box("rtu://line", "kipp-smp:1"), tmp_path)
    with served, Running("scan", tmp_path / "line", *LINE, "--timeout", 5) as scan:
        scan.wait_for("Unit 1 at")
        scan.process.send_signal(signal.SIGINT)
        assert scan.process.wait(60) == 0
        assert 'driver = "kipp-smp"' in scan.output


def test_a_silent_bus_gets_advice(tmp_path):
    with simulated(box("rtu://line"), tmp_path):
        done = edged("scan", tmp_path / "line", *LINE, "--units", 1)
    assert done.returncode == 1
    assert "swapping the A and B wires" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (["./absent"], "does not exist"),
        (["udp://127.0.0.1"], "not the address of a bus"),
        (["./absent", "--parity", "X"], "--parity"),
        (["feild", "--config", "station.toml"], 'no bus "feild"'),
    ],
)
def test_a_mistake_is_explained(tmp_path, arguments, says):
    (tmp_path / "station.toml").write_text(box("rtu://line"))
    done = edged("scan", *arguments, cwd=tmp_path)
    assert done.returncode == 1
    assert says in done.stderr
