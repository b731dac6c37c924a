"""Figures and series as JSON, cut down to what a screen can show."""

from collections.abc import Sequence

from soilrig.app.running.status_document import shown_values
from soilrig.app.web.views import View, window
from soilrig.core.decimation import telling_rows
from soilrig.core.errors import InputError, suggest
from soilrig.core.results import Reduction
from soilrig.core.vocabulary import Term, column_term
from soilrig.core.wording import result_label
from soilrig.reduction.kinds import all_kinds
from soilrig.reports.figure_documents import figure_document
from soilrig.reports.json_documents import (
    Document,
    reduction_document,
    shown_document,
    table_document,
)

_MOST_SUMMARY_ROWS = 200


def worded(reduction: Reduction) -> Document:
    """Its results in words. `labels` has the words for every name in its document."""
    document = shown_document(reduction)
    named = (*reduction.results, *reduction.texts, *reduction.absent)
    document["labels"] |= {name: result_label(name) for name in named}
    return document


def drawn(reduction: Reduction) -> Document:
    """Its results as numbers and in words, with its figures."""
    figures = [figure_document(figure) for figure in reduction.figures]
    return reduction_document(reduction) | worded(reduction) | {"figures": figures}


def figures_document(view: View) -> Document:
    document = drawn(view.reduction)
    for summary in document["summaries"].values():
        for column in summary.values():
            del column["values"][:-_MOST_SUMMARY_ROWS]
    last = window(view, view.scans - 1, view.scans)[1]
    derived = view.reduction.units
    columns = {
        n: Term(n, derived[n], "Derived channel") if n in derived else column_term(n) for n in last
    }
    return document | {
        "edition": f"{view.edition} {view.scans}",
        "fails": _has_failure(view.reduction.test),
        "scans": view.scans,
        "scans_used": len(view.numbers),
        "values": shown_values({name: float(column[0]) for name, column in last.items()}, derived),
        "columns": {n: {"unit": t.unit or "-", "meaning": t.meaning} for n, t in columns.items()},
    }


def _has_failure(test: str) -> bool:
    return any(kind.failure_states and test in kind.tests for kind in all_kinds())


def series_document(
    view: View, names: Sequence[str], start: int, stop: int | None, points: int
) -> Document:
    stop = min(stop or view.scans, view.scans)
    numbers, table = window(view, start, stop)
    for name in names:
        if name not in table:
            raise InputError(f'The run has no column "{name[:80]}". {suggest(name, table)}')
    rows = telling_rows([table[name] for name in names], points)
    return {
        "scans": numbers[rows].tolist(),
        "columns": table_document(
            {name: table[name][rows] for name in names}, view.reduction.units
        ),
        "scans_in_range": max(0, stop - start),
        "scans_read": len(numbers),
    }
