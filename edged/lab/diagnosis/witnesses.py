"""What an instrument should have read: by its peers, by the measured sky, or by the clear sky."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from edged.lab.diagnosis import optics
from edged.lab.diagnosis.peers import BRIGHT, Peers
from edged.lab.diagnosis.readings import Instrument, Readings
from edged.lab.diagnosis.rivals import spectral_doubt
from edged.lab.rows import MINUTE_MS, Spans
from edged.physics.arrays import Array, Integers

_FACING = math.cos(math.radians(65))
_LEAST_A_DAY_MS = 60 * MINUTE_MS
_SUNNY, _SUNNY_SHARE = 0.8, 0.5  # of the clear sky's reading; of the light, from the sun
_TRANSPOSITION, _WEATHER = 0.008, 0.03


@dataclass(frozen=True)
class Witness:
    source: Literal["peers", "sky", "model"]
    label: str
    days: Integers
    ratios: Array
    """For each of `days`, the instrument's median reading over what is due, in bright light."""
    seasonal: float
    """How far the ratio moves with the seasons when nothing is wrong: a standard uncertainty."""
    rival: Instrument | None = None


def witnesses(readings: Readings, own: Instrument, peers: Peers | None) -> list[Witness]:
    """Those that have a day to speak of, the best first."""
    scene, albedo = readings.scene(), readings.site.albedo
    clear = optics.expected(own, scene, optics.clear_sky(scene, readings.site.altitude), albedo)
    facing = optics.well_lit(scene, clear) & (clear.cos_aoi > _FACING)

    def daily(due: Array) -> tuple[Integers, Array]:
        days = Spans.of(readings.days, facing & (due > BRIGHT) & np.isfinite(own.light), 1)
        ratio = own.light / np.maximum(due, BRIGHT)
        full = days.sizes * readings.step_ms >= _LEAST_A_DAY_MS
        members = (rows for rows, enough in zip(days.members(), full, strict=False) if enough)
        return days.starts_ms[full], np.array([np.median(ratio[rows]) for rows in members])

    found = []
    if peers is not None:
        group, due = [own, *peers.members], peers.due
        if any(each.kind != "thermopile" for each in group):  # Clouds change the light's colour.
            due = np.where(due > _SUNNY * clear.total, due, np.nan)
        doubt = 0.003 + spectral_doubt(group) / 2
        found.append(Witness("peers", peers.label, *daily(due), doubt, peers.rival))
    spectral = spectral_doubt([own]) / 2
    if (sky := optics.measured_sky(readings, scene, own)) is not None:
        seen = optics.expected(own, scene, sky, albedo)
        steady = optics.smooth_rows(readings, own.light / seen.total)
        due = np.where(steady & (seen.direct > _SUNNY_SHARE), seen.total, np.nan)
        found.append(Witness("sky", "the measured sky", *daily(due), _TRANSPOSITION + spectral))
    due = np.where(optics.clear_rows(readings, scene, own.light / clear.total), clear.total, np.nan)
    found.append(Witness("model", "the clear-sky model", *daily(due), _WEATHER + spectral))
    return [witness for witness in found if len(witness.days)]


def outside(found: list[Witness]) -> Witness | None:
    """The best that does not rest on the peers."""
    return next((witness for witness in found if witness.source != "peers"), None)
