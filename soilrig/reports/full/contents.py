"""What a report holds, in order (Bardet 1997, 8-5)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from soilrig.core.errors import InputError
from soilrig.core.facts import Facts
from soilrig.core.record import Record
from soilrig.core.results import Reduction, Result
from soilrig.core.schema import validate
from soilrig.core.wording import name_text
from soilrig.exchange.records.opening import unreduced
from soilrig.reduction.envelope import envelope_of, is_table
from soilrig.reduction.envelope.failures import has_failure
from soilrig.reduction.fitting import fit_models
from soilrig.reduction.fitting.loading_collapse import is_suction_series, loading_collapse
from soilrig.reduction.shearing import shear_stages
from soilrig.reduction.standards import Check, Rules, check_test
from soilrig.reduction.thinning import has_cycles
from soilrig.reduction.uncertainty import reduce_with_uncertainty
from soilrig.reports import deciding
from soilrig.reports.full.conduct import conduct_blocks
from soilrig.reports.full.history import History
from soilrig.reports.full.specimen import fact_text, specimen_blocks
from soilrig.reports.full.tables import MOST_ROWS, column_tables, results_blocks, spread
from soilrig.reports.headlines import show
from soilrig.reports.layout.document import Block, Heading, Signatures, Table, Text
from soilrig.reports.profiles import load_profile, usual_profile

_REDUCED = (
    *("axial_strain", "volumetric_strain", "q", "p_effective", "excess_pore_pressure"),
    *("vertical_stress", "shear_stress", "normal_stress", "void_ratio", "suction", "net_stress"),
    *("saturation", "hydraulic_gradient", "permeability", "permeability_20C"),
)
_FROM_A_LOG = 25  # rows
_OUTCOMES = {True: "Met", False: "NOT MET", None: "Not checked"}
_CAVEAT = (
    "The thresholds are common readings of the standards named, taken from secondary sources. "
    "These checks are not a certificate of conformity."
)


@dataclass(frozen=True)
class Subject:
    """One test in a report."""

    record: Record
    history: History | None = None  # of a stored run
    given: Facts = field(default_factory=Facts)  # for this report alone


@dataclass(frozen=True)
class Choices:
    """What a report is asked to check and to fit."""

    rules: Mapping[str, str] = field(default_factory=dict)  # thresholds, over the profile's
    model: str | None = None  # or "best"
    profile: str | None = None  # by default the usual one; with none, every check is shown
    laboratory_profile: str = ""
    held: Mapping[str, float] = field(default_factory=dict)  # constants of the soil model


def report_blocks(subjects: Sequence[Subject], choices: Choices) -> Iterator[Block]:
    records = [subject.record for subject in subjects]
    is_series = len(subjects) > 1
    if is_series:
        yield from _overview(records)
        if any(each.history and each.history.run.origin == "simulation" for each in subjects):
            yield Text("This series has tests from a simulated rig, not of real soil.", "warning")
    sheared = [
        record
        for record in records
        if has_failure(str(record.test)) and not is_table(record)
        if shear_stages(record) or has_cycles(record)
    ]
    series: list[Block] = []
    if len(sheared) > 1 or (sheared and len(shear_stages(sheared[0])) > 1):
        series += _envelope(sheared, subjects)
    if choices.model == "best" and is_suction_series(records):
        series += [Heading("Loading-collapse curve", 1), *results_blocks(loading_collapse(records))]
    elif choices.model:
        fit = fit_models(records, None if choices.model == "best" else choices.model, choices.held)
        series += [
            Heading(f"Soil model: {fit.chosen.problem.model}", 1),
            *results_blocks(fit.reduction),
        ]
    yield from series if is_series else ()
    for number, subject in enumerate(subjects, 1):
        if is_series:
            yield Heading(f"Test {number}: {subject.record.name}", 1)
        yield from _test_blocks(subject, choices, is_series)
    yield from () if is_series else series
    conclusions = dict.fromkeys(
        str(r.facts["conclusions"]) for r in records if "conclusions" in r.facts
    )
    if conclusions:
        yield Heading("Interpretation and conclusions", 1 if is_series else 2)
        yield from (Text(text) for text in conclusions)
    yield Signatures(("Tested by, and date", "Checked by, and date", "Approved by, and date"))


def _overview(records: Sequence[Record]) -> Iterator[Block]:
    names = [
        n for n in ("location", "sample_depth", "description") if any(n in r.facts for r in records)
    ]
    rows = []
    for number, record in enumerate(records, 1):
        known = (fact_text(record.facts, n)[:200] if n in record.facts else "" for n in names)
        rows.append((str(number), record.name, str(record.test), *known))
    yield Heading("Tests in this report")
    yield Table(("Test", "Name", "Kind", *map(name_text, names)), rows)


def _envelope(records: Sequence[Record], subjects: Sequence[Subject]) -> Iterator[Block]:
    is_sheared = any(map(shear_stages, records))
    yield Heading("Strength envelope" if is_sheared else "Cyclic resistance", 1)
    try:
        yield from results_blocks(envelope := envelope_of(records))
        yield from _decisions(envelope, subjects)
    except InputError as error:
        yield Text(f"There is no envelope. {error}", "warning")


def _test_blocks(subject: Subject, choices: Choices, is_series: bool) -> Iterator[Block]:
    record = subject.record
    try:
        reduction = envelope_of([record]) if is_table(record) else reduce_with_uncertainty(record)
    except InputError as error:
        if not is_series:
            raise
        reduction = unreduced(record, error)
    yield from specimen_blocks(record, subject.history)
    if subject.history and (given := subject.given):
        changed = "; ".join(f"{name_text(n)} {fact_text(given, n)[:60]}" for n in given)
        yield Text(f"Set for this report, and not stored with the run: {changed}.", "small")
    yield from results_blocks(reduction)
    yield from _decisions(reduction, [subject])
    if is_table(record):
        return
    if checks := _checks(record, reduction, choices):
        yield Heading("Checks")
        rows = [(each.rule, each.found, _OUTCOMES[each.met], each.source) for each in checks]
        yield Table(("Rule", "Found", "Outcome", "After"), rows)
        yield Text(_CAVEAT, "small")
    yield from conduct_blocks(record, subject.history)
    yield from _readings(record, reduction)


def _checks(record: Record, reduction: Reduction, choices: Choices) -> list[Check]:
    """A test to one standard is not held to another's rules."""
    name = choices.profile or usual_profile(
        record.facts.get("standard"), choices.laboratory_profile
    )
    profile = load_profile(name)[0] if name else None
    given = validate(Rules, choices.rules, "--set rules").model_dump(exclude_unset=True)
    rules = (profile.rules if profile else Rules()).model_copy(update=given)
    checks = check_test(record, reduction, rules)
    return profile.chosen(checks) if profile else checks


def _decisions(reduction: Reduction, subjects: Sequence[Subject]) -> Iterator[Block]:
    def say(name: str, result: Result) -> str:
        shown = show(name, result)
        return f"{shown.value} {shown.unit}".strip()

    facts, signed = Facts(), dict[str, tuple[str, str]]()
    for subject in subjects:
        facts |= subject.record.facts.in_force()
        amendments = subject.history.amendments if subject.history else ()
        signed |= {a.key: (a.by, a.why) for a in amendments if a.key not in subject.given}
    if rows := list(deciding.decision_rows(reduction, facts, signed, say)):
        yield Heading("Checker's decisions")
        yield Table(deciding.HEADINGS, rows)


def _readings(record: Record, reduction: Reduction) -> Iterator[Block]:
    """A long log is shown by a selection from its main stage, with the row of the peak."""
    table = reduction.table
    stages = shear_stages(record)
    main = stages[-1] if stages and len(record) > 2 * MOST_ROWS else slice(0, len(record))
    most = 2 * MOST_ROWS if len(record) <= 2 * MOST_ROWS else _FROM_A_LOG
    rows = spread(main.start, main.stop, most)
    for name in ("q", "shear_stress"):
        if name in table and len(rows):
            rows = np.union1d(rows, main.start + np.nan_to_num(np.abs(table[name][main])).argmax())
    yield Heading("Readings")
    if len(rows) < len(record):
        where = " of shear" if main.stop - main.start < len(record) else ""
        count = f"{len(rows)} of the {main.stop - main.start:,} scans{where}"
        yield Text(f"{count} are shown; soilrig export writes every scan.", "small")
    first = "time" if "time" in record.columns else next(iter(record.columns))
    names = [first, *(name for name in record.columns if name != "stage" or len(stages) != 1)]
    columns = {name: table[name] for name in (*names, *_REDUCED, *reduction.units) if name in table}
    yield from column_tables(columns, rows, {**record.units, **reduction.units})
