"""What a safety rule is, and what it may know. Each module of rules/ has `rules(rig)`."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any, Protocol

from soilrig.acquisition.quality import Qualities
from soilrig.acquisition.scatter import Array
from soilrig.controllers.guard.bath import Bath
from soilrig.controllers.guard.fault import Fault
from soilrig.core.facts import Facts
from soilrig.core.scan import Readings

INNER_PRESSURES = ("back_pressure", "base_pressure", "air_pressure")
COUNTED_FROM_START = ("axial_displacement", "shear_displacement", "volume_change")
SETTLED = 60.0  # s in which a pressure reaches its set point: six times the slowest ordinary lag
PATIENT_PERIOD = 0.004  # s: a frame at 2 mm/s goes less than a coarse dial's step in that


class RigView(Protocol):
    """What a rule may know of the rig besides its readings. Nothing can be changed through it."""

    @property
    def facts(self) -> Facts: ...

    @property
    def quality(self) -> Qualities: ...

    @property
    def faults(self) -> Sequence[Fault]:
        """Why the run is held; empty if it is not."""

    @property
    def targets(self) -> Mapping[str, float]:
        """By role: a pressure as asked for, a frame's commanded travel, 1 for an open valve."""

    @property
    def sent(self) -> Mapping[str, float]:
        """The set points that the pressure controllers have."""

    @property
    def trims(self) -> Mapping[str, float]:
        """Each set point less the pressure that it gives, as far as control has found out."""

    @property
    def origins(self) -> Mapping[str, float]:
        """The readings from which travel and volume are counted."""

    @property
    def by_hand(self) -> Set[str]:
        """The sensors and actuators that are a person."""

    @property
    def bath(self) -> Bath: ...

    @property
    def valves(self) -> Sequence[str]: ...

    @property
    def valve_moves(self) -> int: ...

    @property
    def travelled(self) -> float:
        """The sum of the frames' moves, whichever way."""

    def position(self, role: str) -> float:
        """Where a frame should be by now."""

    def given(self, role: str) -> float:
        """The pressure that a controller's present set point should give."""

    def steady_for(self, role: str) -> float:
        """The time for which a set point has stayed where it is, but for trimming."""

    def confirmed(self, suspicion: str, *channels: str, lasting: float = 0.0) -> bool:
        """Whether it has been raised at every scan for `lasting` s, and since before the channels
        were last renewed. Until it has, scans are hurried."""


def pressures_given(set_points: Mapping[str, float], trims: Mapping[str, float]) -> Readings:
    """What these set points should give. A controller that is set to zero is vented."""
    return {role: set_points[role] and set_points[role] - trim for role, trim in trims.items()}


@dataclass
class Protection:
    """What is to be done for the specimen while the run is held. Rules add to it."""

    pressures: dict[str, float]  # by role; they start as the hold found them
    isolate: bool = False  # shut every water line until the run goes on
    shut: set[str] = field(default_factory=set)  # valves that only a stage may open again


class Rule:
    """One safety concern, such as a leak. A rule overrides the methods that it needs."""

    name = ""  # of its state in a checkpoint, if it has any

    def shape(self, wanted: dict[str, float], readings: Readings, rig: RigView) -> None:
        """Before set points are sent: hold some back in `wanted`, or raise Fault to refuse them."""

    def check(self, readings: Readings, rig: RigView) -> None:
        """At every scan, also while held: raise Fault. A reading may be NaN."""

    def check_block(self, columns: Mapping[str, Array], rig: RigView) -> None:
        """For a buffered instrument's samples between scans, in order: raise Fault.

        A sample is NaN if it is missing or wild, and infinite if it is off the scale.
        """

    def protect(self, protection: Protection, readings: Readings, rig: RigView) -> None:
        """At every scan while held."""

    def obstacle(self) -> str | None:
        """Why it would be unsafe to continue now."""
        return None

    def release(self) -> None:
        """The run goes on: forget what was seen before."""

    def save(self) -> Mapping[str, Any]:
        """The fields of the dataclass that it must still have after a crash."""
        return {}

    def restore(self, saved: Mapping[str, Any]) -> None: ...


class PatientRule(Rule):
    """A rule whose evidence takes seconds to gather. Of scans closer than `PATIENT_PERIOD` it
    checks only some, until any rule has a suspicion."""
