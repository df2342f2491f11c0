"""Make the checks in turn, each on data mended for what the earlier ones found."""

from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from edged.lab.adoption import Change
from edged.lab.diagnosis.alignment import check_alignment, sky_lean
from edged.lab.diagnosis.clock import Clock, check_clock
from edged.lab.diagnosis.drift import check_drift
from edged.lab.diagnosis.episodes import FIT_STEP_MS
from edged.lab.diagnosis.findings import Check, Finding, Outcome, Passed, Unchecked
from edged.lab.diagnosis.level import check_level
from edged.lab.diagnosis.obstruction import check_obstruction
from edged.lab.diagnosis.peers import peers_of
from edged.lab.diagnosis.readings import Readings, readings_of
from edged.lab.diagnosis.request import Request
from edged.lab.diagnosis.witnesses import witnesses
from edged.lab.rows import MINUTE_MS
from edged.offline.correction import Corrector
from edged.offline.dataset import Dataset
from edged.sample import Json

_SENSOR_CHECKS = [check for check in get_args(Check) if check != "clock"]


@dataclass(frozen=True)
class Diagnosis:
    findings: list[Finding]
    passed: list[Passed]
    unchecked: list[Unchecked]
    adopt: str | None
    """Lines for the station file."""


def examine(dataset: Dataset, request: Request) -> Diagnosis:
    readings = _readings(dataset, request)
    clock = check_clock(readings.averaged(FIT_STEP_MS), request.options)
    if clock.shifts_ms.any():
        readings = _readings(_retimed(dataset, clock), request)
    readings = readings.take(readings.scene().up > 0)
    lit = [each for each in readings.instruments if np.isfinite(each.light).any()]
    judged = [name for name in request.judged if any(each.name == name for each in lit)]

    outcomes = list(clock.outcomes)
    reason = (
        "it has no sound reading with the sun up." if len(readings.times_ms) else "it is night."
    )
    for name in request.judged:
        if name not in judged:
            outcomes += [Unchecked(name, check, reason) for check in _SENSOR_CHECKS]
    if judged:
        aligned, found = _alignments(replace(readings, instruments=tuple(lit)), request, clock)
        outcomes += found + _levels(aligned, request, dataset) + _obstructions(aligned, request)

    order = {name: place for place, name in enumerate([None, *request.judged])}
    outcomes = sorted((o for o in outcomes if o.sensor in order), key=lambda o: order[o.sensor])
    findings = [each for each in outcomes if isinstance(each, Finding)]
    return Diagnosis(
        findings,
        [each for each in outcomes if isinstance(each, Passed)],
        [each for each in outcomes if isinstance(each, Unchecked)],
        _adoption(findings, dataset),
    )


def _readings(dataset: Dataset, request: Request) -> Readings:
    witness = None if request.reference in request.sensors else request.reference
    return readings_of(dataset, request.sensors, witness).averaged(MINUTE_MS)


def _retimed(dataset: Dataset, clock: Clock) -> Dataset:
    """Corrected anew, since the corrections depend on where the sun is."""
    to_sun_ms = int(dataset.sun_ms[0] - dataset.times_ms[0])
    times = clock.mended(dataset.sun_ms) - to_sun_ms
    inputs = replace(dataset.inputs, times_ms=times).take(np.argsort(times, kind="stable"))
    batch = Corrector(dataset.station, to_sun_ms).correct(inputs)
    return replace(dataset, inputs=inputs, batch=batch)


def _alignments(
    readings: Readings, request: Request, clock: Clock
) -> tuple[Readings, list[Outcome]]:
    """Also the readings with each sensor facing as found, so that one fault is one finding."""
    coarse = readings.averaged(FIT_STEP_MS)
    by_sky = {each.name: sky_lean(coarse, each) for each in coarse.instruments}
    outcomes: list[Outcome] = []
    pending = set(by_sky) - {request.reference}
    while pending:
        found = {
            own.name: check_alignment(
                coarse, own, peers_of(coarse, own, request.reference), by_sky, clock.doubt
            )
            for own in coarse.instruments
            if own.name in pending
        }
        # The surest goes first, and the rest are asked again: it may have misled them.
        name, surest = max(found.items(), key=lambda item: item[1].sureness)
        if surest.actual is None:
            outcomes += [outcome for each in found.values() for outcome in each.outcomes]
            break
        outcomes += surest.outcomes
        pending.remove(name)
        readings, coarse = (each.turned(name, surest.actual) for each in (readings, coarse))
        by_sky[name] = sky_lean(coarse, coarse.instrument(name))
    return readings, outcomes


def _levels(readings: Readings, request: Request, dataset: Dataset) -> list[Outcome]:
    coarse = readings.averaged(FIT_STEP_MS)
    heard = {
        own.name: witnesses(coarse, own, peers_of(coarse, own, request.reference))
        for own in coarse.instruments
    }
    outcomes: list[Outcome] = []
    for own in coarse.instruments:
        if own.name in request.judged:
            level = check_level(own, heard, dataset.station.config.sensors[own.name].sensitivity)
            drift = check_drift(own, heard)
            if isinstance(level, Finding) and isinstance(drift, Finding):
                level = replace(level, settings={})  # No one sensitivity suits a changing reading.
            outcomes += [level, drift]
    return outcomes


def _obstructions(readings: Readings, request: Request) -> list[Outcome]:
    return [
        outcome
        for own in readings.instruments
        if own.name in request.judged
        for outcome in check_obstruction(readings, own, peers_of(readings, own, request.reference))
    ]


def _adoption(findings: list[Finding], dataset: Dataset) -> str | None:
    keys: dict[str, Json] = {}
    for finding in findings:
        if finding.sensor is not None and finding.settings:
            own = keys.setdefault(finding.sensor, {})
            own |= finding.settings
            uncorrected = dataset.station.config.sensors[finding.sensor].model == "none"
            if uncorrected and finding.kind in ("tilt", "azimuth"):
                own["model"] = "cosine"  # `none` takes no account of orientation.
    return "\n\n".join(Change("sensors", name, own).lines() for name, own in keys.items()) or None
