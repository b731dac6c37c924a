"""Measures a loaded frame's backlash and stiffness, by a small change of load and its return.

Each figure comes from loads read at rest, so a late reading does not bias it.
"""

import math
from typing import NamedTuple

from soilrig.controllers.engine.run import Run
from soilrig.controllers.loops.averaging import Scan, mean_of
from soilrig.controllers.loops.following import stand_still
from soilrig.controllers.loops.frame import FrameLoop
from soilrig.core.quality import LARGEST_BACKLASH, OLDEST_READING

_STIFFEST = 25_000.0  # N/mm, of the stiffest ordinary frame in series with a sand
_CLEAR = 5.0  # times the load's error, that each half of the change must be
_PERIOD = 0.3  # s: short enough to show how often a slow reading is renewed
_LONGEST_MEAN = 20.0  # s


class _Rest(NamedTuple):
    position: float
    load: float


def least_change(frame: FrameLoop) -> float:
    """The smallest change of load from which anything can be learnt."""
    return 2 * _CLEAR * frame.sensing.load_error


async def feel(run: Run, frame: FrameLoop, scan: Scan, change: float) -> None:
    """`change` is signed, and `scan` must leave the frame alone.

    What is learnt goes into the frame's tuning. It ends near the load that it found.
    Make the frame's loop anew afterwards, as the old one has not seen these moves.
    """
    start = await _rest(run, frame, scan, change)
    speed = abs(change) / 2 / _STIFFEST / OLDEST_READING
    near = await _stroke(run, frame, scan, start, change / 3, speed)
    middle = await _stroke(run, frame, scan, near, change / 3, speed)
    far = await _stroke(run, frame, scan, middle, change / 3, speed)
    # Noise may have ended a stroke within the backlash, which then passes for a soft specimen.
    stiffness = _slope(near, far)
    if (last := _slope(middle, far)) > 2 * stiffness:
        stiffness, near = last, middle
    stiffness = max(1.0, min(stiffness, 2 * _STIFFEST))
    back = await _stroke(
        run, frame, scan, far, -change / 3, speed * max(1.0, _STIFFEST / 2 / stiffness)
    )
    idle = abs(back.position - far.position) - abs(back.load - far.load) / stiffness
    if (left := (start.load - back.load) / stiffness) * change < 0:
        left = math.copysign(min(abs(left), abs(far.position - near.position) * 2), left)
        await _move(run, frame, scan, left, OLDEST_READING)
        await _rest(run, frame, scan, change)
    tuning = frame.tuning
    tuning.stiffest, tuning.backlash = stiffness, max(idle, 0.0)
    tuning.side, tuning.gap, tuning.position = (
        -math.copysign(1, change),
        0.0,
        run.target(frame.role),
    )


def _slope(first: _Rest, second: _Rest) -> float:
    return abs(second.load - first.load) / abs(second.position - first.position)


async def _stroke(
    run: Run, frame: FrameLoop, scan: Scan, since: _Rest, change: float, speed: float
) -> _Rest:
    """Until the load has changed by this much, or the specimen is plainly too soft for that."""
    period, sign, smoothed = run.period(_PERIOD), math.copysign(1, change), 0.0
    step = sign * min(speed * period, LARGEST_BACKLASH / 20)
    while (
        smoothed < abs(change)
        and sign * (run.target(frame.role) - since.position) < 2 * LARGEST_BACKLASH
    ):
        await _move(run, frame, scan, step, period)
        if not math.isnan(load := run.readings[frame.load]):
            smoothed += 0.5 * (sign * (load - since.load) - smoothed)
    return await _rest(run, frame, scan, change)


async def _move(run: Run, frame: FrameLoop, scan: Scan, distance: float, duration: float) -> None:
    run.move(frame.role, distance, min(abs(distance) / duration, run.rig.limits.frame_speed))
    await scan(duration)


async def _rest(run: Run, frame: FrameLoop, scan: Scan, change: float) -> _Rest:
    await stand_still(run, scan)
    mean = await mean_of(run, frame.load, scan, abs(change) / 30, _LONGEST_MEAN, 4)
    return _Rest(run.target(frame.role), mean.value)
