"""Consolidation or swelling with no radial strain: the cell pressure ramps and the ram follows."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from soilrig.controllers.apparatus.triaxial import checks
from soilrig.controllers.apparatus.triaxial.balancing import balance_across_the_valve
from soilrig.controllers.apparatus.triaxial.base_line import level_the_base
from soilrig.controllers.apparatus.triaxial.cell import MEAN_EXCESS, Cell
from soilrig.controllers.apparatus.triaxial.docking import dock
from soilrig.controllers.apparatus.triaxial.draining import Draining
from soilrig.controllers.apparatus.triaxial.k0_forecast import DrainedAxialStress
from soilrig.controllers.apparatus.triaxial.no_radial_strain import NoRadialStrain
from soilrig.controllers.apparatus.triaxial.pace import Pace, StressRate
from soilrig.controllers.engine.run import Run
from soilrig.controllers.engine.stage import Preview, StageBase
from soilrig.controllers.loops.averaging import mean_of
from soilrig.core.conditions import Until
from soilrig.core.errors import InputError
from soilrig.core.schema import Pressure

Stress = Callable[[], float]

_ARRIVED = 0.2  # kPa
_NEAR, _MAKINGS_UP = 0.003, 2  # the share of its target that a stage may end short by
_LONGEST_MEAN = 600.0  # s
_LEARNING_SCANS = 100  # past the backlash, in which a ramp gathers speed as the ram learns
_MOST_LAG = 0.995  # so that a ram that cannot keep up slows the ramp, but never stops it for ever
_AXIAL_OVER_RADIAL = 3.0  # the most that one usually changes for the other
_EASED_TO = 0.7  # of the radial stress reached, the least that it is taken back to
_LEAST_STRESS = 2.0  # kPa
_LARGEST_STRAIN = 0.4


@dataclass
class K0Start:
    """The stress from which the ramp set out."""

    stress: float


class Stage(StageBase):
    restarts_on: ClassVar = ("axial_effective_stress", "radial_effective_stress", "steps")

    axial_effective_stress: Annotated[Pressure, Field(gt=0)] | None = None
    radial_effective_stress: Annotated[Pressure, Field(gt=0)] | None = None
    """Give one of the two. Below the present one, the specimen swells. Under suction it is net."""
    control: Literal["volume", "transducer"] = "volume"
    """Shortening is matched to the water expelled, or a radial transducer is held still."""
    steps: Annotated[int, Field(ge=1, le=50)] = 1
    """Increments of equal ratio, each taken to the end of primary consolidation."""
    rate: StressRate = None
    """Of the cell pressure; "auto" is as fast as it drains."""
    max_excess_pore_pressure: Annotated[Pressure, Field(ge=1)] | None = None
    """The ramp waits at this; 5 kPa when the rate is "auto"."""
    until: Until | None = None
    """Replaces the end of primary consolidation in each step; `time` counts from its load."""

    @property
    def _target(self) -> float:
        return self.axial_effective_stress or self.radial_effective_stress or 0.0

    def check(self, preview: Preview) -> None:
        if bool(self.axial_effective_stress) == bool(self.radial_effective_stress):
            raise InputError("give one of axial_effective_stress and radial_effective_stress.")
        checks.check_loading(preview, self.until, True)
        preview.require(
            ("radial_displacement",) * (self.control == "transducer"), ("cell_pressure",)
        )
        if self.control == "volume":
            checks.need_volume(preview)
        checks.check_pace(preview, self.rate, self.max_excess_pore_pressure)
        # K0 is seldom under 0.3 in loading, or over 1.
        least = self.radial_effective_stress or 0.3 * self._target
        back = checks.datum(preview)
        preview.within("cell_pressure", back + least, "the target")
        checks.note_consolidation(preview, self._target)
        preview.pressures["cell_pressure"], preview.q = back + least, None

    async def run(self, run: Run) -> None:
        cell = Cell(run)
        await level_the_base(cell)
        await dock(cell, True)
        run.need(*["pore_pressure"] * cell.reads_excess)
        until_period = self.until.shortest_time / 100 if self.until else math.inf
        stress = self._stress(cell)  # one for the stage, so that a making up knows the slope
        start = run.state(K0Start(max(stress(), 1.0))).stress
        sign = math.copysign(1, self._target - start)
        ram = NoRadialStrain(cell, self.control == "transducer", sign)
        for step in range(1, self.steps + 1):
            target = start * (self._target / start) ** (step / self.steps)
            if await cell.phase(
                "k0", step, drained=True, mean_excess=MEAN_EXCESS, zeroed=step == 1
            ):
                if ram.held.size is None:
                    await balance_across_the_valve(cell)
                await ram.take_datum()
                cell.drain(True)
                if not await self._ramp(cell, ram, stress, target, sign):
                    return
            if await cell.phase(
                "k0", step, "hold", drained=True, mean_excess=MEAN_EXCESS, holds=True
            ):
                cell.drain(True)
                draining = Draining(cell, self.until, step, after_step=False)
                while not draining.is_over():
                    # The period grows gently, as the ram must foresee the flow in each.
                    await _scan(cell, ram, cell.frame.period(min(ram.longest_period, until_period)))
                draining.note_t100()
                is_foreseen = self.axial_effective_stress and not self.until
                if is_foreseen and not await self._make_up(cell, ram, stress, target, sign):
                    return
        ram.hand_on()
        cell.ram.is_at_rest = True

    def _stress(self, cell: Cell) -> Stress:
        """Gives the stress aimed at, as it will be once the excess pore pressure has gone."""
        if self.axial_effective_stress:
            return DrainedAxialStress(cell).update
        return lambda: cell.radial_stress

    async def _make_up(
        self, cell: Cell, ram: NoRadialStrain, stress: Stress, target: float, sign: float
    ) -> bool:
        """The ramp stopped on a forecast. At rest, what it fell short by can be read, and added."""
        run, drainage = cell.run, cell.run.phase_time

        async def scan(period: float) -> None:
            await _scan(cell, ram, cell.frame.period(min(period, ram.longest_period)))

        for _ in range(_MAKINGS_UP):
            q = await mean_of(run, "q", scan, _ARRIVED, _LONGEST_MEAN)
            short = sign * (target - cell.radial_stress - q.value)
            if short < max(2 * _ARRIVED, _NEAR * target, 2 * q.error):
                break
            if not await self._ramp(cell, ram, stress, target, sign, is_main=False):
                return False
            until = run.readings["time"] + drainage
            while run.readings["time"] < until:
                await scan(drainage / 20)
        return True

    async def _ramp(
        self,
        cell: Cell,
        ram: NoRadialStrain,
        stress: Stress,
        target: float,
        sign: float,
        *,
        is_main: bool = True,
    ) -> bool:
        """Whether it got there."""
        run = cell.run
        whole = abs(target - stress())
        pace = Pace(cell, whole, self.rate, self.max_excess_pore_pressure, True)
        scans, scale = 0, 1.0 if self.radial_effective_stress else _AXIAL_OVER_RADIAL
        furthest, eased = cell.radial_stress, 0.0  # what is eased is bounded, so the ramp ends
        while not (left := sign * (target - stress())) < _ARRIVED:
            if reason := _obstacle(cell, ram, sign):
                run.stop("frame")
                run.warn(f"The K0 stage cannot reach its target: {reason}.")
                return False
            lag = min(_MOST_LAG, abs(ram.lag))
            advance, period = pace.advance(left / scale, lag, ram.longest_period)
            bears = bool((servo := cell.frame.servo) and servo.bears(sign))
            if bears and not self.rate:
                period = cell.period(max(period, ram.shortest_period))
            scans += scans < _LEARNING_SCANS / 20 or bears
            advance *= min(scans / _LEARNING_SCANS, 1.0)
            if ram.easing and cell.radial_stress > _EASED_TO * furthest and eased < furthest:
                advance, eased = -ram.easing, eased + ram.easing
            furthest = max(furthest, cell.radial_stress)
            pressure = cell.pressure("cell_pressure") + sign * advance
            cell.aim("cell_pressure", pressure, sign * advance / period)
            run.report(1 - left / whole, None)
            await _scan(cell, ram, period, is_ramping=is_main)
        return True


async def _scan(
    cell: Cell, ram: NoRadialStrain, period: float, *, is_ramping: bool = False
) -> None:
    ram.steer(period, is_ramping=is_ramping)
    await cell.scan(period)
    if not math.isnan(q := cell.filtered_q):
        cell.q += 0.5 * (q - cell.q)


def _obstacle(cell: Cell, ram: NoRadialStrain, sign: float) -> str | None:
    readings = cell.run.readings
    if sign < 0 and not cell.can_pull and cell.q < cell.free_q + 1 and ram.lag < -0.5:
        return "q has fallen to zero, and only an attached top cap can pull"
    if sign < 0 and cell.radial_stress < _LEAST_STRESS:
        return "no radial effective stress is left"
    if abs(readings["axial_strain"]) > _LARGEST_STRAIN:
        return f"the axial strain has passed {_LARGEST_STRAIN:.0%}; look for a leak"
    return None
