"""Reduces a simulated ring or box without a database."""

from itertools import groupby

from soilrig.core.record import Record, Span
from soilrig.reduction.kinds import reduce_record
from tests.simulation import simulate


def record_of(witness):
    setup, spans, start = witness.session.setup, [], 0
    for _, group in groupby(witness.phases, id):
        phases = list(group)
        spans.append(Span(phases[0], start, start + len(phases)))
        start += len(phases)
    columns = {name: witness.read(name) for name in ("time", *setup.rig.sensor)}
    return Record("run", columns, setup.facts, setup.test, tuple(spans))


def complete_run(plan, overrides=None, rig=None):
    witness = simulate(plan, overrides, rig=rig)
    assert witness.state == "complete", [event.text for event in witness.events[-3:]]
    return witness


def run_and_reduce(plan, overrides=None, rig=None):
    witness = complete_run(plan, overrides, rig)
    return witness, reduce_record(record_of(witness))
