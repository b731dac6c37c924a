"""The table of a long test whose rows follow from their own readings and a few datums.

Each stretch of rows is reduced together with a thinned copy of the whole, which holds the ends of
every phase and so the datums. The kind of test thus needs no second set of formulas.
"""

from collections.abc import Iterator

import numpy as np

from soilrig.core.record import Column
from soilrig.reduction.blocks import Blocks
from soilrig.reduction.kind import Kind
from soilrig.reduction.reducing import reduce_once
from soilrig.reduction.thinning import only, shaping_rows, spliced

STRETCH = 100_000  # rows
_MARGIN = 250  # rows on each side, by which a wild reading or the instant of loading is judged
_OUTLINE = 20_000  # rows


def table_among_datums(kind: Kind, blocks: Blocks) -> tuple[list[str], Iterator[dict[str, Column]]]:
    outline_rows = shaping_rows(blocks, _OUTLINE)
    outline = only(blocks, outline_rows)
    names = list(reduce_once(kind, outline).table)

    def stretch(start: int) -> dict[str, Column]:
        stop = min(start + STRETCH, blocks.length)
        low, high = max(0, start - _MARGIN), min(stop + _MARGIN, blocks.length)
        table = reduce_once(kind, spliced(blocks, outline_rows, outline, slice(low, high))).table
        before = np.searchsorted(outline_rows, low)
        own = slice(before + start - low, before + stop - low)
        return {n: table[n][own] if n in table else np.full(stop - start, np.nan) for n in names}

    return names, map(stretch, range(0, blocks.length, STRETCH))
