"""Says when a rig's instruments are too coarse for what a plan asks, and what would do."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from soilrig.controllers.engine.stage import StageBase
from soilrig.core.conditions import Condition
from soilrig.core.quality import Quality
from soilrig.core.record import Record
from soilrig.core.results import Reduction
from soilrig.core.smoothing import unaveraged
from soilrig.core.units import format_quantity
from soilrig.core.vocabulary import unit_of

_CELL, _PORE, _LOAD, _TRAVEL = "cell_pressure", "pore_pressure", "axial_load", "axial_displacement"
_AVERAGED = 16  # readings, over a minute, that a result may be taken from
_ANGLE = 0.3  # degrees: as good as 1 % of a strength
_TOLERATED = 1.5  # times those, that a 95 % interval may reach to each side
_STRESS_ERRORS = 20  # standard errors in the least effective stress: 5 %
# By phase: the channels that it measures by, how many standard errors each must move by, and why.
_NEEDS: dict[str, list[tuple[str, int, str]]] = {
    "shear": [(_LOAD, 100, "the strength"), ("shear_load", 100, "the strength")],
    "cycle": [(_LOAD, 50, "the cycles' stress"), (_TRAVEL, 50, "the cycles' stiffness")],
    "drain": [("volume_change", 50, "cv")],
    "increment": [(_TRAVEL, 50, "cv")],
    "flow": [("volume_change", 50, "the permeability")],
}


def too_coarse(
    stages: Sequence[StageBase], record: Record, quality: Mapping[str, Quality]
) -> list[str]:
    """`record` is a rehearsal of the stages, on sensors of this `quality`."""
    warnings: list[str] = []
    for number, stage in enumerate(stages, 1):
        found = [*_b_check(stage, quality), *_signals(number, record, quality)]
        found += _effective_stress(number, record, quality)
        warnings += [f"Stage {number} ({stage.kind}): {each}" for each in found]
    return warnings


def too_unsure(reduction: Reduction, quality: Mapping[str, Quality]) -> list[str]:
    """`reduction` is of a rehearsal. Its intervals are then those that noise alone leaves."""
    warnings, peak = [], reduction.value("peak_q")
    if peak is not None:
        doubt, wanted = _half_interval(reduction, "peak_q"), max(0.01 * abs(peak), 0.5)
        if doubt > _TOLERATED * wanted:
            warnings.append(
                f"The load cell's noise leaves the peak q of {peak:.3g} kPa unsure by {doubt:.2g} "
                "kPa. A smaller or quieter cell would do better, and so would slower loading."
            )
    angle, q, p = map(reduction.value, ("friction_angle", "failure_q", "failure_p_effective"))
    if angle and q and p and p + q / 6 > 0:
        pressures = math.hypot(*(unaveraged(quality[n]) for n in (_CELL, _PORE) if n in quality))
        rounding = math.degrees(math.tan(math.radians(angle)) * 2 * pressures / (p + q / 6))
        doubt = math.hypot(_half_interval(reduction, "friction_angle"), rounding)
        if doubt > _TOLERATED * _ANGLE:
            warnings.append(
                f"Failure comes at a p' of {p:.3g} kPa, where the sensors' noise and steps leave "
                f"the friction angle unsure by {doubt:.2g}°. A higher effective stress, finer "
                "sensors or another failure_criterion would do better."
            )
    return warnings


def _half_interval(reduction: Reduction, name: str) -> float:
    low, high = reduction.results[name].interval or (0.0, 0.0)
    return (high - low) / 2


def _error(quality: Quality) -> float:
    """Of a result. Rounding is taken in full, since nobody can count on noise to smooth it."""
    return max(quality.error_of_mean(_AVERAGED, 60.0), quality.step / math.sqrt(12))


def _shown(name: str, value: float) -> str:
    unit = unit_of(name)
    return format_quantity(value, "um" if unit == "mm" and value < 1 else unit, 2)


def _reads(name: str, quality: Quality) -> str:
    if quality.step >= quality.noise:
        return f"read to {_shown(name, quality.step)}"
    return f"read with {_shown(name, quality.noise)} of noise"


def _would_do(name: str, quality: Quality, shortfall: float) -> str:
    if quality.step >= quality.noise:
        return f"reads to {_shown(name, quality.step / shortfall)}"
    return f"has no more than {_shown(name, quality.noise / shortfall)} of noise"


def _b_check(stage: StageBase, quality: Mapping[str, Quality]) -> Iterator[str]:
    """B is a ratio of two changes, each between two readings; two standard errors must fit."""
    until, step = getattr(stage, "until", None), getattr(stage, "step", 0.0)
    if not isinstance(until, Condition) or not {_CELL, _PORE} <= quality.keys() or not step:
        return
    wanted = until.least("b_value") or until.bound("b_value")
    if not wanted or not 0 < wanted < 1:
        return
    doubt = 2 * math.sqrt(2) * math.hypot(_error(quality[_CELL]), _error(quality[_PORE])) / step
    if (shortfall := doubt / (1 - wanted)) > 1:
        worse = max((_PORE, _CELL), key=lambda name: _error(quality[name]))
        yield (
            f"the instruments are too coarse for a B of {wanted:g}. From a step of {step:g} kPa, "
            f"{_reads(worse, quality[worse])}, B is uncertain by {doubt:.2g}. A step of "
            f"{5 * math.ceil(step * shortfall / 5)} kPa would do, or a pair of transducers of "
            f"which each {_would_do(worse, quality[worse], shortfall)}."
        )


def _signals(number: int, record: Record, quality: Mapping[str, Quality]) -> Iterator[str]:
    """A stage is judged by the phase in which a channel moves most."""
    for phase, needs in _NEEDS.items():
        spans = [span for span in record.spans_named(phase) if span.phase.stage == number]
        for name, errors, purpose in needs:
            if not spans or name not in quality or name not in record.columns:
                continue
            moved = max(_range(record.columns[name][span.rows]) for span in spans)
            needed = errors * _error(quality[name])
            if 0 <= moved < needed:
                shortfall = needed / max(moved, needed / errors)
                yield (
                    f"{name} is too coarse for {purpose}. It changes by {_shown(name, moved)}, "
                    f"{_reads(name, quality[name])}. A change of {_shown(name, needed)} would do, "
                    f"or a sensor that {_would_do(name, quality[name], shortfall)}."
                )


def _range(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.ptp(known)) if len(known) > 1 else -1.0


def _effective_stress(number: int, record: Record, quality: Mapping[str, Quality]) -> Iterator[str]:
    """At the start of a shear that follows a consolidation."""
    spans = [span for span in record.spans_named("shear", "cycle") if span.phase.stage == number]
    if not (spans and record.spans_named("drain") and {_CELL, _PORE} <= quality.keys()):
        return
    stress = float(record.columns[_CELL][spans[0].start] - record.columns[_PORE][spans[0].start])
    needed = _STRESS_ERRORS * math.hypot(_error(quality[_CELL]), _error(quality[_PORE]))
    if 0 < stress < needed:
        worse = max((_PORE, _CELL), key=lambda name: _error(quality[name]))
        yield (
            f"the instruments are too coarse for an effective stress of {stress:.2g} kPa, "
            f"{_reads(worse, quality[worse])}. A stress of {needed:.2g} kPa would do, or a pair of "
            f"transducers of which each {_would_do(worse, quality[worse], needed / stress)}."
        )
