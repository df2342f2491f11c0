"""The `[planes]`, `[weather]`, `[sensors]` and `[composites]` tables."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, model_validator

from edged.config.base import FilePath, Section
from edged.config.responses import Response

Kind = Literal["reference_cell", "thermopile", "photodiode", "selective", "temperature", "other"]
Model = Literal["all_sky", "rivera", "king", "peterson", "cosine", "none"]
IsoClass = Literal["A", "B", "C"]
Tracking = Literal["fixed", "single_axis", "two_axis"]

_AXIS_KEYS = frozenset(
    ("axis_azimuth", "axis_tilt", "max_angle", "backtrack", "gcr", "cross_axis_tilt", "rotation")
)
_PLANE_KEYS = {"fixed": {"tilt", "azimuth"}, "single_axis": _AXIS_KEYS, "two_axis": set()}


def _named(**sources: str | None) -> dict[str, str]:
    return {key: source for key, source in sources.items() if source is not None}


class PlaneSettings(Section):
    """The orientation that one or more sensors share."""

    tilt: float = Field(0.0, ge=0, le=180, description="Degrees from horizontal.")
    azimuth: float = Field(180.0, ge=0, le=360, description="Degrees clockwise from north.")
    tracker: Literal["single_axis", "two_axis"] | None = Field(
        None, description="For a plane that moves. Any key of an axis implies `single_axis`."
    )
    axis_azimuth: float = Field(
        180.0, ge=0, le=360, description="Where the axis points, degrees clockwise from north."
    )
    axis_tilt: float = Field(
        0.0, ge=0, le=90, description="Degrees by which the axis dips towards `axis_azimuth`."
    )
    max_angle: float = Field(
        60.0, gt=0, le=180, description="The furthest that the tracker turns each way, degrees."
    )
    gcr: float | None = Field(
        None, gt=0, le=1, description="Ground cover ratio: a row's width over the row spacing."
    )
    backtrack: bool | None = Field(
        None, description="Whether the rows turn back to avoid shade. True if `gcr` is given."
    )
    cross_axis_tilt: float = Field(
        0.0, ge=-60, le=60, description="The ground's slope across the axis, signed as `rotation`."
    )
    rotation: str | None = Field(
        None,
        description="The source of the tracker's measured angle: degrees, 0 when flat, positive "
        "to the west for an axis that points south. Without it the angle is modelled.",
    )

    @property
    def tracking(self) -> Tracking:
        """How the plane moves."""
        return self.tracker or ("single_axis" if self.model_fields_set & _AXIS_KEYS else "fixed")

    @model_validator(mode="after")
    def _one_kind_of_plane(self) -> Self:
        if stray := sorted(self.model_fields_set - {"tracker"} - _PLANE_KEYS[self.tracking]):
            raise ValueError(
                f"a {self.tracking} tracker does not take {' or '.join(stray)}. A fixed plane has "
                "tilt and azimuth, a single axis has axis_tilt and axis_azimuth, and two axes "
                "need neither."
            )
        if self.backtrack and self.gcr is None:
            raise ValueError("backtracking depends on the row spacing. Add gcr, such as 0.35.")
        return self

    def sources(self) -> dict[str, str]:
        """The sources that this table names, by key."""
        return _named(rotation=self.rotation)


class WeatherSettings(Section):
    """Sources that the models may use. All are optional."""

    dni: str | None = Field(None, description="Direct normal irradiance, W/m².")
    dhi: str | None = Field(None, description="Diffuse horizontal irradiance, W/m².")
    ghi: str | None = Field(None, description="Global horizontal irradiance, W/m².")
    temp_air: str | None = Field(None, description="Air temperature, °C.")
    relative_humidity: str | None = Field(None, description="Relative humidity, %.")
    pressure: str | None = Field(
        None, description="Air pressure at the station, not at sea level, in Pa, hPa or kPa."
    )

    def sources(self) -> dict[str, str]:
        """The sources that this table names, by key."""
        return _named(**dict(self))


class SensorSettings(Section):
    """Turns a source into a calibrated, corrected quantity."""

    kind: Kind = Field(description="What the sensor is.")
    signal: str = Field(description="The source that it reads.")
    plane: str | None = Field(None, description="The plane that it lies in; else horizontal.")
    model: Model | None = Field(
        None,
        description="The correction. The default is `all_sky` for a reference cell, `cosine` for "
        "a selective sensor or one with an `angular_response` or an actual orientation, and "
        "`none` for the rest.",
    )
    gain: float | None = Field(
        None,
        gt=0,
        le=1000,
        description="The model's last factor, and Peterson's ratio of K values. The default is "
        "1.02 for `rivera` and 1 for the rest.",
    )
    sensitivity: float = Field(
        1.0, description="Signal units per W/m². The reading is (signal - offset) / sensitivity."
    )
    offset: float = Field(0.0, description="The signal at a reading of zero, in signal units.")
    unit: str | None = Field(
        None, max_length=32, description="The unit of a sensor of kind `other`; else its signal's."
    )
    calibrated: date | None = Field(None, description="The day of its last calibration.")
    recalibrate_after: float = Field(
        2.0, gt=0, le=100, description="Years from `calibrated` until a warning that it is overdue."
    )
    calibration_uncertainty: float | None = Field(
        None,
        ge=0,
        le=50,
        description="Per cent at k = 2, from its certificate or `edged calibrate`. The default is "
        "typical of its kind and class.",
    )
    iso_class: IsoClass | None = Field(
        None,
        description="Its ISO 9060 class, whose limits enter its uncertainty. The default is `B` "
        "for a thermopile; the other kinds have limits of their own.",
    )
    site_fit: FilePath | None = Field(None, description="A file from `edged fit site`.")
    disagree_after: float = Field(
        300.0,
        ge=0,
        description="Seconds at odds with the sensors that measure the same light, after which it "
        "is flagged `disagrees`; 0 leaves it out of the comparison.",
    )
    stuck_after: float | None = Field(
        None,
        ge=0,
        description="Seconds without any change after which it is flagged `stuck`; 0 for never. "
        "The default is 2700 for an irradiance, 21600 for a temperature and 0 for the rest.",
    )

    rtd: Literal["pt100", "pt1000"] | None = Field(
        None, description="For a temperature sensor whose signal is in ohms."
    )
    lead_resistance: float = Field(
        0.0, ge=0, le=1000, description="Ohms in both leads of a two-wire `rtd` together."
    )

    temperature: str | None = Field(None, description="The source of its temperature, °C.")
    temperature_coefficient: float | None = Field(
        None,
        description="1/K: the reading is multiplied by 1 - coefficient × (T - 25). The default is "
        "0.00034 for a reference cell, 0.00082 for a photodiode and 0 for the rest; `peterson` "
        "shifts the spectral response instead.",
    )
    temperature_response: Response | None = Field(
        None,
        description="In place of a coefficient: a file or pairs of °C and relative response, by "
        "which the reading is divided.",
    )

    angular_response: Response | None = Field(
        None,
        description="`martin_ruiz` (the default for cells and selective sensors), `physical`, "
        "`ashrae`, `ideal` (the default for the rest), or a file or pairs of degrees and response "
        "relative to the cosine law.",
    )
    angular_parameter: float | None = Field(
        None,
        description="The angular model's parameter: a_r for `martin_ruiz` (0.16), the refractive "
        "index for `physical` (1.526), b for `ashrae` (0.05).",
    )
    actual_tilt: float | None = Field(
        None, ge=0, le=180, description="Its true tilt, where it is out of line with its plane."
    )
    actual_azimuth: float | None = Field(
        None, ge=0, le=360, description="Its true azimuth, where it is out of line with its plane."
    )
    spectral_response: Response | None = Field(
        None,
        description="`c-Si` (the default for cells), `LI-200` (for photodiodes), `thermopile`, "
        "`KG3`, `photopic`, `GaInP`, `GaInAs`, `CdTe`, `CIGS`, `a-Si`, or a file or pairs of "
        "nanometres and response per watt.",
    )

    airmass_response: Response | None = Field(
        None,
        description="For `rivera`: a file or pairs of absolute air mass and clear-sky spectral "
        "mismatch. The default is modelled from the spectral response.",
    )
    rivera_cloudy: Literal["divide", "multiply"] = Field(
        "divide", description="How `rivera` applies its cloudy polynomials; printed as `multiply`."
    )
    king_f1: list[float] | None = Field(
        None,
        min_length=1,
        max_length=8,
        description="For `king`: the polynomial in absolute air mass, constant first. The default "
        "is for the LI-200 only, and unconfirmed.",
    )
    king_f2: list[float] | None = Field(
        None,
        min_length=1,
        max_length=8,
        description="For `king`: the polynomial in degrees of incidence, likewise.",
    )
    king_diffuse_ratio: float = Field(
        0.927, ge=0.5, le=2, description="For `king`: C2/C1, the diffuse over the direct constant."
    )
    king_form: Literal["full", "simple"] = Field(
        "full", description="For `king`: `simple` does not tell direct from diffuse light."
    )
    cell_angular_response: Response | None = Field(
        None, description="For `peterson` on a thermopile: that of the cell to imitate."
    )
    cell_spectral_response: Response | None = Field(
        None, description="For `peterson` on a thermopile: that of the cell to imitate."
    )
    cell_temperature: str | None = Field(
        None,
        description="For `peterson` on a thermopile: the source of the cell's temperature, to "
        "imitate a cell that is not compensated.",
    )

    def sources(self) -> dict[str, str]:
        """The sources that this table names, by key."""
        return _named(
            signal=self.signal, temperature=self.temperature, cell_temperature=self.cell_temperature
        )


class CompositeSettings(Section):
    """A weighted sum of sensors, each taken after temperature and angle."""

    weights: dict[str, float] = Field({}, description="Each member sensor's weight.")
    weight_set: str | None = Field(
        None,
        description="In place of `weights`: one of Driesse's sets, such as `cdte-measured-si-kg3`.",
    )
    members: list[str] = Field(
        [], description="The two sensors of a `weight_set`, in the order of its name."
    )
    fallback: str | None = Field(
        None, description="A sensor that stands in, flagged, while a member has no value."
    )

    @model_validator(mode="after")
    def _weights_one_way(self) -> Self:
        if bool(self.weights) == (self.weight_set is not None):
            raise ValueError(
                "give either weights, such as { cell = 0.7, kg3 = 0.3 }, or a weight_set."
            )
        if len(set(self.members)) != len(self.members) or len(self.members) != (
            0 if self.weights else 2
        ):
            raise ValueError(
                'members goes with weight_set, and names two sensors, such as ["cell", "kg3"].'
            )
        return self
