"""Columns that depend on earlier or later rows, derived in blocks, against their closed forms."""

import numpy as np
import pytest

from soilrig.core.facts import Facts
from soilrig.core.record import Phase, Record, Span
from soilrig.reduction import blocks
from soilrig.reduction.kinds import reduce_record
from soilrig.reduction.tabulating import tabulated
from soilrig.reduction.unsaturated.volumes import CREEP_TIMES

SIZE = {"height": 100.0, "diameter": 50.0}


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK", 7)


def table_of(record):
    names, parts = tabulated(blocks.Blocks.of(record))
    parts = list(parts)
    table = {name: np.concatenate([part[name] for part in parts]) for name in names}
    whole = reduce_record(record).table
    assert names == list(whole)
    np.testing.assert_equal(table, whole)
    return table


def test_cycles_friction_and_a_late_datum_carry_from_block_to_block():
    time = np.arange(100.0)
    travel = 0.1 * np.minimum(time % 20, 20 - time % 20)
    pore = np.where(time < 9, np.nan, 100 + time)
    columns = {"time": time, "axial_displacement": travel, "axial_load": 0 * time + 50}
    columns |= {"cell_pressure": 0 * time + 309, "pore_pressure": pore}
    spans = (
        Span(Phase(1, "cyclic", "cycle", {"frequency": 0.05}), 0, 45),
        Span(Phase(1, "cyclic", "cycle", {"frequency": 0.05, "cycles_done": 2}), 45, 100),
    )
    facts = Facts(SIZE | {"ram_friction": 2.0, "friction_correction": True})
    table = table_of(Record("r", columns, facts, "triaxial", spans))
    cycles = np.repeat([1, 2, np.nan, 3, 4, np.nan], [20, 20, 5, 20, 20, 15])
    np.testing.assert_equal(table["cycle"], cycles)
    sliding = np.sign(np.diff(travel, prepend=-1))
    assert table["deviator_load"] == pytest.approx(50 - 2 * sliding)
    assert table["excess_pore_pressure"][9:] == pytest.approx(time[9:] - 9)
    assert table["pore_pressure_ratio"][9:] == pytest.approx((time[9:] - 9) / 200)


def test_a_column_of_one_phase_is_empty_in_the_others():
    time = np.arange(30.0)
    columns = {"time": time, "axial_displacement": time / 10, "axial_load": time}
    spans = (
        Span(Phase(1, "shear", "shear"), 0, 10),
        Span(Phase(2, "cyclic", "cycle", {"frequency": 0.1}), 10, 30),
    )
    table = table_of(Record("r", columns, Facts(SIZE), "triaxial", spans))
    np.testing.assert_equal(table["cycle"], np.repeat([np.nan, 1, np.nan], 10))


def test_creep_and_diffused_air_carry_from_block_to_block():
    time = np.arange(60.0) * 100
    columns = {"time": time, "cell_pressure": np.where(time > 0, 300.0, 200.0)}
    columns |= {"air_pressure": 0 * time + 100, "cell_volume": 0 * time, "volume_change": 0 * time}
    columns["air_pressure"][13:16] = np.nan
    spans = (
        Span(Phase(1, "equalise", "equalise"), 0, 40),
        Span(Phase(1, "equalise", "equalise", {"flushed_air": 80.0}), 40, 60),
    )
    facts = Facts(SIZE | {"cell_creep": 0.5})
    table = table_of(Record("r", columns, facts, "triaxial-unsaturated", spans))
    crept = sum(100 * (1 - np.exp(-time / lag)) for lag in CREEP_TIMES)
    assert table["total_volume_change"] == pytest.approx(-0.5 * crept)
    assert table["water_volume_change"] == pytest.approx(-80 * time / 4000)
