"""Spells in which a sensor parts from a witness that is itself steady."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from edged.lab.diagnosis import optics
from edged.lab.diagnosis.peers import BRIGHT, Peers
from edged.lab.diagnosis.readings import Instrument, Readings
from edged.lab.diagnosis.rivals import spectral_doubt
from edged.lab.rows import MINUTE_MS
from edged.physics.arrays import Array, Integers, Mask
from edged.sky.scene import Scene

FIT_STEP_MS = 5 * MINUTE_MS

_LOWEST_SUN = 87.0  # Nearer the horizon, two instruments a few metres apart see different things.
_GRAZING = 0.17  # cos(80°)
_SUNNY = 0.7  # of the clear sky's reading
_CALM_MS = 3 * MINUTE_MS
_CALM = (4.0, 0.03)  # W/m², and a fraction of the reading, from one minute to the next
_APART = (15.0, 0.08)  # likewise, between sound thermopiles
_SHORTEST_MS = 3 * MINUTE_MS
_LONGEST_BRIDGE_MS = 90 * MINUTE_MS


@dataclass(frozen=True)
class Comparison:
    """One value for each row."""

    against: str
    modelled: bool
    """The witness only guesses that the sun was out, so a cloud looks like a fault."""
    due: Array
    excess: Array
    beam: Array
    """The part of `due` that a shadow would take."""
    judged: Mask
    sunny: Mask
    apart: Mask
    episodes: list[Integers]
    least: float
    """W/m²."""


def compare(readings: Readings, scene: Scene, own: Instrument, peers: Peers | None) -> Comparison:
    """With the peers, or else the measured sky, or else the clear sky on either side of a dip."""
    albedo = readings.site.albedo
    clear = optics.expected(own, scene, optics.clear_sky(scene, readings.site.altitude), albedo)
    sky = optics.measured_sky(readings, scene, own)
    leeway = 1 + 40 * spectral_doubt([own, *(peers.members if peers else ())])
    if peers is not None:
        against, due = peers.label, peers.core
    elif sky is not None:
        against, due = "the measured sky", optics.expected(own, scene, sky, albedo).total
        leeway += 1
    else:
        against, due = "the clear-sky model", _bridged(readings, own, clear.total)
    if (bright := (due > BRIGHT) & np.isfinite(own.light)).any():
        due = due * max(float(np.median(own.light[bright] / due[bright])), 0)

    excess = own.light - due
    judged = _calm(readings, due, clear.total) & (scene.zenith < _LOWEST_SUN) & np.isfinite(excess)
    # A strong beam that grazes a tilted plane makes much of the least misalignment.
    judged &= (clear.cos_aoi > _GRAZING) | (scene.up < 2 * _GRAZING)
    apart = judged & (np.abs(excess) > leeway * np.maximum(_APART[0], _APART[1] * due))
    sunny = judged & (due > _SUNNY * clear.total)
    episodes = _runs(readings, apart & (excess < 0)) + _runs(readings, apart & (excess > 0))
    if peers is not None and peers.rival is not None:
        episodes = [rows for rows in episodes if _restless(rows, own.light, due, clear.total)]
    modelled, beam = peers is None and sky is None, due * clear.direct
    least = leeway * _APART[0]
    return Comparison(against, modelled, due, excess, beam, judged, sunny, apart, episodes, least)


def _bridged(readings: Readings, own: Instrument, clear: Array) -> Array:
    """The clear sky at the sensor's own level, carried across short gaps in a clear spell."""
    coarse = readings.averaged(FIT_STEP_MS)
    light = coarse.instrument(own.name).light
    index = light / np.maximum(np.interp(coarse.times_ms, readings.times_ms, clear), 1)
    known = optics.clear_rows(coarse, coarse.scene(), index)
    times = coarse.times_ms[known]
    if len(times) < 2:
        return np.full(len(clear), np.nan)
    gaps = np.concatenate([[np.inf], np.diff(times), [np.inf]])
    near = gaps[np.searchsorted(times, readings.times_ms)] <= _LONGEST_BRIDGE_MS
    return np.where(near, clear * np.interp(readings.times_ms, times, index[known]), np.nan)


def _calm(readings: Readings, due: Array, clear: Array) -> Mask:
    """Where no cloud's edge is passing, which two instruments would meet at different moments."""
    minutes = readings.step_ms / MINUTE_MS
    allowed = np.maximum(_CALM[0], _CALM[1] * due) * minutes**0.5
    jumps = ~(np.abs(np.diff(due - clear, prepend=np.nan)) < allowed)
    reach = max(_CALM_MS // readings.step_ms, 1)
    calm: Mask = ~maximum_filter1d(jumps, 2 * reach, origin=-1)
    return calm


def _runs(readings: Readings, apart: Mask) -> list[Integers]:
    rows = np.flatnonzero(apart)
    breaks = np.diff(readings.times_ms[rows]) > max(_CALM_MS, 1.5 * readings.step_ms)
    runs = np.split(rows, np.flatnonzero(breaks) + 1)
    return [run for run in runs if len(run) * readings.step_ms >= _SHORTEST_MS]


def _restless(rows: Integers, light: Array, due: Array, clear: Array) -> bool:
    """Whether it, and not its only peer, is the one that left the clear sky's course."""
    around = slice(max(rows[0] - 2, 0), rows[-1] + 3)
    mine, theirs = (np.nansum(np.abs(np.diff((each - clear)[around]))) for each in (light, due))
    further = np.abs(light - clear)[rows].sum() > np.abs(due - clear)[rows].sum()
    return bool(further and mine > 1.5 * theirs)
