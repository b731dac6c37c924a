"""Docking on poor load cells, judged by the simulator's true state."""

import numpy as np

from tests.triaxial_runs import CONSOLIDATE, perform


def load_cell(**keys):
    return {f"simulation.sensor.axial_load.{key}": value for key, value in keys.items()}


def test_a_late_load_reading_does_not_let_the_ram_preload_a_sand():
    run = perform(CONSOLIDATE, {"kind": "dock"}, soil="dense-sand", changes=load_cell(delay="1 s"))
    assert run.true("q", "dock").max() < 10
    assert run.true("q", "seat").min() > -3


def test_a_wandering_load_cell_does_not_fail_a_sand_that_is_saturated_under_the_ram():
    """Its 5 N are as much as the sand can bear at the 10 kPa of saturation."""
    wanders = load_cell(noise="5 N", correlated_share="1", correlation_time="60 s", renewal="2 s")
    saturate = {"kind": "saturate", "until": "back_pressure >= 150 kPa"}
    run = perform({"kind": "dock"}, saturate, soil="loose-sand", changes=wanders)
    assert np.ptp(run.true("height", "b-check")) < 0.4
    assert run.true("p_effective", "b-check").min() > 3
