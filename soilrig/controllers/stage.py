"""What every stage kind has, and the check of a plan against its rig before anything moves."""

from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar

from pydantic import Field

from soilrig.controllers.logbook import Log, Logbook
from soilrig.controllers.run import Run
from soilrig.core.conditions import Condition
from soilrig.core.discovery import find_module
from soilrig.core.errors import InputError, suggest
from soilrig.core.facts import Facts
from soilrig.core.plan import MOST_STAGES
from soilrig.core.rig import Rig
from soilrig.core.schema import Settings, validate
from soilrig.core.toml_file import Table
from soilrig.core.units import format_quantity
from soilrig.core.vocabulary import COLUMNS

_BY_HAND = (
    ' If it is worked by hand, wire it to an instrument with driver = "person", or only record'
    ' the test, with a stage of kind = "log".'
)


@dataclass
class Preview:
    """The plan so far, as each stage's `check` finds it and leaves it."""

    rig: Rig
    facts: Facts
    test: str | None = None  # the kind of test, as the stages imply
    pressures: dict[str, float] = field(default_factory=dict)  # the least they can be by now
    q: float | None = 0.0  # the deviator stress by now; None once the soil has had a say
    notes: dict[str, Any] = field(default_factory=dict)  # the run starts with these

    def require(self, sensors: Collection[str] = (), actuators: Collection[str] = ()) -> None:
        lacking = [f"[sensor.{name}]" for name in sensors if name not in self.rig.sensor]
        lacking += [f"[actuator.{role}]" for role in actuators if role not in self.rig.actuator]
        if lacking:
            by_hand = lacking[-1].startswith("[actuator") * _BY_HAND
            raise InputError(
                f"needs {' and '.join(lacking)}, which the rig {self.rig.name} lacks.{by_hand}"
            )

    def within(self, limit: str, value: float, cause: str, unit: str | None = None) -> None:
        """`cause` names the key that asks for the value."""
        allowed, unit = self.rig.limits.of(limit), unit or COLUMNS[limit].unit or "-"
        if abs(value) > allowed:
            raise InputError(
                f"{cause} needs {limit} of {format_quantity(value, unit)}, past the limit of "
                f"{format_quantity(allowed, unit)} of the rig {self.rig.name}."
            )

    def can_test(self, until: Condition, derived: Collection[str]) -> None:
        known = {*self.rig.sensor, *derived, "time"}
        for name in sorted(until.names - known):
            raise InputError(f"until names {name}, which this stage lacks. {suggest(name, known)}")


class StageBase(Settings):
    """A module of controllers/stages defines `Stage`, a subclass whose fields are its keys."""

    ends_run: ClassVar[bool] = False  # true of a stage that leaves the rig unloaded
    restarts_on: ClassVar[tuple[str, ...]] = ()  # keys whose change starts the stage afresh

    kind: str
    name: str = ""
    """A title for displays and reports."""
    log: Log | None = None
    """Which scans to store: "10 s", "root time", "log time", "q changes by 1 kPa", or several
    joined by "or". By default, all."""

    @abstractmethod
    def check(self, preview: Preview) -> None:
        """Raise InputError, naming the key, if the rig cannot do this."""

    @abstractmethod
    async def run(self, run: Run) -> None: ...

    async def perform(self, run: Run) -> None:
        if self.log:
            run.log_by(Logbook(self.log, run.progress))
        await self.run(run)


def parse_stage(table: Mapping[str, object], place: str) -> StageBase:
    try:
        if "kind" not in table:
            raise InputError(f"is missing; the keys here are {', '.join(table) or 'none'}.")
        module = find_module("soilrig.controllers.stages", str(table["kind"]), "kind of stage")
    except InputError as error:
        raise InputError(f"{place}: kind {error}") from None
    stage: StageBase = validate(module.Stage, table, place)
    return stage


class Repeat(Settings):
    """Stands in a plan as a stage does, for further runs of the stages just before it."""

    kind: str
    times: Annotated[int, Field(ge=1, le=MOST_STAGES)]
    """How many more times."""
    stages: Annotated[int, Field(ge=1)] = 1
    """How many of the tables above it, which may include another repeat."""


def expand_repeats(tables: Sequence[Table], place: str = "the plan") -> list[Table]:
    """One table for each stage that runs."""
    return [tables[number - 1] for number in _running_order(tables, place)]


def _running_order(tables: Sequence[Mapping[str, object]], place: str) -> list[int]:
    order: list[int] = []
    starts: list[int] = []
    for number, table in enumerate(tables, 1):
        starts.append(len(order))
        if table.get("kind") != "repeat":
            order.append(number)
            continue
        here = f"{place}, stage {number}"
        repeat = validate(Repeat, table, here)
        if repeat.stages >= number:
            raise InputError(f"{here}: stages = {repeat.stages}, but {number - 1} come before it.")
        group = order[starts[-1 - repeat.stages] :]
        if len(order) + len(group) * repeat.times > MOST_STAGES:
            raise InputError(f"{here}: times = {repeat.times} makes over {MOST_STAGES} stages.")
        order += group * repeat.times
    return order


def check_stages(
    tables: Sequence[Mapping[str, object]], preview: Preview, place: str
) -> list[StageBase]:
    """The plan's stages with repeats written out, closed by an unloading if the plan has none."""
    order = _running_order(tables, place)
    parsed = {n: parse_stage(tables[n - 1], f"{place}, stage {n}") for n in dict.fromkeys(order)}
    if preview.rig.actuator and not parsed[order[-1]].ends_run:
        order.append(len(tables) + 1)
        parsed[order[-1]] = parse_stage({"kind": "unload"}, place)
    for number in order:
        stage = parsed[number]
        try:
            stage.check(preview)
        except InputError as error:
            raise InputError(f"{place}, stage {number} ({stage.kind}): {error}") from None
    return [parsed[number] for number in order]
