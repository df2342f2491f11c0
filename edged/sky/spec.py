"""What a sky table is made for."""

import hashlib
from dataclasses import dataclass

from edged import __version__
from edged.config.sensors import PlaneSettings
from edged.config.site import StationSettings
from edged.physics.curve import Angular, Curve
from edged.physics.mounts import HORIZONTAL, Fixed, Mount, SingleAxis, TwoAxis

# Raise this with any change to what a table holds, so that cached ones are built again.
_FORMAT = 5


@dataclass(frozen=True)
class Site:
    latitude: float
    longitude: float
    altitude: float
    albedo: float


@dataclass(frozen=True)
class SkySpec:
    """A site and its sensors' responses. Planes are not in it: any plane can use the table."""

    site: Site
    angular: tuple[Angular, ...] = ()
    spectral: tuple[Curve, ...] = ()

    @property
    def digest(self) -> str:
        """Differs between any two specifications or releases."""
        return hashlib.sha256(repr((_FORMAT, __version__, self)).encode()).hexdigest()[:16]


def site_of(station: StationSettings) -> Site:
    return Site(station.latitude, station.longitude, station.altitude, station.albedo)


def mount_of(plane: PlaneSettings | None) -> Mount:
    """No plane is a horizontal one."""
    if plane is None:
        return HORIZONTAL
    if plane.tracking == "fixed":
        return Fixed(plane.tilt, plane.azimuth)
    if plane.tracking == "two_axis":
        return TwoAxis()
    gcr = None if plane.backtrack is False else plane.gcr
    return SingleAxis(
        plane.axis_tilt, plane.axis_azimuth, plane.max_angle, gcr, plane.cross_axis_tilt
    )
