"""From points of suction against water held to the results and the figure of a retention curve."""

import math
from collections.abc import Callable
from operator import itemgetter

import numpy as np

from soilrig.core.record import Column
from soilrig.core.results import Axis, Figure, Reduction, Trace
from soilrig.core.vocabulary import COLUMNS
from soilrig.reduction.retention.branches import Branch
from soilrig.reduction.retention.fit import (
    BROOKS_COREY,
    FREDLUND_XING,
    VAN_GENUCHTEN,
    CurveFit,
    Model,
    fit_curve,
)
from soilrig.soil.retention import inflection_tangent

MEASURES = {
    "saturation": "Degree of saturation",
    "volumetric_water_content": "Volumetric water content",
    "water_content": "Water content",
}
# Each model's parameters: name, unit, and the value from exp of what was searched for.
_PARAMETERS: dict[str, tuple[tuple[str, str, Callable[[float], float]], ...]] = {
    "van_genuchten": (("alpha", "1/kPa", lambda scale: 1 / scale), ("n", "-", lambda x: 1 + x)),
    "fredlund_xing": (("a", "kPa", float), ("n", "-", float), ("m", "-", float)),
    "brooks_corey": (("air_entry", "kPa", float), ("lambda", "-", float)),
}
_VAGUE = math.log(10)  # an interval wider than this factor each way says nothing


def add_curves(reduction: Reduction, measure: str, branches: list[Branch]) -> None:
    traces: list[Trace] = []
    for branch in branches:
        shown = branch.suction > 0
        traces.append(Trace(branch.label, branch.suction[shown], branch.water[shown], "points"))
        if branch.suffix is None:
            continue
        others = () if branch.suffix else (FREDLUND_XING, BROOKS_COREY)
        for model in (VAN_GENUCHTEN, *others):
            traces += _add_model(reduction, measure, branch, model)
    axes = Axis("Suction", "kPa", "log"), Axis(MEASURES[measure], str(COLUMNS[measure].unit))
    reduction.figures.insert(0, Figure("retention", "Water retention", *axes, tuple(traces)))


def _add_model(reduction: Reduction, measure: str, branch: Branch, model: Model) -> list[Trace]:
    names = [f"{model.name}_{name}{branch.suffix}" for name, *_ in _PARAMETERS[model.name]]
    entry = ["air_entry_value"] if model is VAN_GENUCHTEN and not branch.suffix else []
    fit = _fit(branch, model, 1.0 if measure != "water_content" else math.inf)
    if isinstance(fit, str):
        for name in names + entry:
            reduction.omit(name, fit)
        return []
    method = f"{model.title}, least squares on {len(branch.water)} points ({branch.label.lower()})"
    for index, (_, unit, convert) in enumerate(_PARAMETERS[model.name]):
        estimate = fit.estimate(itemgetter(index + 2))
        _add_logarithm(reduction, names[index], unit, method, estimate, convert)
    for index, level in enumerate(("saturated", "residual")):
        value, interval = fit.estimate(itemgetter(index))
        name, unit = f"{model.name}_{level}{branch.suffix}", str(COLUMNS[measure].unit)
        reduction.add(name, round(value, 9), unit, f"{measure}, from the same fit", interval)
    reduction.add(f"{model.name}_r_squared{branch.suffix}", fit.r_squared, "-", "of the same fit")
    tested = branch.suction[branch.suction > 0]
    suctions = np.geomspace(tested.min() / 2, tested.max() * 2, 200)
    label = f"{model.title}, {branch.label.lower()}" if branch.suffix else model.title
    curve = Trace(label, suctions, fit.at(suctions))
    return [curve, *_add_air_entry(reduction, fit, suctions)] if entry else [curve]


def _fit(branch: Branch, model: Model, ceiling: float) -> CurveFit | str:
    """The fit, or why there is none."""
    suction, water = branch.suction, branch.water
    count = len(np.unique(suction))
    if count < model.unknowns:
        return (
            f"{model.title}'s curve needs {model.unknowns} different suctions; there are {count}."
        )
    ranks = np.argsort(np.argsort(suction))
    if np.ptp(water) < 0.005 * water.max() or np.cov(ranks, water)[0, 1] >= 0:
        return "The water held does not fall as the suction rises."
    fit = fit_curve(model, suction, water, max(ceiling, float(water.max())))
    if fit.r_squared < 0.5:
        return f"The points do not follow {model.title}'s curve: R² is {fit.r_squared:.2f}."
    return fit


def _add_logarithm(
    reduction: Reduction,
    name: str,
    unit: str,
    method: str,
    estimate: tuple[float, tuple[float, float] | None],
    convert: Callable[[float], float] = float,
) -> None:
    value, interval = estimate
    if interval and interval[1] - value > _VAGUE:
        reduction.warnings.append(
            f"The points hardly determine {name}: its interval spans over a hundredfold. "
            "Add points at the curve's bends."
        )
        interval = None
    if interval:
        low, high = sorted(convert(math.exp(bound)) for bound in interval)
        interval = (low, high)
    reduction.add(name, convert(math.exp(value)), unit, method, interval)


def _add_air_entry(reduction: Reduction, fit: CurveFit, drawn: Column) -> list[Trace]:
    def ends(values: Column) -> tuple[float, float]:
        return inflection_tangent(math.exp(-values[2]), 1 + math.exp(values[3]))

    entry, residual = ends(fit.values)
    if fit.at_bound:
        reduction.warnings.append(
            "van Genuchten's fit ran to the end of its range: the points show a step or no bend, "
            "so read α, n and the air-entry value as bounds."
        )
    elif entry < drawn[0] * 2:
        reduction.warnings.append("The air-entry value lies below the lowest suction tested.")
    method = "where the steepest tangent of van Genuchten's curve, on log suction, meets its top"
    estimate = fit.estimate(lambda values: math.log(ends(values)[0]))
    _add_logarithm(reduction, "air_entry_value", "kPa", method, estimate)
    top, bottom = fit.values[:2]
    last = min(residual, max(float(drawn[-1]), entry))
    level = top + (bottom - top) * math.log(last / entry) / math.log(residual / entry)
    corner = np.array([min(drawn[0], entry), entry, last]), np.array([top, top, level])
    return [
        Trace("Tangent construction", *corner, "guide"),
        Trace("Air-entry value", np.array([entry]), np.array([top]), "marks"),
    ]
