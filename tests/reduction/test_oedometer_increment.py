"""One increment. Expected values are Terzaghi's series, or Bardet (1997), 6-1, Table 4."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from soilrig.core.errors import InputError
from soilrig.core.facts import Facts
from soilrig.core.record import Record
from soilrig.reduction.kinds import reduce_record
from soilrig.reduction.terzaghi import degree_of_consolidation, time_factor

HAND = 60 * np.array([0, 0.25, 0.5, 1, 2, 4, 8, 15, 30, 60, 120, 240, 480, 1440])
BARDET = np.array([0, 445, 483, 551, 635, 762, 912, 1067, 1173, 1217, 1232, 1245, 1245, 1245]) / 1e3
CV, PATH = 0.05, 10.0
METHODS = ("log_time", "root_time", "least_squares")


def reduce(time, dial, **facts):
    columns = {"time": np.array(time, float), "axial_displacement": np.array(dial, float)}
    facts = Facts.parse(facts or {"height": "20 mm", "drainage_path": f"{PATH} mm"}, "test")
    return reduce_record(Record("step.csv", columns, facts, "oedometer-increment"))


def reduce_under(time, stress, dial):
    columns = {"time": time, "axial_displacement": dial, "vertical_stress": stress}
    facts = Facts.parse({"drainage_path": f"{PATH} mm"}, "test")
    return reduce_record(Record("step.csv", columns, facts, "oedometer-increment"))


def terzaghi(time, size=0.5, immediate=0.05, cv=CV):
    after = np.maximum(time, 0)
    return (immediate + size * degree_of_consolidation(cv * after / PATH**2)) * (time > 0)


def test_time_factors_are_those_of_the_tables():
    """Atkinson and Bransby (1978), Table 8-1."""
    assert [time_factor(u) for u in (0.2, 0.5, 0.9)] == approx([0.031, 0.197, 0.848], abs=5e-4)


def test_bardets_increment_gives_his_four_values():
    reduction = reduce(HAND, BARDET, height="19.05 mm")
    printed = {"log_time": 3.85, "root_time": 4.4, "root_time_99": 4.04, "least_squares": 3.33}
    for method, cv in printed.items():
        assert 60 * reduction.value(f"cv_{method}") == approx(cv, rel=0.08)
    assert reduction.value("d0_least_squares") == approx(0.35, abs=0.005)
    assert reduction.value("d100_least_squares") == approx(1.234, abs=0.005)


def test_given_ranges_reproduce_bardets_own_points():
    ranges = {
        "log_time_range": "8 min to 30 min",
        "secondary_range": "60 min to 8 h",
        "parabola_range": "1 min to 4 min",
        "root_time_range": "15 s to 4 min",
    }
    reduction = reduce(HAND, BARDET, height="19.05 mm", **ranges)
    assert reduction.value("t100_log_time") / 60 == approx(34.79, rel=0.01)
    assert reduction.value("t50_log_time") / 60 == approx(4.27, rel=0.005)
    assert reduction.value("t99_root_time_99") / 60 == approx(36.86, rel=0.005)


@pytest.mark.parametrize("text", ["4 min", "1 to 4 min", "1 kPa to 4 kPa", "x: 1 s to 2 s"])
def test_a_bad_range_names_its_key(text):
    with pytest.raises(InputError, match="root_time_range"):
        reduce(HAND, BARDET, height="19 mm", root_time_range=text)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_noisy_log_of_100000_readings_gives_cv_in_loading_and_swelling(sign):
    time = np.linspace(0, 86400, 100_000)
    noise = np.random.default_rng(1).normal(0, 0.002, len(time))
    reduction = reduce(time, sign * terzaghi(time, 0.2) + noise)
    assert not reduction.warnings
    assert reduction.value("cv_least_squares") == approx(CV, rel=0.01)
    for method in METHODS:
        assert reduction.value(f"cv_{method}") == approx(CV, rel=0.05)
        assert reduction.value(f"d100_{method}") == approx(sign * 0.25, abs=0.006)


@pytest.mark.parametrize("seed", range(6))
def test_single_early_readings_do_not_outvote_the_means_of_many(seed):
    time = np.arange(0, 6000, 0.5)
    noise = np.random.default_rng(seed).normal(0, 0.003, len(time))
    reduction = reduce(time, terzaghi(time, 0.1, cv=0.1) + noise)
    assert reduction.value("cv_least_squares") == approx(0.1, rel=0.05)


@given(st.floats(0.004, 0.2), st.floats(0.2, 2.0))
def test_hand_readings_give_cv_at_any_speed(cv, size):
    reduction = reduce(HAND, terzaghi(HAND, size, cv=cv).round(3))
    assert reduction.value("cv_least_squares") == approx(cv, rel=0.02)
    assert reduction.value("cv_log_time") == approx(cv, rel=0.15)
    assert reduction.value("cv_root_time") == approx(cv, rel=0.07)


def test_secondary_compression_is_the_slope_of_the_tail():
    time = np.append(0, np.geomspace(1, 86400, 300))
    reduction = reduce(time, terzaghi(time) + 0.06 * np.log10(np.maximum(time / 3000, 1)))
    assert reduction.value("secondary_compression_strain_per_cycle") == approx(0.06 / 19.45, 0.02)
    assert reduction.value("cv_least_squares") == approx(CV, rel=0.02)


def test_a_tail_that_steepens_is_not_carried_back_from_its_end():
    time = np.append(0, np.geomspace(1, 86400, 300))
    late = 0.15 * np.log10(np.maximum(time / 12_000, 1))
    reduction = reduce(time, terzaghi(time, cv=0.1) + late)
    assert reduction.value("d100_log_time") == approx(0.55, abs=0.01)
    assert reduction.value("cv_log_time") == approx(0.1, rel=0.05)


@pytest.mark.parametrize("wait", [20.0, 40_000.0])
def test_the_instant_of_loading_is_found_however_long_the_weights_took(wait):
    time = np.arange(0, wait + 20_000, 1.0)
    creep = 0.03 * np.minimum(time, wait) / 40_000
    noise = np.random.default_rng(2).normal(0, 0.001, len(time))
    reduction = reduce(time, terzaghi(time - wait - 0.4) + creep + noise)
    assert reduction.value("cv_least_squares") == approx(CV, rel=0.02)


def test_a_dial_read_by_eye_counts_only_when_it_was_read():
    time = np.arange(0, 50_000, 2.0)
    read_at = np.where(time < 6, 0, 6 * 2 ** np.floor(np.log2(np.maximum(time, 6) / 6)))
    assert reduce(time, terzaghi(read_at)).value("cv_least_squares") == approx(CV, rel=0.03)


@pytest.mark.parametrize(
    ("dial", "reason"),
    [
        (0.3 + 0.05 * np.log10(1 + HAND), "no primary part"),
        (0.1 * np.log10(1 + HAND / 300), "no primary part"),
        (terzaghi(HAND, cv=50), "no primary part"),
        (0 * HAND, "no primary part"),
        (0.002 * np.sqrt(HAND), "stop before the end"),
    ],
)
def test_without_a_primary_part_cv_is_absent_with_the_reason(dial, reason):
    reduction = reduce(HAND, np.where(HAND > 0, dial, 0))
    for method in METHODS:
        assert reason in reduction.absent[f"cv_{method}"]


def test_readings_out_of_order_give_the_same_result_and_name_the_row():
    order = [0, 1, 2, 3, 5, 4, 6, 7, 8, 9, 10, 11, 12, 13]
    reduction = reduce(HAND[order], terzaghi(HAND)[order])
    assert reduction.value("cv_least_squares") == approx(CV, rel=1e-3)
    assert "row 6" in reduction.warnings[0]


def test_a_repeated_time_is_left_out_and_named():
    time = HAND.copy()
    time[6] = time[5]
    reduction = reduce(time, terzaghi(HAND))
    assert reduction.value("cv_least_squares") == approx(CV, rel=1e-3)
    assert "row 7" in reduction.warnings[0]


@pytest.mark.parametrize("slip", [0.2, -0.2, 3.0])
def test_one_misread_dial_is_left_out_and_named(slip):
    dial = terzaghi(HAND)
    dial[6] += slip
    reduction = reduce(HAND, dial)
    assert reduction.value("cv_least_squares") == approx(CV, rel=1e-3)
    assert "row 7" in reduction.warnings[0]


@pytest.mark.parametrize("first", [4, 7, 13])
def test_a_dial_that_was_reset_is_refused_at_its_row(first):
    dial = terzaghi(HAND)
    dial[first:] -= 1.0
    with pytest.raises(InputError, match=f"row {first + 1}: the dial runs backwards"):
        reduce(HAND, dial)


def test_a_dial_that_falls_under_load_is_turned_round():
    facts = {"height": "20 mm", "previous_vertical_stress": "50 kPa", "vertical_stress": "0.1 MPa"}
    reduction = reduce(HAND, 6.35 - terzaghi(HAND), **facts)
    assert reduction.value("cv_least_squares") == approx(CV * (19.7 / 20) ** 2, rel=1e-3)
    assert reduction.value("permeability") == approx(0.0485 * 0.025 / 50 * 9.807e-3, rel=0.01)
    assert "run backwards" in reduction.warnings[0]


def test_a_dial_that_falls_far_under_an_unknown_load_is_warned_of_at_its_row():
    warning = reduce(HAND, 6.35 - terzaghi(HAND), height="20 mm").warnings[0]
    assert "row 2: axial_displacement falls" in warning


def test_a_sheet_with_no_row_at_time_zero_gives_the_same_result():
    whole, cut = (reduce(HAND[row:], BARDET[row:], height="19.05 mm") for row in (0, 1))
    assert cut.value("cv_root_time") == whole.value("cv_root_time")
    assert cut.value("d0_root_time") == approx(0.336, abs=0.005)
    assert "counts from zero" in cut.assumptions[0]


def test_constructions_can_be_drawn():
    log_time, root_time = reduce(HAND, BARDET, height="19.05 mm").figures
    assert (log_time.x.scale, root_time.x.scale) == ("log", "root")
    assert {"Steepest tangent", "t50", "d0"} <= {trace.label for trace in log_time.traces}
    t90 = next(trace for trace in root_time.traces if trace.label == "t90")
    assert t90.y[0] == approx(np.interp(t90.x[0] ** 0.5, HAND**0.5, BARDET), abs=0.005)


@given(st.lists(st.tuples(st.floats(0, 1e5), st.floats(-5, 5)), min_size=1, max_size=60))
def test_any_readings_give_results_or_a_message(rows):
    try:
        reduction = reduce(*zip(*rows, strict=True))
    except InputError as error:
        assert str(error).startswith("step.csv")
    else:
        assert ("cv_root_time" in reduction.results) != ("cv_root_time" in reduction.absent)


LOG = np.append(0, np.geomspace(1, 86400, 200))


@pytest.mark.parametrize(
    ("time", "dial", "reason"),
    [
        (LOG, terzaghi(LOG, 0.25, cv=0.2) + terzaghi(LOG, 0.25, cv=0.03), "methods differ"),
        (LOG, terzaghi(LOG) + 0.2 * np.log10(np.maximum(LOG / 4000, 1)), "creep hides"),
        (HAND, terzaghi(HAND, cv=0.9), "a third of primary consolidation is over"),
        (LOG, terzaghi(LOG, 0.02) + np.random.default_rng(5).normal(0, 0.001, 201), "rough cv"),
    ],
)
def test_a_cv_that_terzaghis_theory_fixes_badly_is_given_with_the_reason(time, dial, reason):
    reduction = reduce(time, dial)
    assert reduction.value("cv_least_squares")
    assert reason in reduction.warnings[0]


def test_readings_count_soon_after_a_lagging_load_has_arrived():
    """The answer to a lag of 2 s is the sum of Terzaghi's curves for its parts."""
    time, parts = np.arange(0, 600, 0.25), np.arange(0.025, 30, 0.05)
    dial = sum(terzaghi(time - part, cv=1.0) * np.exp(-part / 2) * 0.025 for part in parts)
    stress = 100 - 50 * np.exp(-time / 2)
    reduction = reduce_under(time, stress, dial)
    for method in METHODS:
        assert reduction.value(f"cv_{method}") == approx(1.0, rel=0.04)


@pytest.mark.parametrize(
    ("start", "stop", "excess"), [(0.1, 2, 70), (1.5, 4, -30), (5000, 5001, 15)]
)
def test_readings_under_an_overshoot_or_a_jolt_of_the_load_are_left_out(start, stop, excess):
    time = np.arange(0, 8000, 0.25)
    stress = np.where(time > 0, 200.0, 100.0) + excess * ((time > start) & (time < stop))
    reduction = reduce_under(time, stress, terzaghi(time, 0.2) + (stress - 100) * 0.001)
    assert reduction.value("cv_least_squares") == approx(CV, rel=0.02)


def test_casagrandes_own_lines_read_high_when_creep_starts_late_and_the_user_is_told():
    """Terzaghi's steepest tangent is U = 0.972 + 0.687 log10 T, and creep starts at T = 2."""
    creep = 0.25
    factor = CV * LOG / PATH**2
    reduction = reduce(LOG, terzaghi(LOG) + 0.5 * creep * np.log10(np.maximum(factor / 2, 1)))
    x100 = (1 - creep * np.log10(2) - 0.972) / (0.687 - creep)
    degree = 0.972 + 0.687 * x100
    assert reduction.value("cv_log_time") == approx(CV / degree**2, rel=0.03)
    assert reduction.value("cv_least_squares") == approx(CV, rel=0.01)
    assert "log time reads high" in reduction.warnings[0]
