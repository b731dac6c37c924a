"""Checks a reduced test against the numeric rules of its standard. It certifies nothing."""

from collections.abc import Iterator

from soilrig.core.record import Record
from soilrig.core.results import Reduction
from soilrig.reduction.kinds import KINDS
from soilrig.reduction.shearing import shear_stages
from soilrig.reduction.standards import rings, suction, triaxial
from soilrig.reduction.standards.permeability import check_permeability
from soilrig.reduction.standards.rules import Check, Rules

__all__ = ["Check", "Rules", "check_test"]


def check_test(record: Record, test: Reduction, rules: Rules) -> list[Check]:
    checks = {
        "triaxial": _triaxial,
        "unsaturated": suction.check_unsaturated,
        "oedometer": rings.check_oedometer,
        "crs": rings.check_crs,
        "direct_shear": rings.check_shear_box,
        "permeability": check_permeability,
        "retention": suction.check_retention,
    }.get(KINDS[test.test])
    return list(checks(record, test, rules)) if checks else []


def _triaxial(record: Record, test: Reduction, rules: Rules) -> Iterator[Check]:
    flows = "mean_permeability" in test.results
    if flows:
        yield from check_permeability(record, test, rules)
    if shear_stages(record) or not flows:
        yield from triaxial.check(record, test, rules)
