"""The table of `reduce_record` without its results, in memory that does not grow with the record.

A reducer offers this with a function `tabulate(blocks)`, by which it also fills its own table.
"""

from collections.abc import Iterator

import numpy as np

from soilrig.core.record import Column
from soilrig.reduction.among_datums import STRETCH, table_among_datums
from soilrig.reduction.blocks import Block, Blocks, gather
from soilrig.reduction.kinds import kind_of
from soilrig.reduction.thinning import has_cycles, has_timed_cycles


def tabulated(blocks: Blocks) -> tuple[list[str], Iterator[dict[str, Column]]] | None:
    """The table's names and its blocks; None if its rows depend on an analysis of them all."""
    record = blocks.record
    if record.spans and record.spans[0].start:  # rows in no phase would be lost
        return None
    if "exclude" in record.facts.decisions():
        return None
    if record.test is None:
        return None
    kind = kind_of(record.test)
    can_thin = has_timed_cycles(record) or not has_cycles(record)
    if record.test in kind.rest_on_datums and blocks.length > STRETCH and can_thin:
        return table_among_datums(kind, blocks)
    tabulate = kind.tabulate
    if tabulate is None or (trial := tabulate(outline := blocks.outline())) is None:
        return None
    derived = gather(trial, {}, outline.length)

    def columns(block: Block) -> dict[str, Column]:
        count = block.rows.stop - block.rows.start
        values = {name: np.broadcast_to(block.derived.get(name, np.nan), count) for name in derived}
        return block.readings | values

    return list(dict.fromkeys([*record.columns, *derived])), map(columns, tabulate(blocks) or ())
