"""Presses a specimen lightly, in growing steps, to time the load reading and feel the stiffness."""

import math
from statistics import fmean

from soilrig.controllers.engine.run import Run
from soilrig.controllers.loops.averaging import Scan
from soilrig.controllers.loops.estimators.step_response import delay_and_lag
from soilrig.controllers.loops.frame import LONGEST_LATENCY, FrameLoop
from soilrig.core.quality import OLDEST_READING

FINEST_STEP = 1.5e-3  # mm: what may go into the stiffest specimen before a reading shows it
_CLEAR = 4.0  # times the load's noise, that a step must raise it by to be timed
_GROWTH = 4.0  # the most that one step is of the one before
_FURTHEST = 0.3  # mm
_WATCHED = 2.0  # s after each step, and longer for a reading that is slow to be renewed


def least_timed(frame: FrameLoop) -> float:
    """The lightest press that is clear of the noise."""
    return 2.25 * _CLEAR * frame.sensing.load_error


def can_time(frame: FrameLoop, rise: float) -> bool:
    """Whether a press that adds no more than this load is clear of the noise."""
    return rise >= least_timed(frame)


async def press(
    run: Run, frame: FrameLoop, scan: Scan, rise: float, step: float = FINEST_STEP / 3
) -> float:
    """From where the drive bears, add no more than about `rise` of load. Gives the gain.

    `step` is the first. `scan` must leave the frame alone. What is learnt goes into its tuning.
    """
    run.need(frame.load)
    error, tuning = frame.sensing.load_error, frame.tuning
    first = before = _settled(await _watch(run, frame, scan, _WATCHED / 4))
    travel = 0.0
    while True:
        speed = min(run.rig.limits.frame_speed, 4 * step / run.period(0.0))
        travel += (step := run.move(frame.role, step, speed))
        seen = await _watch(run, frame, scan, _WATCHED + step / speed)
        gained, before = _settled(seen) - before, _settled(seen)
        is_timed = gained >= _CLEAR * error
        if is_timed:
            rises = [load - before + gained for load in seen.values()]
            delay, tuning.lag = delay_and_lag(list(seen), rises, step / speed, error)
            # One step finds a slow reading at any point of its renewal, and not at the middle.
            half = frame.sensing.renewal / 2
            tuning.delay = max(half, min(delay, half + max(LONGEST_LATENCY, delay - 2 * half)))
        elif not frame.sensing.renewal and run.quality[frame.load].step > 2 * error:
            # A cell that never flickers hides its renewal. Its answer may be still to come, and
            # would pass for a prompt answer to the next step.
            late = _settled(await _watch(run, frame, scan, OLDEST_READING - _WATCHED))
            gained, before = gained + late - before, late
        stiffest, left = max(gained + error / 3, error) / step, rise - (before - first)
        if gained >= _CLEAR * error or left < error or travel >= _FURTHEST * 0.999:
            break
        wanted = min(1.5 * _CLEAR * error, left)
        step = min(max(wanted / stiffest, FINEST_STEP / 3), _GROWTH * step, _FURTHEST - travel)
    tuning.side, tuning.gap, tuning.position = 1.0, 0.0, run.target(frame.role)
    if before - first > 3 * error:
        tuning.stiffest = max((before - first) / travel, stiffest) / 3
        tuning.allow_for_stiffening()
    return before - first


async def _watch(run: Run, frame: FrameLoop, scan: Scan, duration: float) -> dict[float, float]:
    """Loads by their time from now."""
    renewal, began = frame.sensing.renewal, run.readings["time"]
    seen: dict[float, float] = {}
    while len(seen) < 5 or run.readings["time"] - began < duration + 3 * renewal:
        await scan(renewal / 8)
        if not math.isnan(load := run.readings[frame.load]):
            seen[run.readings["time"] - began] = load
    return seen


def _settled(seen: dict[float, float]) -> float:
    return fmean(list(seen.values())[-max(len(seen) // 3, 3) :])
