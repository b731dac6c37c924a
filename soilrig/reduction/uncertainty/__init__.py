"""95 % intervals for any analysis, by moving each input and analysing again.

Kline and McClintock's likely error (Bardet 1997, 8-3), with the derivatives taken through the whole
reduction, so that no reducer needs formulas of its own for it.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from soilrig.core.errors import InputError
from soilrig.core.record import Record
from soilrig.core.results import Reduction, Result
from soilrig.reduction.kinds import prepare, reduce_record
from soilrig.reduction.uncertainty.sources import assumed, sources_of
from soilrig.reduction.uncertainty.thinning import thin

__all__ = ["propagate", "reduce_with_uncertainty"]

COVERAGE_FACTOR = 1.96
SCATTER = "scatter about the fit"
_THINNING_TOLERANCE = 0.2
_ROUNDING = 1e-9
# These describe a fit, not the soil.
_RANGE = re.compile(r"(^|_)(lowest|highest|misfit|spread|r_squared)(_|$)")
# On a plateau, noise moves the peak anywhere, but never to before the start of shear.
_PLACE = re.compile(r"(strain|displacement)_at_")

Analysis = Callable[[Sequence[Record]], Reduction]


def reduce_with_uncertainty(record: Record) -> Reduction:
    """`reduce_record`, with an interval and its largest contributor on each measured result."""
    record = prepare(record)
    reduction = reduce_record(record)
    propagate([record], lambda records: reduce_record(records[0]), reduction)
    return reduction


def propagate(records: Sequence[Record], analyse: Analysis, reduction: Reduction) -> None:
    """Add intervals to `reduction`, which `analyse` gave for `records`.

    A source moves in all the records at once, as the error of a shared transducer would.
    """
    if not reduction.results:
        return
    thinned = [thin(record) for record in records]
    is_whole = all(a is b for a, b in zip(thinned, records, strict=True))
    base = reduction.results if is_whole else _results(analyse, thinned)
    sources = [sources_of(record) for record in thinned]
    variances: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for key, source in {key: each for table in sources for key, each in table.items()}.items():
        moved = [
            table[key].move(record) if key in table else record
            for table, record in zip(sources, thinned, strict=True)
        ]
        for name, result in _results(analyse, moved).items():
            if name in base and result.unit == base[name].unit:
                change = result.value - base[name].value
                variances[name][source.name] += source.weight * change**2
    for name, result in reduction.results.items():
        if _RANGE.search(name):
            continue
        # Thinning can alias a cyclic test; what it changed says nothing of the whole record.
        alike = name in base and math.isclose(
            base[name].value, result.value, rel_tol=_THINNING_TOLERANCE
        )
        result = _widened(result, variances[name] if alike else {})
        reduction.results[name] = _of_one_sign(result) if _PLACE.search(name) else result
    if any(each.interval for each in reduction.results.values()) and (note := assumed(records)):
        reduction.assumptions.append(note)


def _results(analyse: Analysis, records: Sequence[Record]) -> Mapping[str, Result]:
    try:
        return analyse(records).results
    except InputError:
        return {}  # an input at the very edge of what is possible


def _of_one_sign(result: Result) -> Result:
    if result.interval is None:
        return result
    low, high = result.interval
    bounds = (max(low, 0.0), high) if result.value >= 0 else (low, min(high, 0.0))
    return replace(result, interval=bounds)


def _widened(result: Result, variances: Mapping[str, float]) -> Result:
    shares = {name: COVERAGE_FACTOR * math.sqrt(each) for name, each in variances.items()}
    half = math.hypot(*shares.values())
    low, high = result.interval or (result.value, result.value)
    if result.interval:
        shares[SCATTER] = (high - low) / 2
    elif half <= _ROUNDING * abs(result.value):
        return result
    below, above = math.hypot(result.value - low, half), math.hypot(high - result.value, half)
    return replace(
        result,
        interval=(result.value - below, result.value + above),
        largest_contributor=max(shares, key=shares.__getitem__),
    )
