"""Has a sensor's reading changed over the days, by drift or by dirt?"""

from collections.abc import Mapping

from edged.files.faults import counted
from edged.lab.diagnosis.blame import Estimate, blame, shared_doubt, undecided
from edged.lab.diagnosis.findings import COVERAGE, SIGNIFICANT, Finding, Outcome, Passed, Unchecked
from edged.lab.diagnosis.readings import Instrument
from edged.lab.diagnosis.trend import LEAST_DAYS, Change, lasting_change, washed_loss
from edged.lab.diagnosis.witnesses import Witness, outside
from edged.physics.sun import DAY_MS
from edged.sample import iso_time

_LEAST_CHANGE = 0.015
_MODEL_DAYS = 10  # Against a model, fewer days show only the weather.


def check_drift(own: Instrument, heard: Mapping[str, list[Witness]]) -> Outcome:
    """Every witness is asked, since the peers may all be getting dirty together."""
    usable = _usable(heard[own.name])
    if not usable:
        most = max((len(each.days) for each in heard[own.name]), default=0)
        reason = (
            f"needs {LEAST_DAYS} bright days beside a second sensor or measured DNI and DHI, or "
            f"else {_MODEL_DAYS} clear days; there {'is' if most == 1 else 'are'} {most}."
        )
        return Unchecked(own.name, "drift", reason)
    if len(usable) > 1 and usable[-2].source == "sky":
        usable.pop()  # The model knows less than the measured sky.
    outcomes = [outcome for each in usable if (outcome := _ask(own, each, heard)) is not None]
    findings = [each for each in outcomes if isinstance(each, Finding)]
    return next(iter(findings or outcomes))


def _usable(found: list[Witness]) -> list[Witness]:
    return [w for w in found if len(w.days) >= (_MODEL_DAYS if w.source == "model" else LEAST_DAYS)]


def _limit(change: Change) -> float:
    return max(SIGNIFICANT * change.error, _LEAST_CHANGE)


def _ask(own: Instrument, witness: Witness, heard: Mapping[str, list[Witness]]) -> Outcome | None:
    """None where the fault is its rival's."""
    change = lasting_change(witness.days, witness.ratios, witness.seasonal)
    washed = washed_loss(witness.days, witness.ratios, witness.seasonal)
    if washed is not None and -washed.value > max(_limit(washed), -change.value / 2):
        return _soiling(own, witness, washed)
    if abs(change.value) <= _limit(change):
        limit = 100 * _limit(change)
        return Passed(own.name, "drift", 100 * change.value, limit, "%", witness.label)
    if (rival := witness.rival) is None:
        return _drift(own, witness, change, None)
    mine, theirs = (_outside_change(heard[each.name]) for each in (own, rival))
    # Dirt, damp and age all lower a reading.
    verdict = blame(own, rival, (mine, theirs), likelier=change.value < 0)
    if verdict == "rival":
        return None
    if verdict == "rival, perhaps":
        return Unchecked(own.name, "drift", shared_doubt(rival.name))
    return _drift(own, witness, change, None if verdict == "own" else rival.name)


def _outside_change(found: list[Witness]) -> Estimate | None:
    if (witness := outside(_usable(found))) is None:
        return None
    return Estimate(*lasting_change(witness.days, witness.ratios, witness.seasonal)[:2])


def _date(day: int) -> str:
    return iso_time(int(day) * DAY_MS)[:10]


def _basis(witness: Witness) -> str:
    return (
        f"Its ratio to {witness.label} on {counted(len(witness.days), 'day')} from "
        f"{_date(witness.days[0])} to {_date(witness.days[-1])}."
    )


def _drift(own: Instrument, witness: Witness, change: Change, doubted: str | None) -> Finding:
    span = int(witness.days[-1] - witness.days[0])
    when = f"over {span} days" if change.day is None else f"in a step, by {_date(change.day)}"
    if change.value < 0:
        mend = "Clean it. If it does not recover, it has drifted: run `edged calibrate`."
    else:
        mend = "If it was not cleaned, moved or replaced, it has drifted: run `edged calibrate`."
    return Finding(
        sensor=own.name,
        kind="drift",
        size=100 * change.value,
        unit="%",
        uncertainty=100 * COVERAGE * change.error,
        summary=f"its reading {'fell' if change.value < 0 else 'rose'} by "
        f"{100 * abs(change.value):.1f} ± {100 * COVERAGE * change.error:.1f} % {when}.",
        evidence=f"{_basis(witness)} Drift and soiling look alike until it is cleaned."
        + (undecided(doubted) if doubted else ""),
        mend=mend,
        or_sensor=doubted,
        details={"days": span, "step": None if change.day is None else _date(change.day)},
    )


def _soiling(own: Instrument, witness: Witness, loss: Change) -> Finding:
    assert loss.day is not None
    return Finding(
        sensor=own.name,
        kind="soiling",
        size=100 * loss.value,
        unit="%",
        uncertainty=100 * COVERAGE * loss.error,
        summary=f"it lost {-100 * loss.value:.1f} ± {100 * COVERAGE * loss.error:.1f} %, and had "
        f"it back by {_date(loss.day)}.",
        evidence=f"{_basis(witness)} A sudden recovery is the mark of rain or cleaning.",
        mend="Clean it more often, and distrust its readings before that day.",
        details={"recovered": _date(loss.day)},
    )
