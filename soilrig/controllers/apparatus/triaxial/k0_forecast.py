"""Foresees the axial effective stress at which a K0 ramp will come to rest if it stops now."""

import math

from soilrig.controllers.apparatus.triaxial.cell import MEAN_EXCESS, Cell
from soilrig.core.smoothing import Smoothed

_SPAN = 4.0  # kPa of radial stress over which the slope is measured, and more with a noisy q
_SPANNED = 0.15  # or this share of that stress
_STEEPEST = 4.0  # dq/dσr' of an elastic soil with a Poisson's ratio of 0.17


class DrainedAxialStress:
    """As the excess pore pressure goes, q keeps to the slope that it has lately had.

    That slope is twice as steep in swelling as q/σr' is in first loading.
    """

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self._marks: list[tuple[float, float]] = []  # σr' and q
        self._forecast, self._excess = Smoothed(0.3), Smoothed(0.3)
        self._radial = math.nan

    def update(self) -> float:
        """To be called after each scan."""
        cell, run = self._cell, self._cell.run
        radial, now = (
            cell.radial_stress,
            run.readings["time"],
        )
        quality = run.quality["excess_pore_pressure"]
        excess = MEAN_EXCESS * self._excess.add(now, cell.undrained_excess, quality)
        marks, present = self._marks, radial - excess
        if not marks or abs(present - marks[-1][0]) > max(
            _SPAN, 3 * cell.q_error, _SPANNED * present
        ):
            marks[:] = [*marks[-1:], (present, cell.q)]
        if len(marks) > 1 or abs(present - marks[0][0]) > max(_SPAN, 3 * cell.q_error):
            slope = max(
                0.0, min((cell.q - marks[0][1]) / (present - marks[0][0] or 1.0), _STEEPEST)
            )
        else:
            slope = max(cell.q, 0.0) / max(present, 5 * abs(excess), 1.0)
        # The mean is carried along with the ramp, so that it does not lag.
        self._forecast.value += (1 + slope) * (radial - self._radial)
        self._radial = radial
        return self._forecast.add(now, radial + cell.q + slope * excess, run.quality["q"])
