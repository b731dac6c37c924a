"""Coarse sensors that stick, and have no noise to lose. Readings are put straight to the guard."""

import math

import pytest

from soilrig.core.facts import Facts
from tests.controllers.test_guard import guarded, scan

SPECIMEN = Facts({"height": 76.0, "diameter": 38.0})


def drained(**readings):
    guard = guarded(cell_pressure=600.0, back_pressure=200.0, **readings)
    guard.facts = SPECIMEN
    guard.set_open("drainage_valve", True)
    return guard


def consolidating(swelling_index):
    """From 20 to 400 kPa in a day, on a gauge of 50 mm3. Gives the faults."""
    guard, found = drained(), []
    for hour in range(24):
        stress = 400 - 380 * math.exp(-hour / 4)
        volume = 50 * round(86_200 * swelling_index * math.log(stress / 20) / 50)
        found += scan(
            guard, 3600 * hour, p_effective=stress, pore_pressure=600 - stress, volume_change=volume
        )
    return [str(fault) for fault in found]


def test_a_sand_that_drains_before_its_pore_pressure_is_read_again_is_not_held():
    guard, found = drained(), []
    for time in (0, 1, 2, *range(3, 4000, 100)):
        stress, volume = 200 if time > 2 else 12, 1000 * (time > 0)
        found += scan(
            guard, time, p_effective=stress, pore_pressure=600 - stress, volume_change=volume
        )
    assert not found


def test_a_gauge_that_shows_no_consolidation_is_told_of_once():
    (text,) = consolidating(0.0)
    assert text.startswith("volume_change has not changed while p_effective went from 20 to")


def test_a_coarse_gauge_on_a_stiff_sand_is_believed():
    assert not consolidating(0.001)  # a bulk modulus of 100 MPa at 100 kPa


@pytest.mark.parametrize(("hardening", "faults"), [(0.1, 1), (0.0, 0)])
def test_a_drained_specimen_keeps_its_volume_only_at_a_steady_stress_ratio(hardening, faults):
    guard, found = drained(pore_pressure=200.0, p_effective=400.0), []
    for travel in range(10):
        guard.targets["frame"], ratio = travel, 0.3 + hardening * travel
        shown = {"axial_displacement": travel, "axial_load": 100.0 + travel}
        found += scan(guard, 3600 * travel, stress_ratio=ratio, q=400 * ratio, **shown)
    assert [fault.key for fault in found] == [("stuck", "volume_change")] * faults


@pytest.mark.parametrize(("shown", "faults"), [(0.0, 1), (0.05, 0)])
def test_a_dial_must_show_the_cycles_that_load_its_specimen(shown, faults):
    guard, found = drained(pore_pressure=200.0), []
    for time in range(100):
        wave = math.sin(time / 5)
        guard.targets["frame"] = 0.3 * wave
        dial = round(shown * wave, 2)
        found += scan(guard, time, axial_load=200 + 150 * wave, axial_displacement=dial)
    assert [fault.key for fault in found] == [("stuck", "axial_displacement")] * faults


def pore_faults(steps):
    """Each step is a cell pressure, a back pressure, and whether the drainage is open."""
    guard, found = guarded(pore_pressure=steps[0][1]), []
    for number, (cell, back, is_open) in enumerate(steps):
        guard.sent |= {"cell_pressure": cell, "back_pressure": back}
        guard.set_open("drainage_valve", is_open)
        for time in range(300 * number, 300 * number + 300, 50):
            found += scan(guard, time, cell_pressure=cell, back_pressure=back)
    return {fault.key for fault in found}


def test_a_pore_pressure_that_answers_neither_back_nor_cell_pressure_is_stuck():
    dry = [(10, 0, False), (60, 0, False)]
    assert not pore_faults(dry)
    stuck = pore_faults([*dry, (60, 50, True), (60, 50, False), (110, 50, False)])
    assert stuck == {("stuck", "pore_pressure")}


def test_a_pore_pressure_that_stays_up_as_the_cell_is_vented_is_stuck():
    assert pore_faults([(300, 200, True), (150, 100, True)]) == {("stuck", "pore_pressure")}
