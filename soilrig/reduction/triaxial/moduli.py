"""Stiffness from the columns of a shearing, by local strain where it was measured."""

import numpy as np

from soilrig.core.facts import Facts
from soilrig.core.record import Column
from soilrig.core.results import Reduction
from soilrig.reduction.regression import slope
from soilrig.reduction.triaxial.failure import Columns

_LARGEST_DOUBT = 0.25  # standard error of a modulus, as a share of it


def axial_strain_of(columns: Columns) -> tuple[Column, str]:
    """The better strain for a modulus, and words for the method."""
    if np.isfinite(columns.get("local_axial_strain", np.nan)).any():
        return columns["local_axial_strain"], ", local strain"
    return columns["axial_strain"], ""


def add_moduli(
    shear: Columns, peak: int, facts: Facts, reduction: Reduction, drained: bool
) -> None:
    if "axial_strain" not in shear:
        return
    (strain, source), q = axial_strain_of(shear), shear["q"]
    unit = "kPa" if reduction.test == "unconfined" else "MPa"
    share = facts.number("modulus_range") or (1 / 3 if reduction.test == "unconfined" else 0.15)
    gain = np.abs(q[: peak + 1] - q[0])
    early = slice(int((gain >= share * gain[-1]).argmax()) + 1)
    modulus = slope(strain[early], q[early])
    # Noise in the strain flattens this slope and steepens the reverse one, so they bracket it.
    agreement = modulus * slope(q[early], strain[early])
    if not (modulus > 0 and agreement > 1 - _LARGEST_DOUBT):
        reason = "Too few readings were taken early in shear, or their strain is lost in noise."
        reduction.omit("youngs_modulus", reason)
        return
    method = f"regression up to {share:.0%} of the peak{source}"
    reduction.add("youngs_modulus", modulus, unit, f"Δq/Δεa, {method}")
    half = np.interp(gain[-1] / 2, np.maximum.accumulate(gain), strain[: peak + 1]) - strain[0]
    if half:
        secant = gain[-1] / 2 / abs(half)
        reduction.add("secant_modulus_50", secant, unit, f"Δq/Δεa at half the peak{source}")
    if not drained:
        reduction.add("shear_modulus", modulus / 3, unit, f"Δq/3Δεa, {method}")
    elif "volumetric_strain" in shear:
        _add_poissons_ratio(shear, early, strain, method, reduction)


def _add_poissons_ratio(
    shear: Columns, early: slice, strain: Column, method: str, reduction: Reduction
) -> None:
    if "local_radial_strain" in shear:
        ratio, formula = -slope(strain[early], shear["local_radial_strain"][early]), "−Δεr/Δεa"
    else:
        contraction = slope(shear["axial_strain"][early], shear["volumetric_strain"][early])
        ratio, formula = (1 - contraction) / 2, "(1 − Δεv/Δεa)/2"
    if 0 <= ratio <= 0.5:
        reduction.add("poissons_ratio", ratio, "-", f"{formula}, {method}")
    else:
        reason = f"{formula} is {ratio:.2f}, outside 0 to 0.5: the soil was not elastic."
        reduction.omit("poissons_ratio", reason)
