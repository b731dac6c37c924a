"""Certificates of tests in a triaxial cell: CU, CD, UU, unconfined, cyclic and permeability."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from soilrig.core.results import Axis, Figure, Trace
from soilrig.reduction.sheets import parts
from soilrig.reduction.sheets.general import general_sheet
from soilrig.reduction.sheets.permeability import permeability_sheet
from soilrig.reduction.sheets.preparation import preparation_parts
from soilrig.reduction.sheets.sheet import (
    Line,
    Part,
    Plots,
    Sheet,
    SideBySide,
    Value,
    line,
    nominal,
)
from soilrig.reduction.sheets.specimen_set import SpecimenSet
from soilrig.reduction.triaxial import reported
from soilrig.reduction.triaxial.reported import FailedStage, failed_stages

_CYCLIC = (
    *("cyclic_stress_ratio", "cycles", "cycles_to_liquefaction", "cycles_to_failure"),
    *("largest_pore_pressure_ratio", "secant_modulus", "damping_ratio"),
)
_BENDER = (
    *("stage", "p_effective", "q", "void_ratio", "travel_time", "travel_time_spread"),
    *("shear_wave_velocity", "small_strain_shear_modulus"),
)
_CYCLIC_FIGURES = ("loops", "path", "pore-pressure", "modulus", "damping")


def triaxial_sheet(specimens: SpecimenSet) -> Sheet | None:
    match specimens.designation:
        case reported.CU | reported.CD:
            sheet = _effective(specimens)
        case reported.UU | reported.UNCONFINED:
            sheet = _total(specimens)
        case reported.CYCLIC:
            figures = [f"cyclic-{name}" for name in _CYCLIC_FIGURES]
            sheet = general_sheet(specimens, _CYCLIC, figures, ["cycles"])
            sheet = replace(sheet, results=[_counted(each) for each in sheet.results])
            sheet = _with_preparation(sheet, specimens)
        case reported.PERMEABILITY:
            sheet = _with_preparation(permeability_sheet(specimens), specimens)
        case _:
            return None
    if not any("bender" in test.reduction.summaries for test in specimens.tests):
        return sheet
    listings = parts.summary_listings(specimens, "bender", "Bender elements", _BENDER)
    return replace(sheet, parts=[*sheet.parts, *listings])


def _with_preparation(sheet: Sheet, specimens: SpecimenSet) -> Sheet:
    return replace(sheet, parts=[*sheet.parts[:2], *preparation_parts(specimens), *sheet.parts[2:]])


def _counted(result: Line) -> Line:
    """A count of cycles is absent when the test ended before that state."""
    if not result.name.startswith("cycles_to"):
        return result
    values = ["Not reached" if each == parts.UNDETERMINED else each for each in result.values]
    return replace(result, values=values)


class _Stages:
    """Every shearing of a set, for tables with a column for each."""

    def __init__(self, specimens: SpecimenSet) -> None:
        self.each: list[FailedStage] = []
        self.heads: list[str] = []
        for test in specimens.tests:
            self.each += (own := failed_stages(test))
            count = range(1, len(own) + 1)
            self.heads += [f"{test.name}, stage {n}" for n in count] if own[1:] else [test.name]

    def line(
        self,
        name: str,
        label: str,
        unit: str,
        decimals: int | None,
        value: Callable[[FailedStage], Value] | None = None,
        figures: int | None = None,
    ) -> Line:
        """By default, the value of that name at failure."""
        values = (value(stage) if value else stage.at_failure(name) for stage in self.each)
        return line(name, values, label, unit, decimals, figures)

    def last_lines(self) -> list[Line]:
        """The corrections, and how each specimen failed."""

        def correction(which: int) -> Callable[[FailedStage], Value]:
            return lambda stage: stage.corrections[which] or "None"

        def mode(stage: FailedStage) -> Value:
            return str(stage.test.record.facts.get("failure_mode", "Not recorded"))

        return [
            self.line("membrane_correction", "Membrane correction", "kPa", 1, correction(0)),
            self.line("filter_correction", "Filter paper correction", "kPa", 1, correction(1)),
            self.line("failure_mode", "Mode of failure", "-", None, mode),
        ]

    def cautions(self) -> Iterator[str]:
        stages = zip(self.heads, self.each, strict=True)
        if short := [head for head, stage in stages if stage.state.stopped_short]:
            yield f"The strength was still rising when shearing ended: {'; '.join(short)}."


def _effective(specimens: SpecimenSet) -> Sheet:
    stages, drained = _Stages(specimens), specimens.designation == reported.CD

    def minor(stage: FailedStage) -> float:
        return stage.at_failure("radial_effective_stress") + min(stage.at_failure("q"), 0.0)

    def major(stage: FailedStage) -> float:
        return minor(stage) + abs(stage.at_failure("q"))

    def ratio(stage: FailedStage) -> float:
        return major(stage) / minor(stage) if minor(stage) > 0 else math.nan

    of_drainage = stages.line("volumetric_strain", "Volumetric strain", "%", 2)
    if not drained:
        of_drainage = stages.line("skempton_a", "Pore pressure coefficient A", "-", 2)
    failure = [
        stages.line("cell_pressure", "Cell pressure", "kPa", 0, lambda s: s.cell_pressure),
        stages.line("initial_p_effective", "Initial mean effective stress", "kPa", 0),
        stages.line("strain_rate", "Rate of strain", "%/h", None, lambda s: s.strain_rate, 2),
        stages.line("axial_strain", "Axial strain at failure", "%", 1),
        stages.line("q", "Deviator stress at failure", "kPa", 0),
        stages.line("pore_pressure", "Pore pressure", "kPa", 0, lambda s: s.pore_pressures[1]),
        stages.line("sigma1_effective", "Major effective stress σ1′", "kPa", 0, major),
        stages.line("sigma3_effective", "Minor effective stress σ3′", "kPa", 0, minor),
        stages.line("stress_ratio", "Effective stress ratio σ1′/σ3′", "-", 2, ratio),
        of_drainage,
        *stages.last_lines(),
    ]
    names = ("stress-strain", "volume" if drained else "pore-pressure", "stress-path")
    curves = parts.overlays(specimens, names, is_plain=True)
    content: list[Part] = [
        SideBySide("At failure", stages.heads, failure),
        parts.specimen_table(specimens),
        *preparation_parts(specimens),
        Plots("Shearing", [*curves[:2], _stress_ratio(stages.each), *curves[2:]]),
    ]
    strength = specimens.tests[0].strength()
    criteria = " or ".join(dict.fromkeys(stage.criterion.lower() for stage in stages.each))
    return Sheet(
        parts.strength_lines(strength, decimals=0),
        parts.envelope_figure(specimens, lambda test: (s.state for s in failed_stages(test))),
        content,
        [strength.basis, f"Failure criterion: {criteria}.", *stages.cautions()],
    )


def _stress_ratio(stages: Sequence[FailedStage]) -> Figure:
    traces = []
    for stage in stages:
        table = stage.test.reduction.table
        if {"axial_strain", "radial_effective_stress"} <= table.keys():
            radial, q = table["radial_effective_stress"][stage.rows], table["q"][stage.rows]
            minor = radial + np.minimum(q, 0)
            ratio = 1 + np.abs(q) / np.where(minor > 0, minor, np.nan)
            traces.append(Trace(stage.test.name, table["axial_strain"][stage.rows], ratio))
    axes = Axis("Axial strain", "%"), Axis("σ1′/σ3′", "-")
    return Figure("stress-ratio", "Effective stress ratio", *axes, tuple(traces))


def _total(specimens: SpecimenSet) -> Sheet:
    stages, is_confined = _Stages(specimens), specimens.designation == reported.UU
    halves = [abs(stage.at_failure("q")) / 2 for stage in stages.each]
    strength = line("undrained_shear_strength", halves, decimals=0)
    deviator = stages.line("q", "Deviator stress at failure", "kPa", 0)
    failure = [
        stages.line("strain_rate", "Rate of strain", "%/min", None, lambda s: s.strain_rate, 2),
        stages.line("axial_strain", "Axial strain at failure", "%", 1, figures=2),
    ]
    curves = parts.overlays(specimens, ["stress-strain"], is_plain=True)
    if is_confined:
        cell = nominal("cell_pressure", (s.cell_pressure for s in stages.each), "Cell pressure")
        results = [replace(cell, decimals=0, figures=4), strength]
        failure += [deviator, *stages.last_lines()]
        circles = parts.envelope_figure(
            specimens, lambda test: (s.state for s in failed_stages(test)), total=True
        )
        curves = [circles, *curves]
    else:
        results = [line("unconfined_compressive_strength", deviator.values, decimals=0), strength]
        failure += stages.last_lines()[-1:]
    content: list[Part] = [
        SideBySide("At failure", stages.heads, failure),
        parts.specimen_table(specimens),
        Plots("Shearing", curves[1:], across=1),
    ]
    criteria = " or ".join(dict.fromkeys(stage.criterion.lower() for stage in stages.each))
    basis = [f"The strength is half the deviator stress at failure. Criterion: {criteria}."]
    figure = curves[0] if curves else None
    return Sheet(results, figure, content, [*basis, *stages.cautions()], heads=stages.heads)
