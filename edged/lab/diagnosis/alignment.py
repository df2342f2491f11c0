"""Does a sensor face the way that the station file says?"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from edged.files.faults import counted
from edged.lab.diagnosis import lean
from edged.lab.diagnosis.blame import Estimate, blame, shared_doubt, suspect, undecided
from edged.lab.diagnosis.findings import (
    COVERAGE,
    SIGNIFICANT,
    Check,
    Finding,
    Outcome,
    Passed,
    Unchecked,
)
from edged.lab.diagnosis.lean import LEAST_HOURS, SIDEWAYS, STEEPER, Lean
from edged.lab.diagnosis.peers import Peers
from edged.lab.diagnosis.readings import Instrument, Readings
from edged.physics.mounts import Fixed

_LEAST_DEGREES = 1.0
_USELESS_DEGREES = 15.0
_LEVEL = 5.0  # Below this tilt an azimuth means little, and any lean is called a tilt.
_MINUTES_A_DEGREE = 4.0
_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


class Axis(NamedTuple):
    """The best knowledge of the lean one way, in degrees."""

    value: float
    error: float
    fit: Lean
    by_peers: bool
    or_sensor: str | None = None
    yields: bool = False
    """The difference from `or_sensor` is reported under that one's name."""


@dataclass(frozen=True)
class Alignment:
    outcomes: list[Outcome]
    actual: Fixed | None = None
    """Where it faces, if that is not as stated."""

    @property
    def sureness(self) -> float:
        """Its surest finding's size over that size's uncertainty; 0 without one."""
        findings = [each for each in self.outcomes if isinstance(each, Finding)]
        return max((abs(f.size) / f.uncertainty for f in findings if f.uncertainty), default=0)


def sky_lean(readings: Readings, instrument: Instrument) -> Lean | None:
    if not isinstance(instrument.mount, Fixed):
        return None
    return lean.by_measured_sky(readings, instrument) or lean.by_clear_sky(readings, instrument)


def check_alignment(
    readings: Readings,
    own: Instrument,
    peers: Peers | None,
    by_sky: Mapping[str, Lean | None],
    clock_doubt: float,
) -> Alignment:
    """`by_sky` holds `sky_lean` of the instrument and of its rival."""
    stated = own.mount
    if not isinstance(stated, Fixed):
        reason = "it is on a tracker; only fixed planes are checked."
        return Alignment([Unchecked(own.name, check, reason) for check in ("tilt", "azimuth")])
    relative = peers and lean.by_peers(readings, own, peers)
    rival = peers and peers.rival
    steeper, sideways = (_axis(at, own, relative, rival, by_sky) for at in (STEEPER, SIDEWAYS))
    if steeper is None or sideways is None:
        reason = (
            f"needs {LEAST_HOURS:g} h of steady sunshine with the sun above 10°, on a day whose "
            "readings are within a quarter of the clear sky's."
        )
        return Alignment([Unchecked(own.name, check, reason) for check in ("tilt", "azimuth")])

    level = stated.tilt < _LEVEL or stated.tilt > 180 - _LEVEL
    # Degrees of the reported angle for each degree of lean.
    scales = (1.0, 1.0 if level else 1 / math.sin(math.radians(stated.tilt)))
    axes = list(zip((steeper, sideways), scales, strict=True))
    off = [not axis.yields and abs(axis.value) * by > _limit(axis, by) for axis, by in axes]
    # Beside a lean that is sure, one that is only likely still improves the mend.
    kept = [
        axis.value if any(off) and abs(axis.value) > COVERAGE * axis.error else 0.0
        for axis in (steeper, sideways)
    ]
    actual = lean.turned(stated, *(v if level or o else 0 for v, o in zip(kept, off, strict=True)))
    if level and any(off):
        main = max((steeper, sideways), key=lambda axis: abs(axis.value) / axis.error)
        error = max(axis.error for axis, value in zip((steeper, sideways), kept) if value)  # noqa: B905
        size = Estimate(math.hypot(*kept), error)
        finding = _finding(own, "tilt", size, main, actual, clock_doubt, sideways=off[SIDEWAYS])
        return Alignment([finding], actual)

    outcomes: list[Outcome] = []
    for at, (axis, scale) in enumerate(axes):
        check: Check = "azimuth" if at == SIDEWAYS and not level else "tilt"
        if off[at]:
            swing = (actual.azimuth - stated.azimuth + 180) % 360 - 180
            size = Estimate(swing if at else actual.tilt - stated.tilt, axis.error * scale)
            outcomes.append(
                _finding(own, check, size, axis, actual, clock_doubt, sideways=bool(at))
            )
        else:
            line = _line(stated.azimuth + 90 * at) if level else ""
            outcomes.append(_no_fault(own.name, check, axis, scale, line))
    return Alignment(outcomes, actual if any(off) else None)


def _axis(
    at: int,
    own: Instrument,
    relative: Lean | None,
    rival: Instrument | None,
    by_sky: Mapping[str, Lean | None],
) -> Axis | None:
    def axis_of(fit: Lean | None, by_peers: bool = False) -> Axis | None:
        return fit and Axis(float(fit.values[at]), float(fit.errors[at]), fit, by_peers)

    sky, peer = axis_of(by_sky[own.name]), axis_of(relative, by_peers=True)
    if peer is None:
        return sky
    if sky is not None:
        all_lean = abs(sky.value - peer.value) > COVERAGE * sky.error
        if sky.error < peer.error or (all_lean and abs(sky.value) > SIGNIFICANT * sky.error):
            return sky
    if rival is None or abs(peer.value) < SIGNIFICANT * peer.error:
        return peer
    theirs = axis_of(by_sky[rival.name])
    mine, other = (each and Estimate(each.value, each.error) for each in (sky, theirs))
    further = abs(mine.value) > abs(other.value) if mine and other else own.name > rival.name
    likelier = suspect(own, rival, otherwise=further)
    verdict = blame(own, rival, (mine, other), likelier=likelier)
    if verdict in ("own", "rival"):
        return peer if verdict == "own" else sky
    return peer._replace(or_sensor=rival.name, yields=verdict == "rival, perhaps")


def _limit(axis: Axis, scale: float) -> float:
    return max(SIGNIFICANT * axis.error * scale, _LEAST_DEGREES)


def _point(azimuth: float) -> str:
    return _POINTS[round(azimuth / 45) % len(_POINTS)]


def _line(azimuth: float) -> str:
    return f", to the {_point(azimuth)}"


def _no_fault(name: str, check: Check, axis: Axis, scale: float, line: str) -> Outcome:
    if axis.yields and axis.or_sensor and abs(axis.value) * scale > _limit(axis, scale):
        return Unchecked(name, check, shared_doubt(axis.or_sensor))
    if SIGNIFICANT * axis.error > _USELESS_DEGREES:
        reason = (
            f"these days cannot show a lean under {_USELESS_DEGREES:g}°{line}. It needs clear days "
            "from more of the year, a second sensor in the plane, or measured DNI and DHI."
        )
        return Unchecked(name, check, reason)
    against = axis.fit.against + line
    return Passed(name, check, axis.value * scale, _limit(axis, scale), "deg", against)


def _finding(
    own: Instrument,
    check: Check,
    size: Estimate,
    axis: Axis,
    actual: Fixed,
    clock_doubt: float,
    *,
    sideways: bool,
) -> Finding:
    stated, fit = own.mount, axis.fit
    assert isinstance(stated, Fixed)
    amount = f"{abs(size.value):.1f} ± {COVERAGE * size.error:.1f}°"
    tilt, azimuth = round(actual.tilt, 1), round(actual.azimuth, 1)
    settings = {"actual_tilt": tilt} if check == "tilt" else {"actual_azimuth": azimuth}
    if check == "azimuth":
        way = "clockwise" if size.value > 0 else "anticlockwise"
        summary = f"it is turned {amount} {way}: azimuth {azimuth:g}, not {stated.azimuth:g}."
    elif stated.tilt < _LEVEL or stated.tilt > 180 - _LEVEL:
        settings["actual_azimuth"] = azimuth
        summary = f"it is {amount} out: tilt {tilt:g}{_line(azimuth)}, not {stated.tilt:g}."
    else:
        way = "steep" if size.value > 0 else "flat"
        summary = f"it is {amount} too {way}: tilt {tilt:g}, not {stated.tilt:g}."
    evidence = (
        f"The shape of {fit.hours:.0f} h of sunshine on {counted(fit.days, 'day')}, against "
        f"{fit.against}."
    )
    if sideways and not axis.by_peers and abs(axis.value) * _MINUTES_A_DEGREE < clock_doubt:
        evidence += " A clock that is some minutes out looks much the same, so check that too."
    if not sideways:
        evidence += " A poor cosine response can look the same, so check it with a level."
    return Finding(
        sensor=own.name,
        kind=check,
        size=size.value,
        unit="deg",
        uncertainty=COVERAGE * size.error,
        summary=summary,
        evidence=evidence + (undecided(axis.or_sensor) if axis.or_sensor else ""),
        mend="Align the sensor. If its whole plane faces that way, correct the plane in the "
        "station file.",
        settings={} if axis.or_sensor else settings,
        or_sensor=axis.or_sensor,
        details={"tilt": tilt, "azimuth": azimuth},
    )
