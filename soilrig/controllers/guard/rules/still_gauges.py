"""Notices a coarse gauge of volume or settlement that stays still when no soil could."""

import math

from soilrig.controllers.guard.fault import Fault, FaultKind
from soilrig.controllers.guard.rule import PatientRule, RigView, Rule
from soilrig.controllers.guard.rules.unresponsive import ADVICE, WET
from soilrig.core.quality import LARGEST_BACKLASH, OLDEST_READING, poorest
from soilrig.core.rig import Rig
from soilrig.core.scan import Readings
from soilrig.core.specimen import has_size, initial_area, initial_volume

_VALVE, _WATER, _DIAL = "drainage_valve", "volume_change", "axial_displacement"
_LOAD = "axial_load"
_STIFFEST = 200_000.0  # kPa at a stress of 100 kPa, as the root of the stress: dense sand, reloaded
_STIFFEST_AXIALLY = 1000.0  # N/mm2: Young's modulus of a dense sand at small strain and 1 MPa
_SOFTEST_FRAME = 2000.0  # N/mm, of an ordinary one
_DOUBT = 10.0  # kPa by which zeros and noise may change a stress that is worked out
_PATIENCE = 1800.0  # s, for a clay to begin to drain
_SHEARED = 0.05  # of the height: past any soil's elastic range
_HARDENED = 0.2  # of q/p': a soil keeps its volume in shear only at one ratio


def rules(rig: Rig) -> list[Rule]:
    found: list[Rule] = []
    if "air_pressure" in rig.actuator:
        found += [GaugeFollowsStress("cell_volume", "net_stress")] * ("cell_volume" in rig.sensor)
    elif _VALVE in rig.actuator and {_WATER, "cell_pressure"} <= rig.sensor.keys():
        found.append(GaugeFollowsStress(_WATER, "p_effective"))
    if "axial_pressure" in rig.actuator and _DIAL in rig.sensor:  # a frame's is seen as a stall
        found.append(GaugeFollowsStress(_DIAL, "vertical_stress"))
    if "frame" in rig.actuator and {_DIAL, _LOAD} <= rig.sensor.keys():
        found.append(DialFollowsLoad(LARGEST_BACKLASH + rig.limits.stall_travel))
    return found


class GaugeFollowsStress(PatientRule):
    """Holds when one reading outlasts a change of stress that would strain the stiffest soil.

    It tells once of each such reading, since the operator may know the specimen for a rock.
    """

    def __init__(self, gauge: str, stress: str) -> None:
        self._gauge, self._stress = gauge, stress
        self._value = self._told_of = math.nan
        self._then: Readings = {}  # when the gauge came to its reading, or its drainage opened
        self._position, self._odd_since, self._moved_at = 0.0, math.inf, -math.inf

    def check(self, readings: Readings, rig: RigView) -> None:
        value = readings[self._gauge]
        if value != self._value:
            self._moved_at = readings["time"]
        if (
            # The pressures may be read later than the gauge, and a sand drains in that time.
            readings["time"] - self._moved_at <= 2 * OLDEST_READING
            or math.isnan(self._then.get(self._stress, 0.0))
            or (self._gauge == _WATER and not _is_draining(readings, rig))
        ):
            self._value, self._then, self._odd_since = value, readings, math.inf
            self._position = rig.targets.get("frame", 0.0)
        elif value != self._told_of and (reason := self._reason_to_move(readings, rig)):
            self._odd_since = min(self._odd_since, readings["time"])
            if readings["time"] - self._odd_since > _PATIENCE:
                self._told_of = value
                text = f"{self._gauge} has not changed while {reason}. {ADVICE}"
                raise Fault(text, FaultKind.STUCK, self._gauge)
        elif not math.isnan(readings.get(self._stress, 0.0)):
            self._odd_since = math.inf

    def _reason_to_move(self, now: Readings, rig: RigView) -> str | None:
        then, facts = self._then, rig.facts
        first, last = then.get(self._stress, math.nan), now.get(self._stress, math.nan)
        low, high = sorted((max(first, 0.0), max(last, 0.0)))
        q_change = abs(now.get("q", 0.0) - then.get("q", 0.0))
        if not high - low + q_change > _DOUBT or self._gauge in rig.by_hand or not has_size(facts):
            return None
        height = float(facts["height"])
        size = height if self._gauge == _DIAL else initial_volume(facts)
        strain = 20 * (math.sqrt(high) - math.sqrt(low + _DOUBT)) / _STIFFEST
        # In shear, dilation may cancel compression.
        if strain * size > _step(self._gauge, rig) and q_change < high - low:
            return f"{self._stress} went from {first:.0f} to {last:.0f} kPa"
        driven = abs(rig.targets.get("frame", 0.0) - self._position)
        hardened = abs(now.get("stress_ratio", 0.0) - then.get("stress_ratio", 0.0))
        is_hardening = hardened > _HARDENED + 3 * _DOUBT / max(low, _DOUBT)
        if self._gauge == _WATER and driven > _SHEARED * height and is_hardening:
            return f"the specimen was sheared {driven:.1f} mm with its drainage open"
        return None


class DialFollowsLoad(PatientRule):
    """Holds when the frame loads a specimen that shows no strain, in moves too short for a stall.

    It tells once of each such reading.
    """

    def __init__(self, play: float) -> None:
        self._play = play  # mm that a frame may be driven with nothing to show
        self._value = self._told_of = math.nan
        self._loads: tuple[float, ...] = ()  # the least and the most since the dial last changed
        self._positions: tuple[float, ...] = ()

    def check(self, readings: Readings, rig: RigView) -> None:
        value = readings[_DIAL]
        if value != self._value:
            self._value, self._loads = value, ()
        elif value != self._told_of and not math.isnan(load := readings[_LOAD]):
            position = rig.targets["frame"]
            if not self._loads:
                self._loads, self._positions = (load, load), (position, position)
            self._loads = min(load, self._loads[0]), max(load, self._loads[1])
            self._positions = min(position, self._positions[0]), max(position, self._positions[1])
            if (driven := self._positions[1] - self._positions[0]) > self._play:
                self._judge(driven, self._loads[1] - self._loads[0], rig)

    def _judge(self, driven: float, loaded: float, rig: RigView) -> None:
        if _DIAL in rig.by_hand or not has_size(rig.facts):
            return
        stiffest = _STIFFEST_AXIALLY * initial_area(rig.facts) / float(rig.facts["height"])
        if (
            loaded - rig.quality.chance_change(_LOAD) > stiffest * _step(_DIAL, rig)
            and driven > self._play + loaded / _SOFTEST_FRAME
            and rig.confirmed(f"{_DIAL} still", lasting=2 * rig.quality.oldest(_DIAL))
        ):
            self._told_of = self._value
            text = f"while the frame was driven {driven:.1f} mm and the load moved {loaded:.0f} N"
            raise Fault(f"{_DIAL} has not changed {text}. {ADVICE}", FaultKind.STUCK, _DIAL)


def _step(gauge: str, rig: RigView) -> float:
    """Never a fine one, since a gauge may have play that its readings do not show."""
    return max(rig.quality[gauge].step, poorest(gauge).step)


def _is_draining(readings: Readings, rig: RigView) -> bool:
    """Through this gauge alone, and surely with water in the specimen."""
    is_open = rig.targets.get(_VALVE) == 1.0 and not rig.targets.get("base_valve")
    return is_open and not readings.get("back_pressure", 0.0) < WET
