"""A triaxial specimen as it was mounted, and as it stood at the start of shear."""

from soilrig.core.facts import Facts
from soilrig.core.results import Reduction
from soilrig.core.specimen import dry_mass, initial_void_ratio
from soilrig.core.units import GRAVITY, WATER_DENSITY
from soilrig.reduction.triaxial.state import TriaxialState

ACCEPTED_B = 0.95


def add_initial_state(facts: Facts, reduction: Reduction) -> None:
    if void_ratio := initial_void_ratio(facts):
        reduction.add("initial_void_ratio", void_ratio[0], "-", void_ratio[1])
    if "b_value" in facts:
        reduction.add("b_value", float(facts["b_value"]), "-", "as given")


def add_consolidated_state(state: TriaxialState, reduction: Reduction) -> None:
    method = "at the start of shear"
    if state.height and state.area:
        reduction.add("consolidated_height", state.height, "mm", method)
        reduction.add("consolidated_area", state.area, "cm2", method)
        reduction.add("consolidated_volume", state.height * state.area, "cm3", method)
        if solids := dry_mass(state.facts):
            weight = solids / (state.height * state.area) / WATER_DENSITY * GRAVITY
            reduction.add("consolidated_dry_unit_weight", weight, "kN/m3", method)
    if state.void_ratio:
        reduction.add("consolidated_void_ratio", state.void_ratio, "-", method)
    # A B that only the transducers' noise has put below the mark says nothing of the specimen.
    found = reduction.results.get("b_value")
    if found and (found.interval[1] if found.interval else found.value) < ACCEPTED_B:
        warning = f"B is {found.value:.3f}, below {ACCEPTED_B}: the specimen may not be saturated."
        reduction.warnings += [warning] * (warning not in reduction.warnings)
