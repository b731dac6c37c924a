"""The speed of a ramp or a shear: no more than is asked, or than soil and loops can follow."""

import math
from typing import Annotated

from pydantic import BeforeValidator, Field

from soilrig.controllers.apparatus.triaxial.cell import Cell
from soilrig.controllers.loops.primary import LastConsolidation
from soilrig.core.schema import PressureRate
from soilrig.core.smoothing import Smoothed

USUAL_EXCESS = 5.0  # kPa
_STEP = 0.25  # kPa a scan
_FASTEST = 0.1  # kPa/s, for an automatic rate: faster, a loose sand can flow although it drains
_EASING = 25  # scans of the finest step
_SLOWEST_SHARE = 0.02  # so that a transducer's offset can slow a ramp but never stop it
# Of the radial effective stress: the excess at which a drained shear begins to slow, and at which
# it only creeps. Its results warn of 10 %.
_SLOWING, _CREEPING = 0.06, 0.09
_CREEP = 0.1  # of the automatic rate, which then suits a failure at 0.4 % of strain

StressRate = Annotated[
    Annotated[PressureRate, Field(gt=0)] | None,
    BeforeValidator(lambda given: None if given == "auto" else given),
]


class Pace:
    """Chooses how fast a stress path is followed.

    With no `rate`, it starts from the last t100 and, drained, learns what the cap allows.
    """

    def __init__(
        self, cell: Cell, length: float, rate: float | None, cap: float | None, drained: bool
    ) -> None:
        self._cell, run = cell, cell.run
        has_gauge = drained and cell.reads_excess
        t100 = run.carried(LastConsolidation).t100
        self._cap = (cap or (None if rate else USUAL_EXCESS)) if has_gauge else None
        run.need(*["pore_pressure"] * bool(self._cap))
        self._fastest = rate or _FASTEST
        if not t100 or (rate and not cap):
            self.rate = rate or _FASTEST
        elif drained:  # a steady ramp raises rate × H²/2cv at the undrained end
            self.rate = (cap or USUAL_EXCESS) / (2 / math.pi * t100)
        else:
            self.rate = length / t100
        self.rate = min(self.rate, self._fastest)
        self._step = min(_STEP, max(length / 100, 0.05))
        self._ease, self._excess = 0.0, Smoothed((self._cap or 1.0) / 12, fastest_gain=0.5)

    def advance(self, left: float, lag: float, longest: float = math.inf) -> tuple[float, float]:
        """The stress to gain in the coming scan, and its period. The ramp waits at a `lag` of 1."""
        period = self._cell.period(min(self._step / self.rate, longest))
        step, share = self.rate * period, 1.0
        if self._cap and not math.isnan(excess := self._cell.undrained_excess):
            run = self._cell.run
            excess = self._excess.add(
                run.readings["time"], excess, run.quality["excess_pore_pressure"]
            )
            used = abs(excess) / self._cap
            share = max(_SLOWEST_SHARE, min((1 - used) / 0.3, 1.0))
            # The rate is learnt over a few caps' worth of stress, as the pore pressure takes that.
            error = max(-0.5, min(0.75 - used, 0.5))
            gained = step * share if error > 0 else 4 * step
            change = math.exp(error * gained / self._cap)
            slowest = self._step / self._cell.run.period(math.inf) if error < 0 else 0.0
            self.rate = min(max(self.rate * change, min(slowest, self.rate)), self._fastest)
        following = 0.0 if math.isnan(lag) else max(0.0, min(2.5 * (1 - abs(lag)), 1.0))
        easing = max(_EASING * min(1.0, (self._step / step) ** 0.5), 5.0)
        self._ease = min(self._ease + 1 / easing, following)
        # It also ends gently, so that nothing overshoots.
        braking = math.sqrt(2 * step * left / easing)
        return min(step * share * self._ease, braking, left), period


class DrainingPace:
    """Slows a drained shear while its excess pore pressure is high.

    A rate from t100 assumes a strain at failure, and a stiff clay fails far sooner.
    """

    def __init__(self, cell: Cell) -> None:
        self._cell, self._excess = cell, Smoothed(USUAL_EXCESS / 12, fastest_gain=0.5)
        self._has_slowed = False

    def share(self) -> float:
        """Of the automatic rate, for the coming scan."""
        cell, run = self._cell, self._cell.run
        quality = run.quality["excess_pore_pressure"]
        excess = abs(self._excess.add(run.readings["time"], cell.undrained_excess, quality))
        slowing = max(_SLOWING * cell.radial_stress, USUAL_EXCESS + cell.excess_doubt)
        if not excess > slowing:
            return 1.0
        if not self._has_slowed:
            run.event("info", "The rate is lowered for as long as the pore water cannot keep up.")
            self._has_slowed = True
        return max((_CREEPING - _SLOWING * excess / slowing) / (_CREEPING - _SLOWING), _CREEP)
