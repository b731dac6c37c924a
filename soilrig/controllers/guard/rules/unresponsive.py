"""Notices a stuck sensor that is too coarse to have any noise to lose, by what it fails to show."""

import math

from soilrig.controllers.guard.fault import Fault, FaultKind
from soilrig.controllers.guard.rule import SETTLED, PatientRule, RigView, Rule
from soilrig.controllers.guard.travel import LOAD_OF
from soilrig.core.quality import LOAD_ZERO_ERROR
from soilrig.core.rig import Rig
from soilrig.core.scan import Readings

_CELL, _PORE, _BACK = "cell_pressure", "pore_pressure", "back_pressure"
_VALVE = "drainage_valve"
_REBOUND = 1.0  # mm of backing off, after which any specimen has shed some of its load
_LONGEST_PLATEAU = 10.0  # mm; a triaxial specimen's area alone grows by a seventh in that
_UNDRAINED_CHANGE = 40.0  # kPa: even a B of 0.05 then moves the coarsest reading
WET = 20.0  # kPa of pore pressure, which a dry specimen cannot have
_RAM_UPLIFT = 0.5  # N for each kPa in the cell, on a ram of 25 mm: an external load cell feels it
_LONGEST_EXCESS = 3 * 86400.0  # s: a sixth of the consolidation of the slowest clay that is tested
ADVICE = "It may be stuck. Check its amplifier and logger."


def rules(rig: Rig) -> list[Rule]:
    found: list[Rule] = [
        LoadFollowsFrame(role, load)
        for role, load in LOAD_OF.items()
        if role in rig.actuator and load in rig.sensor
    ]
    is_saturated = "air_pressure" not in rig.actuator
    if is_saturated and _VALVE in rig.actuator and {_CELL, _PORE} <= rig.sensor.keys():
        found.append(PoreFollowsWater())
    return found


class LoadFollowsFrame(PatientRule):
    """A load cannot stay just as it is while the frame backs off, or goes far on."""

    def __init__(self, role: str, load: str) -> None:
        self._role, self._load = role, load
        # A shear box may slide for ever on its residual strength.
        self._plateau = _LONGEST_PLATEAU if role == "frame" else math.inf
        self.release()

    def release(self) -> None:
        self._value = self._position = math.nan

    def check(self, readings: Readings, rig: RigView) -> None:
        load, position = readings[self._load], rig.targets[self._role]
        if load != self._value or self._load in rig.by_hand:
            self._value, self._position = load, position
            return
        driven = position - self._position
        is_loaded = abs(load) > 3 * LOAD_ZERO_ERROR + abs(readings.get(_CELL, 0.0)) * _RAM_UPLIFT
        furthest = _REBOUND if is_loaded and driven * load < 0 else self._plateau
        # A free ram may be jogged any distance, so only a test's specimen is looked for.
        is_expected = is_loaded or (driven > 0 and "height" in rig.facts)
        if (
            abs(driven) > furthest
            and is_expected
            and rig.confirmed(f"{self._load} still", lasting=rig.quality.oldest(self._load))
        ):
            text = f"has not changed while the {self._role} was driven {driven:.1f} mm."
            raise Fault(f"{self._load} {text} {ADVICE}", FaultKind.STUCK, self._load)


class PoreFollowsWater(PatientRule):
    """Shut in, the pore pressure answers the cell pressure. Drained, it loses any excess."""

    def __init__(self) -> None:
        self._value = self._back = self._told_of = math.nan
        self.release()

    def release(self) -> None:
        self._cell, self._since, self._valve_moves = math.nan, math.inf, -1

    def check(self, readings: Readings, rig: RigView) -> None:
        pore, cell, time = readings[_PORE], readings[_CELL], readings["time"]
        if pore != self._value or rig.valve_moves != self._valve_moves or math.isnan(self._cell):
            if pore != self._value:
                self._value, self._back = pore, readings.get(_BACK, math.nan)
            self._cell, self._since, self._valve_moves = cell, math.inf, rig.valve_moves
            return
        back, patience = readings.get(_BACK, math.nan), SETTLED
        if min(pore, self._cell) > cell + WET and pore != self._told_of:
            is_odd, text = True, f"while {_CELL} has fallen far below it"
        elif rig.targets.get(_VALVE) == 0.0:
            # Even the air in a dry specimen would have followed the back pressure.
            is_wet = pore > WET or back - self._back > _UNDRAINED_CHANGE
            is_odd = is_wet and abs(cell - self._cell) > _UNDRAINED_CHANGE
            text = f"while {_CELL} has, with the drainage shut"
        else:
            is_odd = abs(pore - back) > rig.quality.disagreement(_PORE, _BACK, back)
            is_odd &= rig.targets.get(_VALVE) == 1.0 and not rig.targets.get("base_valve")
            patience, text = _LONGEST_EXCESS, "in three days, though the drainage is open"
        if not is_odd or _PORE in rig.by_hand:
            return
        self._since = min(self._since, time)
        if time - self._since > patience:
            self._told_of = pore
            raise Fault(f"{_PORE} has not changed {text}. {ADVICE}", FaultKind.STUCK, _PORE)
