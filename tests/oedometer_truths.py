"""What a simulated soil really does under the loads of a test, with no rig, noise or reduction."""

import copy
import math
from dataclasses import dataclass

import numpy as np

from soilrig.simulators.soil_column import SoilColumn


@dataclass(frozen=True)
class ExactCurve:
    """An increment loaded at once and with creep stopped, so that d0 and d100 are known."""

    time: np.ndarray
    degree: np.ndarray
    path: float

    @classmethod
    def of(cls, column, stress):
        column = copy.deepcopy(column)
        column._creep = 0.0
        d0 = column.settlement + column._instant * math.log(stress / column.stress)
        time = np.geomspace(1e-5, 30, 80) * (column.height / 2) ** 2 / column.soil.cv
        settlements = []
        for duration in np.diff(time, prepend=0):
            column.load(stress, duration)
            settlements.append(column.settlement)
        degree = (np.array(settlements) - d0) / (column.settlement - d0)
        path = (column.height - (d0 + column.settlement) / 2) / 2
        return cls(time, np.maximum.accumulate(degree), path)

    def root_time_at(self, degree):
        return float(np.interp(degree, self.degree, np.sqrt(self.time)))

    @property
    def half_time_cv(self):
        """The constant cv with which a layer would be half consolidated at the same moment."""
        return 0.1967 * (self.path / self.root_time_at(0.5)) ** 2

    @property
    def taylor_cv(self):
        """Taylor's construction with nothing to pick: from the true d0, at the true first slope."""
        root = np.sqrt(self.time)
        gap = self.degree - 0.3 / self.root_time_at(0.3) / 1.1545 * root
        last = np.flatnonzero(gap > 0)[-1]
        pair = [last + 1, last]
        return 0.848 * (self.path / np.interp(0, gap[pair], root[pair])) ** 2


def follow_increments(soil, record):
    """Each increment's exact curve, and the void ratio at its end."""
    column, curves, voids = SoilColumn(soil, record.facts["height"]), [], []
    for span in record.spans_named("increment"):
        stress = span.phase.settings["vertical_stress"]
        curves.append(ExactCurve.of(column, stress))
        column.load(stress, np.ptp(record.columns["time"][span.rows]))
        voids.append(column.specific_volume - 1)
    return curves, np.array(voids)


def mid_stress_cv(soil, stress_before, stress):
    """k / (mv γw) at the middle of a load on one side of yield, had the soil never crept."""
    instant = soil.kappa * soil.immediate
    below = stress < soil.preconsolidation
    slopes = (soil.kappa - instant) / (soil.lambda_ - instant) if below else 1.0
    mean_stress = math.sqrt(stress * stress_before) / soil.preconsolidation
    return soil.cv / slopes * mean_stress ** (1 - slopes / soil.permeability_ratio)


def true_yield(soil, stress, voids):
    """Where the recompression line meets the time line through these true states."""
    plastic = soil.void_ratio - soil.kappa * np.log(stress / soil.initial_stress) - voids
    return math.exp(np.mean(np.log(stress) - plastic / (soil.lambda_ - soil.kappa)))
