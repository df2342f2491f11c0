import json

import pytest

from edged.store.history import History
from tests.support.command import Running, edged
from tests.support.fixed_units import tcp_units
from tests.support.waiting import wait_until

STATION = """
[station]
id = "roof"
latitude = 39.74
longitude = -105.18
trust_clock = true

[sampling]
interval = 0.5

[store]
path = "edged.db"

[buses.lan]
url = "{url}"
timeout = 5

[devices.adc]
bus = "lan"
unit = 1
points.mv = {{ table = "input", address = 0, type = "int16", scale = 0.01, unit = "mV" }}

[sensors.ghi]
kind = "thermopile"
signal = "adc.mv"
sensitivity = 0.01
gain = 1.0
model = "none"
"""


class SmallStation:
    """One thermopile that gives 8 mV, at 10 µV per W/m²."""

    def __init__(self, folder, url, units):
        self.path, self.store, self.units = folder / "station.toml", folder / "edged.db", units
        self.path.write_text(STATION.format(url=url))

    def edit(self, old, new):
        text = self.path.read_text()
        assert old in text
        self.path.write_text(text.replace(old, new))

    def add(self, text):
        self.path.write_text(f"{self.path.read_text()}\n{text}\n")

    def run(self, **options):
        return Running("run", "--config", self.path, **options)

    def status(self, *options):
        return edged("status", "--config", self.path, *options)

    def report_when(self, condition):
        def met():
            report = json.loads(self.status("--json").stdout or "{}")
            return report.get("online") and report["sample"] and condition(report) and report

        return wait_until(met, "the status")

    def stored(self):
        with History(self.store) as history:
            return [stored.item for stored in history.samples(None, None)]


@pytest.fixture
def station(tmp_path):
    units = {1: {0: 800}}
    with tcp_units(units) as url:
        yield SmallStation(tmp_path, url, units)
