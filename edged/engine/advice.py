"""Settings that load, but probably do not do what their author meant."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta

from edged.config.root import Config
from edged.engine.sensor import Sensor
from edged.errors import Problem

_OPTICAL = ("cosine", "rivera", "peterson", "all_sky")
_USED_BY = {
    "angular_response": _OPTICAL,
    "angular_parameter": _OPTICAL,
    "actual_tilt": (*_OPTICAL, "king"),
    "actual_azimuth": (*_OPTICAL, "king"),
    "airmass_response": ("rivera",),
    "rivera_cloudy": ("rivera",),
    **dict.fromkeys(("king_f1", "king_f2", "king_diffuse_ratio", "king_form"), ("king",)),
}
_IMITATION_KEYS = ("cell_angular_response", "cell_spectral_response", "cell_temperature")


def advice(config: Config, sensors: Mapping[str, Sensor], today: date | None) -> Iterator[Problem]:
    for name, sensor in sensors.items():
        for key, message in (*_temperature(sensor), *_unused(sensor), *_age(sensor, today)):
            yield Problem(f"sensors.{name}.{key}", message)
    for name, plane in config.planes.items():
        if plane.tilt and "azimuth" not in plane.model_fields_set and config.station.latitude < 0:
            yield Problem(
                f"planes.{name}.azimuth",
                "it is not given, so the plane faces south, away from the equator. For north, "
                "write azimuth = 0.",
            )


def _temperature(sensor: Sensor) -> Iterator[tuple[str, str]]:
    settings = sensor.settings
    if settings.temperature and not sensor.temperature:
        yield "temperature", (
            f"{settings.signal} is already compensated for temperature, so edged does not do it "
            "again. Remove the temperature keys."
        )  # fmt: skip
    elif settings.temperature is None:
        for key in ("temperature_coefficient", "temperature_response"):
            if getattr(settings, key):
                yield key, "it is not applied. Name the sensor's temperature, or remove this."
    elif settings.temperature_coefficient is None and not (
        sensor.temperature_coefficient or sensor.temperature_response or sensor.method.shifts
    ):
        yield (
            "temperature",
            "it has no effect. Add temperature_coefficient or temperature_response.",
        )


def _unused(sensor: Sensor) -> Iterator[tuple[str, str]]:
    model = sensor.method.model
    for key in sorted(sensor.settings.model_fields_set):
        if key in _USED_BY and model not in _USED_BY[key]:
            yield key, f'model "{model}" does not use it. It is for {", ".join(_USED_BY[key])}.'
        if key in _IMITATION_KEYS and sensor.method.cell_spectral is None:
            yield key, "it is not used. It is for peterson on a thermopile."


def _age(sensor: Sensor, today: date | None) -> Iterator[tuple[str, str]]:
    calibrated = sensor.settings.calibrated
    if calibrated is None or today is None:
        return
    interval = timedelta(days=round(sensor.settings.recalibrate_after * 365.25))
    if today - calibrated > interval:
        yield "calibrated", (
            f"its calibration of {calibrated} is overdue since {calibrated + interval}. "
            "Recalibrate it, then update this date."
        )  # fmt: skip
