"""Scan-by-scan reduction: the state's formulas, with running sums for creep and diffused air."""

import math
from typing import Any

from soilrig.core.facts import Facts
from soilrig.core.record import Phase
from soilrig.core.scan import Readings
from soilrig.reduction.unsaturated import volumes
from soilrig.reduction.unsaturated.state import SuctionState


class Flushes:
    """Counts the air of each flush, which is known when the phase after "flush" begins."""

    def __init__(self, facts: Facts, memory: dict[str, Any]) -> None:
        self._facts, self._memory = facts, memory

    def begin(self, phase: Phase, readings: Readings) -> float | None:
        """The air of a flush that has just ended. A person's reading comes as `flushed_air`."""
        memory, air = self._memory, None
        trap, line = readings.get("diffused_air", math.nan), readings.get("back_pressure", 0.0)
        if phase.name == "flush" and memory.get("before") is not None:
            return None  # the same flush, resumed
        if "flushed_air" in phase.settings:
            air = volumes.at_line_pressure(float(phase.settings["flushed_air"]), self._facts, line)
        elif memory.get("before") is not None and math.isfinite(trap):
            before, last = memory["before"], memory.get("last")
            # Only noise can add air between flushes, or take it away in one.
            rise = 0.0 if last is None else before - last
            flicker = memory["flicker"] = max(memory.get("flicker", 0.0), rise, before - trap)
            air = volumes.flushed_air(before, trap, last, self._facts, line, flicker)
            memory["last"] = trap
        memory["before"] = trap if phase.name == "flush" and math.isfinite(trap) else None
        return air


class LiveSuction:
    """Reduces a suction-controlled test scan by scan."""

    def __init__(self, test: str, facts: Facts, memory: dict[str, Any]) -> None:
        self._state = SuctionState(test, facts, memory.setdefault("state", {}))
        self._flushes = Flushes(facts, memory.setdefault("flushes", {}))
        self._creeps = bool(facts.get("cell_creep"))
        self._lags: list[float] = memory.setdefault("lags", [0.0] * len(volumes.CREEP_TIMES))
        sums = {"time": None, "air": 0.0, "exposure": 0.0, "last_air": 0.0, "last_exposure": 0.0}
        self._sums: dict[str, Any] = memory.setdefault("sums", sums)

    def begin(self, phase: Phase, readings: Readings) -> None:
        sums = self._sums
        if (air := self._flushes.begin(phase, readings)) is not None:
            sums.update(last_air=air, last_exposure=sums["exposure"])
            sums.update(air=sums["air"] + air, exposure=0.0)
        self._state.begin(phase, readings, sum(self._lags))

    def extend(self, readings: Readings) -> None:
        sums, state, now = self._sums, self._state, readings["time"]
        elapsed, sums["time"] = now - (now if sums["time"] is None else sums["time"]), now
        state.take_origin(readings)
        cell = readings.get("cell_pressure", math.nan)
        if self._creeps and math.isfinite(cell):
            volumes.creep_step(self._lags, cell - state.memory["origin"]["cell_pressure"], elapsed)
        across = readings.get("air_pressure", 0.0) - readings.get("back_pressure", 0.0)
        sums["exposure"] += across * elapsed if across > 0 else 0.0
        recent = volumes.air_since_flush(sums["exposure"], sums["last_air"], sums["last_exposure"])
        try:
            derived = state.derive(readings, sum(self._lags), sums["air"] + recent)
        except ArithmeticError:
            return
        readings.update({name: float(value) for name, value in derived.items()})
