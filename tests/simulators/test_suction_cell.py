"""The suction cell against closed forms: Terzaghi's series, Hilf's equation and Fick's law."""

import json
import math

import numpy as np
import pytest

from soilrig.core.facts import Facts
from soilrig.core.toml_file import locate, read_toml
from soilrig.reduction.terzaghi import degree_of_consolidation
from soilrig.simulators.apparatus import suction, suction_oedometer
from soilrig.simulators.mechanics import Drives
from soilrig.soil.soil_file import parse_soil

AREA = math.pi * 25**2
NO_DIFFUSION = {"air_diffusivity": "0 mm2/s"}


def cell(name, settings=NO_DIFFUSION, apparatus=suction, **changes):
    soil = parse_soil(read_toml(locate(name, "soils")) | changes, name)
    return apparatus.create(settings, soil, Facts({"height": 20.0, "diameter": 50.0}), "test")


def test_a_twin_has_the_cell_that_its_rig_states():
    soil = parse_soil(read_toml(locate("braehead-silt", "soils")), "soil")
    stated = {"height": 20.0, "diameter": 50.0, "cell_expansion": 20.0, "cell_creep": 0.0}
    truth = hold(suction.create({}, soil, Facts(stated), "test"), 45, 5, steps=5)
    assert truth["cell_volume"] - truth["total_volume_change"] == pytest.approx(20 * 100)


def hold(apparatus, net, suction, time=1e7, steps=100, water=50.0, **valves):
    pressures = {"back_pressure": water, "air_pressure": water + suction}
    drives = Drives(pressures | {"cell_pressure": water + suction + net}, {}, valves)
    for _ in range(steps):
        apparatus.advance(time / steps, drives)
    return apparatus.truth()


def test_a_small_step_of_suction_drains_by_terzaghis_series():
    silt = cell("braehead-silt", NO_DIFFUSION | {"disc_conductivity": "1 m/s"})
    before = hold(silt, 14, 60)
    time = np.arange(1, 4001) * 50.0
    moved = np.array([hold(silt, 14, 60.2, 50, 1)["water_volume_change"] for _ in time])
    moved -= before["water_volume_change"]
    conductivity = 3.3e-4 * before["saturation"] ** 7
    cv = conductivity * AREA * 20 / (9.80665e-3 * moved[-1] / 0.2)
    expected = degree_of_consolidation(cv * time / 20**2)
    assert np.abs(moved / moved[-1] - expected)[2:].max() < 0.03


def test_the_disc_slows_a_wet_specimen():
    silt = cell("braehead-silt", NO_DIFFUSION | {"disc_conductivity": "3e-6 mm/s"})
    drained = hold(silt, 0, 45, 60)["water_volume_change"]
    through_the_disc_alone = 3e-6 * AREA * 45 / (9.80665e-3 * 6) * 60
    assert 0.5 * through_the_disc_alone < drained < through_the_disc_alone


def test_sealed_air_follows_hilfs_equation():
    clay = cell(
        "compacted-clay",
        NO_DIFFUSION | {"cavitation_pressure": "-1 kPa", "disc_conductivity": "1e-15 m/s"},
    )
    for pressure in range(50, 1001, 50):
        clay.advance(1.0, Drives({"cell_pressure": float(pressure)}, {}, {"air_valve": False}))
    truth, porosity = clay.truth(), 0.75 / 1.75
    strain = truth["total_volume_change"] / (AREA * 20)
    hilf = 101.325 * strain / (porosity * (1 - 0.7 + 0.02 * 0.7) - strain)
    assert hilf > 200
    assert truth["air_pressure"] == pytest.approx(hilf, rel=1e-3)


@pytest.mark.parametrize(("load", "least", "most"), [(20, -0.03, -0.005), (400, 0.04, 0.08)])
def test_wetting_swells_a_lightly_loaded_clay_and_collapses_a_heavily_loaded_one(load, least, most):
    ring = cell("compacted-clay", apparatus=suction_oedometer)
    dry = hold(ring, load, 150)["height"]
    assert least < 1 - hold(ring, load, 0, steps=400)["height"] / dry < most


def test_air_diffuses_through_the_disc_by_ficks_law_and_reads_as_water():
    silt = cell("braehead-silt", {"water_leak": "0 mm3/s"})
    start, end = (hold(silt, 14, 100, 5e5) for _ in range(2))
    flux = 2e-3 * 0.02 * 0.46 * AREA / 6 * 100 / (50 + 101.325)
    gauge, water = (end[name] - start[name] for name in ("volume_change", "water_volume_change"))
    assert gauge - water == pytest.approx(flux * 5e5, rel=1e-3)
    flushed = hold(silt, 14, 100, 60, flush_valve=True)
    assert flushed["diffused_air"] == pytest.approx(flux * 1e6 - 0.02 * 2000, rel=0.01)
    assert flushed["volume_change"] == pytest.approx(end["volume_change"], abs=10)


def test_air_blows_through_a_disc_only_past_its_entry_value():
    def air_through(suction):
        silt = cell("braehead-silt", NO_DIFFUSION | {"air_entry": "100 kPa"})
        truth = hold(silt, 14, suction, 3600)
        return truth["volume_change"] - truth["water_volume_change"]

    assert abs(air_through(99)) < 5
    assert air_through(120) > 1000


def test_a_shut_line_cavitates_and_under_reads_a_large_suction():
    clay = cell("compacted-clay")
    truth = hold(clay, 0, 0, 600, water=0.0, drainage_valve=False)
    assert truth["pore_pressure"] == -80
    assert truth["mean_pore_pressure"] < -130


def test_a_thread_driven_out_of_its_capillary_does_not_come_back():
    silt = cell("braehead-silt")
    valves = {"drainage_valve": False, "null_valve": True}
    assert hold(silt, 14, 30, 60, **valves)["null_position"] == 40
    assert hold(silt, 14, 0, 600, **valves)["null_position"] == 40


def test_a_restored_cell_goes_on_as_the_first_would():
    first, second = cell("braehead-silt", {}), cell("braehead-silt", {})
    hold(first, 14, 55, 3000)
    second.restore(json.loads(json.dumps(first.save())))
    assert hold(second, 14, 55, 1000) == pytest.approx(
        hold(first, 14, 55, 1000), rel=1e-4, abs=0.01
    )
