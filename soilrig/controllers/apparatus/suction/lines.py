"""Holds an unsaturated specimen's air and water, scan by scan, whatever else the stage does."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from soilrig.controllers.apparatus.suction.flushing import Flusher
from soilrig.controllers.apparatus.suction.null_indicator import NullIndicator
from soilrig.controllers.apparatus.suction.translation import Translation
from soilrig.controllers.engine.run import Run
from soilrig.controllers.guard.suction_bounds import AIR, CELL, WATER, water_range
from soilrig.controllers.loops.pressure import disagreement
from soilrig.controllers.loops.primary import LastConsolidation
from soilrig.core.facts import Fact

Air = Literal["drained", "undrained"]
Water = Literal["drained", "undrained", "null"]

_FOLLOWING = 0.5  # kPa by which a shut line's controller may differ from the specimen
_LEAST_WATER, _HEADROOM = 5.0, 50.0  # kPa: below the first, the axis is raised by the second
_NULL_PATIENCE = 100.0  # s, in which a slow shear covers 10 µm of backlash
_STRETCH = 1.15  # of the null servo's period, so that a whole number of them fills the stage's


@dataclass
class WaterLine:
    """Whether the water line has been brought to the specimen's pressure."""

    is_balanced: bool | None = None  # None until a suction stage has had it


def is_under_suction(run: Run) -> bool:
    """Whether a stage has taken control of the suction, so that those after it must keep it."""
    return run.carried(WaterLine).is_balanced is not None and "suction" in run.readings


class SuctionLines:
    """Controls the cell, air and water pressures of an unsaturated specimen, and flushes its disc.

    It meets `Lines`, so any triaxial stage can load the specimen: drained at constant suction, or
    undrained at constant water content.
    """

    def __init__(self, run: Run, air: Air = "drained", shut_in: Water | None = None) -> None:
        """`shut_in` is how undrained water is read: by default by its transducer, if it has one."""
        self.run, self.translation = run, Translation(run)
        self.pressures, self.flusher = self.translation.pressures, Flusher(run)
        self.null: NullIndicator | None = None
        self.air: Air = air
        self.water: Water | None = None  # until the valves are set
        by_null = run.has("null_valve") and "pore_pressure" not in run.readings
        self._shut_in: Water = shut_in or ("null" if by_null else "undrained")
        self._line, self._rates = run.carried(WaterLine), dict[str, float]()

    @property
    def is_balanced(self) -> bool:
        """Whether the water line stands at the specimen's own pressure."""
        if self._line.is_balanced is None:
            return bool(self.run.carried(LastConsolidation).t100)
        return self._line.is_balanced

    def pressure(self, role: str) -> float:
        return self.translation.present(role)

    def present(self) -> dict[str, float]:
        """The three pressures, as aimed at."""
        return {role: self.translation.present(role) for role in (CELL, AIR, WATER)}

    def meaning(self, drained: bool | None) -> dict[str, Fact]:
        drained = self._is_open if drained is None else drained
        return settings_for(self.air, "drained" if drained else self._shut_in)

    def note_phase(self, name: str, settings: Mapping[str, Fact]) -> None:
        self.flusher.interrupts(name, settings)

    def drain(self, is_open: bool) -> None:
        water: Water = "drained" if is_open else self._shut_in
        if water != self.water:
            self.set_valves(self.air, water)

    def set_valves(self, air: Air, water: Water) -> None:
        """The pressures are held as they are."""
        run = self.run
        self.air, self.water = air, water
        valves = {"air_valve": air == "drained", "drainage_valve": water == "drained"}
        valves |= {"null_valve": False, "flush_valve": self.flusher.is_open}
        for role, is_open in valves.items():
            if run.has(role):
                run.set_open(role, is_open)
        if water == "undrained":
            run.need("pore_pressure")
        self.pressures.cut_off = {AIR} if air == "undrained" else set()
        if water == "null":  # the thread is then the judge, and a trim would only disturb it
            self.pressures.cut_off.add(WATER)
        self.translation.hold(self._free({}, with_water=False))
        self.null = self._null_indicator() if water == "null" else None
        self._line.is_balanced = water == "drained" or (water == "null" and self.is_balanced)

    def aim(self, role: str, pressure: float, rate: float) -> None:
        """The cell pressure goes with the air's, so that only the stage changes the net stress."""
        translation, rates = self.translation, self._rates
        self._take_over()
        if role not in translation.wanted or math.isnan(pressure + rate):
            return
        change = pressure - translation.wanted[role]
        for each in translation.wanted.keys() & ({AIR, CELL} if role == AIR else {role}):
            translation.shift(each, change)
            rates[each] = rates.get(each, 0.0) + rate

    def head_for(
        self, goals: Mapping[str, float], rate: float | None = None, *, with_water: bool = False
    ) -> None:
        """Move the pressures together over the coming scans; with no `rate`, as a step.

        Goals for lines that do not drain are left out, unless `with_water` readies that one.
        """
        self.translation.aim(self._free(goals, with_water=with_water), rate)

    @property
    def patience(self) -> float:
        return _NULL_PATIENCE if self.null else 0.0

    async def scan(self, period: float) -> None:
        """A flush, the null indicator or moving pressures may take more scans on the way."""
        run = self.run
        self._take_over()
        end = run.readings["time"] + period
        while True:
            # Even scans, as the null servo takes its pace from the last one.
            parts = period / (_STRETCH * run.period(self.null.period)) if self.null else 1
            await self._step(period / math.ceil(parts))
            if (period := end - run.readings["time"]) < run.period(0.0) / 2:
                break
        self._rates.clear()

    async def step(self, longest: float) -> None:
        """One scan, as soon as the lines need it."""
        await self._step(min(longest, self.null.period if self.null else math.inf))

    async def _step(self, longest: float) -> None:
        run, period = self.run, min(longest, self.flusher.wait)
        self.pressures.observe()
        period = run.period(self._advance(period))
        self._send(period)
        await run.scan(period)
        await self.flusher.tick()

    async def finish(self) -> None:
        """Let a flush end, and leave the null indicator shut, at the pressure that it found."""
        while self.water and self.flusher.is_flushing and self.flusher.may_interrupt:
            await self.step(math.inf)
        if self.null:
            self.run.set_open("null_valve", False)
            self._line.is_balanced = True

    @property
    def _is_open(self) -> bool:
        return not self.run.has("drainage_valve") or self.run.target("drainage_valve") == 1

    def _take_over(self) -> None:
        """A stage that has not said how the water drains leaves that as it was."""
        if self.water is None:
            self.drain(self._is_open)

    def _free(self, goals: Mapping[str, float], *, with_water: bool) -> dict[str, float]:
        """The goals of the lines that a controller sets. Those not given stay as they are."""
        shut = {AIR: self.air != "drained", WATER: self.water != "drained" and not with_water}
        whole = self.present() | dict(goals)
        return {role: goal for role, goal in whole.items() if not shut.get(role)}

    def _advance(self, period: float) -> float:
        """Take the pressures a scan further on their way, and give that scan's period."""
        return min(self.translation.advance(period), period)

    def _send(self, period: float) -> None:
        run, translation = self.run, self.translation
        pressures = dict(translation.wanted)
        cell = pressures.get(CELL, run.target(CELL) if CELL in run.readings else math.inf)
        cell = pressures[CELL] = max(0.0, min(cell, run.rig.limits.cell_pressure))
        air = pressures[AIR] if AIR in pressures else self._following(AIR, AIR)
        air = pressures[AIR] = max(0.0, min(air, cell, run.rig.limits.air_pressure))
        lowest, highest = water_range(run.rig.limits, cell, air)
        if self.null:
            water = self._null_pressure(lowest, highest, period)
        elif WATER in pressures:
            water = pressures[WATER]
        else:
            water = max(
                self._following(WATER, "pore_pressure"), min(translation.present(WATER), 0.0)
            )
        pressures[WATER] = max(lowest, min(water, highest))
        for role, pressure in pressures.items():
            self.pressures.aim(role, pressure, self._rates.get(role, 0.0))
        self.pressures.send(period)

    def _datum(self) -> float:
        return self.translation.present(AIR) if self.air == "drained" else 0.0

    def _following(self, role: str, channel: str) -> float:
        """A shut line's controller follows the specimen, so that it can be opened with no bump."""
        run, goal = self.run, self.pressures.goal(role)
        reading = run.readings.get(channel, goal)
        return reading if abs(reading - goal) > max(_FOLLOWING, run.quality[channel].band) else goal

    def _null_indicator(self) -> NullIndicator:
        readings, water = self.run.readings, self.translation.present(WATER)
        off = abs(readings.get("pore_pressure", water) - water)
        # A line that has been draining is at the specimen's pressure, whatever the gauges say.
        if off > (disagreement(water) if self.is_balanced else 1.0):
            water = readings["pore_pressure"]
        return NullIndicator(self.run, water - self._datum(), is_close=self.is_balanced)

    def _null_pressure(self, lowest: float, highest: float, period: float) -> float:
        assert self.null
        run, translation, limits = self.run, self.translation, self.run.rig.limits
        water = self.null.pressure(self.pressures.servos[WATER], self._datum(), lowest, highest)
        goals = translation.goals
        if water < _LEAST_WATER and AIR in goals and translation.has_arrived:
            room = min(limits.of(role) - goals[role] for role in goals)
            if (rise := min(_HEADROOM, room)) > 1:
                translation.aim({role: goal + rise for role, goal in goals.items()}, None)
                run.event("info", f"Raising the air pressure by {rise:.0f} kPa, as suction grows")
        stride, target = limits.pressure_rate * period, self.pressures.goal(WATER)
        return max(target - stride, min(water, target + stride))


def settings_for(air: Air, water: Water) -> dict[str, Fact]:
    """Of a phase, which tell the reduction what the gauges mean in it."""
    drainage = "drained" if water == "drained" else "undrained"
    return {"air": air, "water": water, "drainage": drainage}
