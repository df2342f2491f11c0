"""Whether a site fit was made for the sensor as it is set up now."""

import hashlib
import math
from dataclasses import replace

from edged.config.root import Config
from edged.engine.sensor import Sensor
from edged.physics.curve import Angular, AngularModel, Curve
from edged.physics.mounts import HORIZONTAL, Fixed, Mount, TwoAxis
from edged.physics.responses import SPECTRAL_NAMES
from edged.sky.spec import mount_of

_SITE_KEYS = ("latitude", "longitude")
_SAME_SITE = 0.05  # degrees: a better survey of the same station is no move


def mount_in(config: Config, sensor: Sensor) -> Mount:
    """The sensor's plane, with all flat ones alike."""
    plane = sensor.settings.plane
    mount = mount_of(config.planes[plane] if plane else None)
    return HORIZONTAL if isinstance(mount, Fixed) and not mount.tilt else mount


def made_for(config: Config, sensor: Sensor) -> dict[str, float | str]:
    """The settings that a fit rests on, as saved fits spell them. Names are not among them."""
    settings, method = sensor.settings, sensor.method
    in_force: dict[str, float | str | None] = {
        "latitude": config.station.latitude,
        "longitude": config.station.longitude,
        "plane": _plane(mount_in(config, sensor)),
        "actual_tilt": settings.actual_tilt,
        "actual_azimuth": settings.actual_azimuth,
        "model": method.model,
        "sensitivity": settings.sensitivity,
        "offset": settings.offset,
        "gain": sensor.gain,
        "temperature_coefficient": "shift" if method.shifts else sensor.temperature_coefficient,
        "temperature_response": _response(sensor.temperature_response),
        "angular_response": _response(method.angular),
        "spectral_response": _response(method.spectral),
        "airmass_response": _response(method.airmass_response),
        "cell_angular_response": _response(method.cell_angular),
        "cell_spectral_response": _response(method.cell_spectral),
        "rivera_cloudy": method.rivera_cloudy,
        "king_f1": ", ".join(map(str, method.king_f1)) or None,
        "king_f2": ", ".join(map(str, method.king_f2)) or None,
        "king_diffuse_ratio": method.king_diffuse_ratio,
    }
    return {key: value for key, value in in_force.items() if value is not None}


def matched(config: Config, sensor: Sensor) -> Sensor:
    """The sensor, without its fit if that was made for other settings."""
    if sensor.site_fit is None:
        return sensor
    then, now = sensor.site_fit.made_for, made_for(config, sensor)
    changes = tuple(
        f"{key} was {then.get(key, 'not set')} and is {now.get(key, 'not set')}"
        for key in then | now
        if not _same(key, then.get(key), now.get(key))
    )
    return replace(sensor, site_fit=None, changed_since_fit=changes) if changes else sensor


def _same(key: str, then: float | str | None, now: float | str | None) -> bool:
    if isinstance(then, int | float) and isinstance(now, int | float):
        return math.isclose(then, now, abs_tol=_SAME_SITE if key in _SITE_KEYS else 0)
    return then == now


def _plane(mount: Mount) -> str:
    if isinstance(mount, Fixed):
        return f"tilt {mount.tilt:g}, azimuth {mount.azimuth % 360:g}"
    if isinstance(mount, TwoAxis):
        return "two axes"
    return (
        f"axis tilt {mount.axis_tilt:g}, azimuth {mount.axis_azimuth % 360:g}, max angle "
        f"{mount.max_angle:g}, gcr {mount.gcr or 0:g}, cross tilt {mount.cross_axis_tilt:g}"
    )


def _response(response: Angular | Curve | None) -> str | None:
    if response is None:
        return None
    if isinstance(response, AngularModel):
        return f"{response.name} {response.parameter:g}"
    if response.name in SPECTRAL_NAMES:
        return response.name
    numbers = " ".join(f"{number:.6g}" for number in (*response.x, *response.y))
    return f"table {hashlib.sha256(numbers.encode()).hexdigest()[:8]}"
