import json

import pytest

from tests.support.command import edged
from tests.support.simulated import GOLDEN, box


def check(folder, text, *flags):
    (folder / "station.toml").write_text(text)
    return edged("check", "--config", folder / "station.toml", *flags)


def test_every_mistake_is_told_at_once_with_its_key_and_a_mend(tmp_path):
    text = box("rtu://line", "imt-si-rs485:1", "kip-smp:2", bus="baudrat = 9600")
    text += '[sensors.poa]\nkind = "reference_cell"\nsignal = "d0.iradiance"\nplane = "roof"'
    done = check(tmp_path, text)
    assert done.returncode == 1
    for mend in ('"baudrate"?', '"kipp-smp"?', '"irradiance"?', "Add a table for the plane"):
        assert mend in done.stderr
    report = json.loads(check(tmp_path, text, "--json").stdout)
    assert report["ok"] is False
    assert {error["key"] for error in report["errors"]} == {
        "buses.field.baudrat",
        "devices.d1.driver",
        "sensors.poa.signal",
        "sensors.poa.plane",
    }


def test_a_warning_does_not_fail_it(tmp_path):
    done = check(tmp_path, box("rtu:///dev/ttyUSB7", "kipp-smp:1"))
    assert done.returncode == 0
    assert "unstable name" in done.stderr
    assert "estimated load" in done.stdout


def test_a_file_for_logger_columns_passes_and_names_them(tmp_path):
    done = check(tmp_path, GOLDEN + '[sensors.poa]\nkind = "thermopile"\nsignal = "Global PSP"')
    assert (done.returncode, done.stderr) == (0, "")
    assert '"Global PSP"' in done.stdout


def test_json_is_json_even_for_a_file_that_is_not_toml(tmp_path):
    done = check(tmp_path, "[station", "--json")
    assert done.returncode == 1
    assert "not valid TOML" in json.loads(done.stdout)["errors"][0]["message"]


@pytest.mark.parametrize(
    ("store", "sound"), [(".", False), ("station.toml/a/edged.db", False), ("new/edged.db", True)]
)
def test_a_store_that_can_never_be_opened_is_a_mistake(tmp_path, store, sound):
    done = check(tmp_path, f'{GOLDEN}[store]\npath = "{store}"')
    assert (done.returncode == 0, "store.path" not in done.stderr) == (sound, sound)


def test_a_weather_source_in_another_unit_is_warned_of(tmp_path):
    weather = 'temp_air = "d0.irradiance"\nghi = "d0.irradiance"\ndni = "d0.cell_temperature"'
    done = check(tmp_path, f"{box('rtu://line', 'imt-si-rs485:1')}\n[weather]\n{weather}", "--json")
    keys = {warning["key"] for warning in json.loads(done.stdout)["warnings"]}
    assert {key for key in keys if "weather" in key} == {"weather.temp_air", "weather.dni"}
