import numpy as np
import pandas as pd
import pvlib
import pytest
from numpy.polynomial.polynomial import polyval

from tests.support.lab import PAIR, clear_days

CHARACTERISE = ("characterise", *PAIR)
SEASONS = ("2026-03-20", "2026-06-21", "2026-12-21")


def curve(report, name):
    return np.transpose([(point["at"], point["response"]) for point in report["curves"][name]])


def test_a_thermopiles_directional_error_is_found_and_corrected_live(lab):
    def response(aoi):
        return 1 - 0.1 * (aoi / 80) ** 3

    frame = clear_days()
    lab.record(
        frame.assign(V=0.01 * (frame.beam * response(frame.aoi) + (frame.G - frame.beam) * 0.97))
    )
    lab.configure({"sensitivity": 0.01}, weather={"dni": "dni"})
    report = lab.json(*CHARACTERISE)
    angles, found = curve(report, "aoi")
    assert found == pytest.approx(response(angles) / response(angles[0]), abs=0.006)
    # 1000 W/m² × cos(aoi) × 0.1 × (aoi / 80)³ peaks at 23 W/m², near 68°.
    assert report["largest_error"] == pytest.approx(23, abs=2)
    assert report["within_class"] == "C"

    before = lab.rmsd()
    assert lab.adopt(lab.text(*CHARACTERISE))["model"] == "cosine"
    assert lab.rmsd() < min(before, report["rmsd"]["gain_only"]) / 3
    assert curve(lab.json(*CHARACTERISE), "aoi")[1] == pytest.approx(found, abs=1e-3)


def test_a_turntable_gives_the_cosine_error_and_glass_keeps_falling_beyond_it(lab):
    angles = np.array([0, 20, -40, 60, 70])
    lamp = np.array([1000, 990, 1010, 1005, 995])
    glass = pvlib.iam.martin_ruiz(angles, 0.2)
    light = pd.DataFrame({"A": angles, "G": lamp, "V": lamp * np.cos(np.radians(angles)) * glass})
    rows = pd.concat([light.assign(G=0, V=0), light]).sort_index(kind="stable")
    lab.record(rows.assign(V=rows.V * 0.03 + 0.5))
    lab.configure({"kind": "reference_cell", "angular_parameter": 0.16})
    options = (*CHARACTERISE, "--indoor", "--angle", "A")
    assert curve(lab.json(*options), "aoi")[1] == pytest.approx(glass, abs=1e-5)
    table = dict(lab.adopt(lab.text(*options))["angular_response"])
    assert table[80] == pytest.approx(pvlib.iam.martin_ruiz(80, 0.2), abs=0.05)
    assert lab.json(*options)["within_class"] is None  # and so the pasted lines load


def test_a_chamber_gives_equation_3_whatever_the_lamp_does(lab):
    degrees = np.array([-10, 5, 20, 40, 65])
    lamp = np.array([1000, 970, 1020, 990, 1030])
    lab.record(pd.DataFrame({"T": degrees, "G": lamp, "V": lamp * (1 - 0.0005 * (degrees - 20))}))
    report = lab.json(*CHARACTERISE, "--indoor", "--temperature", "T")
    errors = [point["error"] for point in report["curves"]["temperature"]]
    assert errors[:4] == pytest.approx([1.5, 0.75, 0, -1], abs=1e-4)
    assert errors[4] is None  # ISO 9060's limit ends at 40 °C
    assert report["within_class"] == "B"


def test_a_temperature_response_from_the_seasons_replaces_a_wrong_coefficient(lab):
    frame = clear_days(*SEASONS, tilt=40)
    frame["T"] = np.repeat([15, 32, -5], 960) + frame.G / 100
    lab.record(frame.assign(V=frame.G * (1 - 0.001 * (frame["T"] - 20))))
    lab.configure({"temperature": "T", "temperature_coefficient": 0.0002}, tilt=40)
    options = (*CHARACTERISE, "--response", "temperature")
    degrees, found = curve(lab.json(*options), "temperature")
    assert found == pytest.approx(1 - 0.001 * (degrees - 20), abs=0.002)
    before = lab.rmsd()
    lab.adopt(lab.text(*options))
    assert lab.rmsd() < before / 5


def test_one_days_temperature_cannot_be_told_from_the_suns_angle(lab):
    frame = clear_days()
    lab.record(frame.assign(V=frame.G / 100, T=10 + frame.G / 30))
    assert "cannot be told apart" in lab.refusal(*CHARACTERISE, "--temperature", "T")
    assert "--temperature" in lab.refusal(*CHARACTERISE, "--response", "temperature")


def photodiode(frame):
    f1 = (
        1
        + 0.03 * (frame.airmass.clip(upper=10) - 1.5)
        - 0.002 * (frame.airmass.clip(upper=10) - 1.5) ** 2
    )
    f2 = 1 - 0.12 * (frame.aoi / 80) ** 3
    return frame.assign(V=0.08 * f1 * (frame.beam * f2 + 0.927 * (frame.G - frame.beam)))


def test_kings_functions_are_told_apart_on_a_tilted_plane(lab):
    lab.record(photodiode(clear_days(*SEASONS, tilt=40)))
    lab.configure({"kind": "photodiode", "sensitivity": 0.08}, tilt=40)
    before = lab.rmsd()
    keys = lab.adopt(lab.text(*CHARACTERISE, "--response", "king"))
    assert polyval([1, 1.5, 3], keys["king_f1"]) == pytest.approx([0.9845, 1, 1.0405], abs=0.006)
    assert polyval([0, 40, 70], keys["king_f2"]) == pytest.approx([1, 0.985, 0.92], abs=0.01)
    assert keys["sensitivity"] == pytest.approx(0.08, rel=0.01)
    assert lab.rmsd() < before / 4


def test_on_a_level_plane_kings_first_function_takes_both_effects(lab):
    lab.record(photodiode(clear_days()))
    lab.configure({"kind": "photodiode", "model": "king"})
    report = lab.json(*CHARACTERISE)
    assert "king_f2 = [1.0]" in report["adopt"]
    assert any("f1 holds both" in each for each in report["warnings"])
    assert report["rmsd"]["after"] < report["rmsd"]["gain_only"]


@pytest.mark.parametrize("response", ["directional", "king"])
@pytest.mark.parametrize("case", ["overcast", "noon only"])
def test_it_needs_a_clear_sky_and_a_range_of_angles(lab, response, case):
    frame = clear_days().assign(V=lambda frame: frame.G / 100)
    lab.record(frame * 0.4 if case == "overcast" else frame.iloc[440:520])
    lab.configure({"kind": "photodiode"})
    assert "Record a clear day" in lab.refusal(*CHARACTERISE, "--response", response)
