"""Follows targets against time from a table or a file, such as an earthquake record or tides."""

import math
from dataclasses import dataclass
from typing import ClassVar

from soilrig.controllers.apparatus import simple_shear
from soilrig.controllers.apparatus.oedometer import follower as ring
from soilrig.controllers.apparatus.simple_shear import SHEAR, Control, ShearFollower
from soilrig.controllers.apparatus.triaxial import follower as cell
from soilrig.controllers.apparatus.triaxial.mean_stress import MeanStressStage
from soilrig.controllers.engine.amplitude import FEWEST_SCANS, LARGEST_STRAIN
from soilrig.controllers.engine.run import Run
from soilrig.controllers.engine.stage import Drainage, Preview
from soilrig.controllers.engine.target_keys import TARGETS, TargetKeys
from soilrig.controllers.loops.following import (
    SCANS_IN_A_CYCLE,
    Follower,
    return_to,
)
from soilrig.core.bursts import Burst
from soilrig.core.conditions import Until
from soilrig.core.errors import InputError
from soilrig.core.targets import BURST
from soilrig.core.units import format_quantity
from soilrig.core.vocabulary import unit_of

_IN_A_CELL, _IN_A_RING = (*cell.AXIAL, *cell.PRESSURES), (ring.STRESS,)
_TARGETS_OF = {
    **dict.fromkeys(("triaxial", "suction"), _IN_A_CELL),
    **dict.fromkeys(("oedometer", "shear-box"), _IN_A_RING),
    "simple-shear": (*_IN_A_RING, *SHEAR),
}
_STRIDE = 0.02  # of a target's size, that it may move in one scan
_LATE_SCANS, _LATE = 3, 0.5  # periods and s, after which the targets wait for the rig
_MOST_WAITS = 200
_STRONG_MOTION = 3  # times a record's RMS that its largest swings are, in which the soil yields
_APART = 0.1  # of a target's size: a first row further than this from zero is no mere noise


@dataclass
class Place:
    """How far the targets have been followed."""

    time: float = 0.0  # in the table
    has_begun: bool = False
    waits: int = 0


class Stage(TargetKeys, MeanStressStage):
    restarts_on: ClassVar = ("file", "target", "column", "time", "interval", "slowed", *TARGETS)

    drainage: Drainage | None = None
    """Needed in a triaxial cell."""
    control: Control = "constant-height"
    """What a simple-shear apparatus holds while it shears."""
    until: Until | None = None
    """Ends the stage before the targets do."""

    def check(self, preview: Preview) -> None:
        table, rig = self.table, preview.rig
        names, allowed = table.columns.keys(), _TARGETS_OF.get(rig.apparatus, ())
        if not names <= set(allowed):
            raise InputError(
                f'the apparatus "{rig.apparatus}" of the rig {rig.name} cannot follow '
                f"{min(names - set(allowed))}. It can follow {', '.join(allowed) or 'nothing'}."
            )
        if allowed == _IN_A_CELL:
            self._check_in_a_cell(preview)
        elif self.drainage or self.held_stress:
            raise InputError("drainage, p and p_effective are for a triaxial cell.")
        elif len(names) > 1:
            raise InputError(f"{' and '.join(names)} cannot be followed at once.")
        elif (name := next(iter(names))) in SHEAR:
            target = name, table.size(name), table.fastest(name)
            simple_shear.check_shear(preview, self.control, self.until, target)
        else:
            ring.check_targets(preview, table, self.until)
        if (shortfall := table.frequency * rig.scan.period * FEWEST_SCANS) > 1:
            raise InputError(
                f"the targets swing at about {table.frequency:.2g} Hz, which needs {FEWEST_SCANS} "
                f"scans a cycle, and the rig {rig.name} scans every {rig.scan.period:g} s. Give "
                f"slowed = {math.ceil(self.slowed * shortfall)} or more."
            )

    def _check_in_a_cell(self, preview: Preview) -> None:
        table, drained = self.table, self.drainage == "drained"
        if self.drainage is None:
            raise InputError('drainage is missing: give "drained" or "undrained".')
        names = table.columns.keys()
        if self.held_stress and (names & cell.PRESSURES or not names & cell.AXIAL):
            raise InputError(f"{self.held_stress} is kept only beside q or axial_strain alone.")
        if (q := table.columns.get("q")) is not None:
            self.check_mean_stress(preview, drained, q.min(), q.max(), table.fastest("q"))
        else:
            self.check_mean_stress(preview, drained, 0.0, 0.0, 0.0)
        cell.check_targets(preview, table, drained, self.until)

    def _follower(self, run: Run) -> Follower:
        columns = self.table.columns
        if columns.keys() & SHEAR:
            return ShearFollower(run, self.control)
        if ring.STRESS in columns:
            return ring.RingFollower(run, float(columns[ring.STRESS].min()))
        return cell.CellFollower(run, columns, self.drainage == "drained", self.held_stress)

    @property
    def _frequency(self) -> float:
        """Of the cycles that would ask as much of the loops."""
        is_by_load = self.table.columns.keys() & {"q", simple_shear.STRESS}
        return self.table.frequency * (_STRONG_MOTION if is_by_load else 1)

    async def run(self, run: Run) -> None:
        table, place, follower = self.table, run.state(Place()), self._follower(run)
        await follower.take_over({name: table.size(name) for name in table.columns})
        pace = follower.frequency_allowed(self._frequency) / self._frequency
        if place.has_begun:
            await return_to(follower, table.at(place.time), run.period(max(follower.beat, 0.5)))
        else:
            place.has_begun = True
            self._announce(run, follower, pace)
        await self._follow(run, follower, place, pace)

    async def _follow(self, run: Run, follower: Follower, place: Place, pace: float) -> None:
        table, usual = self.table, 1 / (SCANS_IN_A_CYCLE * self._frequency * pace)
        await follower.begin("history", from_time=place.time, pace=pace)
        began, first, longest = run.readings["time"], place.time, 0.0
        while (left := table.duration - place.time) > 1e-9:
            wanted = min(usual, longest, min(left, table.time_to_move(place.time, _STRIDE)) / pace)
            period = run.period(max(wanted, follower.beat))
            ahead = table.at(place.time + pace * period)
            longest = await follower.steer(table.at(place.time), ahead, period)
            longest = min(longest, self.until.shortest_time / 100 if self.until else math.inf)
            by_the_clock = first + pace * (run.readings["time"] - began)
            is_late = by_the_clock - place.time > pace * (_LATE_SCANS * period + _LATE)
            if is_late and place.waits < _MOST_WAITS:
                # The guard stopped the rig over a doubtful reading. Catching up would be a jolt.
                place.waits += 1
                await follower.begin("history", from_time=place.time, pace=pace)
                began, first = run.readings["time"], place.time
                continue
            place.time = min(by_the_clock, table.duration)
            run.report(place.time / table.duration, (table.duration - place.time) / pace)
            if has_failed := follower.has_run_away():
                run.warn(f"The targets were left at {LARGEST_STRAIN:.0%} of strain: it failed.")
            if has_failed or (self.until and run.reached(self.until)):
                follower.leave(None)
                return
        follower.leave(table.at(table.duration))

    def _announce(self, run: Run, follower: Follower, pace: float) -> None:
        table, written = self.table, self.as_written[1]
        origins = {name: follower.origin(name) for name in written}
        columns = {"time": table.time, **table.columns}
        interval = table.duration / (len(table.time) - 1)
        run.keep(Burst(BURST, run.readings["time"], interval, columns, origins))
        if pace < 1:
            run.warn(
                f"The targets are slowed {1 / pace:.2g} times more, because this load cell is "
                "slow to show what a move has done."
            )
        for name, column in written.items():
            first, found = float(column[0]), origins[name]
            if min(abs(first), abs(first - found)) > _APART * table.size(name) > 0:
                shown = [format_quantity(each, unit_of(name), 3) for each in (first, found)]
                run.warn(
                    f"The first target of {name} is {shown[0]}, but the stage finds {shown[1]}. "
                    "It follows the changes from the first row."
                )
