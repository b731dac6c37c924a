"""K0 on poor gauges and through a crash, judged by the simulator's true state."""

import json
import math

import numpy as np
import pytest

from soilrig.app.running.resuming import Left
from soilrig.app.running.setup import load_setup
from soilrig.controllers.loops.estimators.flow_tracker import Gauge
from soilrig.controllers.loops.estimators.shortfall import Shortfall
from soilrig.core.toml_file import locate, read_toml
from tests.rehearsal import _go, order, stop
from tests.suction_runs import equalise, stages
from tests.triaxial_runs import CONSOLIDATE, SOLID, perform

VOLUME = "simulation.sensor.volume_change"


def true_k0(run):
    p, q = (run.true(name, "k0")[-1] for name in ("p_effective", "q"))
    return (p - q / 3) / (p + 2 * q / 3)


def test_the_rate_of_a_shortfall_is_found_between_a_gauges_steps():
    estimate, step = Shortfall(0.25, 0.01, 0.2), 0.04
    for scan in range(1, 400):
        estimate.advance(0.01, 0.0, 0.0, 0.0)
        estimate.observe(round(0.25 * 0.15 * 0.01 * scan / step) * step, Gauge(0.0, step, 0.0), 1.0)
    assert estimate.rate == pytest.approx(0.15, rel=0.03)
    assert estimate.value == pytest.approx(0.25 * 0.15 * 3.99, abs=step / 10)


def test_a_wandering_gauge_neither_turns_the_ram_back_nor_moves_a_sands_k0():
    plan = {"kind": "dock"}, {"kind": "saturate", "until": "back_pressure >= 200 kPa"}
    plan += ({"kind": "k0", "axial_effective_stress": "300 kPa"},)
    soil = read_toml(locate("loose-sand", "soils"))
    wander = {f"{VOLUME}.noise": "20 mm3", f"{VOLUME}.correlated_share": "1"}
    wander[f"{VOLUME}.correlation_time"] = "30 s"
    quiet, run = perform(*plan, soil=soil), perform(*plan, soil=soil, changes=wander)
    assert true_k0(run) == pytest.approx(true_k0(quiet), abs=0.02)
    height = run.true("height", "k0")
    assert (height - np.minimum.accumulate(height)).max() < 0.003


def test_stages_in_a_row_keep_one_diameter_on_a_gauge_of_coarse_steps():
    k0 = [{"kind": "k0", "radial_effective_stress": f"{each} kPa"} for each in (130, 112, 125)]
    soil, coarse = SOLID | {"cv": "30 m2/year"}, {f"{VOLUME}.resolution": "50 mm3"}
    run = perform(CONSOLIDATE, *k0, soil=soil, changes=coarse)
    stage = np.array([phase.stage for phase in run.phases])
    ends = [math.log(run.true("area")[stage == number][-1]) / 2 for number in (2, 3, 4)]
    assert np.ptp(ends) < 1e-4  # a step of the gauge is 2.9e-4


def test_k0_under_suction_goes_on_after_a_hold_and_after_a_crash():
    k0 = {"kind": "k0", "radial_effective_stress": "60 kPa", "rate": "10 kPa/h"}
    plan = stages(equalise(suction="50 kPa", net_stress="20 kPa"), k0)
    setup, saved = load_setup("suction-k0", None, plan), []

    def crash(session):
        saved.append(json.dumps(session.checkpoint()[1]))
        stop(session)

    whole = _go(setup, [], None, None, math.inf, None)
    steps = [("k0", 270, order("fault", "silent+40 s")), ("k0", 480, crash)]  # as the silt yields
    first = _go(setup, steps, None, None, math.inf, None)
    left = Left(None, setup, first.session.hardware.calibrations, json.loads(saved[0]), 0.0)
    rest = _go(setup, [], None, None, math.inf, left, first.phases[-1])
    assert first.texts("hold") and rest.state == "complete"
    assert 22 < rest.true("net_stress", "k0")[0] < 40
    radial = np.log(rest.true("area", "k0") / first.true("area", "k0")[0]) / 2
    assert np.abs(radial).max() < 1e-4 and abs(radial[-1]) < 5e-5
    assert rest.true("net_stress", "k0")[-1] == pytest.approx(60, abs=0.5)
    assert rest.true("q", "k0")[-1] == pytest.approx(whole.true("q", "k0")[-1], abs=2)
