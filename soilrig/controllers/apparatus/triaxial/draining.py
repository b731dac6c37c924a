"""Waits with the drainage open for the end of primary consolidation, and times it."""

from soilrig.controllers.apparatus.triaxial.cell import Cell
from soilrig.controllers.apparatus.triaxial.end_of_primary import DrainageCurve, EndOfPrimary
from soilrig.controllers.loops.primary import LastConsolidation
from soilrig.core.conditions import Condition
from soilrig.core.units import format_duration

_UNTIMABLE = 3.0  # s: a few scans
_UNDER_SUCTION = {True: 3.0, False: 1.5}  # times the last equalisation's t100: step, and ramp


class Draining:
    """The wait of the phase that has just begun, whose `identity` keeps its curve apart."""

    def __init__(
        self, cell: Cell, until: Condition | None, *identity: object, after_step: bool
    ) -> None:
        run = self._run = cell.run
        self._cell, self._until, self._after_step = cell, until, after_step
        run.need("volume_change", "pore_pressure")
        first = DrainageCurve(run.readings["volume_change"], abs(cell.undrained_excess))
        self._curve, self._last = run.state(first, *identity), run.carried(LastConsolidation)
        is_tail = not after_step and "pore_pressure" in run.readings
        self._rule = EndOfPrimary(
            self._curve, is_tail=is_tail, last_t100=self._last.t100, doubt=cell.excess_doubt
        )

    @property
    def _age(self) -> float:
        """The specimen drains on while a run is held."""
        return self._run.phase_age

    @property
    def period(self) -> float:
        return min(self._age, self._until.shortest_time if self._until else self._age) / 100

    def is_over(self) -> bool:
        """To be asked after every scan."""
        run, rule, age = self._run, self._rule, self._age
        qualities = run.quality["volume_change"], run.quality["excess_pore_pressure"]
        rule.add(age, run.readings["volume_change"], self._cell.undrained_excess, *qualities)
        if self._until:
            return run.reached(self._until, self._curve.countdowns, time=run.phase_time)
        if self._cell.is_net:  # diffused air hides the end of the flow, and no excess is read
            wait = _UNDER_SUCTION[self._after_step] * self._last.t100
            run.report(min(age / wait, 1.0) if wait else None, max(wait - age, 0.0))
            return age >= wait
        if length := rule.length:
            run.report(age / length, length - age)
        is_reached = rule.is_reached()
        if rule.warning:
            run.warn(rule.warning)
        if is_reached:
            self._note_offset(rule.excess.value)
        return is_reached

    def _note_offset(self, left: float) -> None:
        """Up to a hundredth of the first excess is still there at the end of primary."""
        cell, unsure = self._cell, 0.01 * self._curve.first_excess + 0.3
        if cell.excess_doubt:
            cell.note_rest(left if abs(left) > unsure else 0.0)
        elif self._after_step and abs(left) > 3 * unsure:
            # Saturation may have taken a slow clay for at rest as its reading passed zero.
            cell.note_rest(left + cell.excess - cell.undrained_excess)

    def note_t100(self) -> None:
        """The tail of a ramp only stands in until a step has been timed."""
        timed, last = self._rule.t100 if self._after_step else None, self._last
        self._cell.ram.excess_allowed_for = 0.0
        if self._cell.is_net or (last.t100 and not timed):
            return
        # Drainage too quick to time took no longer than the phase did.
        last.t100 = timed or self._age
        bound = "" if timed else "at most " if self._after_step else "about "
        if last.t100 < _UNTIMABLE:
            last.t100, bound = _UNTIMABLE, "at most "
        self._run.event("info", f"t100 is {bound}{format_duration(last.t100)}")
