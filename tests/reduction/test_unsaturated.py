"""Expected values are worked by hand from Donald's (1961) equations."""

import math

import numpy as np
import pytest

from soilrig.core.errors import InputError
from soilrig.core.facts import Facts
from soilrig.core.record import Phase, Record, Span
from soilrig.reduction.envelope import envelope_of
from soilrig.reduction.kinds import reduce_record
from soilrig.reduction.unsaturated import state, strength, volumes
from soilrig.reduction.unsaturated.dilatancy import dilatancy_at
from soilrig.reduction.unsaturated.live import Flushes

PSI = 6.894757


def test_chi_from_strength_is_donalds_equation_6_7():
    # Table 6.4, test 5. His 2.42 is 2.449 rounded down.
    chi = strength.chi_from_strength(19.4 * PSI, 2 * PSI, 8.5 * PSI, 33.4)
    assert chi == pytest.approx((19.4 - 4.84) / (2.42 * 8.5), abs=0.012)


def test_the_plane_of_phi_b_is_recovered():
    net, suction = np.array([20.0, 100, 200, 20, 100]), np.array([0.0, 50, 50, 150, 300])
    sine, cosine = math.sin(math.radians(28)), math.cos(math.radians(28))
    q = 2 * ((8 + suction * math.tan(math.radians(16))) * cosine + net * sine) / (1 - sine)
    envelope = strength.fit_phi_b(q, net, suction)
    assert (envelope.cohesion, envelope.friction_angle, envelope.phi_b) == pytest.approx(
        (8, 28, 16)
    )


def test_tests_at_one_net_stress_need_the_saturated_angle():
    net, suction = np.full(4, 14.0), np.array([10.0, 20, 40, 60])
    with pytest.raises(InputError, match="do not separate"):
        strength.fit_phi_b(34 + 2 * suction, net, suction)


def test_a_file_of_readings_is_reduced_with_cell_and_dilatancy_corrections():
    strain, area = np.linspace(0, 0.1, 101), math.pi * 19**2
    volumetric, q = -0.3 * strain, 200 - 4e4 * (strain - 0.05) ** 2
    columns = {
        "axial_displacement": 76 * strain,
        "axial_load": q * area * (1 - volumetric) / (1 - strain) / 1000,
        "cell_pressure": np.full(101, 250.0),
        "air_pressure": np.full(101, 200.0),
        "pore_pressure": np.full(101, 140.0),
        "cell_volume": volumetric * area * 76 - 127 * 76 * strain,
        "volume_change": 5000 * strain,
    }
    facts = {"height": 76.0, "diameter": 38.0, "ram_area": 127.0, "void_ratio": 1.0}
    facts |= {"initial_saturation": 0.6, "saturated_friction_angle": 30.0}
    reduction = reduce_record(Record("test.csv", columns, Facts(facts)))
    corrected = 200 - 50 * 0.3 * 0.95 / 1.015
    half = area * 38
    assert reduction.test == "triaxial-unsaturated"
    assert reduction.value("peak_q") == pytest.approx(200, abs=0.05)
    assert reduction.value("peak_q_dilatancy_corrected") == pytest.approx(corrected, abs=0.05)
    assert reduction.value("chi_from_strength") == pytest.approx(
        (corrected / 2 - 50) / 60, abs=1e-3
    )
    saturation = (0.6 * half - 250) / (1.03 * half)
    assert reduction.value("saturation_at_failure") == pytest.approx(saturation, abs=1e-3)


def test_the_first_saturation_follows_from_the_weighing_after_the_test():
    facts = {"void_ratio": 0.9, "specific_gravity": 2.7, "mass": 120.0}
    facts |= {"final_mass": 125.0, "final_water_content": 0.25}  # so 100 g of solids
    assert state.initial_saturation(Facts(facts)) == pytest.approx(0.2 * 2.7 / 0.9)


def test_a_sparse_table_has_its_peak_at_its_largest_q():
    columns = {"axial_strain": [0, 0.02, 0.05, 0.1], "q": [0, 80, 120, 110], "suction": [50] * 4}
    record = Record("table.csv", {name: np.array(each, float) for name, each in columns.items()})
    reduction = reduce_record(record)
    assert reduction.value("peak_q") == 120
    assert "net stress" in reduction.absent["peak_q_dilatancy_corrected"]


@pytest.mark.parametrize(("last", "is_warned"), [(100.5, False), (140, True)])
def test_a_test_stopped_before_failure_is_warned_of(last, is_warned):
    columns = {"axial_strain": [0, 0.02, 0.05, 0.1], "q": [0, 80, 100, last], "suction": [50] * 4}
    record = Record("table.csv", {name: np.array(each, float) for name, each in columns.items()})
    assert any("still rising" in each for each in reduce_record(record).warnings) == is_warned


def test_dilatancy_is_absent_where_nothing_measured_the_volume():
    columns = {"axial_displacement": [0, 2, 4, 8], "axial_load": [0, 90, 140, 130]}
    columns |= {"suction": [50] * 4, "net_stress": [20] * 4}
    arrays = {name: np.array(each, float) for name, each in columns.items()}
    reduction = reduce_record(Record("shear", arrays, Facts({"height": 76.0, "diameter": 38.0})))
    assert "total volume" in reduction.absent["peak_q_dilatancy_corrected"]


def test_collapse_is_found_in_a_table_of_equilibria():
    columns = {
        "net_stress": [50, 200, 200, 200, 400],
        "suction": [300, 300, 100, 0, 0],
        "axial_strain": [0.01, 0.02, 0.03, 0.069, 0.1],
    }
    record = Record("table.csv", {name: np.array(each, float) for name, each in columns.items()})
    assert reduce_record(record).value("collapse_strain") == pytest.approx(0.05)


def test_cell_creep_is_straight_in_log_time_and_the_same_live_as_afterwards():
    time = np.concatenate([[0], np.geomspace(1, 1e7, 141)])
    crept, lags = volumes.creep_history(time, np.full(142, 100.0)), [0.0] * 7
    assert crept[121] - crept[81] == pytest.approx(200, rel=0.02)
    live = [volumes.creep_step(lags, 100.0, step) for step in np.diff(time)]
    assert live == pytest.approx(crept[1:])


def test_a_dummy_specimen_calibrates_the_cell():
    time = np.arange(2000) * 300.0
    pressure, travel = 100.0 * np.searchsorted([1, 2e5, 4e5], time), np.maximum(time - 5e5, 0) / 1e4
    crept = sum(100 * np.log10(1 + np.maximum(time - t + 300, 0) / 30) for t in (300, 2e5, 4e5))
    volume = 4 * pressure + 0.5 * crept - 127 * travel + 2e-4 * time
    columns = {"time": time, "cell_pressure": pressure, "axial_displacement": travel}
    record = Record(
        "dummy", columns | {"cell_volume": volume}, Facts({"rigid_dummy": True}), "retention"
    )
    reduction = reduce_record(record)
    found = [reduction.value(name) for name in ("cell_expansion", "cell_creep", "ram_area")]
    assert found == pytest.approx([4, 0.5, 127], rel=0.05)
    assert reduction.value("cell_volume_leak") == pytest.approx(2e-4, rel=0.05)


def test_donalds_three_mercury_levels_give_the_total_volume():
    levels = {
        "inner_cell_level_1": [5, 5.5],
        "inner_cell_level_2": [0, 2],
        "inner_cell_level_3": [1, 1.1],
    }
    columns = levels | {"axial_displacement": [0, 1], "axial_load": [0, 50], "suction": [30, 30]}
    facts = {"inner_cell_area_1": 2900.0, "inner_cell_area_2": 285.0, "inner_cell_area_3": -3185.0}
    facts |= {"height": 76.0, "diameter": 38.0}
    record = Record(
        "levels", {n: np.array(each, float) for n, each in columns.items()}, Facts(facts)
    )
    lost = reduce_record(record).table["total_volume_change"][-1]
    assert lost == pytest.approx(2900 * (0.5 - 0.1) + 285 * (2 - 0.1))


def test_each_shearing_between_equalisations_has_its_own_strains_and_failure():
    # 4 mm of shear, a new suction with the ram still docked, and 4 mm more to a lower peak.
    travel, area = np.array([0, 2, 4, 4, 4, 4, 6, 8.0]), math.pi * 19**2
    q = np.array([0, 150, 140, 130, 60, 60, 100, 90.0])
    columns = {"axial_displacement": travel, "axial_load": q * area / (1 - travel / 76) / 1000}
    columns |= {"suction": np.repeat([80.0, 30.0], 4), "net_stress": np.full(8, 20.0)}
    spans = (
        Span(Phase(1, "suction-shear", "shear"), 0, 3),
        Span(Phase(2, "equalise", "equalise", {"docked": True}), 3, 5),
        Span(Phase(3, "suction-shear", "shear"), 5, 8),
    )
    facts = Facts({"height": 76.0, "diameter": 38.0, "saturated_friction_angle": 30.0})
    record = Record("run", columns, facts, "triaxial-unsaturated", spans)
    reduction = reduce_record(record)
    assert reduction.value("peak_q") == pytest.approx(100)
    assert reduction.value("axial_strain_at_failure") == pytest.approx(2 / 72)
    assert list(reduction.summaries["failures"]["stage"]) == [1, 3]
    states = envelope_of([record], intervals=False).table
    assert states["q"] == pytest.approx([150, 100])
    assert list(states["suction"]) == [80, 30]


def test_a_strain_limit_confines_the_peak_and_an_unapplied_criterion_is_warned_of():
    columns = {"axial_strain": [0, 0.02, 0.05, 0.1], "q": [0, 80, 100, 140], "suction": [50] * 4}
    facts = Facts({"failure_strain_limit": 0.05, "failure_criterion": "end-of-test"})
    arrays = {name: np.array(each, float) for name, each in columns.items()}
    reduction = reduce_record(Record("table.csv", arrays, facts))
    assert reduction.value("peak_q") == 100
    assert [each.split()[0] for each in reduction.warnings] == ["failure_criterion"]


@pytest.mark.parametrize(
    ("last", "before", "after", "air"),
    [(2000, 2060, 2100, 100), (100, 2, 103, 101), (2000, 900, 1000, 100)],
    ids=["noise", "emptied", "partly emptied"],
)
def test_a_flush_counts_from_the_last_unless_the_trap_was_emptied(last, before, after, air):
    assert volumes.flushed_air(before, after, last, Facts(), 0.0) == air


def test_the_noise_of_an_empty_trap_does_not_add_up_to_air():
    flushes, total = Flushes(Facts(), {}), 0.0
    for readings in np.random.default_rng(0).normal(0, 20, (100, 2)):
        for name, trap in zip(("flush", "equalise"), readings, strict=True):
            total += flushes.begin(Phase(1, "equalise", name, {}), {"diffused_air": trap}) or 0.0
    assert abs(total) < 100  # the first and last readings' noise


@pytest.mark.parametrize("phase", np.linspace(0, 2 * math.pi, 4, endpoint=False))
def test_a_gauges_daily_drift_is_not_taken_for_dilation(phase):
    axial = np.linspace(0, 0.12, 1200)
    drift = 2e-4 * np.sin(axial / 0.024 * 2 * math.pi + phase)
    # The rate is 0.2 at 7 % of strain, and less to each side.
    volumetric = -0.2 * axial + 5 * (axial - 0.07) ** 3
    assert dilatancy_at(axial, volumetric + drift, 0.07) == pytest.approx(0.2, abs=0.006)
