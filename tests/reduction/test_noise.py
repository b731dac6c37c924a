"""Noise does not bias a result, and no single wild reading sets one."""

import math

import numpy as np
import pytest
from pytest import approx

from soilrig.core.record import Phase, Span
from soilrig.reduction.averaging import Series
from soilrig.reduction.kinds import reduce_record
from soilrig.reduction.noise import Noise
from soilrig.reduction.uncertainty import reduce_with_uncertainty
from soilrig.reduction.wild_readings import wild_rows
from tests.reduction.made import noise, record, reduced

COUNT = 2000
STRAIN, TIME = np.linspace(0, 0.2, COUNT), 40.0 * np.arange(COUNT)
LEVELLING = 100 * (1 - np.exp(-STRAIN / 0.015))
HUMP = 100 * np.sin(np.pi * np.minimum(STRAIN / 0.16, 0.7))


@pytest.mark.parametrize("curve", [LEVELLING, HUMP], ids=["level", "hump"])
@pytest.mark.parametrize("correlation", [0, 0.5])
def test_each_kind_of_test_finds_a_noisy_peak_within_one_per_cent(curve, correlation):
    stress = np.round((curve + noise(COUNT, 2, 1, correlation)) / 1.5) * 1.5
    pressure = np.round(100 + noise(COUNT, 1, 2, correlation))
    shear = {"time": TIME, "axial_strain": STRAIN, "q": stress}
    saturated = reduced("triaxial-undrained", **shear, radial_effective_stress=pressure)
    unsaturated = reduced("triaxial-unsaturated", **shear, suction=pressure, net_stress=pressure)
    path = {"time": TIME, "shear_displacement": 40 * STRAIN}
    box = reduced("direct-shear", **path, shear_stress=stress, vertical_stress=pressure + 100)
    peaks = [each.results["peak_q"] for each in (saturated, unsaturated)]
    for peak in (*peaks, box.results["peak_shear_stress"]):
        assert peak.value == approx(100, rel=0.01) and "averaged over" in peak.method
    assert stress.max() > 104
    assert saturated.value("friction_angle") == approx(math.degrees(math.asin(1 / 3)), abs=0.3)
    assert box.value("peak_friction_angle") == approx(math.degrees(math.atan(0.5)), abs=0.3)
    assert saturated.warnings == []


@pytest.mark.parametrize("deviations", [5, 7, 9, 12])
def test_a_reading_a_little_beyond_the_noise_sets_no_peak(deviations):
    q = LEVELLING + noise(COUNT, 3, 4)
    q[1200] = 100 + 3 * deviations
    found = reduced("unconfined", time=TIME, axial_strain=STRAIN, q=q)
    assert found.value("peak_q") == approx(100, rel=0.01)


def test_the_peak_of_quiet_or_sparse_readings_is_the_largest():
    for readings in (LEVELLING + noise(COUNT, 0.2, 1), (LEVELLING + noise(COUNT, 3, 1))[::25]):
        peak = Series(readings).peak()
        assert (peak.value, peak.words) == (readings.max(), "")


def test_a_sharp_peak_is_not_rounded_off():
    brittle = np.where(STRAIN <= 0.02, 5000 * STRAIN, 40)
    peaks = [Series(brittle + noise(COUNT, 1, seed), TIME).peak().value for seed in range(20)]
    assert np.mean(peaks) == approx(brittle.max(), rel=0.01)


def test_a_corner_of_stress_ratio_is_read_from_the_lines_that_meet_there():
    """A stiff clay yields at 47°, where a reading is 0.3° from the next and 0.35° unsure."""
    angle = np.radians(np.interp(STRAIN, [0, 0.008, 0.012, 0.05], [23, 47, 41, 26]))
    q, errors = np.interp(STRAIN, [0, 0.008, 0.02], [200, 400, 430]), []
    radial = q / 2 * (1 / np.sin(angle) - 1)
    for seed in range(12):
        read = {"q": q + noise(COUNT, 3, seed), "p_effective": radial + noise(COUNT, 1, 50 + seed)}
        read["p_effective"] += read["q"] / 3
        found = reduced("triaxial-undrained", time=TIME, axial_strain=STRAIN, **read)
        errors.append(found.value("peak_friction_angle") - 47)
    assert np.abs(errors).max() < 0.3 and abs(np.mean(errors)) < 0.1


def test_an_early_round_peak_is_not_lowered():
    flow = 90 * (STRAIN / 0.003) * np.exp(1 - STRAIN / 0.003)
    peaks = [Series(flow + noise(COUNT, 3, seed), TIME).peak().value for seed in range(60)]
    assert np.mean(peaks) == approx(90, rel=0.005)


def test_noise_does_not_choose_the_angle_along_a_level_peak():
    """q is level from 4 % to 8 % of strain, while the angle falls through 30° at 6 %."""
    q = np.interp(STRAIN, [0, 0.04, 0.08, 0.2], [0, 400, 400, 300])
    centre = 200 / np.sin(np.radians(np.interp(STRAIN, [0.04, 0.08], [31, 29])))
    for seed in range(5):
        read = {"q": q + noise(COUNT, 0.5, seed), "p_effective": centre - q / 6}
        found = reduced("triaxial-undrained", time=TIME, axial_strain=STRAIN, **read)
        assert found.value("friction_angle") == approx(30, abs=0.2)
        assert found.value("peak_q") == read["q"].max()


def test_correlated_noise_is_seen_though_neighbouring_readings_agree():
    readings = LEVELLING + noise(COUNT, 2, 3, correlation=0.9)
    assert Noise.of(readings).scatter < 0.7
    seen = Noise.of(readings, np.arange(COUNT))
    assert seen.scatter == approx(2, rel=0.35)
    # The mean of n such readings has the variance σ² (1 + ρ)/(1 − ρ)/n.
    assert seen.error(400) == approx(2 * math.sqrt(19 / 400), rel=0.35)


def test_a_modulus_is_not_flattened_by_a_coarse_gauge():
    strain = np.linspace(0, 0.004, COUNT)
    coarse = np.round((strain + noise(COUNT, 1e-4, 1)) / 1.3e-4) * 1.3e-4
    found = reduced("unconfined", axial_strain=coarse, q=25_000 * strain + noise(COUNT, 2, 2))
    assert found.value("youngs_modulus") == approx(25_000, rel=0.04)


def test_b_is_taken_between_the_levels_before_and_after_the_step():
    step, errors = np.repeat([0.0, 50.0], [151, 149]), []
    spans = (
        Span(Phase(1, "saturate", "back-pressure"), 0, 150),
        Span(Phase(1, "saturate", "b-check"), 150, 300),
    )
    for seed in range(10):
        cell, pore = 200 + step + noise(300, 1, seed), 190 + 0.96 * step + noise(300, 1, 99 + seed)
        check = record("triaxial", spans=spans, cell_pressure=cell, pore_pressure=pore)
        errors.append(reduce_record(check).value("b_value") - 0.96)
    assert np.sqrt(np.mean(np.square(errors))) < 0.015  # single readings give 0.04


def test_equal_steps_of_saturation_are_not_taken_for_a_coarse_readout():
    cell = np.repeat(50.0 * np.arange(1, 12), 40)
    spans = (
        Span(Phase(1, "saturate", "back-pressure"), 0, 399),
        Span(Phase(1, "saturate", "b-check"), 399, 440),
    )
    columns = {"cell_pressure": cell, "pore_pressure": 0.9 * cell}
    columns = {name: each + noise(440, 0.05, len(name)) for name, each in columns.items()}
    check = record("triaxial", spans=spans, time=10.0 * np.arange(440), **columns)
    assert reduce_record(check).results["b_value"].interval == pytest.approx((0.9, 0.9), abs=0.01)


@pytest.mark.parametrize("rows", [[700], [700, 701], [COUNT - 1], [0]])
@pytest.mark.parametrize("wild", [400, -400])
def test_wild_readings_are_found(rows, wild):
    readings = LEVELLING + noise(COUNT, 1, 1)
    readings[rows] = wild
    assert np.flatnonzero(wild_rows(readings, at_ends=True)).tolist() == rows


@pytest.mark.parametrize(
    "readings",
    [
        [0, 25, 50, 75, 100, 20, 19, 19, 18, 18],
        [0, 100, 6, 5, 5, 5, 5, 5, 5, 5],
        [0, 30, 50, 60, 64, 66, 67, 67, 67, 5],
        [20, 20, 20, 21, 20, 20, 20, 20, 19, 20],
        [0, 50, 0, -50] * 5,
    ],
    ids=["brittle", "one reading to the peak", "last drop", "flicker", "cycles"],
)
def test_what_a_specimen_or_a_coarse_gauge_truly_does_is_not_wild(readings):
    assert not wild_rows(np.array(readings, dtype=float), at_ends=True).any()


def test_the_noise_of_an_instrument_that_repeats_its_readings_is_not_wild():
    repeats = np.random.default_rng(1).choice([1, 2, 12], 600, p=[0.05, 0.05, 0.9])
    assert not wild_rows(np.repeat(1 + noise(600, 0.5, 1), repeats), at_ends=True).any()


def test_a_wild_travel_hides_none_of_the_readings_after_it():
    strain = STRAIN.copy()
    strain[50] = 0.9
    found = reduced("unconfined", axial_strain=strain, q=HUMP)
    assert found.value("peak_q") == approx(100)
    assert "row 51: axial_strain reads 90 %" in found.warnings[0]


def test_a_spike_in_a_file_is_left_out_and_named(soilrig, shared):
    size = ("--set=height=76 mm", "--set=diameter=38 mm", "--set=cell_pressure=100 kPa")
    found = soilrig("reduce", shared("inputs/misread/uu-spike.csv"), *size, "--json")
    assert found.values["undrained_shear_strength"] == approx(61.4, abs=0.05)
    assert "line 32" in found.json["warnings"][0]


def test_stick_slip_is_said_to_be_averaged(soilrig, shared):
    """The teeth run from 80 down to 72 kPa."""
    found = soilrig("reduce", shared("inputs/misread/box-stick-slip.csv"), "--json").json
    peak = found["results"]["peak_shear_stress"]
    assert peak["value"] == approx(76, abs=0.5) and "averaged over" in peak["method"]


def test_a_plateau_is_not_overshot_however_widely_it_is_averaged():
    """Most of the readings are of the rise, as in a shear that is scanned most often at first."""
    strain = np.geomspace(1e-4, 0.2, 3800)
    q = 100 * (1 - np.exp(-strain / 0.006))
    peaks = [Series(q + noise(3800, 4, seed), 3e5 * strain).peak().value for seed in range(8)]
    assert np.mean(peaks) == approx(100, rel=0.007)


def test_a_burst_of_scans_does_not_make_one_wander_pass_for_a_peak():
    """Scans are 5 min apart, but for forty that confirm the end, which share one error."""
    time = np.r_[300.0 * np.arange(1000), 3e5 + 2 * np.arange(40)]
    seen = Noise.of(100 + np.r_[noise(1000, 4, 1), noise(40, 4, 2, 0.97)], time)
    assert seen.error(40, time[:40]) == approx(4 / math.sqrt(40), rel=0.2)
    assert seen.error(40, time[-40:]) > 2


def test_the_interval_of_a_quick_test_covers_its_strength_though_the_load_wanders():
    """Fifteen minutes hold about eight independent readings, so 0.5 kPa is out of reach."""
    time = np.arange(900.0)
    q, covered = 30 * (1 - np.exp(-time / 80)), 0
    for seed in range(20):
        read = q + noise(900, 3, seed, math.exp(-1 / 60))
        found = reduced("unconfined", time=time, axial_strain=time / 6000, q=read)
        low, high = found.results["peak_q"].interval
        covered += low < 30 < high < 45
    assert covered >= 18


@pytest.mark.parametrize(("b_value", "is_warned_of"), [(0.955, False), (0.85, True)])
def test_only_a_b_that_is_low_beyond_its_noise_draws_a_warning(b_value, is_warned_of):
    """The step is listened for, for five minutes before it and after."""
    time, step = 3.0 * np.arange(210), np.repeat([0.0, 50.0, 50.0], [100, 100, 10])
    check = Span(Phase(1, "saturate", "b-check"), 0, 200)
    spans = check, Span(Phase(2, "shear", "shear"), 200, 210)
    for seed in range(10):
        pressures = {
            "cell_pressure": 200 + step + noise(210, 0.1, seed),
            "pore_pressure": 190 + b_value * step + noise(210, 1, 50 + seed, 0.8),
        }
        shear = {"q": np.maximum(time - 600, 0), "axial_strain": np.maximum(time - 600, 0) / 1e3}
        found = reduce_record(record("triaxial", spans=spans, time=time, **pressures, **shear))
        assert any("may not be saturated" in each for each in found.warnings) == is_warned_of


@pytest.mark.parametrize(
    "time",
    [TIME, TIME % 9000, TIME * 0, TIME // 400, np.where(STRAIN > 0.15, np.nan, TIME), -TIME],
    ids=["sound", "restarted", "stopped", "coarse", "lost", "backwards"],
)
def test_a_noisy_peak_is_found_whatever_the_clock_and_the_missing_readings(time):
    q = np.where(np.arange(COUNT) % 97, HUMP + noise(COUNT, 2, 1, 0.5), np.nan)
    spans = (Span(Phase(1, "shear", "shear"), 0, COUNT),)
    shear = record("unconfined", spans=spans, time=time, axial_strain=STRAIN, q=q)
    found = (reduce_with_uncertainty if time is TIME else reduce_record)(shear)
    assert found.value("peak_q") == approx(100, rel=0.015)


def test_the_interval_of_an_angle_spans_a_level_peak_that_leaves_it_open():
    q = np.interp(STRAIN, [0, 0.04, 0.12, 0.2], [0, 400, 400, 300]) + noise(COUNT, 3, 1)
    centre = 200 / np.sin(np.radians(np.interp(STRAIN, [0.04, 0.12], [33, 27])))
    read = {"q": q, "p_effective": centre - q / 6}
    found = reduced("triaxial-undrained", time=TIME, axial_strain=STRAIN, **read)
    assert found.results["friction_angle"].interval == approx((27, 33), abs=0.5)
