"""Drives q or the strain round a waveform."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from soilrig.controllers.apparatus.triaxial.cell import Cell
from soilrig.controllers.apparatus.triaxial.mean_stress import ConstantMeanStress
from soilrig.controllers.loops.following import time_the_load

Wave = Callable[[float], float]
WAVES: dict[str, Wave] = {
    "sine": lambda turns: math.sin(2 * math.pi * turns),
    "triangle": lambda turns: abs((4 * turns + 3) % 4 - 2) - 1,
}
_SCANS = 100  # in a cycle, where the rig is that quick
_AVERAGED = 20
_RETURNING_SCANS = 200
_SHORTFALL = 0.1  # of the amplitude, that is worth a warning
_JUMP = 1.5  # times the loop's leeway: half a jump of a ram that sticks, and then the noise


@dataclass
class Cycles:
    """The state that is cycled about, and how far the cycling has got."""

    height: float
    mean: float | None = None  # q, or the position of the specimen's top
    pore_pressure: float | None = None
    effective_stress: float | None = None
    done: int = 0
    has_warned: bool = False


class Cycling:
    """Runs cycles scan by scan, and measures what each achieved."""

    def __init__(
        self, cell: Cell, wave: Wave, amplitude: float, by_strain: bool, frequency: float
    ) -> None:
        self._cell, self._run = cell, cell.run
        self._wave, self._by_strain, self.frequency = wave, by_strain, frequency
        self._run.need("q", "axial_strain", "pore_pressure")
        self.cycles = self._run.state(Cycles(self._run.readings["height"]))
        self._amplitude = amplitude * self.cycles.height if by_strain else amplitude
        self._period = cell.frame.period(1 / (_SCANS * frequency))
        self._mean_stress: ConstantMeanStress | None = None
        self.turns = self._began = 0.0
        self._has_told = False
        self.state = {"double_amplitude": 0.0}
        self._strains = self._achieved = (math.inf, -math.inf)  # lowest and highest in this cycle

    async def settle(self, held_stress: str | None = None) -> None:
        """Find the state to cycle about; after a hold, go gently back to it.

        `held_stress` is p or p_effective, if the cell pressure is to keep that constant.
        """
        cell, cycles = self._cell, self.cycles
        self._mean_stress = ConstantMeanStress(cell, held_stress) if held_stress else None
        if cycles.mean is None:
            await self._time_the_load()
        self._suit_the_load_cell()
        if cycles.mean is None:
            for _ in range(_AVERAGED):
                await cell.scan(0.0)
            while (servo := cell.frame.servo) is None:
                await cell.scan(0.0)
            cycles.mean = servo.position if self._by_strain else cell.q
            cycles.pore_pressure = self._run.readings.get("pore_pressure")
            cycles.effective_stress = self._run.readings.get("radial_effective_stress")
            return
        offset = self._controlled() - cycles.mean
        for left in reversed(range(_RETURNING_SCANS)):
            self._steer(offset * left / _RETURNING_SCANS, -offset / _RETURNING_SCANS * (left > 0))
            await cell.scan(self._period)

    async def _time_the_load(self) -> None:
        """If docking could not, by a press of under half the amplitude."""
        cell, rise = self._cell, self._amplitude * self._cell.newtons_per_kpa / 2
        if not self._by_strain:
            await time_the_load(self._run, cell.frame, cell.stand, cell.load_for(cell.q), rise)

    def _suit_the_load_cell(self) -> None:
        """Cycles that the load reading cannot follow would overload the specimen."""
        frame, asked = self._cell.frame, self.frequency
        self.frequency = frame.frequency_allowed(asked, by_load=not self._by_strain)
        if self.frequency < asked and self.cycles.mean is None:
            self._run.warn(
                f"The cycles are slowed from {asked:g} Hz to {self.frequency:g} Hz, because "
                f"this load cell takes {frame.answer:.2g} s to show what a move has done."
            )
        self._period = frame.period(1 / (_SCANS * self.frequency) if self.frequency == asked else 0)

    def begin(self) -> None:
        self._began = self._run.readings["time"]

    async def scan(self) -> None:
        now, turns = self._amplitude * self._wave(self.turns), self.turns
        ahead = self._amplitude * self._wave(turns + self.frequency * self._period)
        self._steer(now, ahead - now)
        await self._cell.scan(self._period)
        readings = self._run.readings
        self.turns = (readings["time"] - self._began) * self.frequency
        self._strains = _widened(self._strains, readings["axial_strain"])
        self._achieved = _widened(self._achieved, self._controlled())
        self.state["double_amplitude"] = self._strains[1] - self._strains[0]
        pore, stress = self.cycles.pore_pressure, self.cycles.effective_stress
        if pore is not None and stress:
            self.state["pore_pressure_ratio"] = (readings["pore_pressure"] - pore) / stress
        if int(self.turns + 1e-9) > int(turns + 1e-9):
            self._end_cycle()

    def end(self) -> None:
        self._run.stop("frame")
        q = self._cell.filtered_q
        is_whole = not self._by_strain and abs(self.turns - round(self.turns)) < 0.02
        self._cell.q = self._mean if is_whole else 0.0 if math.isnan(q) else q

    @property
    def _mean(self) -> float:
        return self.cycles.mean or 0.0

    def _controlled(self) -> float:
        servo = self._cell.frame.servo
        return (servo.position if servo else math.nan) if self._by_strain else self._cell.filtered_q

    def _steer(self, offset: float, change: float) -> None:
        cell, period, target = self._cell, self._period, self._mean + offset
        if servo := cell.frame.servo:
            servo.expect_cycles(self._amplitude * cell.newtons_per_kpa)
        if self._mean_stress:
            self._mean_stress.aim(period, None if self._by_strain else target, change)
        if self._by_strain:
            cell.steer().hold_position(target, period, change / period)
        else:
            load = cell.load_for(target)
            cell.steer().hold_load(load, period, (cell.load_for(target + change) - load) / period)

    def _end_cycle(self) -> None:
        share = (self._achieved[1] - self._achieved[0]) / (2 * self._amplitude)
        self._strains = self._achieved = (math.inf, -math.inf)
        cell, cycles, miss = self._cell, self.cycles, abs(share - 1) - _SHORTFALL
        unsure = 0.0 if self._by_strain else 2 * cell.q_error / self._amplitude
        if not miss > unsure or self.turns < 2.5 or cycles.has_warned:
            return
        text = f"Cycle {cycles.done + 1} reached {share:.0%} of its amplitude"
        table = "The table of cycles gives what was achieved in each."
        if self._by_strain or miss > _JUMP * cell.q_leeway / self._amplitude:
            cycles.has_warned = True
            self._run.warn(f"{text}. {table}")
        elif not self._has_told:
            self._has_told = True
            self._run.event("info", f"{text}, which is within one jump of this ram. {table}")


def _widened(bounds: tuple[float, float], value: float) -> tuple[float, float]:
    return min(bounds[0], value), max(bounds[1], value)
