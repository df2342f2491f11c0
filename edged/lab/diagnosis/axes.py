"""Choose, for each way of leaning, between what the sky and the peers say of it."""

from collections.abc import Mapping
from typing import NamedTuple

from edged.lab.diagnosis.blame import Estimate, blame, suspect
from edged.lab.diagnosis.findings import COVERAGE, SIGNIFICANT
from edged.lab.diagnosis.lean import Lean
from edged.lab.diagnosis.readings import Instrument


class Axis(NamedTuple):
    """The best knowledge of the lean one way, in degrees."""

    value: float
    error: float
    fit: Lean
    by_peers: bool
    or_sensor: str | None = None
    yields: bool = False
    """The difference from `or_sensor` is reported under that one's name."""


def best_axis(
    at: int,
    own: Instrument,
    relative: Lean | None,
    rival: Instrument | None,
    by_sky: Mapping[str, Lean | None],
) -> Axis | None:
    """The surer of the two; but peers that all lean alike cannot show it, and the sky can."""

    def axis_of(fit: Lean | None, by_peers: bool = False) -> Axis | None:
        if fit is None:
            return None
        return Axis(float(fit.values[at]), float(fit.errors[at]), fit, by_peers)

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
    mine, other = (Estimate(each.value, each.error) if each else None for each in (sky, theirs))
    further = abs(mine.value) > abs(other.value) if mine and other else own.name > rival.name
    likelier = suspect(own, rival, otherwise=further)
    verdict = blame(own, rival, (mine, other), likelier=likelier)
    if verdict in ("own", "rival"):
        return peer if verdict == "own" else sky
    return peer._replace(or_sensor=rival.name, yields=verdict == "rival, perhaps")
