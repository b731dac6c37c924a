"""The one-dimensional soil against closed forms."""

import json
import math

import numpy as np
import pytest
from pytest import approx

from soilrig.reduction.terzaghi import degree_of_consolidation, time_factor
from soilrig.simulators.soil_column import SoilColumn
from soilrig.soil.soil_file import parse_soil
from tests.oedometer_truths import ExactCurve

SOIL = {"model": "one-dimensional", "lambda": 0.2, "kappa": 0.04, "void_ratio": 1.2}
SOIL |= {"cv": "0.1 mm2/s", "preconsolidation": "100 kPa", "initial_stress": "100 kPa"}


def column(faces=2, **changes):
    return SoilColumn(parse_soil(SOIL | changes, "soil"), 20.0, faces)


@pytest.mark.parametrize("faces", [1, 2])
@pytest.mark.parametrize("scans", [14, 200])
def test_a_small_step_follows_terzaghis_series_to_a_fifth_of_a_percent(faces, scans):
    soil, factors, degrees = column(faces), np.geomspace(1e-3, 3, scans), []
    for duration in np.diff(factors * (20 / faces) ** 2 / 0.1, prepend=0):
        soil.load(100.1, duration)
        degrees.append(soil.settlement / (20 * 0.2 * math.log(1.001) / 2.2))
    assert degrees == approx(degree_of_consolidation(factors), abs=0.002)


def test_the_base_pressure_follows_terzaghis_series():
    soil = column(1)
    soil.load(100.1, 0.5 * 400 / 0.1)
    assert soil.base_pressure / 0.1 == approx(4 / math.pi * math.exp(-(math.pi**2) / 8), abs=0.004)


def test_it_comes_to_rest_on_its_lines():
    soil = column(initial_stress="10 kPa", immediate=0.3)
    for stress, voids in (
        (50, 1.2 - 0.04 * math.log(5)),
        (1600, 1.2 - 0.04 * math.log(10) - 0.2 * math.log(16)),
        (16, 1.2 - 0.04 * math.log(1.6) - 0.16 * math.log(16)),
    ):
        soil.load(stress, 1e6)
        assert soil.specific_volume - 1 == approx(voids, abs=1e-5)


def test_immediate_settlement_needs_no_time():
    soil = column(immediate=0.5, cv="1e-6 mm2/s")
    soil.load(200, 0.01)
    assert soil.settlement == approx(20 * 0.02 * math.log(2) / 2.2, rel=0.01)


def test_immediate_settlement_shortens_the_drainage_path():
    soil = column(initial_stress="1 kPa", preconsolidation="1 kPa", immediate=0.8, void_ratio=2.0)
    soil.load(100, 1e6)
    before = soil.settlement + 20 * 0.032 * math.log(1.005) / 3
    soil.load(100.5, time_factor(0.5) * ((20 - before) / 2) ** 2 / 0.1)
    assert soil.settlement - before == approx(0.5 * 20 * 0.168 * math.log(1.005) / 3, rel=0.01)


def test_creep_is_straight_in_log_time():
    soil = column(creep=0.04)
    soil.load(200, 1e6)
    before = soil.specific_volume
    soil.load(200, 9e6)
    assert before - soil.specific_volume == approx(0.04 * 0.2 * math.log(10), rel=0.01)


def test_permeability_falls_tenfold_for_each_ck():
    soil = column(permeability_ratio=0.5)
    first = soil.permeability * soil.specific_volume
    assert soil.permeability == approx(0.1 * 0.2 / 2.2 / 100 * 9.80665e-3)
    soil.load(100 * 10**0.5, 1e7)
    assert soil.permeability * soil.specific_volume == approx(first / 10, rel=1e-3)


def test_a_saved_state_carries_on_alike():
    first, second = column(creep=0.03), column(creep=0.03)
    first.load(200, 100)
    second.restore(json.loads(json.dumps(first.save(), allow_nan=False)))
    for each in (first, second):
        each.load(200, 50)
    assert first.settlement == second.settlement


def test_the_half_time_cv_of_a_small_step_is_the_soils_own():
    exact = ExactCurve.of(column(immediate=0.3), 101)
    assert [exact.half_time_cv, exact.taylor_cv] == approx([0.1, 0.1], rel=0.01)
