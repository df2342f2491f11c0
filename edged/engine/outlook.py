"""All that a pass needs which depends on the time alone, and so can be worked out ahead."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edged.engine.groups import Aim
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
    """The clear sky as a sensor with one aim meets it."""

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
    """One for each aim. A tracker's is at its modelled angle."""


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
    site: Site, aims: Sequence[Aim], times_ms: Integers, table: SkyTable | None
) -> Outlook:
    scene = scene_at(site, times_ms, table)
    return Outlook(
        scene, [expose(site, scene, aim, aim.mount.normal(scene.sun), table) for aim in aims]
    )


class Lookahead:
    """Outlooks for the coming ticks, made in one go: on short arrays numpy costs by the call."""

    def __init__(self, site: Site, aims: Sequence[Aim], interval_ms: int) -> None:
        self._site, self._aims = site, aims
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
        exposures = []
        for stacked in self._exposures:
            row = list(stacked[tick])
            exposures.append(Exposure(View(*row[:_VIEW]), Modifiers(*row[_VIEW:_IAM]), *row[_IAM:]))
        return Outlook(Scene(*self._scenes[tick]), exposures), self._table

    def _prepare(self, time_ms: int, table: SkyTable | None) -> None:
        times = time_ms + self._offsets
        self._given = self._table = table
        if table is not None:
            covered = table.covers(times)
            times = times[covered == covered[0]]
            self._table = table if covered[0] else None
        scene, exposures = outlook_at(self._site, self._aims, times, self._table)
        self._ticks = {time: tick for tick, time in enumerate(times.tolist())}
        self._scenes = _by_tick(scene)
        self._exposures = [_by_tick([*view, *iam, *rest]) for view, iam, *rest in exposures]


def _by_tick(fields: Sequence[Array]) -> Array:
    """Shaped (tick, field, 1), so that one tick's fields are arrays of one time."""
    return np.stack(fields, axis=1)[:, :, None]
