"""From registers on an RTU and a TCP line to a subscriber, with values worked out here."""

import time

import pandas as pd
import pvlib
import pytest

from tests.support.broker import Subscriber
from tests.support.command import Running
from tests.support.fixed_units import rtu_units, tcp_units
from tests.support.simulated import noon_longitude
from tests.support.waiting import wait_until

STATION = """
[station]
id = "roof"
latitude = 10.0
longitude = {longitude}
trust_clock = true

[sampling]
interval = 0.5
record_interval = 2

[store]
path = "edged.db"

[mqtt]
url = "{broker}"

[buses.line]
url = "{rtu}"

[buses.lan]
url = "{tcp}"

[devices.cell]
bus = "line"
unit = 1
driver = "imt-si-rs485"

[devices.gone]
bus = "line"
unit = 2
points.level = {{ table = "input", address = 0, type = "uint16" }}

[devices.adc]
bus = "lan"
unit = 7
points.kg3 = {{ table = "input", address = 0, type = "int16", scale = 0.01, unit = "mV" }}
points.rtd = {{ table = "holding", address = 32, type = "uint16", scale = 0.01, unit = "ohm" }}

[sensors.kg3_temperature]
kind = "temperature"
signal = "adc.rtd"
rtd = "pt100"

[sensors.plain]
kind = "reference_cell"
signal = "cell.irradiance"
temperature = "cell.cell_temperature"
model = "none"

[sensors.rivera]
kind = "reference_cell"
signal = "cell.irradiance"
model = "rivera"
airmass_response = [[1, 1.01], [10, 1.01]]

[sensors.kg3]
kind = "selective"
signal = "adc.kg3"
sensitivity = 0.0342
temperature = "kg3_temperature"
temperature_coefficient = 0.0002
model = "none"

[sensors.lost]
kind = "other"
signal = "gone.level"

[composites.cdte]
weights = {{ plain = 0.732, kg3 = 0.268 }}
"""

NAMES = ("kg3_temperature", "plain", "rivera", "kg3", "cdte")


def is_whole(sample):
    return all(sample["values"][name] is not None for name in NAMES)


def test_subscriber_gets_the_values_that_the_registers_imply(tmp_path, broker):
    longitude = (noon_longitude(time.time()) + 150) % 360 - 180  # 10:00 by the sun
    cell = {1: {0: 7901, 6: 1200, 7: 450, 8: 200}}
    adc = {7: {0: 2736, 32: 11940}}  # IEC 60751 gives 119.40 ohms at 50 °C
    with rtu_units(cell) as rtu, tcp_units(adc) as tcp, Subscriber(broker.port) as scada:
        path = tmp_path / "station.toml"
        path.write_text(STATION.format(longitude=longitude, broker=broker.url, rtu=rtu, tcp=tcp))
        with Running("run", "--config", path) as daemon:
            sample = wait_until(lambda: next(filter(is_whole, scada.payloads("/samples")), None))
            wait_until(lambda: any(r["values"]["kg3"]["count"] for r in scada.payloads("/records")))
            wait_until(lambda: any(m["value"] for m in scada.payloads("/live/cdte")))
            assert daemon.stop() == 0
        wait_until(lambda: scada.payloads("/status")[-1]["online"] is False)

    sun = pvlib.solarposition.get_solarposition(pd.Timestamp(sample["time"]), 10, longitude)
    modifier = pvlib.iam.martin_ruiz(sun["apparent_zenith"].iloc[0], 0.16)
    kg3 = 27.36 / 0.0342 * (1 - 0.0002 * (50 - 25))
    expected = {
        "cell.irradiance": 790.1,
        "adc.kg3": 27.36,
        "kg3_temperature": pytest.approx(50, abs=0.02),
        "plain": 790.1,  # the cell has compensated for its 45 °C already
        "rivera": pytest.approx(790.1 / modifier / 1.01 * 1.02, rel=1e-3),
        "kg3": pytest.approx(kg3, abs=0.01),
        "cdte": pytest.approx(0.732 * 790.1 + 0.268 * kg3, abs=0.01),
        "gone.level": None,
        "lost": None,
    }
    assert {name: sample["values"][name] for name in expected} == expected
    assert sample["flags"]["lost"] == ["no_input"]
    assert "cdte" not in sample["flags"]

    samples = scada.payloads("/samples")
    assert list(dict.fromkeys(s["seq"] for s in samples)) == list(range(1, samples[-1]["seq"] + 1))
    assert all(s["time"].endswith((".000Z", ".500Z")) for s in samples)
    assert any(s["flags"]["gone.level"] == ["no_reply"] for s in samples)
    meta = scada.payloads("/meta")[-1]
    assert (meta["config"], meta["channels"]["cdte"]["unit"]) == (sample["config"], "W/m2")
    assert meta["sensors"]["rivera"]["gain"] == 1.02
