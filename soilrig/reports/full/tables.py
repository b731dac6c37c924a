"""The blocks that show a reduction: its results, notes and tables."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from soilrig.core.record import Column
from soilrig.core.results import Figure, Reduction
from soilrig.core.units import from_internal
from soilrig.core.vocabulary import unit_of
from soilrig.core.wording import name_text, number_text, result_label, unit_text
from soilrig.reports.headlines import shown_results
from soilrig.reports.layout.document import Block, Figures, Heading, Table, Text

MOST_ROWS = 45
_MOST_COLUMNS = 10
_MOST_NOTES = 40


def results_blocks(reduction: Reduction) -> Iterator[Block]:
    yield Heading("Results")
    warnings = list(dict.fromkeys(reduction.warnings))
    yield from (Text(warning, "warning") for warning in warnings[:_MOST_NOTES])
    if len(warnings) > _MOST_NOTES:
        yield Text(f"There are {len(warnings) - _MOST_NOTES} more warnings.", "warning")
    rows = []
    for each in shown_results(reduction):
        automatic = f"; the automatic value is {each.automatic}" * bool(each.automatic)
        method, cause = each.method.replace("_", " ") + automatic, each.largest_contributor
        rows.append((each.label, each.value, each.unit, each.interval, cause, method))
    if rows:
        headings = ("Result", "Value", "Unit", "95 % interval", "Mostly from", "Method")
        yield Table(headings, rows, (1, 3))
    reasons: dict[str, list[str]] = {}
    for name, reason in reduction.absent.items():
        reasons.setdefault(reason, []).append(result_label(name))
    for reason, names in reasons.items():
        yield Text(f"Not determined: {', '.join(names)}. {reason}", "small")
    if reduction.assumptions:
        yield Heading("Corrections and assumptions")
    for assumption in dict.fromkeys(reduction.assumptions):
        yield Text(assumption, "small")
    if reduction.figures:
        yield Heading("Figures")
        yield from _rows_of_figures(reduction.figures)
    for title, summary in reduction.summaries.items():
        if count := len(next(iter(summary.values()), ())):
            yield Heading(name_text(title))
            if count > MOST_ROWS:
                yield Text(
                    f"{MOST_ROWS} of {count:,} rows; soilrig reduce --json has all.", "small"
                )
            yield from column_tables(summary, spread(0, count, MOST_ROWS))


def _rows_of_figures(figures: Sequence[Figure]) -> Iterator[Figures]:
    """The figures of one increment, numbered alike, start a row and so stand side by side."""
    row: list[Figure] = []
    for number, alike in groupby(figures, lambda figure: re.findall(r"\d+$", figure.name)):
        if len(group := list(alike)) > 1 and number and len(row) % 2:
            yield Figures(row)
            row = []
        row += group
    yield Figures(row)


def spread(start: int, stop: int, most: int) -> NDArray[np.intp]:
    """Rows from first to last, closest at the start."""
    if stop - start <= most:
        return np.arange(start, stop)
    extra = np.linspace(0, 1, most) ** 1.6 * (stop - start - most)
    return start + np.arange(most) + extra.round().astype(np.intp)


def column_tables(
    columns: Mapping[str, Column], rows: NDArray[np.intp], units: Mapping[str, str] | None = None
) -> Iterator[Table]:
    """Too many columns for a page go on in further tables, each led by the first."""
    names = [name for name, column in columns.items() if np.isfinite(column[rows]).any()]
    parts = -(-max(len(names) - 1, 1) // (_MOST_COLUMNS - 1))
    for part in np.array_split(np.array(names[1:], dtype=str), parts) if names else ():
        shown = [
            _column_texts(name, columns[name][rows], (units or {}).get(name) or unit_of(name))
            for name in (names[0], *map(str, part))
        ]
        headings, *body = zip(*shown, strict=True)
        yield Table(headings, body, range(len(shown)))


def _time_unit(times: Column) -> str:
    """Minutes where a day's readings begin within seconds, as an increment's do."""
    longest, first = np.nanmax(times), np.min(times, initial=np.inf, where=times > 0)
    if longest > (6e5 if first < 360 else 36_000):
        return "h"
    return "min" if longest > 600 else "s"


def _column_texts(name: str, values: Column, unit: str) -> list[str]:
    if unit == "s":
        unit = _time_unit(values)
    shown = from_internal(values, unit)
    sizes = np.abs(shown[np.isfinite(shown)])
    heading = f"{name_text(name)}\n({unit_text(unit)})" if unit != "-" else name_text(name)
    if not 1e-3 < sizes.max() < 1e7:
        return [heading, *(number_text(value, 3) for value in shown.tolist())]
    places = max(0, (5 if name == "time" else 3) - int(np.floor(np.log10(sizes.max()))))
    while places and np.allclose(sizes, sizes.round(places - 1), rtol=0, atol=1e-9):
        places -= 1
    texts = (f"{value:z.{places}f}" if np.isfinite(value) else "" for value in shown)
    return [heading, *(text.replace("-", "−") for text in texts)]
