"""Reduces a long cyclic run a stretch of whole cycles at a time, so that it is never held whole.

A run's cycles are numbered by its clock, so some can be left out without changing the others.
Each stretch is reduced with an outline of the whole, and gives its rows of the table of cycles.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from soilrig.core.record import Column, Record, Span
from soilrig.core.results import Reduction
from soilrig.reduction.blocks import Blocks
from soilrig.reduction.degradation import add_cyclic_degradation
from soilrig.reduction.kinds import reduce_record
from soilrig.reduction.thinning import Rows, extremes, only, shaping_rows, spliced
from soilrig.reduction.uncertainty import reduce_with_uncertainty

_AT_EACH_END = 5  # cycles of a phase that the outline has: results are stated for the third
_FIRST_CYCLES = ("cycles_to_failure", "cycles_to_liquefaction")
_LARGEST_RATIO = "largest_pore_pressure_ratio"


@dataclass
class _Spell:
    """What the stretches of one spell of cycles have shown so far."""

    last: float = 0.0  # the number of the latest cycle
    cycles: dict[str, Column] = field(default_factory=dict)
    # The results that may come from any cycle, each with its rank and the rows that hold it.
    sought: dict[str, tuple[float, slice]] = field(default_factory=dict)

    def add(self, found: Reduction, own: Column, rows: slice) -> None:
        """`own` numbers the stretch's cycles. Those of the outline lack their true neighbours."""
        self.last = float(own[-1])
        if table := found.summaries.get("cycles"):
            is_own = np.isin(table["cycle"], own)
            self.cycles = _joined(self.cycles, {name: c[is_own] for name, c in table.items()})
        for name in _FIRST_CYCLES:
            if (cycle := found.value(name)) and cycle in own:
                self.sought.setdefault(name, (cycle, rows))
        if (ratio := found.value(_LARGEST_RATIO) or 0) > self.sought.get(_LARGEST_RATIO, (0,))[0]:
            self.sought[_LARGEST_RATIO] = ratio, rows


def reduce_cycles(blocks: Blocks, most: int) -> tuple[Record, Reduction] | None:
    """The results, with every cycle in their table, and the rows that gave them: about `most`.

    None if the amplitude was raised in steps, whose curve is fitted to all of them at once.
    """
    size, spans = most // 4, blocks.record.spans_named("cycle")  # an outline and three stretches
    edges = [_cycle_edges(blocks, span) for span in spans if span.stop > span.start]
    rows = _outline_rows(blocks, edges, size)
    outline, spell = only(blocks, rows), _Spell()
    for own, wide in (each for phase in edges for each in _stretches(phase, size)):
        found = reduce_record(spliced(blocks, rows, outline, wide))
        first = int(rows.searchsorted(wide.start)) + own.start - wide.start
        numbers = found.table.get("cycle", np.empty(0))[first:][: own.stop - own.start]
        if len(numbers := np.unique(numbers[np.isfinite(numbers)])):
            spell = spell if numbers[0] > spell.last else _Spell()  # results are of the last
            spell.add(found, numbers, wide)
    for _, wide in spell.sought.values():
        rows = np.union1d(rows, np.arange(wide.start, wide.stop))
    reduction = reduce_with_uncertainty(record := only(blocks, rows))
    if spell.cycles:
        reduction.summaries["cycles"] = spell.cycles
    add_cyclic_degradation(reduction)
    return None if "stiffness" in reduction.summaries else (record, reduction)


def _cycle_edges(blocks: Blocks, span: Span) -> Rows:
    """The row at which each cycle of a phase begins, and then the phase's end."""
    began, frequency = blocks.first_readings(span.rows)["time"], span.phase.settings["frequency"]
    edges, last = [], -1.0
    for part, readings in blocks.over(span.rows):
        turns = np.floor((readings["time"] - began) * float(frequency) + 1e-9)
        edges.append(part.start + np.flatnonzero(np.diff(turns, prepend=last) != 0))
        last = turns[-1]
    return np.concatenate([*edges, [span.stop]])


def _outline_rows(blocks: Blocks, edges: Sequence[Rows], size: int) -> Rows:
    """Other phases are thinned as usual. Of cycles, whole ones are kept: evenly spaced ones,
    the first and last, and those with an extreme."""
    others, kept = shaping_rows(blocks, size), []
    for phase in edges:
        others = others[(others < phase[0]) | (others >= phase[-1])]
        cycles = np.arange(len(phase) - 1)
        whole = slice(int(phase[0]), int(phase[-1]))
        peaks = phase.searchsorted(extremes(blocks, whole), "right") - 1
        spaced = cycles[:: blocks.length // size + 1]
        chosen = np.r_[cycles[:_AT_EACH_END], spaced, peaks, cycles[-_AT_EACH_END:]]
        kept += [np.arange(phase[at], phase[at + 1]) for at in chosen]
    return np.unique(np.concatenate([others, *kept]))


def _stretches(edges: Rows, size: int) -> Iterator[tuple[slice, slice]]:
    """Whole cycles of about `size` rows; and the same with one more cycle on each side."""
    last = len(edges) - 1
    cuts = np.union1d(edges.searchsorted(np.arange(edges[0], edges[-1], size)), last)
    for start, stop in pairwise(cuts.tolist()):
        own, wide = edges[[start, stop]], edges[[max(start - 1, 0), min(stop + 1, last)]]
        yield slice(*own.tolist()), slice(*wide.tolist())


def _joined(*tables: dict[str, Column]) -> dict[str, Column]:
    """A stretch lacks a column that has nothing to show in it."""
    blanks = [np.full(len(table.get("cycle", ())), np.nan) for table in tables]
    return {
        name: np.concatenate([t.get(name, blank) for t, blank in zip(tables, blanks, strict=True)])
        for name in dict.fromkeys(name for table in tables for name in table)
    }
