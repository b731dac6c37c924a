"""Corrections, criteria and cycles, against figures worked by hand or from geometry."""

import math

import numpy as np
import pytest

from soilrig.core.errors import InputError
from soilrig.core.facts import Facts
from soilrig.core.record import Record
from soilrig.reduction.kinds import reduce_record
from soilrig.reduction.triaxial.formulas import barrel_area

SIZE = {"height": "100 mm", "diameter": "50 mm", "cell_pressure": "200 kPa"}
AREA = math.pi * 625
READINGS = {"axial_displacement": [0, 1, 10], "axial_load": [0, 200, 400]}


def reduced(facts, **columns):
    columns = {name: np.array(values, dtype=float) for name, values in columns.items()}
    facts = Facts.parse(SIZE | facts, "test")
    return reduce_record(Record("test", columns, facts, "triaxial-undrained"))


@pytest.mark.parametrize(
    ("facts", "taken_off", "stated"),
    [
        ({"membrane_thickness": "0.3 mm"}, [0, 0, 0], "cylinder; no others"),
        # 4 × 1400 kPa × 0.3 mm × strain / 50 mm
        (
            {"membrane_thickness": "0.3 mm", "membrane_correction": True},
            [0, 0.336, 3.36],
            "membrane",
        ),
        # 0.19 N/mm × half of π × 50 mm, over the area; half of that at 1 % strain
        (
            {"filter_paper_coverage": "50 %", "filter_paper_correction": True},
            [0, 3.8, 7.6],
            "paper",
        ),
    ],
)
def test_membrane_and_paper_are_taken_off_q_when_asked(facts, taken_off, stated):
    plain, corrected = reduced({}, **READINGS), reduced(facts, **READINGS)
    assert plain.table["q"] - corrected.table["q"] == pytest.approx(taken_off)
    assert stated in " ".join(corrected.assumptions)


def test_an_external_load_loses_uplift_and_friction_whichever_way_the_ram_slides():
    facts = {"load_cell": "external", "ram_area": "100 mm2", "ram_friction": "3 N"}
    columns = {"axial_displacement": [0, 1, 0.999, 0.9], "axial_load": [23, 123, 123, 67]}
    assert reduced(facts, **columns).table["deviator_load"] == pytest.approx([0, 100, 100, 50])
    off = reduced(facts | {"friction_correction": False}, **columns)
    assert off.table["deviator_load"] == pytest.approx([3, 103, 103, 47])
    with pytest.raises(InputError, match="ram_area is needed"):
        reduced({"load_cell": "external"}, **columns)


def test_the_frames_give_is_taken_off_the_strain_unless_switched_off():
    facts = {"frame_stiffness": "2 kN/mm"}
    assert reduced(facts, **READINGS).table["axial_strain"] == pytest.approx([0, 0.009, 0.098])
    off = reduced(facts | {"compliance_correction": False}, **READINGS)
    assert off.table["axial_strain"] == pytest.approx([0, 0.01, 0.1])


def test_a_barrel_of_that_area_has_the_specimens_volume():
    widest = math.sqrt(barrel_area(AREA, 0.2, 0.05) / AREA)
    level = np.linspace(-1, 1, 2001)
    mean_area = AREA * np.trapezoid((1 + (widest - 1) * (1 - level**2)) ** 2, level) / 2
    assert mean_area * 0.8 == pytest.approx(AREA * 0.95, rel=1e-6)
    assert reduced({"area_correction": "none"}, **READINGS).table["area"] == pytest.approx(AREA)


def test_natural_strain_changes_the_strains_and_not_the_stress():
    natural = reduced({"strain_measure": "natural"}, **READINGS)
    assert natural.table["axial_strain"][-1] == pytest.approx(math.log(100 / 90))
    assert natural.table["q"][-1] == pytest.approx(400e3 * 0.9 / AREA)


def test_moduli_use_the_mean_of_the_local_transducers():
    q = np.linspace(0, 100, 41)
    local = q / 80e3 * 50
    reduction = reduced(
        {"local_gauge_length": "50 mm", "area_correction": "none"},
        axial_load=q * AREA / 1000,
        axial_displacement=q / 20e3 * 100,
        local_axial_displacement=3 + 1.2 * local,
        local_axial_displacement_2=0.8 * local,
    )
    assert reduction.value("youngs_modulus") == pytest.approx(80e3)
    assert "still rising" in reduction.warnings[0]


@pytest.mark.parametrize(
    ("facts", "q"),
    [
        ({"failure_criterion": "peak-q"}, 120),
        ({"failure_criterion": "peak-stress-ratio"}, 110),
        ({"failure_criterion": "critical-state"}, 100),
        ({"failure_strain_limit": "3 %"}, 110),
    ],
)
def test_each_criterion_picks_its_own_point(facts, q):
    columns = {"axial_strain": [0, 0.02, 0.05, 0.15, 0.2], "q": [0, 110, 120, 100, 100]}
    reduction = reduced(facts, **columns, p_effective=[200, 90, 120, 105, 105])
    assert reduction.value("failure_q") == q


def test_no_critical_state_is_claimed_while_stresses_change():
    columns = {"axial_strain": [0, 0.1, 0.2], "q": [0, 120, 80], "p_effective": [200, 120, 90]}
    reduction = reduced({"failure_criterion": "critical-state"}, **columns)
    assert "no critical state" in reduction.absent["friction_angle"]


def test_an_elliptical_loop_has_half_the_sine_of_its_lag_as_damping():
    time = np.arange(601) / 10
    angle, size = 0.2 * math.pi * time, 0.005 * (1 + np.minimum(time // 10, 5))
    reduction = reduced(
        {"frequency": "0.1 Hz", "cyclic_strain_criterion": "3.5 %"},
        time=time,
        q=40 * np.sin(angle),
        axial_strain=size * np.sin(angle - 0.3),
        pore_pressure=100 + time,
    )
    cycles = reduction.summaries["cycles"]
    assert cycles["damping_ratio"] == pytest.approx([math.sin(0.3) / 2] * 6, rel=0.002)
    assert cycles["secant_modulus"] == pytest.approx(8000 / np.arange(1, 7), rel=0.002)
    assert cycles["pore_pressure_ratio"] == pytest.approx(np.arange(1, 7) / 10, abs=0.002)
    assert reduction.value("cycles_to_failure") == 4


@pytest.mark.parametrize(
    ("volumes", "kind"), [([0, 3, -2], "triaxial-undrained"), ([0, 300, 900], "triaxial-drained")]
)
def test_the_noise_of_an_idle_volume_gauge_is_not_taken_for_drainage(volumes, kind):
    readings = READINGS | {"volume_change": volumes, "pore_pressure": [100, 120, 130]}
    columns = {name: np.array(values, dtype=float) for name, values in readings.items()}
    assert reduce_record(Record("test", columns, Facts.parse(SIZE, "test"))).test == kind
