"""The frame's backlash, learnt from how far it goes after a reversal before anything answers."""

import math


class Slack:
    """Tracks which side of its backlash the drive is on, and how far it has left it."""

    def __init__(self) -> None:
        self.backlash = 0.0
        self.side = 0.0  # the direction in which the drive last bore; 0 before it has
        self.gap = 0.0  # signed travel since it left that side
        self.is_bearing = False
        self.is_unsure = False  # the load has stirred: one more reading will tell
        self._load = self._displacement = math.nan  # as they were when it left
        self._idle = 0.0  # how much of the gap was seen to do nothing

    def free_travel(self, direction: float) -> float:
        """How far the frame is known to run idle in this direction."""
        if direction == self.side:
            return abs(self.gap)
        return max(self.backlash - abs(self.gap), 0.0) if self.side else 0.0

    def take(self, move: float, load: float, displacement: float) -> float:
        """Note a move from these readings. Returns the part of it that is known to bear."""
        if self.is_bearing and move * self.side >= 0:
            return move
        if self.is_bearing or math.isnan(self._load):
            self.is_bearing, self._load, self._displacement = False, load, displacement
            self._idle = abs(self.gap)
        self.gap += move
        if self.side and self.gap * self.side >= 0:
            move, self.gap, self.is_bearing, self.is_unsure = self.gap, 0.0, True, False
            return move
        return 0.0

    def watch(
        self,
        load: float,
        displacement: float,
        noise: float,
        jitter: float,
        stiffness: float,
        unseen: float,
        is_late: bool,
    ) -> bool:
        """Whether the drive has just begun to bear.

        `jitter` is the displacement's noise, and `unseen` the travel that the readings lag by.
        """
        if self.is_bearing or not self.gap:
            return False
        direction = math.copysign(1.0, self.gap)
        loaded = direction * (load - self._load)
        moved = direction * (displacement - self._displacement)
        has_moved = moved > 6 * jitter
        is_sure = has_moved or loaded > (3 if self.is_unsure else 8) * noise
        self.is_unsure = not is_sure and not self.is_unsure and loaded > 3.5 * noise
        if not is_sure:
            self._idle = self._idle if self.is_unsure else abs(self.gap)
            return False
        if self.side:  # the first take-up may include a seating gap, and teaches nothing
            borne = max((loaded + noise) / stiffness, moved + jitter if has_moved else 0) + unseen
            # A long step that bore at once shows only that the backlash is shorter.
            found = min(max(abs(self.gap) - borne, 0.0), max(self.backlash, self._idle))
            # Late readings make each figure rough. Too short a one is only slow, and is believed.
            share = 0.3 if is_late and 0 < self.backlash < found else 1.0
            self.backlash += share * (found - self.backlash)
        self.bear(direction)
        return True

    def resume(self, side: float, gap: float) -> None:
        """Where an earlier stage left the drive, unless that was well clear of the specimen."""
        if abs(gap) <= 1.5 * self.backlash:
            self.side, self.gap, self.is_bearing = side, gap, not gap

    def bear(self, direction: float) -> None:
        self.side, self.gap, self.is_bearing, self.is_unsure = direction, 0.0, True, False
