"""Runs a plan on a rig's simulated twin, and compares what it needs with what the rig has."""

import asyncio
import contextlib
import math
from array import array
from dataclasses import dataclass, field, replace

import numpy as np

from soilrig.app.running.session import Session
from soilrig.app.running.setup import RunSetup
from soilrig.app.simulating.coarseness import too_coarse, too_unsure
from soilrig.app.simulating.twin import Unrehearsable, true_qualities, twin_setup
from soilrig.controllers.engine.early_end import true_at_zero
from soilrig.controllers.engine.pipeline import Listener
from soilrig.core.bursts import Burst
from soilrig.core.conditions import Condition
from soilrig.core.corrected_phases import with_corrections
from soilrig.core.errors import InputError
from soilrig.core.events import Event, RunState
from soilrig.core.record import Phase, Record, Span
from soilrig.core.results import Reduction
from soilrig.core.rig import Rig
from soilrig.core.scan import RawScan, Readings
from soilrig.core.units import format_duration, format_quantity, parse_quantity
from soilrig.core.vocabulary import COLUMNS, unit_of
from soilrig.reduction.kinds import reduce_record

MOST_SCANS = 300_000
LONGEST = 2 * 365.25 * 86400
_NEAR = 0.9  # of a limit
# Limits that the twin may pass, so that it shows how much more the test would need.
_ELASTIC = ("axial_load", "shear_load", "axial_displacement", "shear_displacement", "volume_change")
_FROM_START = ("displacement", "volume", "volume_change")


@dataclass(frozen=True)
class Demand:
    """The most that a channel read, or for travel and volume the furthest from its start."""

    channel: str
    peak: float
    limit: float
    passed_at: float | None  # s
    stage: int  # in which it passed its limit, or else peaked

    def show(self, value: float) -> str:
        return format_quantity(value, unit_of(self.channel))


@dataclass
class Rehearsal:
    """What a plan did on the twin. With `failures`, it does not fit the rig."""

    duration: float = 0.0
    stages: list[tuple[int, str, float]] = field(default_factory=list)  # number, kind, duration
    demands: list[Demand] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    reduction: Reduction | None = None


class _Endless(Exception):
    pass


class _Notebook(Listener):
    """Keeps the twin's readings, and says yes to every prompt."""

    def __init__(self, rig: Rig) -> None:
        self.columns = {name: array("d") for name in ("time", *rig.sensor)}
        self.starts: list[tuple[Phase, int]] = []
        self.events: list[Event] = []
        self.bursts: list[Burst] = []

    async def ask(self, question: str, *, physical: bool = False) -> str:
        return "yes"

    def on_phase(self, phase: Phase) -> None:
        self.starts.append((phase, len(self.columns["time"])))

    def on_scan(self, raw: RawScan, readings: Readings) -> None:
        for name, column in self.columns.items():
            column.append(readings[name])
        if len(self.columns["time"]) >= MOST_SCANS or raw.time > LONGEST:
            raise _Endless

    def on_event(self, event: Event) -> None:
        self.events.append(event)

    def on_burst(self, burst: Burst) -> None:
        self.bursts.append(replace(burst, stage=self.starts[-1][0].stage if self.starts else 1))

    def record(self, setup: RunSetup) -> Record:
        stops = [row for _, row in self.starts[1:]] + [len(self.columns["time"])]
        pairs = zip(self.starts, stops, strict=False)
        spans = with_corrections(Span(p, start, stop) for (p, start), stop in pairs if stop > start)
        columns = {name: np.array(column) for name, column in self.columns.items()}
        return Record(
            setup.plan.name, columns, setup.facts, setup.test, spans, bursts=tuple(self.bursts)
        )


def rehearse(setup: RunSetup) -> Rehearsal:
    """`setup` must have been loaded with a soil. No instrument is opened and nothing is stored."""
    if any(stage.kind == "log" for stage in setup.stages):
        ends = [(n, getattr(stage, "until", None)) for n, stage in enumerate(setup.stages, 1)]
        early = [true_at_zero(n, until) for n, until in ends if isinstance(until, Condition)]
        unrehearsed = "A log stage follows the operator, so it is not rehearsed."
        return Rehearsal(warnings=[unrehearsed, *filter(None, early)])
    try:
        twin, notes = twin_setup(setup)
    except Unrehearsable as cause:
        return Rehearsal(warnings=[f"{cause}, so the plan is not rehearsed."])
    limits = twin.rig.limits
    wider = limits.model_copy(update={name: 10 * limits.of(name) for name in _ELASTIC})
    twin = replace(twin, rig=twin.rig.model_copy(update={"limits": wider}))
    notebook, state = _Notebook(twin.rig), None
    session = Session(twin, notebook, speed=math.inf, listeners=[notebook])
    with contextlib.suppress(_Endless):
        state = asyncio.run(session.execute(None))
    record = notebook.record(twin)
    if not record.spans:
        return Rehearsal(failures=[e.text for e in notebook.events if e.kind == "hold"][:1])

    time, last = record.columns["time"], record.spans[-1].phase
    rehearsal = Rehearsal(float(time[-1]), _stages(record), _demands(record, setup.rig), notes)
    rehearsal.warnings += [event.text for event in notebook.events if event.kind == "warning"]
    bench = session.hardware.bench if session.hardware else None
    quality = true_qualities(twin.rig, bench) if bench else {}
    rehearsal.warnings += too_coarse(setup.stages, record, quality)
    for demand in rehearsal.demands:
        needs = f"{demand.channel} reaches {demand.show(demand.peak)}"
        limit = f"the rig's limit of {demand.show(demand.limit)}"
        if demand.passed_at is not None:
            when = f"in stage {demand.stage}, after {format_duration(demand.passed_at)}"
            rehearsal.failures.append(f"{needs}, and passes {limit} {when}.")
        elif demand.peak > _NEAR * demand.limit:
            rehearsal.warnings.append(f"{needs}, close to {limit}.")
    where = f"Stage {last.stage} ({last.kind})"
    if state is None:
        rehearsal.failures.append(
            f"{where} had not ended after {format_duration(time[-1])} and {len(time)} scans. "
            "Can its until be met? Add a limit of time to it."
        )
    elif state is not RunState.COMPLETE:
        holds = [event for event in notebook.events if event.kind == "hold"][:1]
        rehearsal.failures += [
            f"{where} holds after {format_duration(e.time)}: {e.text}" for e in holds
        ]
    try:
        rehearsal.reduction = reduce_record(record)
        rehearsal.warnings += too_unsure(rehearsal.reduction, quality)
    except InputError as error:
        rehearsal.warnings.append(f"The twin's readings could not be reduced: {error}")
    return rehearsal


def _stages(record: Record) -> list[tuple[int, str, float]]:
    time, firsts = record.columns["time"], {s.phase.stage: s for s in reversed(record.spans)}
    spans = sorted(firsts.values(), key=lambda span: span.start)
    ends = [time[span.start] for span in spans[1:]] + [time[-1]]
    return [
        (span.phase.stage, span.phase.kind, float(end - time[span.start]))
        for span, end in zip(spans, ends, strict=True)
    ]


def _demands(record: Record, rig: Rig) -> list[Demand]:
    demands = []
    for name, column in record.columns.items():
        is_known = name in COLUMNS and np.isfinite(column).any()
        if not is_known or not name.endswith(("load", "pressure", "temperature", *_FROM_START)):
            continue
        first = column[np.isfinite(column).argmax()] if name.endswith(_FROM_START) else 0.0
        size, limit = np.nan_to_num(np.abs(column - first)), _limit(name, rig)
        is_past = bool(size.max() > limit)
        row = int((size > limit).argmax() if is_past else size.argmax())
        stage = next((s.phase.stage for s in record.spans if row < s.stop), 1)
        passed_at = float(record.columns["time"][row]) if is_past else None
        demands.append(Demand(name, float(size.max()), limit, passed_at, stage))
    return demands


def _limit(channel: str, rig: Rig) -> float:
    """The rig's own, or the range of its sensor if that is less."""
    ends, dimension = rig.sensor[channel].range, COLUMNS[channel].dimension
    limit = rig.limits.of("highest_temperature" if channel.endswith("temperature") else channel)
    if not (ends and dimension):
        return limit
    low, high = sorted(parse_quantity(end, dimension) for end in ends)
    reach = high - low if channel.endswith(_FROM_START) else max(high, -low)
    return min(reach, limit)
