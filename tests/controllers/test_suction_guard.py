"""The bounds of a suction cell, on the true pressures, when a controller lags or fails."""

import numpy as np
import pytest

from soilrig.controllers.guard import Fault, FaultKind
from soilrig.reduction.kinds import reduce_record
from tests.controllers.test_hidden_faults import Bench
from tests.oedometer_runs import record_of
from tests.suction_runs import applied_suction, equalise, simulate_with, stages

AT_REST = stages(equalise(suction="60 kPa", back_pressure="200 kPa", until="time >= 2 h"))


def is_open(witness, role):
    return witness.session.hardware.bench.valves[role].is_open


@pytest.mark.parametrize("slow", ["cell_pressure", "air_pressure", "back_pressure"])
def test_no_bound_is_broken_while_one_controller_lags(slow):
    keys = {"net_stress": "2 kPa", "until": "time >= 1 min"}
    plan = stages(equalise(suction="39 kPa", back_pressure="150 kPa", **keys))
    limits = {"rig.limits.air_entry": "40 kPa", "rig.limits.disc_reverse_pressure": "5 kPa"}
    witness = simulate_with("retention", plan | limits, lags={slow: 5.0})
    assert witness.state == "complete", witness.events[-1].text
    assert witness.true("net_stress").min() > -0.75
    assert -5 < applied_suction(witness).min() < applied_suction(witness).max() < 40.75


@pytest.mark.parametrize("failed", ["cell_pressure", "air_pressure"])
def test_the_others_follow_a_failing_pressure_down(failed):
    witness = simulate_with("retention", AT_REST, [f"supply:{failed}@1 h"])
    after = witness.read("time") > 3600
    assert witness.state == "held"
    assert not is_open(witness, "drainage_valve")
    assert witness.true(failed)[-1] < 100
    assert -10 < witness.true("net_stress")[after].min() < witness.true("net_stress").max() < 35
    assert np.abs(witness.true("suction")[after] - witness.true("suction")[after][0]).max() < 3


def test_a_lost_water_pressure_cannot_take_the_suction_past_the_disc():
    changes = AT_REST | {"rig.limits.air_entry": "100 kPa"}
    witness = simulate_with("retention", changes, ["supply:back_pressure@1 h"])
    assert witness.state == "held"
    assert witness.true("back_pressure")[-1] < 100
    assert applied_suction(witness)[-1] < 100
    assert witness.true("net_stress")[-1] == pytest.approx(13.8, abs=3)


def test_a_leak_in_the_drainage_line_holds_the_run():
    witness = simulate_with("retention", AT_REST, ["leak@1.5 h"])
    assert witness.state == "held"
    assert not is_open(witness, "drainage_valve")


def test_a_run_held_in_a_flush_and_on_the_null_indicator_goes_on_unharmed():
    changes = {"stage.1.until": "time >= 9 h", "stage.2.until": "axial_strain >= 1 %"}
    changes |= {"conditions.flush_interval": "8 h", "stage.1.back_pressure": "0 kPa"}
    faults = ["silent:cell_pressure@28810 s+90 s", "silent:null_position@11 h+5 min"]
    witness = simulate_with(
        "constant-water-content", changes | {"stage.2.rate": "0.005 %/min"}, faults
    )
    assert witness.state == "complete", witness.events[-1].text
    assert sum(event.kind == "hold" for event in witness.events) == 2
    reduction = reduce_record(record_of(witness))
    assert reduction.value("diffused_air") == pytest.approx(
        witness.true("diffused_air")[-1], abs=10
    )
    sheared = [phase.name == "shear" for phase in witness.phases]
    error = reduction.table["suction"] - witness.true("suction")
    assert np.abs(error[sheared][-100:]).max() < 0.7


def test_a_slow_air_controller_soon_gets_back_below_a_failing_cell_pressure():
    """Left to trail a fall of 4 kPa/s by its lag of 8 s, it would stay above for a minute."""
    plan = stages(equalise(suction="60 kPa", back_pressure="200 kPa", until="time >= 20 min"))
    faults, lags = ["supply:cell_pressure@15 min"], {"air_pressure": 8.0}
    witness = simulate_with("retention", plan, faults, lags)
    is_above = witness.true("air_pressure") > witness.true("cell_pressure")
    assert np.ptp(witness.read("time")[is_above]) < 25
    assert witness.true("net_stress").max() < 35


def test_a_brief_false_fall_of_the_air_pressure_does_not_take_the_cell_down():
    bench = Bench("suction-sim", cell_pressure=124.0, air_pressure=110.0, back_pressure=50.0)
    bench.scan(0, air_pressure=58.0)
    bench.guard.hold(Fault("", FaultKind.PRESSURE, "air_pressure"))
    for time, air in enumerate([20.0, 125.0, 3.0, 44.0, 108.0], 1):
        bench.scan(time / 2, air_pressure=air)
        bench.guard.protect()
        assert bench.guard.sent["cell_pressure"] > 115
