"""Results of the stages before shear: the specimen as mounted, its B and its consolidation."""

from collections.abc import Mapping

import numpy as np

from soilrig.core.facts import Facts
from soilrig.core.record import Column
from soilrig.core.results import Reduction
from soilrig.core.specimen import dry_mass, initial_void_ratio
from soilrig.core.units import GRAVITY, WATER_DENSITY
from soilrig.reduction.terzaghi import fit_terzaghi
from soilrig.reduction.triaxial.figures import add_figure, consolidation_figure, k0_figure
from soilrig.reduction.triaxial.state import TriaxialState

ACCEPTED_B = 0.95
_SMALLEST_B_STEP = 2.0  # kPa
_FEWEST_EARLY = 4  # readings before t100


def add_initial_state(facts: Facts, reduction: Reduction) -> None:
    if void_ratio := initial_void_ratio(facts):
        reduction.add("initial_void_ratio", void_ratio[0], "-", void_ratio[1])
    if "b_value" in facts:
        reduction.add("b_value", float(facts["b_value"]), "-", "as given")


def add_b_value(check: Mapping[str, Column], reduction: Reduction) -> None:
    """Each check replaces the one before, unless it was cut short."""
    if not {"cell_pressure", "pore_pressure"} <= check.keys():
        return
    read = np.isfinite(check["cell_pressure"] + check["pore_pressure"])
    cell, pore = check["cell_pressure"][read], check["pore_pressure"][read]
    if len(cell) > 1 and abs(cell[-1] - cell[0]) > _SMALLEST_B_STEP:
        b_value = (pore[-1] - pore[0]) / (cell[-1] - cell[0])
        reduction.add("b_value", b_value, "-", "Δu/Δσ3 over the last B check")


def add_consolidation(drain: Mapping[str, Column], facts: Facts, reduction: Reduction) -> None:
    if not {"time", "volume_change"} <= drain.keys():
        return
    time, volume = drain["time"] - drain["time"][0], drain["volume_change"]
    read = volume[np.isfinite(volume)]
    if not len(read):
        return
    reduction.add("consolidation_volume_change", read[-1] - read[0], "cm3", "volume gauge")
    fit = fit_terzaghi(time, volume - read[0])
    if fit and np.count_nonzero((time > 0) & (time < fit.t100)) < _FEWEST_EARLY:
        fit = None
    add_figure(reduction, consolidation_figure(time, volume - read[0], fit))
    reduction.results.pop("t100", None)
    if fit is None:
        reason = "The volume change shows no primary consolidation that can be timed."
        reduction.omit("cv_least_squares", reason)
        return
    reduction.add("t100", fit.t100, "min", "Terzaghi's curve by least squares, Tv = π/4")
    if "height" not in drain or facts.get("side_drains"):
        reason = "It needs the specimen's height, and drainage through the ends alone."
        reduction.omit("cv_least_squares", reason)
        return
    heights = drain["height"][np.isfinite(drain["height"])]
    ends = facts.get("drainage", "single")
    path = (heights[0] + heights[-1]) / (4 if ends == "double" else 2)
    method = f"Terzaghi's curve by least squares, {ends} drainage, mean height"
    reduction.add("cv_least_squares", fit.rate * path**2, "m2/year", method)


def add_k0(ramp: Mapping[str, Column], reduction: Reduction, *, draws: bool) -> None:
    if "radial_effective_stress" not in ramp:
        return
    axial, radial = ramp["axial_effective_stress"], ramp["radial_effective_stress"]
    if not (read := np.flatnonzero(np.isfinite(axial + radial))).size:
        return
    last = read[-max(1, len(read) // 200) :]
    ratio = radial[last].mean() / axial[last].mean()
    reduction.add("k0", ratio, "-", "σr'/σa' at the end of the last K0 ramp")
    strain = ramp.get("local_radial_strain", ramp.get("radial_strain"))
    if strain is not None:
        method = "by transducer" if "local_radial_strain" in ramp else "by volume balance"
        largest = max(np.nanmax(np.abs(strain)), reduction.value("largest_radial_strain") or 0.0)
        reduction.add("largest_radial_strain", largest, "%", method)
    if draws:
        add_figure(reduction, k0_figure(axial, radial))


def add_consolidated_state(state: TriaxialState, reduction: Reduction) -> None:
    method = "at the start of shear"
    if state.height and state.area:
        reduction.add("consolidated_height", state.height, "mm", method)
        reduction.add("consolidated_area", state.area, "cm2", method)
        reduction.add("consolidated_volume", state.height * state.area, "cm3", method)
        if solids := dry_mass(state.facts):
            weight = solids / (state.height * state.area) / WATER_DENSITY * GRAVITY
            reduction.add("consolidated_dry_unit_weight", weight, "kN/m3", method)
    if state.specific_volume:
        reduction.add("consolidated_void_ratio", state.specific_volume - 1, "-", method)
    b_value = reduction.value("b_value")
    if b_value is not None and b_value < ACCEPTED_B:
        warning = f"B is {b_value:.3f}, below {ACCEPTED_B}: the specimen may not be saturated."
        reduction.warnings += [warning] * (warning not in reduction.warnings)
