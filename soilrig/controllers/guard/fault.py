"""Why a run holds."""

from enum import StrEnum

from soilrig.core.errors import RigError


class FaultKind(StrEnum):
    """What went wrong. The values appear in a run's status."""

    STAGE = "stage"  # the stage cannot go on
    LIMIT = "limit"
    SILENT = "silent"
    OPEN = "open"
    SATURATED = "saturated"
    STUCK = "stuck"
    NOISY = "noisy"
    STALL = "stall"
    PRESSURE = "pressure"  # one has left its set point
    TEMPERATURE = "temperature"  # the bath does not follow its set point
    SUCTION = "suction"
    LEAK = "leak"
    OUTFLOW = "outflow"
    PUNCTURE = "puncture"
    STORAGE = "storage"
    PAUSE = "pause"
    STOP = "stop"  # the process was told to end
    CHANGED = "changed"  # a resumed rig is not as it was left
    INTERNAL = "internal"


class Fault(RigError):
    """A reason to hold the run. The message says what was seen and what to do.

    With `heals`, the run goes on by itself once the cause has passed.
    """

    def __init__(
        self,
        text: str,
        kind: FaultKind = FaultKind.STAGE,
        channel: str = "",
        *,
        heals: bool = False,
    ) -> None:
        super().__init__(text)
        self.kind, self.channel, self.heals = kind, channel, heals

    @property
    def key(self) -> tuple[FaultKind, str]:
        return self.kind, self.channel


def out_of_range(command: str, low: float, high: float, unit: str, role: str, key: str) -> Fault:
    """Refuses a command past the rig's limits. `key` is what the stage calls the figure."""
    text = f"{command} {unit}, outside the rig's {low:g} to {high:g} {unit}."
    return Fault(f"{text} Change the stage's {key}, or skip it.", FaultKind.LIMIT, role)
