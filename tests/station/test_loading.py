import codecs
import copy
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edged.errors import ConfigError, EdgedError
from edged.station import load_station, station_from

STATION = """
# Roof station, 40° tilt
[station]
id = "roof"
latitude = 39.74
longitude = -105.18
altitude = 1798

[sampling]
interval = 1.0
record_interval = 60

[store]
path = "edged.db"

[mqtt]
url = "mqtt://127.0.0.1:1883"

[buses.field]
url = "rtu:///dev/ttyUSB0"
baudrate = 19200
parity = "N"
timeout = 0.3
echo = false

[devices.cell]
bus = "field"
unit = 1
driver = "imt-si-rs485"

[devices.adc]
bus = "field"
unit = 7
points.kg3 = { table = "input", address = 0, type = "int16", scale = 0.01, unit = "mV" }
points.rtd = { table = "holding", address = 32, type = "uint16", scale = 0.1, unit = "ohm" }

[planes.array]
tilt = 40
azimuth = 180

[weather]
temp_air = "cell.external_temperature"

[sensors.kg3_temperature]
kind = "temperature"
signal = "adc.rtd"
rtd = "pt100"

[sensors.poa_cell]
kind = "reference_cell"
plane = "array"
signal = "cell.irradiance"
model = "all_sky"
gain = 1.0

[sensors.poa_kg3]
kind = "selective"
plane = "array"
signal = "adc.kg3"
sensitivity = 0.0342
temperature = "kg3_temperature"
temperature_coefficient = 0.0002

[composites.cdte]
weights = { poa_cell = 0.732, poa_kg3 = 0.268 }
"""


@pytest.fixture
def load(tmp_path):
    def load(*changes, encode=str.encode):
        text = STATION
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "station.toml").write_bytes(encode(text))
        return load_station(tmp_path / "station.toml")

    return load


def mistakes(load, *changes):
    with pytest.raises(ConfigError) as raised:
        load(*changes)
    return {problem.key: problem.message for problem in raised.value.problems}


def test_station_with_every_kind_of_table_loads(load, tmp_path):
    station = load()
    units = {channel.name: channel.unit for channel in station.setup.channels}
    expected = {"adc.kg3": "mV", "kg3_temperature": "degC", "poa_cell": "W/m2", "cdte": "W/m2"}
    assert expected.items() <= units.items()
    assert station.config.store.path == tmp_path / "edged.db"


def test_every_mistake_is_reported_at_once_with_its_key_and_a_mend(load):
    found = mistakes(
        load,
        ("latitude = 39.74", "latitude = 139.74"),
        ("baudrate", "baud_rate"),
        ("cell.irradiance", "cell.iradiance"),
        ('"all_sky"', '"allsky"'),
        ('plane = "array"', 'plane = "aray"'),
        ("poa_kg3 = 0.268", "poa_kg = 0.268"),
        ("unit = 7", 'unit = "7"'),
    )
    mends = {
        "station.latitude": "90 or less",
        "buses.field.baud_rate": 'Did you mean "baudrate"?',
        "sensors.poa_cell.signal": 'Did you mean "irradiance"?',
        "sensors.poa_cell.model": 'Did you mean "all_sky"?',
        "sensors.poa_cell.plane": 'Did you mean "array"?',
        "composites.cdte.weights.poa_kg": 'Did you mean "poa_kg3"?',
        "devices.adc.unit": "without quotes",
    }
    assert found.keys() == mends.keys()
    assert all(mend in found[key] for key, mend in mends.items()), found


def test_unknown_profile_is_not_also_blamed_on_the_sensors_that_read_it(load):
    found = mistakes(load, ("imt-si-rs485", "imt-si-485"))
    assert list(found) == ["devices.cell.driver"]
    assert "imt-si-rs485" in found["devices.cell.driver"]


def test_point_that_is_not_read_gets_the_line_that_reads_it(load):
    windy = ('signal = "adc.kg3"', 'signal = "cell.wind_speed"')
    line = mistakes(load, windy)["sensors.poa_kg3.signal"].partition("the line: ")[2]
    station = load(windy, ("unit = 1", f"unit = 1\n{line}"))
    assert {"irradiance", "wind_speed"} <= station.devices["cell"].points.keys()


@pytest.mark.parametrize("name", ["a/b", "a+", "#", "", "a b", "$SYS", "a\\n", "x" * 65])
def test_name_that_would_break_a_topic_is_refused(load, name):
    assert "station.id" in mistakes(load, ('"roof"', f'"{name}"'))
    assert mistakes(load, ("[composites.cdte]", f'[composites."{name}"]'))


def test_sensors_that_read_each_other_are_refused(load):
    found = mistakes(load, ('signal = "adc.rtd"', 'signal = "poa_kg3"'))
    assert any("from itself" in message for message in found.values())


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    ],
)
def test_file_from_notepad_gives_the_same_station(load, encode):
    assert load(encode=encode).setup == load().setup


def test_file_past_the_size_limit_is_refused(load):
    with pytest.raises(EdgedError, match="1 MiB"):
        load(("# Roof", "#" * 2**20))


def test_setup_id_follows_what_shapes_a_value_and_nothing_else(load):
    plain = load().setup.id
    assert load(("gain = 1.0", "gain = 1.01")).setup.id != plain
    assert load(("scale = 0.01", "scale = 0.1")).setup.id != plain
    assert load(("# Roof", "# The roof"), ("1883", "1884")).setup.id == plain


def places(table, path=()):
    for key, value in table.items():
        yield (*path, key)
        if isinstance(value, dict):
            yield from places(value, (*path, key))


DOCUMENT = tomllib.loads(STATION)
TOML_VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | st.dates(),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=4), inner, max_size=2)
    ),
    max_leaves=4,
)


@settings(max_examples=300)
@given(place=st.sampled_from(list(places(DOCUMENT))), value=st.none() | TOML_VALUES)
def test_any_value_in_any_place_loads_or_is_explained(tmp_path, place, value):
    document = table = copy.deepcopy(DOCUMENT)
    for key in place[:-1]:
        table = table[key]
    if value is None:
        del table[place[-1]]
    else:
        table[place[-1]] = value
    try:
        assert station_from(document, tmp_path / "station.toml").setup.id
    except ConfigError as error:
        assert all(problem.key and problem.message for problem in error.problems)


@pytest.mark.parametrize(
    ("pasted", "advice"),
    [
        ('id =\u00a0"roof"', '"no-break space"'),
        ('id\u200b = "roof"', '"zero width space"'),
        ("id = “roof”", '"left double quotation mark"'),
        ("id = \u22121", '"minus sign"'),
        ("id = Étang", "straight quotes"),
        ("id =", "straight quotes"),
    ],
)
def test_a_pasted_character_that_breaks_the_file_is_named(tmp_path, pasted, advice):
    path = tmp_path / "station.toml"
    path.write_text(STATION.replace('id = "roof"', pasted), encoding="utf-8")
    with pytest.raises(EdgedError, match=f"line 4, .*{advice}"):
        load_station(path)
