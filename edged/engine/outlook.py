"""All that a pass needs which depends on the time alone, and so can be worked out ahead."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edged.engine.groups import Aim, Stance
from edged.physics.arrays import Array, Integers
from edged.physics.light import Modifiers
from edged.physics.limits import lower_limit, upper_limit
from edged.physics.sun import Direction
from edged.sky.scene import Scene, View, scene_at, view_of
from edged.sky.spec import Site
from edged.sky.table import SkyTable

_TICKS_AHEAD = 64
_VIEW = len(View._fields)
_IAM = _VIEW + len(Modifiers._fields)


class Exposure(NamedTuple):
    """The clear sky as a sensor meets it; with a row for each sensor where their aims differ."""

    view: View
    iam: Modifiers
    iam_diffuse: Array
    """For the sky and the ground together."""
    if_clear: Array
    """What the sensor reads under a clear sky."""
    if_covered: Array
    """What it reads if the clear sky's global irradiance comes evenly from the whole sky."""
    clear_sky: Array
    lower_limit: Array
    upper_limit: Array


class Outlook(NamedTuple):
    scene: Scene
    exposures: Sequence[Exposure]
    """One for each stance. A tracker's is at its modelled angle."""


def expose(
    site: Site, scene: Scene, aim: Aim, normal: Direction, table: SkyTable | None
) -> Exposure:
    view = view_of(scene, normal, site.albedo)
    if table is None or aim.angular is None:
        iam = Modifiers(*[np.ones_like(view.aoi)] * 4)
    else:
        iam = table.angular[aim.angular].modifiers(view.aoi, view.tilt)
    # The fractions of an evenly bright sky's irradiance that reach the plane by each way.
    sky, ground = (1 + view.cos_tilt) / 2 + 1e-9, site.albedo * (1 - view.cos_tilt) / 2
    diffuse = sky * iam.sky + ground * iam.ground
    return Exposure(
        view,
        iam,
        diffuse / (sky + ground),
        view.beam * iam.beam + view.sky * iam.sky + view.ground * iam.ground,
        scene.ghi * diffuse,
        view.clear.total,
        lower_limit(scene.zenith),
        upper_limit(scene.zenith, scene.up, view.cos_aoi, scene.dni_extra),
    )


def outlook_at(
    site: Site, stances: Sequence[Stance], times_ms: Integers, table: SkyTable | None
) -> Outlook:
    scene = scene_at(site, times_ms, table)
    by_aim = {
        aim: expose(site, scene, aim, aim.mount.normal(scene.sun), table)
        for aim in set().union(*stances)
    }

    def together(stance: Stance) -> Exposure:
        if len(stance) == 1:
            return by_aim[stance[0]]
        return _exposure(list(np.stack([_fields(by_aim[aim]) for aim in stance], axis=1)))

    return Outlook(scene, [together(stance) for stance in stances])


class Lookahead:
    """Outlooks for the coming ticks, made in one go: on short arrays numpy costs by the call."""

    def __init__(self, site: Site, stances: Sequence[Stance], interval_ms: int) -> None:
        self._site, self._stances = site, stances
        self._offsets = np.arange(_TICKS_AHEAD) * interval_ms
        self._given: SkyTable | None = None
        self._table: SkyTable | None = None
        self._ticks: dict[int, int] = {}
        self._scenes: Array = np.empty(0)
        self._exposures: list[Array] = []

    def at(self, time_ms: int, table: SkyTable | None) -> tuple[Outlook, SkyTable | None]:
        """The outlook, and the table again if it covers that time."""
        if table is not self._given or time_ms not in self._ticks:
            self._prepare(time_ms, table)
        tick = self._ticks[time_ms]
        exposures = [_exposure(list(stacked[tick])) for stacked in self._exposures]
        return Outlook(Scene(*self._scenes[tick]), exposures), self._table

    def _prepare(self, time_ms: int, table: SkyTable | None) -> None:
        times = time_ms + self._offsets
        self._given = self._table = table
        if table is not None:
            covered = table.covers(times)
            times = times[covered == covered[0]]
            self._table = table if covered[0] else None
        scene, exposures = outlook_at(self._site, self._stances, times, self._table)
        self._ticks = {time: tick for tick, time in enumerate(times.tolist())}
        self._scenes = _by_tick(scene)
        self._exposures = [_exposure_by_tick(exposure) for exposure in exposures]


def _fields(exposure: Exposure) -> list[Array]:
    return [*exposure.view, *exposure.iam, *exposure[2:]]


def _exposure(fields: Sequence[Array]) -> Exposure:
    return Exposure(View(*fields[:_VIEW]), Modifiers(*fields[_VIEW:_IAM]), *fields[_IAM:])


def _by_tick(fields: Sequence[Array]) -> Array:
    """With the tick as the first axis, and a last axis of one time."""
    return np.ascontiguousarray(np.moveaxis(np.stack(fields), -1, 0))[..., None]


def _exposure_by_tick(exposure: Exposure) -> Array:
    """What a whole group shares becomes a scalar, which numpy need not broadcast."""
    stacked = _by_tick(_fields(exposure))
    return stacked[..., 0] if exposure.clear_sky.ndim == 1 else stacked
