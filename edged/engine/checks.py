"""Make sense of one sensor's settings, or say all that is wrong with them."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

import numpy as np

from edged.config.sensors import Model, SensorSettings
from edged.engine.curves import angular_curve, relative_curve, spectral_curve
from edged.engine.sensor import Method, Quantity, Sensor
from edged.engine.site_file import SiteFit, read_site_fit
from edged.errors import ConfigError, Problem
from edged.physics import king, rivera
from edged.physics.curve import Angular, Curve
from edged.sample import IRRADIANCE_UNIT, TEMPERATURE_UNIT, Channel

T = TypeVar("T")

UNITS = {"irradiance": IRRADIANCE_UNIT, "temperature": TEMPERATURE_UNIT}

_MODELS: dict[str, Model] = {"reference_cell": "all_sky", "selective": "cosine"}
# Rivera & Reise's cell and King & Myers' LI-200.
_COEFFICIENTS = {"reference_cell": 0.00034, "photodiode": 0.00082}
_MAX_COEFFICIENT = 0.01
_ANGULAR = {"reference_cell": "martin_ruiz", "selective": "martin_ruiz"}
_SPECTRAL = {"reference_cell": "c-Si", "photodiode": "LI-200", "thermopile": "thermopile"}
_STUCK_AFTER = {"irradiance": 2700.0, "temperature": 21600.0, "other": 0.0}
_OPTICAL_KEYS = ("angular_response", "angular_parameter", "actual_tilt", "actual_azimuth")


def sensor_problems(
    name: str, settings: SensorSettings, points: Mapping[str, Channel]
) -> list[Problem]:
    """Every mistake that can be seen without the rest of the station."""
    try:
        resolve_sensor(name, settings, compensated=False, points=points)
    except ConfigError as error:
        return list(error.problems)
    return []


def resolve_sensor(
    name: str, settings: SensorSettings, *, compensated: bool, points: Mapping[str, Channel]
) -> Sensor:
    """`compensated` says that the signal has had a temperature step already. Raises ConfigError."""
    reader = _Reader(name, settings)
    for key, message in (*_contradictions(settings), *_unit_mistakes(settings, points)):
        reader.refuse(key, message)
    response = reader.relative("temperature_response", "°C", -100, 150)
    temperature = None if compensated else settings.temperature
    coefficient = settings.temperature_coefficient
    method = reader.method(may_shift=bool(temperature and coefficient is None and not response))
    site_fit = reader.site_fit()
    if reader.problems:
        raise ConfigError(reader.problems)

    if coefficient is None:
        kind = "photodiode" if method.model == "king" else settings.kind
        coefficient = 0.0 if response or method.shifts else _COEFFICIENTS.get(kind, 0.0)
    quantity = quantity_of(settings)
    return Sensor(
        name=name,
        settings=settings,
        quantity=quantity,
        method=method,
        gain=settings.gain or (rivera.DEFAULT_GAIN if method.model == "rivera" else 1.0),
        temperature=temperature,
        temperature_coefficient=coefficient if temperature else 0.0,
        temperature_response=response if temperature else None,
        stuck_after=(
            _STUCK_AFTER[quantity] if settings.stuck_after is None else settings.stuck_after
        ),
        compensated=compensated or temperature is not None,
        site_fit=site_fit,
    )


def quantity_of(settings: SensorSettings) -> Quantity:
    match settings.kind:
        case "temperature" | "other" as quantity:
            return quantity
    return "irradiance"


def model_of(settings: SensorSettings) -> Model:
    """The model in force, given or by default."""
    optical = quantity_of(settings) == "irradiance" and any(
        getattr(settings, key) is not None for key in _OPTICAL_KEYS
    )
    return settings.model or _MODELS.get(settings.kind, "cosine" if optical else "none")


def _contradictions(settings: SensorSettings) -> Iterator[tuple[str, str]]:
    kind, quantity, model = settings.kind, quantity_of(settings), model_of(settings)
    if settings.sensitivity == 0:
        yield "sensitivity", "0 cannot be divided by. Give the signal for 1 W/m², or leave it out."
    if quantity != "irradiance" and model != "none":
        yield "model", f'{model} corrects irradiance, not a sensor of kind "{kind}". Remove it.'
    if quantity != "irradiance" and settings.site_fit:
        yield "site_fit", f'a fit corrects irradiance, not a sensor of kind "{kind}". Remove it.'
    if kind == "thermopile" and model in ("rivera", "king"):
        yield "model", f"{model} is for silicon sensors. Use none, cosine or peterson."
    if settings.rtd and kind != "temperature":
        yield "rtd", (
            'this is for a sensor of kind "temperature". Make the probe a sensor of its own, and '
            "name it in this one's temperature key."
        )  # fmt: skip
    if settings.lead_resistance and not settings.rtd:
        yield "lead_resistance", 'this needs a signal in ohms. Add rtd = "pt100" or "pt1000".'
    if abs(coefficient := settings.temperature_coefficient or 0) > _MAX_COEFFICIENT:
        yield "temperature_coefficient", (
            f"{coefficient:g} is too large for 1/K. For {coefficient:g} %/K, write "
            f"{coefficient / 100:g}."
        )  # fmt: skip
    if settings.temperature_response is not None and settings.temperature_coefficient is not None:
        yield "temperature_response", "temperature_coefficient does the same. Keep one of them."
    if quantity == "temperature" and settings.temperature:
        yield "temperature", "a temperature sensor has no temperature step. Use the signal key."


def _unit_mistakes(
    settings: SensorSettings, points: Mapping[str, Channel]
) -> Iterator[tuple[str, str]]:
    def unit_of(source: str | None) -> str:
        return points[source].unit.lower() if source and source in points else ""

    natural = UNITS.get(quantity_of(settings))
    if natural and settings.unit not in (None, natural):
        yield "unit", (
            f'a sensor of kind "{settings.kind}" is always in {natural}. Remove this, and scale '
            "the signal with sensitivity."
        )  # fmt: skip
    ohms = ("ohm", "ohms", "ω")
    unscaled = "sensitivity" not in settings.model_fields_set
    if settings.kind == "temperature":
        if unit_of(settings.signal) in ohms and not settings.rtd and unscaled:
            yield "rtd", f'{settings.signal} is in ohms. Add rtd = "pt100" or "pt1000".'
        if unit_of(settings.signal) == TEMPERATURE_UNIT.lower() and settings.rtd:
            yield "rtd", f"{settings.signal} is in °C already, not in ohms. Remove rtd."
    if unit_of(settings.temperature) in ohms:
        yield "temperature", (
            f'{settings.temperature} is in ohms. Make a sensor of kind "temperature" with an rtd '
            "key for it, and name that sensor here."
        )  # fmt: skip


class _Reader:
    """Reads the settings that a model uses, and collects their mistakes."""

    def __init__(self, name: str, settings: SensorSettings) -> None:
        self._name, self._settings = name, settings
        self.problems: list[Problem] = []

    def refuse(self, key: str, message: str) -> None:
        self.problems.append(Problem(f"sensors.{self._name}.{key}", message))

    def method(self, *, may_shift: bool) -> Method:
        settings, model = self._settings, model_of(self._settings)
        if model == "king":
            return self._king()
        glazed = "martin_ruiz" if settings.angular_parameter else "ideal"
        angular = self._angular(
            "angular_response", _ANGULAR.get(settings.kind, glazed), settings.angular_parameter
        )
        spectral = self._spectral("spectral_response", _SPECTRAL.get(settings.kind))
        if model == "none":
            return Method(model)
        if model == "cosine":
            return Method(model, angular)
        if settings.kind == "selective" and settings.spectral_response is None:
            self.refuse("spectral_response", f'{model} needs it. Add it, such as "KG3".')
        if model == "rivera":
            table = self.relative("airmass_response", "air mass", 0, 40)
            return Method(
                model,
                angular,
                None if table else spectral,
                airmass_response=table,
                rivera_cloudy=settings.rivera_cloudy,
            )
        if model == "peterson" and settings.kind == "thermopile":
            return Method(
                model,
                angular,
                spectral,
                cell_angular=self._angular("cell_angular_response", _ANGULAR["reference_cell"]),
                cell_spectral=self._spectral("cell_spectral_response", _SPECTRAL["reference_cell"]),
            )
        shifts = may_shift and model == "peterson" and settings.kind in _COEFFICIENTS
        return Method(model, angular, spectral, shifts)

    def relative(self, key: str, against: str, low: float, high: float) -> Curve | None:
        setting = getattr(self._settings, key)
        if setting is None:
            return None
        return self._attempt(key, lambda: relative_curve(setting, against, low, high))

    def site_fit(self) -> SiteFit | None:
        path = self._settings.site_fit
        return None if path is None else self._attempt("site_fit", lambda: read_site_fit(path))

    def _angular(self, key: str, default: str, parameter: float | None = None) -> Angular | None:
        setting = default if (given := getattr(self._settings, key)) is None else given
        return self._attempt(key, lambda: angular_curve(setting, parameter))

    def _spectral(self, key: str, default: str | None) -> Curve | None:
        setting = default if (given := getattr(self._settings, key)) is None else given
        return None if setting is None else self._attempt(key, lambda: spectral_curve(setting))

    def _attempt(self, key: str, read: Callable[[], T]) -> T | None:
        try:
            return read()
        except ValueError as error:
            self.refuse(key, str(error))
            return None

    def _king(self) -> Method:
        settings = self._settings
        f1, f2 = tuple(settings.king_f1 or king.LI200_F1), tuple(settings.king_f2 or king.LI200_F2)
        with np.errstate(all="ignore"):
            responses = {
                "king_f1": king.f1(np.linspace(0.25, king.MAX_AIRMASS, 200), f1),
                "king_f2": king.f2(np.linspace(0, king.MAX_AOI, 200), f2),
            }
        for key, response in responses.items():
            if not (response.min() >= 0.1 and response.max() <= 3):
                self.refuse(
                    key,
                    f"it gives responses from {response.min():.3g} to {response.max():.3g}, but "
                    "they must stay between 0.1 and 3. Write the constant term first.",
                )
        ratio = settings.king_diffuse_ratio if settings.king_form == "full" else None
        return Method("king", king_f1=f1, king_f2=f2, king_diffuse_ratio=ratio)
