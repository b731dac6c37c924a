"""The pore air stays below the cell pressure on the way up and down, by the true pressures."""

import pytest

from tests.suction_runs import simulate_with, stages

MEASURE = {"kind": "measure-suction", "air_pressure": "60 kPa", "net_stress": "5 kPa"}
ERRORS = {
    "rig.simulation.actuator.air_pressure.pressure_offset": "3 kPa",
    "rig.simulation.actuator.cell_pressure.pressure_offset": "-3 kPa",
    "rig.simulation.sensor.cell_pressure.offset": "2 kPa",
    "rig.simulation.sensor.air_pressure.offset": "-2 kPa",
}


@pytest.mark.parametrize("slow", ["air_pressure", "cell_pressure"])
def test_a_slow_controller_and_errors_of_zero_do_not_inflate_the_membrane(slow):
    plan = stages(MEASURE | {"expected": "55 kPa", "until": "2 s"})
    run = simulate_with("suction-measurement", plan | ERRORS, lags={slow: 10.0})
    assert run.state == "complete" and run.true("air_pressure").max() > 60
    assert run.true("net_stress").min() > -0.01
