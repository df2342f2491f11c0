"""Does a sensor read high or low throughout?"""

import math
from collections.abc import Mapping

import numpy as np

from edged.files.faults import counted
from edged.lab.adoption import significant
from edged.lab.diagnosis.blame import Estimate, blame, shared_doubt, suspect, undecided
from edged.lab.diagnosis.findings import COVERAGE, Finding, Outcome, Passed, Unchecked
from edged.lab.diagnosis.readings import Instrument
from edged.lab.diagnosis.regression import scatter
from edged.lab.diagnosis.witnesses import Witness, outside

# Two sound calibrations, each good to 2 %, can differ by this much.
_CALIBRATIONS = 0.028
_MENDABLE = (0.8, 1.25)


def check_level(own: Instrument, heard: Mapping[str, list[Witness]], sensitivity: float) -> Outcome:
    """`heard` holds the witnesses of the instrument and of its rival."""
    witness = next((each for each in heard[own.name] if each.source != "model"), None)
    if witness is None:
        reason = "needs an hour of sunshine beside a second sensor, or measured DNI and DHI."
        return Unchecked(own.name, "level", reason)
    off, error = _offset(witness)
    limit = math.hypot(_CALIBRATIONS, COVERAGE * error)
    # In logarithms, so that each of a pair sees the same difference.
    if abs(math.log(max(1 + off, 1e-9))) <= limit:
        return Passed(own.name, "level", 100 * off, 100 * limit, "%", witness.label)

    doubted = None
    if (rival := witness.rival) is not None:
        mine, theirs = (outside(heard[each.name]) for each in (own, rival))
        likelier = suspect(own, rival, otherwise=off < 0)  # Dirt, damp and age lower a reading.
        verdict = blame(own, rival, (_absolute(mine), _absolute(theirs)), likelier=likelier)
        if verdict == "rival" and mine is not None:
            off, error = _offset(mine)
            limit = math.hypot(_CALIBRATIONS, COVERAGE * error)
            return Passed(own.name, "level", 100 * off, 100 * limit, "%", mine.label)
        if verdict == "rival, perhaps":
            return Unchecked(own.name, "level", shared_doubt(rival.name))
        doubted = rival.name if verdict == "own, perhaps" else None

    mendable = _MENDABLE[0] < 1 + off < _MENDABLE[1]
    adopted = {"sensitivity": significant(sensitivity * (1 + off), 4)}
    low, high = 100 * (witness.ratios.min() - 1), 100 * (witness.ratios.max() - 1)
    return Finding(
        sensor=own.name,
        kind="level",
        size=100 * off,
        unit="%",
        uncertainty=100 * COVERAGE * error,
        summary=f"it reads {abs(off):.1%} {'low' if off < 0 else 'high'} against {witness.label}.",
        evidence=f"In bright light on {counted(len(witness.days), 'day')}, whose medians run from "
        f"{low:+.1f} to {high:+.1f} %.{undecided(doubted) if doubted else ''}",
        mend="Clean it, see that it is not tilted to the north or south, and check `sensitivity` "
        "against its certificate. If it stays so, run `edged calibrate`."
        if mendable
        else "Check its wiring, its signal's unit and `sensitivity`, and that nothing covers it.",
        settings=adopted if mendable and not doubted else {},
        or_sensor=doubted,
    )


def _offset(witness: Witness) -> Estimate:
    sampling = scatter(witness.ratios) / math.sqrt(len(witness.ratios))
    return Estimate(float(np.median(witness.ratios)) - 1, math.hypot(sampling, witness.seasonal))


def _absolute(witness: Witness | None) -> Estimate | None:
    """The witness has a calibration of its own."""
    if witness is None:
        return None
    off, error = _offset(witness)
    return Estimate(off, math.hypot(error, _CALIBRATIONS / 2))
