"""Reduces a simulated ring or box without a database, and gives the truth of its increments."""

import copy
import math
from itertools import groupby

import numpy as np

from soilrig.core.record import Record, Span
from soilrig.reduction.kinds import reduce_record
from soilrig.simulators.soil_column import SoilColumn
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


def halfway_cv(soil, stress_before, stress):
    """The soil's k / (mv γw) halfway through a load that stays on one side of yield."""
    instant = soil.kappa * soil.immediate
    below = stress < soil.preconsolidation
    slopes = (soil.kappa - instant) / (soil.lambda_ - instant) if below else 1.0
    mean_stress = math.sqrt(stress * stress_before) / soil.preconsolidation
    return soil.cv / slopes * mean_stress ** (1 - slopes / soil.permeability_ratio)


def truths(soil, record):
    """Each increment's half-time cv and final void ratio, from the soil alone under its loads."""
    column, found = SoilColumn(soil, record.facts["height"]), []
    for span in record.spans_named("increment"):
        stress = span.phase.settings["vertical_stress"]
        cv = _half_time_cv(copy.deepcopy(column), stress)
        column.load(stress, np.ptp(record.columns["time"][span.rows]))
        found.append((cv, column.specific_volume - 1))
    return np.transpose(found)


def _half_time_cv(column, stress):
    """0.197 H² / t50, with the load put on at once and creep stopped, so that d100 is exact."""
    column._creep = 0.0
    d0 = column.settlement + column._instant * math.log(stress / column.stress)
    times, settlements = np.geomspace(1e-5, 30, 80) * (column.height / 2) ** 2 / column.soil.cv, []
    for duration in np.diff(times, prepend=0):
        column.load(stress, duration)
        settlements.append(column.settlement)
    degrees = (np.array(settlements) - d0) / (column.settlement - d0)
    t50 = math.exp(np.interp(0.5, np.maximum.accumulate(degrees), np.log(times)))
    return 0.1967 * ((column.height - (d0 + column.settlement) / 2) / 2) ** 2 / t50
