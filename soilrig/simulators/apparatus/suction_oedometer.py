"""An unsaturated specimen in a rigid ring on a ceramic disc, loaded by a diaphragm."""

from collections.abc import Mapping
from typing import Any

from soilrig.core.facts import Facts
from soilrig.simulators.apparatus import cell_settings
from soilrig.simulators.mechanics import Drives
from soilrig.simulators.suction.base import BaseSettings, SuctionBase
from soilrig.soil.soil_file import SoilSettings

DEFAULT_SOIL = "compacted-clay"


def create(
    settings: Mapping[str, Any], soil: SoilSettings, facts: Facts, place: str
) -> "SuctionOedometer":
    base = SuctionBase(
        cell_settings(BaseSettings, settings, facts, place), soil, facts, place, None
    )
    return SuctionOedometer(base)


class SuctionOedometer:
    """The diaphragm's pressure, which is the total vertical stress, fills the cell's role."""

    def __init__(self, base: SuctionBase) -> None:
        self.base, self.cell = base, 0.0

    def advance(self, duration: float, drives: Drives) -> None:
        self.cell = drives.pressures.get("cell_pressure", 0.0)
        self.base.step(duration, drives, self.cell, 0.0)

    def truth(self) -> dict[str, float]:
        specimen, truth = self.base.specimen, self.base.truth()
        return truth | {
            "axial_displacement": specimen.initial_height - specimen.height,
            "cell_pressure": self.cell,
            "net_stress": self.cell - truth["air_pressure"],
        }

    def save(self) -> dict[str, Any]:
        return {"base": self.base.save(), "cell": self.cell}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.base.restore(saved["base"])
        self.cell = saved["cell"]
