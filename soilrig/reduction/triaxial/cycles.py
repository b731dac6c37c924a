"""Modulus, damping and pore pressure, cycle by cycle (ASTM D3999 and D5311)."""

import math

import numpy as np

from soilrig.core.facts import Facts
from soilrig.core.record import Column
from soilrig.core.results import Reduction
from soilrig.core.units import format_quantity
from soilrig.reduction.regression import noise_level
from soilrig.reduction.triaxial.failure import Columns
from soilrig.reduction.triaxial.figures import cyclic_figures
from soilrig.reduction.triaxial.moduli import axial_strain_of

STRAIN_CRITERION = 0.05
_LIQUEFIED = 0.95
_FEWEST_READINGS = 8
_NOISY = 20  # a strain amplitude of fewer times its noise reads 5 % high or more


def cycle_table(cycle: Column, columns: Columns) -> dict[str, Column]:
    """A row for each cycle with enough readings. The secant joins the tips of the loop."""
    strain, q = axial_strain_of(columns)[0], columns["q"]
    read = np.isfinite(cycle + strain + q)
    cycle, strain, q = cycle[read], strain[read], q[read]
    if not len(cycle):
        return {}
    starts = np.flatnonzero(np.diff(cycle, prepend=np.nan) != 0)
    ends = np.append(starts[1:], len(cycle)) - 1

    def span_of(values: Column) -> Column:
        return np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)

    following = np.arange(1, len(cycle) + 1)
    following[ends] = starts  # a loop that does not close is closed by a straight line
    work = np.add.reduceat((q + q[following]) / 2 * (strain[following] - strain), starts)
    q_range, strain_range = span_of(q), span_of(strain)
    with np.errstate(divide="ignore", invalid="ignore"):
        table = {
            "cycle": cycle[starts],
            "q_amplitude": q_range / 2,
            "strain_amplitude": strain_range / 2,
            "double_amplitude": strain_range,
            "axial_strain": np.add.reduceat(strain, starts) / (ends - starts + 1),
            "secant_modulus": q_range / strain_range,
            "damping_ratio": work / (4 * math.pi * q_range * strain_range / 8),
        }
    if "pore_pressure_ratio" in columns:
        ratio = columns["pore_pressure_ratio"][read]
        table["pore_pressure_ratio"] = np.fmax.reduceat(ratio, starts)
    # A run that is held goes on logging, and those readings are no cycles.
    moving = (q_range > 0.1 * q_range[0]) | (strain_range > 0.5 * strain_range[0])
    kept = (ends - starts + 1 >= _FEWEST_READINGS) & moving & (strain_range > 0)
    return {name: column[kept] for name, column in table.items()} if kept.any() else {}


def add_cycles(cycle: Column, columns: Columns, facts: Facts, reduction: Reduction) -> None:
    cycles = cycle_table(cycle, columns)
    reduction.figures += cyclic_figures(columns, cycles)
    strain = axial_strain_of(columns)[0]
    # The cycle in which the specimen fails is often left unfinished.
    begun = np.fmax.accumulate(np.nan_to_num(cycle))
    every = np.where(np.isfinite(cycle), cycle, begun + 1)
    _add_failure(every, strain, columns, facts, reduction)
    if not cycles:
        reason = f"No whole cycle has {_FEWEST_READINGS} readings or more."
        reduction.omit("secant_modulus", reason)
        return
    reduction.summaries["cycles"] = cycles
    reduction.add("cycles", cycles["cycle"][-1], "-", "whole cycles")
    # The first cycle starts from rest, and does not close.
    row = min(2, len(cycles["cycle"]) - 1)
    where = f"in cycle {cycles['cycle'][row]:.0f}"
    for name, unit, method in (
        ("q_amplitude", "kPa", "half the range of q"),
        ("strain_amplitude", "%", "half the range of axial strain"),
        ("secant_modulus", "MPa", "between the tips of the loop"),
        ("damping_ratio", "%", "loop area over 4π times the stored energy"),
    ):
        reduction.add(name, cycles[name][row], unit, f"{method}, {where}")
    if (
        "radial_effective_stress" in columns
        and (start := columns["radial_effective_stress"][0]) > 0
    ):
        ratio = cycles["q_amplitude"][row] / (2 * start)
        reduction.add("cyclic_stress_ratio", ratio, "-", f"q amplitude over 2σr', {where}")
    noise = noise_level(strain)
    if cycles["strain_amplitude"][row] < _NOISY * noise:
        reduction.warnings.append(
            f"The strain amplitude is only {cycles['strain_amplitude'][row] / noise:.0f} times "
            "its noise, so the secant modulus reads low and the damping is unsure."
        )


def _add_failure(
    cycle: Column, strain: Column, columns: Columns, facts: Facts, reduction: Reduction
) -> None:
    criterion = facts.number("cyclic_strain_criterion") or STRAIN_CRITERION
    limit = format_quantity(criterion, "%")
    starts = np.flatnonzero(np.diff(cycle, prepend=np.nan) != 0)
    highest, lowest = np.fmax.reduceat(strain, starts), np.fmin.reduceat(strain, starts)
    failed = np.maximum(highest - lowest, np.maximum(highest, -lowest)) >= criterion
    if failed.any():
        method = f"the first cycle with {limit} of strain, in double amplitude or from the start"
        reduction.add("cycles_to_failure", cycle[starts[failed.argmax()]], "-", method)
    else:
        reduction.omit("cycles_to_failure", f"The strain did not reach {limit}.")
    if "pore_pressure_ratio" not in columns:
        return
    ratio = columns["pore_pressure_ratio"]
    reduction.add(
        "largest_pore_pressure_ratio", np.fmax.reduce(ratio), "-", "Δu over the first σr'"
    )
    if (ratio >= _LIQUEFIED).any():
        method = f"the first cycle with a pore-pressure ratio of {_LIQUEFIED}"
        reduction.add("cycles_to_liquefaction", cycle[(ratio >= _LIQUEFIED).argmax()], "-", method)
