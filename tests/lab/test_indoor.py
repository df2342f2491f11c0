import numpy as np
import pandas as pd
import pytest

from tests.support.lab import PAIR

SINGLE, SEQUENTIAL = (("calibrate", *PAIR, "--indoor", each) for each in ("single", "sequential"))


def shutter(levels, lag=0.0):
    """A minute of dark, then one of each light level, every 2 s, as a slow sensor follows it."""
    light = np.concatenate([np.repeat([0.0, level], 30) for level in levels])
    return pd.Series(light).ewm(alpha=1 - lag, adjust=False).mean().to_numpy()


def stamped(frame):
    return frame.set_index(pd.date_range("2026-03-02 23:00Z", periods=len(frame), freq="2s"))


def test_single_procedure_takes_off_the_dark_and_waits_for_a_thermopile(lab):
    lamp = [1000, 1004, 996, 1002, 998]
    lab.record(stamped(pd.DataFrame({"G": shutter(lamp) - 3, "V": shutter(lamp, 0.6) / 100 + 0.2})))
    lab.configure({"sensitivity": 0.012})
    report = lab.json(*SINGLE)
    assert report["sensitivity"] == pytest.approx(0.01, rel=2e-4)
    assert (report["series_kept"], report["provisional"]) == (5, False)
    assert "calibrated = 2026-03-02" in report["adopt"]


def test_sensors_may_take_turns_in_a_table_without_times(lab):
    turn = pd.DataFrame({"G": shutter([800])}), pd.DataFrame({"V": shutter([8.8])})
    lab.record(pd.concat(turn * 2, ignore_index=True))
    text = lab.text(*SINGLE)
    assert "Provisional: only 2 series" in text
    assert lab.adopt(text)["sensitivity"] == pytest.approx(0.011)


def test_indoors_a_cell_has_its_temperature_step_but_no_sky_model(lab):
    cell = {"kind": "reference_cell", "temperature": "T", "temperature_coefficient": 0.0005}
    lab.configure(cell, weather={"dni": "absent"})
    lab.record(pd.DataFrame({"G": shutter([1000] * 5), "V": shutter([30] * 5), "T": 45}))
    assert lab.json(*SINGLE)["sensitivity"] == pytest.approx(0.03 * (1 - 0.0005 * 20))


def test_swapping_places_cancels_an_uneven_lamp(lab):
    lab.record(pd.DataFrame({"G": shutter([1000, 900]), "V": 0.012 * shutter([900, 1000])}))
    report = lab.json(*SEQUENTIAL)
    assert report["sensitivity"] == pytest.approx(0.012)
    assert report["position_irradiances"] == pytest.approx([1000, 900])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"G": shutter([900] * 3), "V": shutter([9] * 3)}, "in twos"),
        ({"G": shutter([900] * 2), "V": 9.0}, "no dark phase"),
        ({"G": shutter([900] * 2), "V": 0.0}, "no dark phase"),
        ({"G": shutter([900] * 2), "V": shutter([9, 0])}, "has 1 light phases"),
        ({"G": shutter([7] * 2), "V": shutter([9] * 2)}, "only 7 W/m2"),
        ({"G": shutter([900] * 2), "V": shutter([900] * 2)}, "very same signal"),
        ({"G": shutter([900] * 2), "W": 1.0}, '"V"'),
    ],
)
def test_a_recording_that_is_not_of_the_procedure_is_told_why(lab, columns, message):
    lab.record(pd.DataFrame(columns))
    assert message in lab.refusal(*SEQUENTIAL)


@pytest.mark.parametrize(
    "command",
    [("calibrate", "--indoor", "single"), ("characterise", "--indoor", "--temperature", "T")],
)
def test_unreadable_cells_are_reported_but_a_lamp_at_night_is_not(lab, command):
    times = pd.date_range("2026-06-01 05:00", periods=1200, freq="s", tz="UTC")
    rows = np.arange(len(times))
    light = 800.0 * (rows // 120 % 2)
    frame = pd.DataFrame({"G": light, "V": light / 100, "T": rows // 240 * 10.0}, times)
    frame = frame.astype(object)
    frame.iloc[130, 1] = "oops"
    lab.record(frame)
    warnings = lab.json(*command, "--sensor", "test", "--reference", "ref")["warnings"]
    assert any('"oops"' in each for each in warnings)
    assert not any("night" in each for each in warnings)
