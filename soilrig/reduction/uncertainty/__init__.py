"""95 % intervals for any analysis, by moving each input and analysing again.

Kline and McClintock's likely error (Bardet 1997, 8-3), with the derivatives taken through the whole
reduction, so that no reducer needs formulas of its own for it.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from soilrig.core.errors import InputError
from soilrig.core.record import Record
from soilrig.core.results import ADOPTED, Reduction, Result
from soilrig.core.vocabulary import result_term
from soilrig.reduction.averaging import COVERAGE_FACTOR, FOR_NOISE
from soilrig.reduction.kinds import kind_of, prepare, reduce_record
from soilrig.reduction.reducing import reduce_once
from soilrig.reduction.thinning import thin
from soilrig.reduction.uncertainty.sources import NOISE, assumed, sources_of

__all__ = ["add_intervals", "propagate", "reduce_with_uncertainty"]

SCATTER = "scatter about the fit"
_THINNING_TOLERANCE = 0.2
_ROUNDING = 1e-9

Analysis = Callable[[Sequence[Record]], Reduction]


def reduce_with_uncertainty(record: Record) -> Reduction:
    """`reduce_record`, with an interval and its largest contributor on each measured result."""
    record = prepare(record)
    reduction = reduce_record(record)
    add_intervals(record, reduction)
    return reduction


def add_intervals(record: Record, reduction: Reduction) -> None:
    """To what `reduce_record` gave for a prepared record."""
    kind = kind_of(reduction.test)
    if not kind.is_weighed:
        propagate([record], lambda records: reduce_once(kind, records[0]), reduction)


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
        term = result_term(name)
        if term.interval == "none" or result.method == ADOPTED:
            continue
        # Thinning can alias a cyclic test; what it changed says nothing of the whole record.
        alike = name in base and math.isclose(
            base[name].value, result.value, rel_tol=_THINNING_TOLERANCE
        )
        result = _widened(result, variances[name] if alike else {})
        interval = result.interval and term.bounded(result.value, result.interval, result.unit)
        reduction.results[name] = replace(result, interval=interval)
    if any(each.interval for each in reduction.results.values()) and (note := assumed(records)):
        reduction.assumptions.append(note)


def _results(analyse: Analysis, records: Sequence[Record]) -> Mapping[str, Result]:
    try:
        return analyse(records).results
    except InputError:
        return {}  # an input at the very edge of what is possible


def _widened(result: Result, variances: Mapping[str, float]) -> Result:
    shares = {name: COVERAGE_FACTOR * math.sqrt(each) for name, each in variances.items()}
    low, high = result.interval or (result.value, result.value)
    # An average's own interval is of the same noise as the draws, so it counts only once.
    own = NOISE if FOR_NOISE in result.method else SCATTER
    if result.interval and own in shares:
        shares[own] = math.sqrt(max(shares[own] ** 2 - ((high - low) / 2) ** 2, 0.0))
    half = math.hypot(*shares.values())
    if result.interval:
        shares[own] = math.hypot(shares.get(own, 0.0), (high - low) / 2)
    elif half <= _ROUNDING * abs(result.value):
        return result
    below, above = math.hypot(result.value - low, half), math.hypot(high - result.value, half)
    return replace(
        result,
        interval=(result.value - below, result.value + above),
        largest_contributor=max(shares, key=shares.__getitem__),
    )
