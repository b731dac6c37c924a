"""Whole tests from files. The curves are built from straight lines and Terzaghi's series."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from soilrig.core.errors import InputError
from soilrig.core.facts import Facts
from soilrig.core.record import Record
from soilrig.reduction.kinds import reduce_record
from soilrig.reduction.terzaghi import degree_of_consolidation

LOADS = np.array([12.5, 25, 50, 100, 200, 400, 800, 1600, 400, 100])
SPECIMEN = {"height": "20 mm", "diameter": "60 mm", "void_ratio": 1.1, "drainage": "double"}
HAND = 60 * np.array([0, 0.1, 0.25, 0.5, 1, 2, 4, 8, 15, 30, 60, 120, 240, 480, 1440])
CV = 0.05


def voids(stress, yield_stress=120.0):
    largest = np.maximum(np.maximum.accumulate(stress), yield_stress)
    return 1.1 - 0.05 * np.log10(stress / 5) - 0.31 * np.log10(largest / yield_stress)


def settlement(stress):
    return 20 * (1.1 - voids(stress)) / 2.1


def reduce(test="oedometer", facts=SPECIMEN, **columns):
    columns = {name: np.array(values, float) for name, values in columns.items()}
    return reduce_record(Record("test.csv", columns, Facts.parse(facts, "test"), test))


def timed(times, restart):
    ends, rows = settlement(LOADS), []
    for number, (stress, start, end) in enumerate(zip(LOADS, [0, *ends], ends, strict=False)):
        path = (20 - (start + end) / 2) / 2
        dial = start + (end - start) * degree_of_consolidation(CV * times / path**2)
        clock = times + (0 if restart else number * 86401)
        rows.append([clock, np.full(len(times), stress), dial])
    return dict(
        zip(("time", "vertical_stress", "axial_displacement"), np.hstack(rows), strict=True)
    )


@given(st.floats(40, 390))
def test_two_lines_are_recovered_wherever_they_meet(yield_stress):
    reduction = reduce(vertical_stress=LOADS, void_ratio=voids(LOADS, yield_stress))
    assert reduction.value("compression_index") == approx(0.36, rel=0.01)
    assert reduction.value("swelling_index") == approx(0.05)
    assert reduction.value("preconsolidation_stress_two_line") == approx(yield_stress, rel=0.02)
    assert reduction.value("preconsolidation_stress") == approx(yield_stress, rel=0.05)
    for method in ("casagrande", "becker"):
        assert reduction.value(f"preconsolidation_stress_{method}") == approx(yield_stress, rel=0.1)


def test_pacheco_silva_falls_short_of_a_sharp_corner_by_its_own_geometry():
    """On two lines from e0 at σ0, it ends at σp (σ0/σp)^((Cs/Cc)²)."""
    reduction = reduce(vertical_stress=LOADS, void_ratio=voids(LOADS, 200))
    expected = 200 * (5 / 200) ** (0.05 / 0.36) ** 2
    assert reduction.value("preconsolidation_stress_pacheco_silva") == approx(expected)


@pytest.mark.parametrize("row", [3, 4, 5, 6])
def test_a_misplaced_row_of_a_table_is_not_taken_for_an_unloading(row):
    order = np.arange(len(LOADS))
    order[[row, row + 1]] = row + 1, row
    reduction = reduce(vertical_stress=LOADS[order], void_ratio=voids(LOADS)[order])
    assert reduction.value("compression_index") == approx(0.36)
    assert reduction.value("swelling_index") == approx(0.05)
    assert f"row {row + 2}:" in reduction.warnings[0]


def test_a_true_loop_stays_where_it_is():
    stress = np.array([25, 50, 100, 200, 400, 300, 150, 75, 300, 600, 1200])
    reduction = reduce(vertical_stress=stress, void_ratio=voids(stress))
    assert reduction.summaries["increments"]["vertical_stress"] == approx(stress)
    assert not reduction.warnings


def test_a_yield_between_the_first_two_loads_is_warned_of():
    reduction = reduce(vertical_stress=LOADS, void_ratio=voids(LOADS, 18))
    assert "too few loads before yield" in reduction.warnings[0]


def test_critical_state_constants_are_the_same_lines():
    reduction = reduce(vertical_stress=LOADS, void_ratio=voids(LOADS))
    assert reduction.value("lambda") == approx(0.36 / np.log(10))
    assert reduction.value("kappa") == approx(0.05 / np.log(10))
    assert reduction.value("N") == approx(1 + voids(np.array([200]))[0] + 0.36 * np.log10(200))


@pytest.mark.parametrize("stress", [[12.5, 25, 50, 100], [12.5, 25, 50, 100, 25]])
def test_short_of_yield_the_values_are_absent_with_that_reason(stress):
    reduction = reduce(vertical_stress=stress, void_ratio=voids(np.array(stress)))
    for name in ("compression_index", "preconsolidation_stress"):
        assert "never pass yield" in reduction.absent[name]


def test_a_slurry_has_a_compression_index_but_no_preconsolidation_stress():
    reduction = reduce(vertical_stress=LOADS[:6], void_ratio=voids(LOADS[:6], 5))
    assert reduction.value("compression_index") == approx(0.36)
    assert "no bend" in reduction.absent["preconsolidation_stress"]


def test_a_range_overrides_the_virgin_line():
    facts = SPECIMEN | {"virgin_range": "100 kPa to 200 kPa"}
    reduction = reduce(facts=facts, vertical_stress=LOADS, void_ratio=voids(LOADS))
    assert reduction.value("compression_index") == approx(-np.diff(voids(LOADS))[3] / np.log10(2))


@pytest.mark.parametrize("by_step", [True, False])
def test_apparatus_deflection_is_taken_off(by_step):
    deflection = 1e-4 * LOADS + 0.02 * by_step * (np.arange(10) > 7)
    pairs = zip(deflection, LOADS, strict=True) if by_step else [(0.1, 1000)]
    text = "; ".join(f"{movement} mm at {stress} kPa" for movement, stress in pairs)
    reduction = reduce(
        facts=SPECIMEN | {"apparatus_deflection": text},
        vertical_stress=LOADS,
        axial_displacement=settlement(LOADS) + deflection,
    )
    assert reduction.table["void_ratio"] == approx(voids(LOADS))


def test_a_falling_dial_is_turned_round_and_named():
    stress, dial = np.append(0, LOADS), 6.35 - np.append(0, settlement(LOADS))
    reduction = reduce(vertical_stress=stress, axial_displacement=dial)
    assert reduction.table["void_ratio"][1:] == approx(voids(LOADS))
    assert "row 2" in reduction.warnings[0]


@pytest.mark.parametrize("restart", [True, False])
def test_time_readings_of_every_step_give_each_cv(restart):
    reduction = reduce(**timed(HAND, restart))
    steps = reduction.summaries["increments"]
    assert not reduction.warnings
    assert steps["cv_least_squares"] == approx(CV, rel=0.005)
    assert steps["void_ratio"] == approx(voids(LOADS))
    mv = 0.36 * np.log10(2) / (1 + voids(LOADS)[4]) / 200
    assert steps["mv"][5] == approx(mv)
    assert steps["permeability"][5] == approx(CV * mv * 9.807e-3, rel=0.005)


def test_a_noisy_log_with_no_stage_column_is_split_at_its_loads():
    columns, random = timed(np.linspace(0, 86400, 10_000), False), np.random.default_rng(3)
    columns["vertical_stress"] += random.normal(0, 0.1, 100_000)
    columns["axial_displacement"] += random.normal(0, 0.001, 100_000)
    reduction = reduce(**columns)
    assert reduction.summaries["increments"]["vertical_stress"] == approx(LOADS, rel=1e-3)
    assert reduction.summaries["increments"]["cv_least_squares"] == approx(CV, rel=0.03)
    assert reduction.value("compression_index") == approx(0.36, rel=0.002)


def test_shuffled_rows_of_a_running_clock_give_the_same_results():
    order = np.random.default_rng(4).permutation(len(LOADS) * len(HAND))
    reduction = reduce(**{name: column[order] for name, column in timed(HAND, False).items()})
    assert reduction.summaries["increments"]["cv_least_squares"] == approx(CV, rel=0.005)
    assert "row" in reduction.warnings[0]


def test_a_dial_reset_in_one_step_costs_that_cv_and_is_named():
    columns = timed(HAND, True)
    columns["axial_displacement"][5 * len(HAND) + 8 :] -= 1.0
    reduction = reduce(**columns)
    assert "row 84: the dial runs backwards" in reduction.absent["cv_increment_6"]
    assert any("row 84" in warning for warning in reduction.warnings)


def test_end_of_primary_leaves_out_the_creep():
    columns = timed(HAND, True)
    late = columns["time"] > 4000
    columns["axial_displacement"][late] += (
        0.02 * np.log10(columns["time"][late] / 4000) * (columns["vertical_stress"][late] == 1600)
    )
    facts = SPECIMEN | {"compression_curve": "end-of-primary"}
    assert reduce(facts=facts, **columns).value("compression_index") == approx(0.36, rel=1e-3)
    assert reduce(**columns).value("compression_index") > 0.362


def test_a_load_left_for_days_is_read_at_the_age_of_the_others():
    columns = timed(HAND, True)
    end = 5 * len(HAND)  # of the load of 200 kPa, which creeps on until the next one takes it up
    last = columns["axial_displacement"][end - 1]
    extra = {"time": 4 * 86400, "vertical_stress": 200, "axial_displacement": last + 0.1}
    columns = {name: np.insert(column, end, extra[name]) for name, column in columns.items()}
    reduction = reduce(**columns)
    assert reduction.value("compression_index") == approx(0.36, rel=1e-3)
    assert reduction.value("preconsolidation_stress_two_line") == approx(120, rel=1e-3)
    assert any("200 kPa stood for" in each for each in reduction.assumptions)


def test_a_rough_cv_is_a_warning_only_if_it_counts_in_the_tests_own():
    columns = timed(HAND, True)
    creep = np.log10(np.maximum(HAND / 4000, 1))
    columns["axial_displacement"][-len(HAND) :] -= 0.15 * creep
    assert not (reduction := reduce(**columns)).warnings
    assert any("rough cv in increment 10: creep" in each for each in reduction.assumptions)
    columns["axial_displacement"][7 * len(HAND) : 8 * len(HAND)] += 0.5 * creep
    assert "rough cv in increment 8: creep" in reduce(**columns).warnings[-1]


def test_isotropic_compression_gives_lambda_kappa_and_n():
    """Atkinson and Bransby (1978), Example 7-1."""
    facts = {"final_volume": "67.7 cm3", "final_water_content": "40.9 %", "specific_gravity": 2.65}
    volume = 1000 * np.array([0, 7.2, 15, 25.4, 22.8, 20.8])
    reduction = reduce(
        None, facts, cell_pressure=[20, 60, 200, 1000, 200, 60], volume_change=volume
    )
    assert reduction.test == "isotropic-compression"
    found = [reduction.value(name) for name in ("lambda", "kappa", "N")]
    assert found == approx([0.2, 0.05, 3.32], abs=0.002)


def test_a_steady_crs_log_gives_k_and_cv():
    """Wissa's steady state: ub = r H² γw / 2k, with k = cv mv γw."""
    time = np.linspace(0, 80_000, 3000)
    strain = 2e-6 * time
    stress = 50 * np.exp(2.1 * strain / 0.15)
    mv = 0.15 / 2.1 / stress / (1 - strain)
    base = 2e-6 * 400 * (1 - strain) / (2 * CV * mv)
    total = stress + 2 / 3 * base
    columns = {"time": time, "vertical_stress": total, "axial_displacement": 20 * strain}
    reduction = reduce(
        None, SPECIMEN | {"back_pressure": "300 kPa"}, **columns, pore_pressure=300 + base
    )
    assert reduction.test == "crs"
    assert reduction.value("lambda") == approx(0.15, rel=0.002)
    assert reduction.table["cv"][500:2500] == approx(CV, rel=0.01)
    assert reduction.table["permeability"][1500] == approx(CV * mv[1500] * 9.807e-3, rel=0.07)


@pytest.mark.parametrize(
    ("size", "overlap"),
    [({"width": "60 mm"}, 60 * 54), ({"diameter": "60 mm"}, 1800 * (1.47063 - 0.1 * 0.99499))],
)
def test_a_box_is_corrected_for_its_overlap(size, overlap):
    """Bardet (1997), 7-5: a (a − δ), and D² (θ − (δ/D) sin θ)/2."""
    columns = {"shear_displacement": [0, 2, 4, 6], "shear_load": [0, 300, 220, 200]}
    reduction = reduce(None, size | {"normal_load": "400 N"}, **columns)
    assert reduction.value("residual_shear_stress") == approx(200e3 / overlap, rel=1e-4)
    assert reduction.value("peak_friction_angle") == approx(np.degrees(np.arctan(0.75)))
    assert reduction.value("residual_friction_angle") == approx(np.degrees(np.arctan(0.5)))


ROWS = st.lists(
    st.tuples(*[st.sampled_from([0, 1e-3, 0.5, 1, 3, 50, 100, -1, np.nan])] * 4), max_size=14
)


@pytest.mark.parametrize(
    ("test", "names"),
    [
        ("oedometer", ("time", "vertical_stress", "axial_displacement", "stage")),
        ("oedometer", ("temperature", "vertical_stress", "void_ratio", "axial_strain")),
        ("crs", ("time", "axial_load", "axial_displacement", "pore_pressure")),
        ("direct-shear", ("shear_load", "axial_load", "axial_displacement", "shear_displacement")),
        ("isotropic-compression", ("time", "cell_pressure", "volume_change", "back_pressure")),
    ],
)
@given(ROWS)
def test_any_readings_give_results_or_a_message(test, names, rows):
    try:
        reduction = reduce(test, **dict(zip(names, np.reshape(rows, (-1, 4)).T, strict=True)))
    except InputError as error:
        assert str(error).startswith("test.csv")
    else:
        assert all(np.isfinite(result.value) for result in reduction.results.values())


def test_a_range_that_fails_or_names_no_increment_is_reported():
    facts = SPECIMEN | {"root_time_range": "5: 1 s to 2 s; 12: 1 min to 4 min"}
    reduction = reduce(facts=facts, **timed(HAND, True))
    assert "holds 0 readings" in reduction.absent["cv_root_time_increment_5"]
    assert "names increment 12" in reduction.warnings[0]


def test_loads_that_never_pass_yield_are_not_called_virgin():
    early = {name: column[: 4 * len(HAND)] for name, column in timed(HAND, True).items()}
    assert "first-loading" in reduce(**early).results["cv_least_squares"].method


@pytest.mark.parametrize(("decay", "falling"), [(1.0, False), (8.0, True)])
def test_a_box_that_is_still_softening_is_said_to_be_above_its_residual(decay, falling):
    travel = np.linspace(0, 8, 81)
    shear = 100 * (1 - np.exp(-3 * travel)) * (0.3 + 0.3 * np.exp(-travel / decay))
    columns = {
        "shear_displacement": travel,
        "shear_stress": shear,
        "normal_stress": 0 * shear + 100,
    }
    warnings = reduce("direct-shear", {"width": "60 mm"}, **columns).warnings
    assert any("still falling" in warning for warning in warnings) == falling
