"""Runs that are exported a block of rows at a time, with the blocks made short."""

import math

import numpy as np
import openpyxl
import pandas
import pytest

from soilrig.exchange.records.stored import load_run
from soilrig.exchange.write import long_runs
from soilrig.exchange.write.job import Job
from soilrig.reduction import among_datums, tabulating
from soilrig.reduction.kinds import reduce_record
from tests.long_runs import store_long_run, true_q

SCANS = 4000


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    for module in (among_datums, tabulating):
        monkeypatch.setattr(module, "STRETCH", 1100)
    monkeypatch.setattr(among_datums, "_OUTLINE", 400)
    monkeypatch.setattr(long_runs, "MOST_HELD", 2400)


def never_whole(monkeypatch):
    monkeypatch.setattr(Job, "tests_of", lambda *_, **__: pytest.fail("It was read whole."))


@pytest.mark.parametrize("test", ["oedometer", "direct-shear"])
def test_a_ring_is_exported_in_stretches_as_it_is_reduced(soilrig, tmp_path, monkeypatch, test):
    store_long_run(tmp_path / "a.db", SCANS, spike=2200, test=test)
    never_whole(monkeypatch)
    assert soilrig("export", "long", "-o", "a.csv", "--db", "a.db").status == 0
    table = pandas.read_csv(tmp_path / "a.csv")
    whole = reduce_record(load_run(str(tmp_path / "a.db"), "long")).table
    assert [title.partition(" [")[0] for title in table] == list(whole)
    for title in table:
        scale = 100 if title.endswith("[%]") else 0.01 if title.endswith("[cm2]") else 1
        expected = scale * whole[title.partition(" [")[0]]
        np.testing.assert_allclose(table[title], expected, 1e-10, err_msg=title)
    last = (SCANS - 1) / SCANS
    if test == "oedometer":
        assert table["settlement [mm]"].iloc[-1] == pytest.approx(1.5 + 0.51 * 0.999 / 1.019)
        assert table["vertical_stress [kPa]"][[1000, 1001, 3999]].tolist() == [50, 100, 400]
    else:
        assert table["shear_load [N]"].iloc[-1] == pytest.approx(100 * (last - 0.25) / (last - 0.2))
        assert math.isnan(table["shear_stress [kPa]"][2200])


def test_a_long_workbook_has_every_scan_and_says_whence_its_results(soilrig, tmp_path, monkeypatch):
    store_long_run(tmp_path / "a.db", SCANS)
    never_whole(monkeypatch)
    done = soilrig("export", "long", "-o", "a.xlsx", "--db", "a.db", "--json")
    assert "all 4,000 scans" in done.json["warnings"][0]
    book = openpyxl.load_workbook(tmp_path / "a.xlsx", read_only=True)
    titles, *rows = book["Reduced"].values
    q = [row[titles.index("q [kPa]")] for row in rows]
    assert q == pytest.approx([true_q(scan, SCANS) for scan in range(SCANS)])
    assert book["Readings"].max_row == SCANS + 1
    summary = {row[0]: row[1] for row in book["Summary"].values if row}
    assert summary["peak_q"] == pytest.approx(max(q), rel=1e-6)
    assert "all 4,000 scans" in summary["Warning"]


def summary_of(path):
    book = openpyxl.load_workbook(path, read_only=True)
    return book, {row[0]: row[1] for row in book["Summary"].values if row}


def test_a_checked_run_shows_the_very_figures_that_were_checked(soilrig, tmp_path, monkeypatch):
    store_long_run(tmp_path / "a.db", SCANS, test="oedometer")
    checked = soilrig("reduce", "long", "--db=a.db", "--json").values
    assert soilrig("review", "long", "--state=checked", "--by=checker", "--db=a.db").status == 0
    never_whole(monkeypatch)
    done = soilrig("export", "long", "-o", "a.xlsx", "--db", "a.db", "--json")
    assert "those that were checked" in done.json["warnings"][0]
    _, summary = summary_of(tmp_path / "a.xlsx")
    assert {name: summary[name] for name in checked} == pytest.approx(checked, rel=1e-12)


def test_a_long_cyclic_workbook_has_every_cycle(soilrig, tmp_path, monkeypatch):
    """Of 200 cycles, cycle N has a double amplitude of 2 % + 10 % × (N − 0.5) / 200, and its last
    scan a pore-pressure ratio of 1.5 (N − 0.05) / 200."""
    store_long_run(tmp_path / "a.db", SCANS + 1, test="triaxial")
    never_whole(monkeypatch)
    assert soilrig("export", "long", "-o", "a.xlsx", "--db", "a.db").status == 0
    book, summary = summary_of(tmp_path / "a.xlsx")
    found = [summary[name] for name in ("cycles", "cycles_to_failure", "cycles_to_liquefaction")]
    assert found == [200, 61, 127]
    titles, *rows = book["Cycles"].values
    amplitudes = [row[titles.index("double_amplitude [%]")] for row in rows]
    assert amplitudes == pytest.approx(2 + 10 * (np.arange(200) + 0.5) / 200, rel=1e-3)
