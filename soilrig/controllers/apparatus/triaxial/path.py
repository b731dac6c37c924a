"""Follows a straight line in radial stress, q and suction, under stress control."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from soilrig.controllers.apparatus.triaxial.cell import MEAN_EXCESS, Cell
from soilrig.controllers.apparatus.triaxial.failure_watch import FailureWatch
from soilrig.controllers.apparatus.triaxial.pace import Pace
from soilrig.controllers.guard import Fault
from soilrig.controllers.guard.suction_bounds import AIR, WATER
from soilrig.core.smoothing import Smoothed

_LARGEST_LAG = 0.9  # kPa of q
_LARGEST_ERROR = 0.6  # kPa of radial stress
_LAGGING = 0.7  # of one scan's rise in q, that a fast ramp may lag by as well
_ARRIVED = 0.3  # kPa of q
_ARRIVING_SCANS = 300
_MOST_WAITED = 2000  # scans in a row; the longest backlash takes some hundreds
# Collapse sets in at once, and sheds ten times as much q as the suction changes before the ram can
# follow. So a scan changes the suction by no more than this share of it, or of the floor in kPa.
_SUCTION_STEP, _SUCTION_FLOOR = 7e-4, 20.0


class RadialStress:
    """Sets the cell pressure for a radial stress: total, or counted from the cell's datum.

    That is effective stress in a drained specimen, and net stress in an unsaturated one.
    """

    def __init__(self, cell: Cell, is_effective: bool) -> None:
        self._cell, self._is_effective = cell, is_effective
        self.error = 0.0  # of the effective stress, as the pore pressure runs ahead
        self._first_datum = cell.datum
        if is_effective and not cell.is_net:
            cell.run.need("pore_pressure")
        else:
            cell.ram.excess_allowed_for = 0.0

    @property
    def _water(self) -> float:
        cell = self._cell
        if self._is_effective:
            return cell.datum + cell.ram.excess_allowed_for
        # The null indicator may have the air pressure raised, and the cell's must go with it.
        return cell.datum - self._first_datum if cell.is_net else 0.0

    @property
    def present(self) -> float:
        return self._cell.pressure("cell_pressure") - self._water

    def aim(self, stress: float, rate: float = 0.0) -> None:
        cell = self._cell
        if not cell.run.has("cell_pressure"):
            return
        if self._is_effective and not math.isnan(excess := cell.excess):
            missed = MEAN_EXCESS * excess - cell.ram.excess_allowed_for
            # Noisy transducers are followed more slowly, or the cell pressure would shake.
            noise = cell.run.quality["excess_pore_pressure"].scatter
            gain = max(0.12, min(0.3, _LARGEST_ERROR / 4 / (noise or 1e-9)))
            self.error += gain * (missed - self.error)
            cell.ram.excess_allowed_for += gain * missed
        cell.aim("cell_pressure", stress + self._water, rate)


@dataclass(frozen=True)
class Leg:
    """One straight part of a stress path: its end, drainage and rate."""

    radial: float
    q: float
    drained: bool
    is_effective: bool = False
    rate: float | None = None  # of whichever changes most of q, axial and radial stress and suction
    cap: float | None = None
    suction: float | None = None  # None leaves it alone


def _suction(cell: Cell) -> float:
    return cell.pressure(AIR) - cell.pressure(WATER)


def _aim_suction(cell: Cell, suction: float, rate: float) -> None:
    """By the air pressure; with no controller for that, by the water's."""
    role, sign = (AIR, 1) if cell.run.has(AIR) else (WATER, -1)
    cell.aim(role, cell.pressure(role) + sign * (suction - _suction(cell)), sign * rate)


def length_of(radial: float, q: float) -> float:
    return max(abs(radial), abs(q), abs(radial + q))


async def follow(cell: Cell, leg: Leg, ended: Callable[[], bool] = bool) -> str | None:
    """From wherever the stresses stand. Returns the reason, if the soil cannot get there."""
    run, radial = cell.run, RadialStress(cell, leg.is_effective)
    to_radial, to_q = leg.radial - radial.present, leg.q - cell.q
    to_suction = 0.0 if leg.suction is None else leg.suction - _suction(cell)
    whole = left = max(length_of(to_radial, to_q), abs(to_suction))
    pace = Pace(cell, whole, leg.rate, leg.cap, leg.drained)
    watch = FailureWatch(cell) if cell.is_docked else None
    arriving = calm = waited = 0
    excess = Smoothed(0.3)
    while not ended():
        shortfall = cell.shortfall(cell.q) if watch else 0.0
        if watch and (reason := watch.reason(shortfall, is_ramp=True)):
            run.stop("frame")
            cell.adopt_q()
            return reason
        # A pressure that will not come true slows the ramp; it is for the guard to stop it.
        allowed = max(_LARGEST_LAG, 4 * cell.q_error, _LAGGING * pace.rate * cell.frame.beat)
        lag = abs(shortfall) / max(allowed, 2 * cell.q_leeway)
        if shortfall * to_q < 0:  # q is ahead, as after a slip, and going on will catch it up
            lag *= 1 - abs(to_q) / whole
        lag = max(lag, min(abs(radial.error) / _LARGEST_ERROR, 0.95))
        longest = math.inf
        if watch and to_suction:
            step = _SUCTION_STEP * max(_suction(cell), _SUCTION_FLOOR)
            longest = cell.holding_period(step * whole / abs(to_suction) / pace.rate)
        advance, period = pace.advance(left, lag, longest)
        if left <= 0:
            is_there = abs(shortfall) < max(_ARRIVED, cell.q_leeway)
            arriving, calm = arriving + 1, calm + 1 if is_there else 0
            quality = run.quality["excess_pore_pressure"]
            left_over = abs(excess.add(run.readings["time"], cell.undrained_excess, quality))
            is_drained = not leg.is_effective or left_over < 1 + cell.excess_doubt
            if (calm >= 5 and is_drained) or arriving > _ARRIVING_SCANS:
                break
        left -= advance
        waited = 0 if advance or left <= 0 else waited + 1
        if waited > _MOST_WAITED:
            raise Fault(
                f"q reads {run.readings['q']:.1f} kPa and the frame cannot bring it to "
                f"{cell.q:.1f} kPa, so the ramp cannot go on. Check that the ram moves freely."
            )
        share, speed = (left / whole, advance / whole / period) if whole else (0.0, 0.0)
        if leg.suction is not None:
            _aim_suction(cell, leg.suction - share * to_suction, speed * to_suction)
        radial.aim(leg.radial - share * to_radial, speed * to_radial)
        if watch:
            now, cell.q = cell.load_for(cell.q), leg.q - share * to_q
            cell.steer().hold_load(now, period, (cell.load_for(cell.q) - now) / period)
        run.report(1 - share, left / pace.rate)
        await cell.scan(period)
    return None
