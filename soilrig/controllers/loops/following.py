"""Steers an apparatus after targets that move with time, whatever the apparatus is."""

import math
from collections.abc import Mapping
from typing import Protocol

from soilrig.controllers.engine.run import Run
from soilrig.controllers.loops.averaging import Scan
from soilrig.controllers.loops.frame import FrameLoop
from soilrig.controllers.loops.pressing import can_time, press
from soilrig.core.facts import Fact
from soilrig.core.quality import OLDEST_READING

Changes = Mapping[str, float]  # by column, from the state in which the stage found the specimen

SCANS_IN_A_CYCLE = 100  # where the rig is that quick
_STANDING_PERIOD = 0.3  # s
_RETURNING_SCANS, _LONGEST_RETURN = 200, 400


class Follower(Protocol):
    """An apparatus under the control of moving targets."""

    async def take_over(self, sizes: Changes) -> None:
        """Make ready for targets of these sizes, and at first find the state they count from."""

    async def begin(self, phase: str, **settings: Fact) -> None:
        """A new phase, also after a hold."""

    @property
    def beat(self) -> float:
        """The shortest period in which its loops have something new to act on."""

    def frequency_allowed(self, asked: float) -> float:
        """Lower than asked where the load reading could not follow it."""

    def origin(self, name: str) -> float:
        """The value from which a target counts."""

    def measured(self) -> Changes: ...

    async def steer(self, now: Changes, ahead: Changes, period: float) -> float:
        """One scan, at whose end the targets are `ahead`. Gives the longest for the next."""

    def has_run_away(self) -> bool: ...

    def leave(self, last: Changes | None) -> None:
        """Stop, and hand on the `last` targets, or with none the state that was reached."""


async def return_to(follower: Follower, goal: Changes, period: float) -> None:
    """After a hold, go gently back to where the targets stood."""
    found, now = follower.measured(), None
    gaps = {name: found[name] - goal[name] for name in goal}
    for left in reversed(range(_RETURNING_SCANS + 1)):
        share = left / _RETURNING_SCANS
        ahead = {n: goal[n] + (0.0 if math.isnan(gap) else share * gap) for n, gap in gaps.items()}
        await follower.steer(now or ahead, ahead, period)
        now = ahead


async def stand_still(run: Run, scan: Scan) -> None:
    """Until even the latest reading shows all that the last move did."""
    began = run.readings["time"]
    while run.readings["time"] - began < OLDEST_READING:
        await scan(_STANDING_PERIOD)


def is_turning(frame: FrameLoop, change: float) -> bool:
    """Whether a moving target waits for the backlash, which is crossed by many small steps."""
    return bool(change and (servo := frame.servo) and not servo.bears(change))


async def time_the_load(run: Run, frame: FrameLoop, scan: Scan, load: float, rise: float) -> None:
    """If nothing has yet, by a press of no more than `rise` above `load`, and back to that.

    `scan` must leave the frame alone.
    """
    if frame.tuning.delay is not None or not can_time(frame, rise):
        return
    for _ in range(_RETURNING_SCANS):
        if (servo := frame.servo) and servo.bears(1.0):
            break
        frame.hold_load(load + rise / 2, frame.beat)
        await scan(frame.beat)
    await stand_still(run, scan)
    await press(run, frame, scan, rise)
    for _ in range(_LONGEST_RETURN):  # through the backlash, which the loop learns on the way
        frame.hold_load(load, frame.beat)
        await scan(frame.beat)
        if (servo := frame.servo) and servo.load < load + 2 * servo.noise:
            break
