"""Compression or extension at a constant rate of strain, with unloading loops if wanted."""

from dataclasses import dataclass, field
from itertools import count, pairwise
from typing import Annotated, Literal

from pydantic import Field

from soilrig.controllers.apparatus.triaxial import checks
from soilrig.controllers.apparatus.triaxial.base_line import level_the_base
from soilrig.controllers.apparatus.triaxial.cell import Cell
from soilrig.controllers.apparatus.triaxial.docking import CONTACT_LOAD, dock
from soilrig.controllers.apparatus.triaxial.pace import DrainingPace
from soilrig.controllers.apparatus.triaxial.straining import (
    Straining,
    check_rate,
    speed_for,
    speed_for_noise,
    strain,
)
from soilrig.controllers.engine.rates import Rate
from soilrig.controllers.engine.run import Run
from soilrig.controllers.engine.stage import Drainage, Preview, StageBase
from soilrig.core.conditions import Condition, Until, parse_condition, passing
from soilrig.core.errors import InputError
from soilrig.core.schema import ONE_OR_MORE, Force, Pressure, Ratio
from soilrig.core.specimen import initial_area
from soilrig.core.units import format_quantity

_USUAL_END = {
    "compression": parse_condition("axial_strain >= 15 %"),
    "extension": parse_condition("axial_strain <= -15 %"),
}
_UNLIMITED = 1e3  # mm/s
_LIFTED = 0.05  # mm of retreat with no load, after which a resting cap has been left behind


@dataclass
class UnloadingLoops:
    """Where the unloading loops of a shear have turned."""

    turns: list[float] = field(default_factory=list)  # the strains, without sign, that began them


class Stage(StageBase):
    drainage: Drainage
    direction: Literal["compression", "extension"] = "compression"
    """Extension first unloads, and needs an attached top cap to go below q = 0."""
    rate: Rate = None
    """A speed, a strain rate, or "auto" for the fastest that the last t100 and the noise allow.
    Drained, "auto" slows further while the excess pore pressure is high."""
    until: Until | None = None
    """By default, 15 % of axial strain."""
    unload_at: Annotated[
        tuple[Annotated[Ratio, Field(gt=0, lt=1)], ...], Field(max_length=100), ONE_OR_MORE
    ] = ()
    """Axial strains, without sign, at which to unload and reload."""
    unload_to: Annotated[Pressure, Field(ge=0)] = 5.0
    """The q, without sign, at which a loop turns back."""
    failure_strain: Annotated[Ratio, Field(gt=0, le=0.5)] = 0.04
    """The strain at which failure is expected, for an automatic rate."""
    contact_load: Annotated[Force, Field(gt=0)] = CONTACT_LOAD
    """The rise in load that shows the ram to be touching the specimen."""

    @property
    def _end(self) -> Condition:
        return self.until or _USUAL_END[self.direction]

    @property
    def _sign(self) -> int:
        return 1 if self.direction == "compression" else -1

    def check(self, preview: Preview) -> None:
        drained, end = self.drainage == "drained", self._end
        checks.check_loading(preview, end, drained)
        check_rate(self.rate, preview)
        if any(first >= second for first, second in pairwise(self.unload_at)):
            raise InputError("unload_at must rise from each strain to the next.")
        if self._sign > 0 and (end.lowest("axial_strain") or end.lowest("q")):
            raise InputError('until asks for a negative strain or q. Add direction = "extension".')
        if self._sign < 0 and (end.lowest("q") or preview.q == 0):
            checks.need_attached_cap(preview, 'direction = "extension"')
        if self._sign < 0 and end.least("axial_strain") and "|" not in end.text:
            raise InputError('strain is negative in extension: write "axial_strain <= -15 %".')
        reach = max(end.least("axial_strain"), -end.lowest("axial_strain"))
        if reach >= 1:
            raise InputError("until asks for an axial_strain of 100 % or more.")
        travel = max(reach * float(preview.facts["height"]), end.least("axial_displacement"))
        preview.within("axial_displacement", travel, "until")
        load = max(end.least("q"), -end.lowest("q")) * initial_area(preview.facts) / 1000
        preview.within("axial_load", max(load, end.least("axial_load")), "until")
        checks.name_test(preview, drained)
        preview.q = None

    async def run(self, run: Run) -> None:
        cell, drained, sign, end = Cell(run), self.drainage == "drained", self._sign, self._end
        await level_the_base(cell)
        await dock(cell, drained, self.contact_load)
        straining = run.state(Straining(run.readings["height"]))
        height = straining.height
        speed = speed_for(run, self.rate, height, drained, self.failure_strain)
        if not self.rate:
            speed = min(speed, self._steady_limit(cell, straining, speed))
        least = max(self.unload_to, 0.0 if cell.can_pull else cell.free_q + 2 + cell.q_error)
        unloaded = passing("q", sign * least, -sign)
        turns = run.state(UnloadingLoops()).turns
        for number in count():
            if await cell.loading("shear", drained, number, speed=speed):
                if not number:
                    rate = format_quantity(speed, "mm/min", 3)
                    run.event("info", f"Shearing {self.drainage} at {rate}")
                last = max(turns[:number], default=0.0)
                turn = next((each for each in self.unload_at if each > last), None)
                if await self._load(cell, speed / height, sign * speed, turn):
                    return
                # `unload_at` may have been changed to several strains that are already passed.
                turns[number:] = [max(turn or 0.0, sign * run.readings["axial_strain"])]
            if await cell.loading("unloading", drained, number, speed=speed):
                await strain(cell, -sign * speed, lambda: run.reached(unloaded), end)

    def _steady_limit(self, cell: Cell, straining: Straining, speed: float) -> float:
        """Chosen once, so that the rate does not change with what is learnt of the noise."""
        if straining.speed is None:
            straining.speed = min(speed_for_noise(cell, straining.height), _UNLIMITED)
            if straining.speed < speed / 2:
                cell.run.event("info", "The rate is lowered to average the load cell's noise.")
        return straining.speed

    async def _load(self, cell: Cell, rate: float, speed: float, turn: float | None) -> bool:
        """Whether the stage is over, and has not just come to a turn."""
        run, end = cell.run, self._end
        last, touched = end.bound("axial_strain"), run.readings["height"]
        is_over, turning = True, turn and passing("axial_strain", self._sign * turn, self._sign)

        def finished() -> bool:
            nonlocal is_over, touched
            reached = run.readings["axial_strain"]
            if last:
                run.report(abs(reached / last), (abs(last) - abs(reached)) / rate)
            if run.reached(end):
                return True
            if speed > 0 or cell.can_pull or _is_loaded(cell):
                touched = run.readings["height"]
            elif run.readings["height"] - touched > _LIFTED:
                run.warn(f"{end.text} cannot be reached: the ram has left the top cap.")
                return True
            is_over = not turning or not run.reached(turning)
            return not is_over

        is_paced = self.drainage == "drained" and not self.rate and cell.reads_excess
        share = DrainingPace(cell).share if is_paced else None
        await strain(cell, speed, finished, end, share=share)
        return is_over


def _is_loaded(cell: Cell) -> bool:
    servo = cell.frame.servo
    return servo is None or servo.load > cell.seating_load + max(0.5, servo.noise)
