"""A soil for an oedometer or a shear box, in terms of vertical stress."""

from typing import Annotated

from pydantic import Field, model_validator

from soilrig.core.schema import Angle, Diffusivity, Length, Pressure, Ratio, Time
from soilrig.soil.friction import angle_from_ratio
from soilrig.soil.soil_file import SoilSettings, check_slopes


class Soil(SoilSettings):
    lambda_: Annotated[Ratio, Field(alias="lambda", gt=0, le=3)]
    """Slope of virgin compression in e against ln σ', which is Cc / 2.303."""
    kappa: Annotated[Ratio, Field(gt=0)]
    """Slope of swelling, which is Cs / 2.303."""
    void_ratio: Annotated[Ratio, Field(gt=0, le=20)]
    """As mounted."""
    preconsolidation: Annotated[Pressure, Field(gt=0)]
    """Vertical stress at which it yields when loaded with no time to creep."""
    cv: Annotated[Diffusivity, Field(gt=0)]
    """Coefficient of consolidation in virgin loading, just past yield."""
    permeability_ratio: Annotated[Ratio, Field(ge=0.3, le=10)] = 1.0
    """Ck / Cc, where Ck is the fall in e for a tenfold fall in k. At 1, cv stays constant."""
    creep: Annotated[Ratio, Field(ge=0, le=0.1)] = 0.0
    """Cα / Cc."""
    creep_time: Annotated[Time, Field(gt=0)] = 3600.0
    """Age of the soil on its virgin line; creep is straight in log time from about then."""
    immediate: Annotated[Ratio, Field(ge=0, le=0.8)] = 0.0
    """Share of the elastic compression that needs no drainage, as of gas and bedding."""
    initial_stress: Annotated[Pressure, Field(ge=0.5)] = 2.0
    """Effective stress as mounted, under the cap."""
    suction: Annotated[Pressure, Field(ge=0)] = 0.0
    """Lost on flooding, which makes the soil swell."""
    collapse: Annotated[Ratio, Field(ge=1, le=100)] = 1.0
    """How many times higher the yield stress is before flooding."""
    friction_angle: Annotated[Angle, Field(gt=0, le=50)] = 25.0
    """At the critical state."""
    M: Annotated[Ratio, Field(ge=0.2, le=2.0)] | None = None
    """q/p' at the critical state, which then replaces `friction_angle`."""
    residual_friction_angle: Annotated[Angle, Field(gt=0, le=50)] | None = None
    """After long sliding; the critical angle unless given."""
    residual_displacement: Annotated[Length, Field(gt=0)] = 15.0
    """Sliding over which the excess above the residual strength falls to a third."""

    @property
    def critical_angle(self) -> float:
        return angle_from_ratio(self.M) if self.M else self.friction_angle

    @model_validator(mode="after")
    def _swells_less_than_it_compresses(self) -> "Soil":
        check_slopes(self.kappa, self.lambda_)
        return self
