"""A triaxial cell that follows moving targets of q or strain, and of its two pressures."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

from soilrig.controllers.apparatus.triaxial import checks
from soilrig.controllers.apparatus.triaxial.cell import IDLE_PERIOD, MEAN_EXCESS, Cell
from soilrig.controllers.apparatus.triaxial.docking import dock
from soilrig.controllers.apparatus.triaxial.mean_stress import ConstantMeanStress
from soilrig.controllers.engine.amplitude import LARGEST_STRAIN
from soilrig.controllers.engine.run import Run
from soilrig.controllers.engine.stage import Preview
from soilrig.controllers.loops.averaging import mean_of
from soilrig.controllers.loops.following import Changes, is_turning, stand_still, time_the_load
from soilrig.core.conditions import Condition
from soilrig.core.errors import InputError
from soilrig.core.facts import Fact
from soilrig.core.targets import TargetTable

AXIAL = ("q", "axial_strain")
_CELL, _BACK = PRESSURES = ("cell_pressure", "back_pressure")
_WITHIN, _LONGEST_MEAN = 0.1, 120.0  # kPa and s, for the mean q that the targets count from
_AVERAGED = 20  # scans
_LEAST_STRESS = 1.0  # kPa of cell pressure above the back pressure


def check_targets(
    preview: Preview, table: TargetTable, drained: bool, until: Condition | None
) -> None:
    columns = table.columns
    if columns.keys() >= set(AXIAL):
        raise InputError("q and axial_strain cannot both be followed: the soil relates them.")
    if columns.keys() & AXIAL:
        checks.check_loading(preview, until, drained)
    else:
        if checks.is_net(preview) or drained:
            checks.need_drainage(preview)
        checks.check_until(preview, until, drained)
        preview.test = preview.test or "triaxial"
    if "q" in columns and preview.q is not None:
        for extreme in (columns["q"].min(), columns["q"].max()):
            checks.check_q(preview, preview.q + float(extreme), "q")
        preview.q += float(columns["q"][-1])
    if "axial_strain" in columns:
        height = float(preview.facts["height"])
        speed = height * table.fastest("axial_strain")
        preview.within("axial_displacement", height * table.size("axial_strain"), "axial_strain")
        preview.within("frame_speed", speed, "axial_strain", "mm/min")
        preview.within("longest_move", speed * preview.rig.scan.period, "axial_strain", "mm")
        if preview.q == 0 and columns["axial_strain"].min() < 0:
            checks.need_attached_cap(preview, "a negative axial_strain")
        preview.q = None
    if columns.keys() & PRESSURES:
        _check_pressures(preview, table, drained)


def _check_pressures(preview: Preview, table: TargetTable, drained: bool) -> None:
    if _BACK in table.columns and checks.is_net(preview):
        raise InputError('back_pressure would change the suction. Use kind = "equalise".')
    if _BACK in table.columns and not drained:
        raise InputError('back_pressure reaches the specimen only with drainage = "drained".')
    inner = checks.datum(preview) + table.columns.get(_BACK, 0 * table.time)
    cell = preview.pressures.get(_CELL, 0.0) + table.columns.get(_CELL, 0 * table.time)
    for role, pressures in ((_CELL, cell), (_BACK, inner)):
        if role in table.columns:
            preview.require(actuators=(role,))
            preview.within(role, float(pressures.max()), role)
            preview.within("pressure_rate", table.fastest(role), role, "kPa/min")
            if pressures.min() < 0:
                raise InputError(f"{role} falls by more than the stages before it give.")
            preview.pressures[role] = float(pressures[-1])
    stress = cell - inner
    if stress.min() < min(_LEAST_STRESS, stress[0]) and preview.q is not None:
        raise InputError("the targets leave the cell pressure no higher than the back pressure.")
    checks.note_stress(preview, float(stress.max()))


@dataclass
class CellOrigin:
    """The state from which the targets count."""

    height: float = math.nan
    position: float = math.nan  # of the specimen's top
    values: dict[str, float] = field(default_factory=dict)


class CellFollower:
    """A `Follower`. With no axial target, a docked ram keeps its q."""

    def __init__(self, run: Run, names: Collection[str], drained: bool, held: str | None) -> None:
        self._run, self._cell, self._names = run, Cell(run), names
        self._drained, self._held = drained, held
        self._origin = run.state(CellOrigin())
        self._largest_q = math.inf
        self._mean: ConstantMeanStress | None = None

    async def take_over(self, sizes: Changes) -> None:
        cell, run, origin = self._cell, self._run, self._origin
        self._largest_q = sizes.get("q", math.inf)
        if sizes.keys() & AXIAL:
            await dock(cell, self._drained)
            run.need("q", "axial_strain")
        await self._open("settle", {})
        if not origin.values:
            if "q" in sizes:
                rise = sizes["q"] * cell.newtons_per_kpa / 2
                await time_the_load(run, cell.frame, cell.stand, cell.load_for(cell.q), rise)
            for _ in range(_AVERAGED):
                await cell.scan(0.0)
            if "q" in sizes:  # the ram rests a little way from the q that is held
                await stand_still(run, cell.stand)
                found = await mean_of(
                    run, "q", cell.stand, _WITHIN, _LONGEST_MEAN, read=lambda: cell.filtered_q
                )
                cell.q = found.value
            while cell.is_docked and cell.frame.servo is None:
                await cell.scan(0.0)
            if cell.is_docked and (servo := cell.frame.servo):
                origin.height, origin.position = run.readings["height"], servo.position
            pressures = {role: cell.pressure(role) for role in PRESSURES}
            origin.values = {"q": cell.q, "axial_strain": 0.0, **pressures}
        self._mean = ConstantMeanStress(cell, self._held) if self._held else None

    async def begin(self, phase: str, **settings: Fact) -> None:
        await self._open(phase, settings | ({"held_stress": self._held} if self._held else {}))
        self._cell.ram.is_at_rest = False

    async def _open(self, phase: str, settings: dict[str, Fact]) -> None:
        shape = {"mean_excess": MEAN_EXCESS} if self._drained else {}
        await self._cell.new_phase(phase, self._drained, **settings, **shape)

    @property
    def beat(self) -> float:
        is_moved = any(name in self._names for name in AXIAL)
        return self._cell.frame.beat if is_moved else 0.0

    def frequency_allowed(self, asked: float) -> float:
        if not self.beat:
            return asked
        return self._cell.frame.frequency_allowed(asked, by_load="q" in self._names)

    def origin(self, name: str) -> float:
        return self._origin.values[name]

    def measured(self) -> Changes:
        cell, origin = self._cell, self._origin
        found = {role: cell.pressure(role) - origin.values[role] for role in PRESSURES}
        if cell.is_docked:
            position = servo.position if (servo := cell.frame.servo) else math.nan
            found["axial_strain"] = (position - origin.position) / origin.height
            found["q"] = cell.filtered_q - origin.values["q"]
        return found

    async def steer(self, now: Changes, ahead: Changes, period: float) -> float:
        cell, origin = self._cell, self._origin
        if now.keys() & AXIAL and (servo := cell.frame.servo):
            servo.expect_cycles(self._largest_q * cell.newtons_per_kpa)
        if "q" in now:
            q, cell.q = origin.values["q"] + now["q"], origin.values["q"] + ahead["q"]
            load = cell.load_for(q)
            rate = (cell.load_for(cell.q) - load) / period
            cell.steer().hold_load(load, period, rate)
            if self._mean:
                self._mean.aim(period, q, cell.q - q)
        elif "axial_strain" in now:
            top, rise = (origin.height * each["axial_strain"] for each in (now, ahead))
            cell.steer().hold_position(origin.position + top, period, (rise - top) / period)
            if self._mean:
                self._mean.aim(period)
        for role in now.keys() & PRESSURES:
            cell.aim(role, origin.values[role] + ahead[role], (ahead[role] - now[role]) / period)
        await cell.scan(period)
        if "axial_strain" in now:
            cell.adopt_q()
        if any(is_turning(cell.frame, ahead[name] - now[name]) for name in now.keys() & AXIAL):
            return period / 2 if period > IDLE_PERIOD else period
        longest = self._run.period(math.inf)
        return cell.holding_period(max(longest, IDLE_PERIOD)) if cell.is_docked else longest

    def has_run_away(self) -> bool:
        return "q" in self._names and abs(self.measured()["axial_strain"]) > LARGEST_STRAIN

    def leave(self, last: Changes | None) -> None:
        if any(name in self._names for name in AXIAL):
            self._run.stop("frame")
            if last is None:
                self._cell.adopt_q()
