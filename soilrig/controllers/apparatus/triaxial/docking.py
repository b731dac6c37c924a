"""Brings the ram onto the specimen, and leaves it where heights are to be counted from.

On a soft specimen the load cell's noise stands for much travel, so a mean load trims that place.
"""

import math
from dataclasses import dataclass
from statistics import fmean

from soilrig.controllers.apparatus.triaxial.base_line import level_the_base
from soilrig.controllers.apparatus.triaxial.cell import Cell
from soilrig.controllers.loops.averaging import Mean, averaging, free_load, mean_of
from soilrig.controllers.loops.frame import LONGEST_LATENCY
from soilrig.controllers.loops.frame_servo import FrameServo
from soilrig.controllers.loops.pressing import FINEST_STEP, can_time, least_timed, press
from soilrig.controllers.loops.primary import LastConsolidation
from soilrig.core.smoothing import Smoothed

CONTACT_LOAD = 1.0  # N
_COARSEST_STEP = 0.01  # mm a scan
_USUAL_STRESS = 200.0  # kPa
# Steps that may be taken before the oldest ordinary reading shows a touch. A heavy touch hardens
# a sand, so they are many only within the gap that the specimen is known to have left by shrinking.
_BLIND_STEPS, _BLIND_STEPS_IN_A_GAP = 4, 11
_BLIND_STEPS_UNCONFINED = 6  # where a sand is softer
_CLEAR = 3.2  # standard errors, that a contact must show at the least
_PRESS = 6.0  # kPa that any specimen can bear for a moment
_LONGEST_MEAN = 40.0  # s
_AVERAGED, _FINELY_AVERAGED, _SETTLED = 12, 32, 100  # scans
_SOFT_MEAN = 25.0  # s, where the noise of the load stands for some micrometres
_SEATING_SCANS = 500
_UNSEEN_SHARE = 0.2  # of the way that the specimen has followed the ram, which shows it to be soft
_LONGEST_RETURN = 0.025  # of the height: more than any touch compresses a specimen by
_TOUCH_EXCESS = 1.2  # kPa
_SLIDING = 0.01  # mm that a ram has moved, when it has surely broken free
_TRIMS, _LONGEST_TRIM = 8, 0.003  # and their sum, as a share of the height
_STIFF, _SOFT = 300.0, 50.0  # N/mm


@dataclass
class Docking:
    """What a docking has measured so far."""

    is_needed: bool
    drained: bool
    free_load: float | None = None  # read with the ram clear of the specimen
    noise: float = 0.0  # the standard error of that


async def dock(
    cell: Cell, drained: bool, contact_load: float = CONTACT_LOAD, speed: float | None = None
) -> None:
    """Two phases, unless the ram is docked already. They set the cell's `seating_load`."""
    run = cell.run
    await level_the_base(cell)
    # Open drainage stays open, or the touch would leave pore pressure in a loose sand.
    drained = drained or (run.has("drainage_valve") and run.target("drainage_valve") == 1)
    docking = run.state(Docking(not cell.is_docked, drained))
    if not docking.is_needed:
        return
    drainage = "drained" if docking.drained else "undrained"
    if await run.phase("dock", drainage=drainage):
        cell.drain(docking.drained)
        if docking.free_load is None:
            docking.free_load, docking.noise = await free_load(
                run, cell.load_name, cell.stand, contact_load / 20, _FINELY_AVERAGED
            )
            run.quality.note_at_rest("axial_load", "axial_displacement")
        sliding = await _touch(cell, Mean(docking.free_load, docking.noise), contact_load, speed)
        if cell.frame.friction and len(sliding) >= _AVERAGED:
            docking.free_load = fmean(sliding)  # at rest, the ram's drag could have been any
    if await run.phase("seat", "docking", drainage=drainage):
        free = docking.free_load or 0.0
        seating = free + (
            0.0 if cell.can_pull else max(contact_load / 2, cell.frame.sensing.load_error)
        )
        await _return_to(cell, seating, contact_load)
        cell.ram.seating_load, cell.frame.tuning.free_load = seating, free
        cell.q = cell.free_q


async def _mean_load(cell: Cell, within: float, fewest: int, position: float | None = None) -> Mean:
    """With the frame still, or holding the specimen's top at `position`."""

    async def scan(period: float) -> None:
        if position is not None:
            cell.steer().hold_position(position, period := cell.frame.period(period))
        await cell.stand(period)

    if position is not None:
        fewest = max(3, min(fewest, round(fewest / 4 / cell.frame.beat)))
    return await mean_of(cell.run, cell.load_name, scan, within, _LONGEST_MEAN, fewest)


def _press_load(cell: Cell, contact_load: float) -> float:
    """No more than it takes to time the load cell."""
    return max(2 * contact_load, min(1.2 * least_timed(cell.frame), _PRESS * cell.newtons_per_kpa))


async def _touch(cell: Cell, free: Mean, contact_load: float, speed: float | None) -> list[float]:
    """Approach until the load rises. Where the noise allows, a press proves it and times it.

    Gives the loads that were read while the ram was sliding, well clear of the specimen.
    """
    run, rise, sliding = cell.run, _press_load(cell, contact_load), list[float]()
    for caution in (1.0, 3.0):
        sliding += await _approach(cell, free, caution * contact_load, speed)
        if not can_time(cell.frame, rise):
            break
        # A specimen that a whole step has hardly loaded can bear a longer first press.
        is_light = run.readings[cell.load_name] - free.value < rise
        first = FINEST_STEP / (1.5 if is_light else 3)
        gained = await press(run, cell.frame, cell.stand, rise, first)
        if gained > 2 * cell.frame.sensing.load_error:
            left = _PRESS * cell.newtons_per_kpa - gained
            if cell.frame.tuning.delay is None and can_time(cell.frame, left):
                await press(run, cell.frame, cell.stand, left)  # the light one was too light
            return sliding
    tuning = cell.frame.tuning
    tuning.side, tuning.gap, tuning.position = 1.0, 0.0, run.target("frame")
    return sliding


async def _approach(
    cell: Cell, free: Mean, contact_load: float, speed: float | None
) -> list[float]:
    run, name, within = cell.run, cell.load_name, contact_load / 10
    quality = run.quality[name]
    period = run.period(quality.renewal / 2)
    error = quality.error_of_mean(*averaging(quality, period, within, _LONGEST_MEAN))
    least = max(contact_load / 2, _CLEAR * math.hypot(error, free.error))
    # Noise may wander more slowly than has been seen, and a press begun in mid-air would lengthen
    # its steps until one struck the specimen.
    clear = _CLEAR * (1.0 if can_time(cell.frame, _press_load(cell, contact_load)) else 1.25)
    least = max(least, min(clear * quality.scatter, 2 * _PRESS * cell.newtons_per_kpa))
    if friction := cell.frame.friction:
        least = max(least, 2.2 * friction + contact_load / 2 + _CLEAR * quality.noise / 2)
    rise, first_travel = Smoothed(least / 3, 0.25), run.readings["axial_displacement"]
    shrinkage = max(run.facts.require("height", "to dock") - run.readings["height"], 0.0)
    under_way = first_travel + _SLIDING + run.quality["axial_displacement"].band
    loads: list[float] = []
    while True:
        latest = run.readings[name] - free.value
        if run.readings["axial_displacement"] > under_way and not math.isnan(latest):
            loads.append(run.readings[name])
        rise.add(run.readings["time"], latest, quality)
        if latest > max(2 * least, quality.band) or rise.value > least:
            # Standing still tells a touch from noise, and from a seal that drags.
            run.stop("frame")
            rise.value = (await _mean_load(cell, within, _AVERAGED)).value - free.value
            if rise.value > least:
                return loads[: len(loads) // 3]
        is_in_gap = run.readings["axial_displacement"] - first_travel < shrinkage
        step, own_speed = _stride(cell, shrinkage, period, is_in_gap=is_in_gap)
        pace = min(speed or own_speed, run.rig.limits.frame_speed)
        # More than one reading to a step helps only a noisy load cell.
        is_watched_closely = speed or (quality.noise > contact_load / 2 and not is_in_gap)
        wait = period if is_watched_closely else run.period(max(period, step / pace))
        run.move("frame", pace * wait, pace)
        await cell.stand(wait)


def _stride(cell: Cell, shrinkage: float, period: float, *, is_in_gap: bool) -> tuple[float, float]:
    """The step and the speed of an approach."""
    quality = cell.run.quality[cell.load_name]
    # A specimen that has shrunk far from the ram is soft, and can be met by longer steps.
    softness = min(_USUAL_STRESS / max(cell.radial_stress, 1.0), 1.0)  # unless stress is high
    step = max(FINEST_STEP, softness * min(FINEST_STEP + shrinkage / 300, _COARSEST_STEP))
    blind = (quality.latency or LONGEST_LATENCY) + quality.renewal + period
    steps = _BLIND_STEPS if cell.radial_stress > _PRESS else _BLIND_STEPS_UNCONFINED
    steps = _BLIND_STEPS_IN_A_GAP if is_in_gap else steps
    return step, min(step / cell.run.period(0.0), steps * step / blind)


async def _return_to(cell: Cell, load: float, contact_load: float) -> None:
    """Back through the backlash, which the loop learns on the way."""
    top_load = (await _mean_load(cell, contact_load / 5, 3)).value
    servo, by = cell.frame.servo, max(top_load - load, contact_load)
    top = servo.position if servo else math.nan
    servo = await _settle(cell, load, _AVERAGED)
    if servo and (top - servo.position) * _STIFF > by:
        position = servo.position
        is_soft = (top - position) * _SOFT > by
        finest = max(round(_SOFT_MEAN / cell.run.period(0.0)) * is_soft, _FINELY_AVERAGED)
        for scans in (_FINELY_AVERAGED, finest):
            found = await _mean_load(cell, contact_load / 25, scans, position)
            if abs(error := load - found.value) < 1.5 * found.error and not is_soft:
                return
            position += error * (top - position) / max(top_load - found.value, by / 2)  # the secant
            await _mean_load(cell, math.inf, _AVERAGED, position)


async def drain_the_touch(cell: Cell) -> None:
    """Wait for the pore pressure of docking to go, or a path would start off its line."""
    run, excess = cell.run, Smoothed(_TOUCH_EXCESS / 5)
    longest, quality = run.carried(LastConsolidation).t100, run.quality["excess_pore_pressure"]
    while run.phase_time < longest:
        left = excess.add(run.readings["time"], cell.undrained_excess, quality)
        if abs(left) < _TOUCH_EXCESS + cell.excess_doubt - excess.error:
            return
        await cell.wait(run.phase_time / 30)


async def seat(cell: Cell, load: float) -> None:
    """Seat the ram again, on a specimen whose stiffness is no longer known."""
    servo = await _settle(cell, load, _SETTLED)
    if servo is None or servo.stiffness >= _STIFF:
        return
    first = position = servo.position
    last = move = 0.0
    for _ in range(_TRIMS):
        await _mean_load(cell, math.inf, _AVERAGED, position)
        found = await _mean_load(cell, CONTACT_LOAD / 50, _SETTLED, position)
        if abs(error := load - found.value) < 1.6 * found.error:
            return
        # By the secant, but to no more than three times the last move.
        if last:
            left = error / last
            move *= left / max(1 - left, abs(left) / 3)
        else:
            move = 4 * error / _STIFF
        if abs(position + move - first) > _LONGEST_TRIM * cell.run.readings["height"]:
            return  # the specimen cannot bear the load cell's error
        position, last = position + move, error


async def _settle(cell: Cell, load: float, scans: int) -> FrameServo | None:
    """Hold the load until it has been borne for so many scans; None if it never is."""
    run, settled = cell.run, 0
    first_height = run.readings["height"]
    lowest = run.target("frame") - _LONGEST_RETURN * first_height
    for _ in range(_SEATING_SCANS):
        if run.target("frame") < lowest:  # it is following the load cell's wander, in mid-air
            break
        frame = cell.steer()
        if servo := frame.servo:
            # In the backlash the loop may take the specimen for a soft one, and then strike it.
            followed = abs(run.readings["height"] - first_height)
            unseen = _BLIND_STEPS * FINEST_STEP + _UNSEEN_SHARE * followed
            move = servo.move_for_load(load, 0.0, frame.beat)
            longest = servo.slack.free_travel(math.copysign(1, move))
            longest += unseen * frame.beat / frame.answer
            frame.move(max(-longest, min(move, longest)), frame.beat)
        await cell.scan(frame.beat)
        servo = frame.servo
        settled += bool(servo and abs(servo.load - load) < 1.5 * servo.noise)
        if servo and settled == scans:
            return servo
    return None
